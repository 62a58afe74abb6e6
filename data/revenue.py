"""A case at a revenue factor, for the pits that are drawn before anything is scheduled."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pitwise.data.case import Case
from pitwise.data.schema.sections import Destination, Node, Pit, PolicyKeys
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import Section

Keys = TypeVar("Keys", bound=Section)
AnyNode = TypeVar("AnyNode", bound=Node)


def at_factor(case: Case, factor: float) -> Case:
    """Every price is multiplied by the factor. A rate that varies by period is its mean."""
    spec = case.spec
    metals = {
        name: _changed(m, price=_level(m.price, factor), selling_cost=_level(m.selling_cost))
        for name, m in spec.metals.items()
    }
    spec = _changed(
        spec,
        metals=metals,
        destinations={name: _destination(d, factor) for name, d in spec.destinations.items()},
        stockpiles={name: _with_attributes(pile, factor) for name, pile in spec.stockpiles.items()},
        mines={name: _with_level_cost(pit) for name, pit in spec.mines.items()},
        mining=spec.mining and _with_level_cost(spec.pits[""]).mining,
        policy=PolicyKeys(
            clusters_per_material=1
        ),  # No policy is made, so clusters would be waste.
    )
    paths = {
        name: np.broadcast_to(factor * prices.mean(axis=0), prices.shape)
        for name, prices in case.price_paths.items()
    }
    return replace(case, spec=spec, price_paths=paths)


def has_prices(spec: CaseSpec) -> bool:
    """Whether a revenue factor changes anything. A destination's `value` is not a price."""
    return bool(spec.metals) or any(destination.price for destination in spec.destinations.values())


def _destination(keys: Destination, factor: float) -> Destination:
    priced = _changed(keys, price=_level(keys.price, factor), cost=_level(keys.cost))
    return _with_attributes(priced, factor)


def _with_attributes(node: AnyNode, factor: float) -> AnyNode:
    """An attribute whose price is below zero is a cost."""
    attributes = {
        name: _changed(keys, price=_level(keys.price, factor if np.mean(keys.price) > 0 else 1))
        for name, keys in node.attributes.items()
    }
    return _changed(node, attributes=attributes)


def _with_level_cost(pit: Pit) -> Pit:
    return _changed(pit, mining=_changed(pit.mining, cost=_level(pit.mining.cost)))


def _level(rate: float | tuple[float, ...] | str | None, factor: float = 1) -> float | str | None:
    if isinstance(rate, str):
        return rate if factor == 1 else f"{factor} * ({rate})"
    return None if rate is None else factor * float(np.mean(rate))


def _changed(keys: Keys, **changes: Any) -> Keys:
    return keys.model_copy(update=changes)
