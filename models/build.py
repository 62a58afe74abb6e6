"""From a case file or a MineLib instance to a problem."""

from dataclasses import replace

import numpy as np

from pitwise.data import economics
from pitwise.data.arrays import Floats
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.grid import grid_cells, grid_steps
from pitwise.data.minelib.instance import MineLibInstance
from pitwise.data.schema import sections
from pitwise.models.complex.build import complex_problem
from pitwise.models.layout import USUAL_SPAN, Layout
from pitwise.models.problem import Problem
from pitwise.models.resources import Limit, Resource, Stockpile, mining_limit
from pitwise.models.routing.build import route_case, route_instance
from pitwise.models.violations import conflict

SPARSEST_GRID = 1000
"""With more cells a block than this, a MineLib file's coordinates are not taken for a grid."""


def build_problem(source: Case | MineLibInstance) -> Problem:
    problem = _build(source)
    if clash := conflict(problem.precedence, problem.rules, problem.periods):
        raise InputError(f"{source.path}: {clash}")
    if isinstance(source, Case) and (ton := source.spec.units.mass) != "t":
        return problem.with_limits(
            lambda limit: replace(limit, ton=ton) if limit.name.endswith(" tonnes") else limit
        )
    return problem


def _build(source: Case | MineLibInstance) -> Problem:
    if isinstance(source, MineLibInstance):
        return _from_minelib(source)
    mining = _mining_alone(source)
    if source.spec.model == "destinations":
        return route_case(source, mining)
    if source.spec.model == "complex":
        return complex_problem(source, mining)
    return _at_best_destinations(source, mining)


def _mining_alone(case: Case) -> Problem:
    """The costs and limits that do not depend on where blocks go."""
    spec, tonnes = case.spec, case.blocks.tonnes
    resources = [
        Resource.of(
            Limit.of(mining_limit(name), pit.mining.tonnes, spec.periods),
            np.where(case.pit_of[:, None] == i, tonnes, 0) if spec.mines else tonnes,
        )
        for i, (name, pit) in enumerate(spec.pits.items())
    ]
    return Problem(
        case.precedence,
        -economics.mining_cost(case),
        _binding(resources),
        tonnes.mean(axis=1),
        probability=case.probability,
        discount=discounts(spec.discount_rate, 1, spec.periods),
        risk_discount=discounts(spec.risk_discount_rate, 1, spec.periods),
        layout=_layout(case),
    )


def _layout(case: Case) -> Layout:
    cells, geometry = case.stacked_cells(), case.spec.geometry
    span = np.full((cells[:, 2].max() + 1, 2), USUAL_SPAN)
    if geometry.min_width is None:
        return Layout(cells, span)
    sizes = np.array([pit.blocks.size[:2] for pit in case.spec.pits.values()])
    spans = np.clip(
        np.ceil(geometry.min_width / sizes - 1e-9), 1, 2 * np.ptp(cells[:, :2], axis=0) + 1
    )
    span[:], span[cells[:, 2]] = 1, spans[case.pit_of]
    return Layout(cells, span, geometry.width_weight)


def _minelib_layout(xyz: Floats | None) -> Layout | None:
    if xyz is None:
        return None
    cells = grid_cells(xyz, grid_steps(xyz))
    if np.prod(cells.max(axis=0) + 1.0) > SPARSEST_GRID * len(cells):
        return None
    return Layout(cells, np.full((cells[:, 2].max() + 1, 2), USUAL_SPAN))


def _at_best_destinations(case: Case, mining: Problem) -> Problem:
    spec, best = case.spec, economics.best_destination(case)
    cash, resources = mining.cash.copy(), list(mining.resources)
    for d, (name, destination) in enumerate(spec.destinations.items()):
        value = np.where(best == d, economics.block_value(case, name), 0)
        feed = np.where(best == d, case.blocks.tonnes, 0)
        cash += value
        limit = Limit.of(f"{name} tonnes", destination.tonnes, spec.periods)
        if destination.stockpile:
            pile = _stockpile(destination.stockpile, value, feed)
            limit = replace(limit, surplus_cost=0.0, stockpile=pile)
        resources.append(Resource.of(limit, feed))
        for metal, target in destination.metal.items():
            recovered = np.where(best == d, economics.recovered_metal(case, name, metal), 0)
            resources.append(
                Resource.of(Limit.of(f"{name} {metal}", target, spec.periods), recovered)
            )
    return replace(mining, cash=cash, resources=_binding(resources))


def _from_minelib(instance: MineLibInstance) -> Problem:
    allowed = np.isfinite(instance.value)
    if not allowed.any(axis=1).all():
        block = allowed.any(axis=1).argmin()
        raise InputError(f"{instance.path}: block {block} is forbidden at every destination")
    resources, routed = [], {}
    some_use = instance.use[np.arange(len(allowed)), allowed.argmax(axis=1)]
    for r, (lower, upper) in enumerate(zip(instance.lower.T, instance.upper.T, strict=True)):
        limit = Limit(f"resource {r}", lower, upper)
        if (instance.use[:, :, r] == some_use[:, r, None])[allowed].all():
            resources.append(Resource.of(limit, some_use[:, r, None]))
        else:
            routed[r] = limit

    # MineLib does not say which resource is tonnes. If one is, every block uses it.
    by_all = (r.amount[:, 0] for r in resources if (r.amount > 0).all())
    tonnes = next(by_all, np.ones(len(allowed)))
    discount = discounts(instance.discount_rate, 0, instance.periods)
    cash = np.zeros((len(allowed), 1)) if instance.kind == "pcpsp" else instance.value
    mining = Problem(
        instance.precedence, cash, _binding(resources), tonnes, np.ones(1), discount, discount
    )
    mining = replace(mining, layout=_minelib_layout(instance.xyz))
    return route_instance(instance, mining, routed) if instance.kind == "pcpsp" else mining


def discounts(rate: float, first_year: int, periods: int) -> Floats:
    return np.power(1.0 + rate, -np.arange(first_year, first_year + periods), dtype=np.float64)


def _stockpile(costs: sections.Stockpile, value: Floats, feed: Floats) -> Stockpile:
    """Stock is worth the mean of all the destination's ore: equation (2) of the paper."""
    tonnes = feed.sum(axis=0)
    mean_value = value.sum(axis=0) / np.where(tonnes > 0, tonnes, 1)
    return Stockpile(mean_value, costs.send_cost, costs.reclaim_cost)


def _binding(resources: list[Resource]) -> tuple[Resource, ...]:
    return tuple(resource for resource in resources if resource.limit.binds)
