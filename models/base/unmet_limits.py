"""The input warnings about limits that no schedule can meet, which the `check` command prints.

A limit is a range for a period's total, such as the tonnes fed to a plant. Each test here compares
a limit with simple sums over the deposit, and solves nothing. So a case without warnings may still
be infeasible. Shapes use N blocks and S realisations of the deposit.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import (
    Kind,
    Quantity,
    amount_of,
    blocks_counted_by,
    limits_stated_at,
    total_available,
)
from pitwise.data.case import Case
from pitwise.data.dilution import as_received
from pitwise.data.figures import figure
from pitwise.data.kernels.arrays import Floats
from pitwise.data.opening_stock import opening_stock
from pitwise.data.schema.network import places_fed_with_product, stockpiles_feeding
from pitwise.models.core.problem import Problem
from pitwise.models.network.limits import HARD, Limit


def mining_warnings(problem: Problem, as_rock: Callable[[float], str]) -> Iterator[str]:
    """Warn of the problem's resources whose minimum is too high, or whose maximum is too low.

    The resources are the limits whose totals follow from the schedule alone. Limits on grades are
    left to `feed_warnings`. `as_rock` formats tonnes of rock in the case's own unit.
    """
    for resource in problem.resources:
        limit, amount = resource.limit, resource.amount
        if limit.grade is None:
            shown = as_rock if limit.quantity and limit.quantity.is_rock else figure
            yield from _minimum_warnings(limit, np.maximum(amount, 0).sum(axis=0), shown)
            yield from _maximum_warnings(limit, amount, shown)


def feed_warnings(case: Case) -> Iterator[str]:
    """Warn of limits at destinations that cannot be met, and of rock that none accepts."""
    for warnings in (
        _destination_warnings,
        _named_limit_warnings,
        _grade_warnings,
        _material_warnings,
    ):
        yield from warnings(case)


def _maximum_warnings(limit: Limit, amount: Floats, shown: Callable[[float], str]) -> Iterator[str]:
    """Warn if a hard maximum is below the smallest positive amount [N, S] of any block.

    There is no warning where amounts can cancel out, as in a limit on a ratio, or where a purchase
    can raise the maximum.
    """
    smallest, maximum = np.where(amount > 0, amount, np.inf).min(initial=np.inf), limit.upper.max()
    can_cancel = limit.quantity and limit.quantity.kind == Kind.NAMED and (amount < 0).any()
    is_final = limit.surplus_cost == HARD and limit.added_capacity is None
    if is_final and maximum < smallest < np.inf and not can_cancel:
        yield f"{limit.name}: the max of {shown(maximum)} is less than any one block."


def _destination_warnings(case: Case) -> Iterator[str]:
    """Warn of a destination's minimums that exceed what could be supplied to it.

    The supply up to a period is limited by the mining maximums and the opening stocks. The supply
    in all is limited by what the deposit and the stocks hold. That second test is skipped for a
    destination that another plant's product can reach. With fixed destinations, `mining_warnings`
    makes it instead.
    """
    spec, fed_by_plants = case.spec, places_fed_with_product(case.spec.places)
    mining_limits = (
        Limit.of(Quantity(name, Kind.MINED), pit.mining.tonnes, spec)
        for name, pit in spec.pits.items()
    )
    mining_maximums = [
        limit.upper + (0 if limit.added_capacity is None else np.inf) for limit in mining_limits
    ]
    for name, node in spec.destinations.items():
        minimum = np.maximum(spec.flow_bounds(node.tonnes)[0], 0)
        piles = spec.stockpiles if name in fed_by_plants else stockpiles_feeding(spec.places, name)
        stock = sum(opening_stock(case, pile).blocks.tonnes[0, 0] for pile in piles)
        if (
            exceeds_supply := minimum.cumsum() > stock + np.sum(mining_maximums, axis=0).cumsum()
        ).any():
            supply = "the mining max" + " and the opening stock" * bool(stock)
            yield f"{name} tonnes: by period {exceeds_supply.argmax() + 1}, min exceeds {supply}."
        if name in fed_by_plants or spec.preset_routing.is_fixed:
            continue
        for quantity, keys in limits_stated_at(spec, name):
            if quantity.kind != Kind.GRADE:
                limit = Limit.of(quantity, keys, spec)
                shown = spec.units.format_tonnes if quantity.is_rock else figure
                yield from _minimum_warnings(limit, total_available(case, quantity), shown)


def _named_limit_warnings(case: Case) -> Iterator[str]:
    """Warn of the entries of the case's `limits` that are not among the problem's resources."""
    spec = case.spec
    for name, keys in spec.limits.items():
        if keys.at and not spec.preset_routing.is_fixed:
            limit = Limit.of(quantity := Quantity(name, Kind.NAMED), keys, spec)
            yield from _minimum_warnings(limit, total_available(case, quantity), figure)
            if not any(stockpiles_feeding(spec.places, place) for place in keys.at):
                amount = blocks_counted_by(case, name) * amount_of(case, quantity)
                yield from _maximum_warnings(limit, amount, figure)


def _grade_warnings(case: Case) -> Iterator[str]:
    """Warn of a grade limit that lies outside the grades of all that can reach its place.

    No blend is richer than its richest part, or poorer than its poorest. A place that a plant's
    product can reach is skipped, since processing changes grades.
    """
    spec, fed_by_plants = case.spec, places_fed_with_product(case.spec.places)
    stocks = [opening_stock(case, pile) for pile in spec.stockpiles]
    for name, node in spec.places.items():
        deposits = [as_received(case, name), *stocks]
        for metal, keys in () if name in fed_by_plants else node.grade.items():
            grades = np.concatenate(
                [
                    d.blocks.grades[metal][economics.can_reach(d, name) & (d.blocks.tonnes > 0)]
                    for d in deposits
                ]
            )
            low, high = keys.bounds(spec.periods)
            if len(grades) and (low.min() > grades.max() or high.max() < grades.min()):
                yield (
                    f"{name} {metal} grade: no blend meets the limit, as what it accepts has from "
                    f"{grades.min():.4g} to {grades.max():.4g} {spec.metals[metal].unit}."
                )


def _minimum_warnings(
    limit: Limit, available: Floats, shown: Callable[[float], str]
) -> Iterator[str]:
    """Warn if a limit's minimums add up to more than is `available` in the whole deposit.

    `available` has an entry for each realisation, or one for them all.
    """
    needed = np.maximum(limit.lower, 0).sum()
    if n_short := (available < needed).sum():
        where = f" in {n_short} of {len(available)} realisations" if len(available) > 1 else ""
        result = "no schedule is feasible" if limit.shortage_cost == HARD else "it will be missed"
        yield (
            f"{limit.name}: min adds up to {shown(needed)}, but the deposit holds as little as "
            f"{shown(available.min())}{where}, so {result}."
        )


def _material_warnings(case: Case) -> Iterator[str]:
    """Warn of the materials that no destination or stockpile accepts."""
    accepts = [node.accepts for node in case.spec.places.values()]
    named = {material for listed in accepts for material in listed or ()}
    if None not in accepts and (waste := sorted(set(case.blocks.materials) - named)):
        yield f"No destination accepts {', '.join(waste)}, so it is all waste."
