"""From a case file or a MineLib instance to a problem."""

import numpy as np

from pitwise.data import economics, schema
from pitwise.data.arrays import Floats
from pitwise.data.case import Case
from pitwise.data.minelib import MineLibInstance
from pitwise.models.problem import Problem
from pitwise.models.resources import HARD, MINING, Limit, Resource, Stockpile


def build_problem(source: Case | MineLibInstance) -> Problem:
    return _from_case(source) if isinstance(source, Case) else _from_minelib(source)


def _from_case(case: Case) -> Problem:
    spec, tonnes = case.spec, case.blocks.tonnes
    cash = -spec.mining.cost * tonnes
    resources = [_resource(_limit(MINING, spec.mining.tonnes, spec.periods), tonnes)]
    best = economics.best_destination(case)
    for d, (name, destination) in enumerate(spec.destinations.items()):
        value = np.where(best == d, economics.block_value(case, name), 0)
        feed = np.where(best == d, tonnes, 0)
        cash = cash + value
        pile = _stockpile(destination.stockpile, value, feed) if destination.stockpile else None
        resources.append(
            _resource(_limit(f"{name} tonnes", destination.tonnes, spec.periods, pile), feed)
        )
        for metal, target in destination.metal.items():
            recovered = economics.contained_metal(case, metal) * destination.recovery.get(metal, 0)
            limit = _limit(f"{name} {metal}", target, spec.periods)
            resources.append(_resource(limit, np.where(best == d, recovered, 0)))

    return Problem(
        case.precedence,
        cash,
        _limited(resources),
        tonnes.mean(axis=1),
        probability=np.full(tonnes.shape[1], 1 / tonnes.shape[1]),
        discount=discounts(spec.discount_rate, 1, spec.periods),
        risk_discount=discounts(spec.risk_discount_rate, 1, spec.periods),
    )


def _from_minelib(instance: MineLibInstance) -> Problem:
    resources = [
        Resource(Limit(f"resource {r}", lower, upper), instance.use[:, 0, r, None])
        for r, (lower, upper) in enumerate(zip(instance.lower.T, instance.upper.T, strict=True))
    ]
    discount = discounts(instance.discount_rate, 0, instance.periods)
    # MineLib does not say which resource is tonnes. If one is, every block uses it.
    by_all = (r.amount[:, 0] for r in resources if (r.amount > 0).all())
    tonnes = next(by_all, np.ones(len(instance.value)))
    return Problem(
        instance.precedence,
        instance.value,
        _limited(resources),
        tonnes,
        np.ones(1),
        discount,
        discount,
    )


def discounts(rate: float, first_year: int, periods: int) -> Floats:
    return np.power(1.0 + rate, -np.arange(first_year, first_year + periods), dtype=np.float64)


def _limit(name: str, spec: schema.Limit, periods: int, pile: Stockpile | None = None) -> Limit:
    shortage_cost = HARD if spec.shortage_cost is None else spec.shortage_cost
    surplus_cost = HARD if spec.surplus_cost is None else spec.surplus_cost
    lower, upper = spec.bounds(periods)
    lower = np.where(lower > 0, lower, -np.inf)  # Tonnes and metal are never below zero.
    return Limit(name, lower, upper, shortage_cost, 0.0 if pile else surplus_cost, pile)


def _stockpile(costs: schema.Stockpile, value: Floats, feed: Floats) -> Stockpile:
    """Stock is worth the mean of all the destination's ore: equation (2) of the paper."""
    tonnes = feed.sum(axis=0)
    mean_value = value.sum(axis=0) / np.where(tonnes > 0, tonnes, 1)
    return Stockpile(mean_value, costs.send_cost, costs.reclaim_cost)


def _resource(limit: Limit, amount: Floats) -> Resource:
    certain = limit.stockpile is None and (amount == amount[:, :1]).all()
    return Resource(limit, np.ascontiguousarray(amount[:, :1] if certain else amount))


def _limited(resources: list[Resource]) -> tuple[Resource, ...]:
    return tuple(r for r in resources if np.isfinite([r.limit.lower, r.limit.upper]).any())
