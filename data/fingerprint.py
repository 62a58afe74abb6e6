"""A digest of what a case says. Checkpoints hold it, so it must not change between releases."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.minelib.instance import MineLibInstance

WHERE_FROM: dict[str, Any] = {
    "name": True,
    "units": True,
    "blocks": True,
    "metals": {"__all__": {"price_paths": True, "price_factor": True, "all_prices": True}},
    "geometry": {"surface_layer": True, "beyond_surface": True},
    "phases": {"file": True, "column": True, "repair": True},
    "mines": {"__all__": {"blocks": True}},
}
"""Keys whose whole effect is in the arrays, or in the limits and costs that they convert."""


def fingerprint(source: Case | MineLibInstance) -> str:
    digest = hashlib.sha256()
    for part in _parts(source):
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode())
            digest.update(np.ascontiguousarray(part, "<f8").data)
        else:
            digest.update(json.dumps(part).encode())
    return digest.hexdigest()


def _parts(source: Case | MineLibInstance) -> Iterator[object]:
    rules = source.precedence
    yield from (rules.above_start, rules.above, rules.over, rules.earliest, rules.latest)
    if isinstance(source, MineLibInstance):
        yield from (
            source.model,
            source.discount_rate,
            source.value,
            source.use,
            source.lower,
            source.upper,
        )
        return
    blocks = source.blocks
    yield _sorted(source.spec.model_dump(exclude=WHERE_FROM, exclude_defaults=True))
    yield from (list(source.spec.nodes), blocks.tonnes, *blocks.grades.values(), blocks.cells)
    yield from (blocks.material, blocks.materials, blocks.attributes.extra_cost, source.probability)
    yield from blocks.values.values()
    yield from source.price_paths.values()
    for column in blocks.columns.values():
        if is_text(column):
            codes, words = pd.factorize(column.ravel())
            yield from (codes, list(words))
        else:
            yield from (np.isnan(column), np.nan_to_num(column))
    if source.phase_of is not None:
        yield source.phase_of
    spec = source.spec
    if source.formulas or spec.attributes or any(pile.opening for pile in spec.stockpiles.values()):
        yield from (blocks.xyz, spec.units.mass)


def _sorted(settings: object) -> str:
    return json.dumps(settings, sort_keys=True)
