"""A SHA-256 digest of a case's content, by which a checkpoint recognises its own case.

The digest covers the settings, blocks and precedence of a case, or the arrays of a MineLib
benchmark instance. It ignores the case's name and where the blocks were read from.

Checkpoints that earlier releases wrote hold this digest, so it must never change for an unchanged
case. The order of the hashed parts is therefore fixed, and so are the names of the settings. A
setting at its default is left out, so that adding a key with a default changes no digest.
"""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.minelib.instance import MineLibInstance

EXCLUDED_SETTINGS: dict[str, Any] = {
    "name": True,
    "currency": True,
    "sustaining_from": True,
    "units": True,
    "blocks": True,
    "metals": {"__all__": {"price_paths": True, "price_factor": True, "all_prices": True}},
    "geometry": {
        "surface_layer",
        "beyond_surface",
        "boundary",
        "boundary_layer",
        "keep_out",
        "keep_out_layer",
    },
    "phases": {"file": True, "column": True, "repair": True},
    "mines": {"__all__": {"blocks": True}},
}
"""The settings that are left out of the digest, in the form of pydantic's `exclude` argument.

The first three concern only reports. The others say how the input is read. Their whole effect is in
the hashed arrays, or in the limits and costs that they convert.
"""
SAMPLED_BLOCKS = 20_000
"""The digest of one realisation covers at most this many blocks."""
DIGEST_CHARACTERS = 10
"""The digest of one realisation has this many characters."""


def fingerprint(source: Case | MineLibInstance) -> str:
    """Return the hexadecimal digest.

    Arrays are hashed as little-endian doubles on every platform.
    """
    digest = hashlib.sha256()
    for part in _hashed_parts(source):
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode())
            digest.update(np.ascontiguousarray(part, "<f8").data)
        else:
            digest.update(json.dumps(part).encode())
    return digest.hexdigest()


def _hashed_parts(source: Case | MineLibInstance) -> Iterator[object]:
    """Yield everything that is hashed, as arrays and as values that JSON can write."""
    precedence = source.precedence
    yield from (
        precedence.above_start,
        precedence.above,
        precedence.over,
        precedence.earliest,
        precedence.latest,
    )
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
    yield _sorted_json(source.spec.model_dump(exclude=EXCLUDED_SETTINGS, exclude_defaults=True))
    # Sorting the settings loses the order of the stockpiles and destinations, so it is added.
    yield from (list(source.spec.places), blocks.tonnes, *blocks.grades.values(), blocks.cells)
    yield from (blocks.material, blocks.materials, blocks.attributes.extra_cost, source.probability)
    yield from blocks.values.values()
    yield from source.price_paths.values()
    for column in blocks.columns.values():
        if is_text(column):
            codes, words = pd.factorize(column.ravel())
            yield from (codes, list(words))
        else:
            yield from (np.isnan(column), np.nan_to_num(column))
    if source.phase_of is not None and not source.phases_to_design:  # A design is a decision.
        yield source.phase_of
    spec = source.spec
    if any(diluted := [pit.blocks.diluted for pit in spec.pits.values()]):
        yield diluted
    # Formulas can read the coordinates. Formulas, attributes and opening stocks also stay in the
    # case's own unit of mass, whereas the other settings have been converted to tonnes.
    if source.formulas or spec.attributes or any(pile.opening for pile in spec.stockpiles.values()):
        yield from (blocks.xyz, spec.units.mass)


def _sorted_json(settings: object) -> str:
    return json.dumps(settings, sort_keys=True)


def realisation_digests(case: Case) -> list[str]:
    """A short digest of each realisation, by which the runs of different cases recognise it.

    It covers a sample of the blocks' tonnes and grades, and the shape of any price path. So it
    stays the same if a cost, a limit or a `price_factor` changes.
    """
    blocks = case.blocks
    numbers = [column for column in blocks.columns.values() if not is_text(column)]
    contents = [*blocks.grades.values()] or [*blocks.values.values(), *numbers]
    sample = slice(None, None, 1 + blocks.n_blocks // SAMPLED_BLOCKS)
    shapes = (path / (np.abs(path).max(axis=0) + 1e-300) for path in case.price_paths.values())
    parts = [array[sample] for array in (blocks.tonnes, *contents)]
    by_realisation = np.vstack([*parts, *(shape.round(6) for shape in shapes)]).T
    return [
        hashlib.sha256(np.ascontiguousarray(row, "<f8").data).hexdigest()[:DIGEST_CHARACTERS]
        for row in by_realisation
    ]
