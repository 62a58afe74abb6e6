"""A linear relaxation of a mining complex, in which each block chooses its own destination.

In a complex, one policy routes clusters of blocks to places (stockpiles, plants and dumps), and
streams carry blends from place to place. Recoveries and mixing make that non-linear. The relaxation
gives every block a value at each place, so that the cash at the places becomes

    sum over t, s, i, v of weight[t, s] * value[t, i, v, s] * sent[t, i, v, s]

where sent[t, i, v, s] is the part of block i that goes to place v in period t and realisation s,
and weight is the objective's factor on cash. A stocked block also earns a value when it is
reclaimed. The schedule and the limits on mining are unchanged. Each step below can only raise the
optimum, so the LP bound of the result is an upper bound for the complex.

- Each block chooses its first place freely in each realisation. A policy is one such choice.
- A block is recovered at the most favourable point of each recovery curve.
- A stocked block keeps its own grades. Mixing is the special case in which all the blocks of a
  stockpile leave in equal shares.
- If a plant passes its product on, or one stockpile feeds another, a block takes the path that pays
  it best, at the best prices and costs of any period. Real streams divide it among paths, which
  earns no more than the best path.
- A place on such a path has a load that the relaxation sees only in part. Its limits keep only the
  maximums that are still valid, as `_relaxed_limits` explains.
- Hereditary attributes, which are formulas of a place's totals, lose their limits, and earn a
  linear upper bound on their cash, which is the `Ceiling`.

Shapes use N blocks, S realisations, T periods and A amounts, such as tonnes and metals. A rate is
the money for a unit of an amount.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.complex.flowsheet import DELIVERED, ENTERING, MADE, TONNES, Flowsheet
from pitwise.models.complex.hereditary.ceiling import Ceiling
from pitwise.models.complex.mining_complex import MiningComplex
from pitwise.models.destinations.build import (
    AmountsByDestination,
    AmountTable,
    Earning,
    Outlet,
    problem_from_outlets,
)
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.network.limits import Limit
from pitwise.models.stockpiling.build import ReclaimStream, problem_with_stockpiles


def linear_relaxation(problem: MiningComplex, ceiling: Ceiling) -> RoutedProblem:
    """The complex as a problem with a free choice of destination, and with any stockpiles."""
    flowsheet = problem.flowsheet
    names = problem.place_names
    stockpiles = np.flatnonzero(flowsheet.is_stockpile).tolist()
    # Each opening stock is valued as one more block. It borrows the kind of block 0 to fill a row.
    content = np.concatenate([problem.content, flowsheet.opening[stockpiles]])
    kind = np.vstack([problem.kind, problem.kind[np.zeros(len(stockpiles), int)]])
    tonnes = content[:, TONNES]
    pit_of = problem.pit_of_kind[kind]
    from_each_pit = [tonnes * (pit_of == pit) for pit in range(problem.haulage.shape[1])]

    at_pits = []  # These are the ceilings on the pits' own attributes.
    for pit, rates in enumerate(ceiling.on_feed[:, len(names) :].swapaxes(0, 1)):
        if rates.any():
            at_pits += _earnings_at(content * (pit_of == pit)[:, None], rates[:, :, None])

    outlets = []
    for v, name in enumerate(names):
        earnings = _earnings_from_pit(problem, ceiling, content, v)
        earnings += _earnings_at(content, flowsheet.rate[:, DELIVERED, v])
        for pit, hauled in enumerate(from_each_pit):
            earnings.append(Earning(hauled, -problem.haulage[:, pit, v, None]))
        outlets.append(Outlet(name, problem.accepts[kind, v], earnings + at_pits))

    limits = list(_relaxed_limits(problem, content))
    mining = problem.without_choices(fixed_cost=problem.fixed_cost - ceiling.constant)
    if not len(stockpiles):
        return problem_from_outlets(mining, outlets, AmountTable(tonnes), limits)
    reclaim_streams = [
        ReclaimStream(
            names[v],
            names[to],
            [
                *_best_earnings(problem, ceiling, content, to),
                *_earnings_at(content, flowsheet.stream_rate[:, stream]),
            ],
        )
        for v in stockpiles
        for stream, to in zip(
            flowsheet.streams_from(v), flowsheet.target[flowsheet.streams_from(v)], strict=True
        )
    ]
    return problem_with_stockpiles(
        mining, outlets, tonnes, limits, [names[v] for v in stockpiles], reclaim_streams
    )


def _earnings_at(content: Floats, rates: Floats) -> list[Earning]:
    """What blocks [N, A, S] earn at rates [T, A, S], as one `Earning` for each amount.

    An amount whose rates are all zero is left out, unless it is the tonnes.
    """
    with_rates = (a for a in range(content.shape[1]) if a == TONNES or rates[:, a].any())
    return [Earning(content[:, a], rates[:, a]) for a in with_rates]


def _earnings_from_pit(
    problem: MiningComplex, ceiling: Ceiling, content: Floats, place: int
) -> list[Earning]:
    """What each block earns on entering its first place.

    At a stockpile this is only the cost of stocking. The rest is earned when the block is
    reclaimed.
    """
    if problem.flowsheet.is_stockpile[place]:
        return _earnings_at(content, problem.flowsheet.rate[:, ENTERING, place])
    return _best_earnings(problem, ceiling, content, place)


def _best_earnings(
    problem: MiningComplex, ceiling: Ceiling, content: Floats, place: int
) -> list[Earning]:
    """The most that each block can earn once it enters this place.

    A place with no streams leaving it pays each period's own rates. At any other place, a block
    gets the value of its best path, which is the same in all periods.
    """
    flowsheet = problem.flowsheet
    if flowsheet.streams_from(place):
        values = [
            np.einsum("as,nas->ns", rate, content) for rate in _path_rates(problem, ceiling, place)
        ]
        return [Earning(np.max(values, axis=0), np.ones((problem.periods, 1)))]
    rates = _as_feed_rates(flowsheet, place, _product_rates(flowsheet, ceiling, place))
    return _earnings_at(content, rates + _entry_rates(flowsheet, ceiling, place))


def _product_rates(flowsheet: Flowsheet, ceiling: Ceiling, place: int) -> Floats:
    """[T, A, S] What a unit of a plant's product earns there, with the attributes' ceiling."""
    return flowsheet.rate[:, MADE, place] + ceiling.on_product[:, place, :, None]


def _entry_rates(flowsheet: Flowsheet, ceiling: Ceiling, place: int) -> Floats:
    """[T, A, S] What a unit earns by entering the place, with the attributes' ceiling."""
    return flowsheet.rate[:, ENTERING, place] + ceiling.on_feed[:, place, :, None]


def _path_rates(problem: MiningComplex, ceiling: Ceiling, place: int) -> Floats:
    """[paths, A, S] The most that a unit of each amount earns along each path from the place.

    The rates are built backwards from the places where paths end. Paths with equal rates are
    merged.
    """
    flowsheet = problem.flowsheet
    onward = [
        _with_step(problem, flowsheet.stream_rate[:, stream], _path_rates(problem, ceiling, target))
        for stream, target in zip(
            flowsheet.streams_from(place),
            flowsheet.target[flowsheet.streams_from(place)],
            strict=True,
        )
    ]
    zero_rates = np.zeros((1, *problem.content.shape[1:]))
    if flowsheet.is_stockpile[place]:
        # A delay multiplies the onward value by a factor between zero, for stock that is never
        # reclaimed, and `_max_delay_factor`. The best factor is at one end, so each end is a path.
        rates = np.vstack([_max_delay_factor(problem) * np.vstack(onward), zero_rates])
    else:
        on_product = np.vstack(onward or [zero_rates])
        rates = _as_feed_rates(
            flowsheet,
            place,
            _with_step(problem, _product_rates(flowsheet, ceiling, place), on_product),
        )
    return np.unique(_with_step(problem, _entry_rates(flowsheet, ceiling, place), rates), axis=0)


def _with_step(problem: MiningComplex, rates: Floats, paths: Floats) -> Floats:
    """The paths' rates [n, A, S] plus those of one more step, taken in any period.

    The step's rates are [T, A, S]. For an amount that is never negative, the highest rate is the
    best. For any other amount the best rate depends on the block, so each period's rate makes a
    separate path.
    """
    steps = np.unique(np.where(problem.is_signed[:, None], rates, rates.max(axis=0)), axis=0)
    return (paths[:, None] + steps).reshape(-1, *paths.shape[1:])


def _max_delay_factor(problem: MiningComplex) -> float:
    """The largest ratio of a later period's weight on cash to an earlier period's weight.

    It is zero if there is only one period, since stock can then never be reclaimed.
    """
    lowest, highest = (problem.discount[:, None] * end for end in problem.cash_weight_range)
    highest_from = np.maximum.accumulate(highest[::-1])[::-1]
    return float((highest_from[1:] / lowest[:-1]).max(initial=0))


def _as_feed_rates(flowsheet: Flowsheet, place: int, rates: Floats) -> Floats:
    """Turn rates [n, A, S] on a plant's product into rates on its feed that earn no less.

    A positive rate is multiplied by the highest recovery on its curve, and a negative rate by the
    lowest. The result is credited to the amount in the feed from which the product is recovered.
    """
    curves = flowsheet.curve_recovery[place]
    min_recovery, max_recovery = (
        np.append(flowsheet.mass_pull[place], end)[:, None]
        for end in (curves.min(axis=1), curves.max(axis=1))
    )
    is_source = flowsheet.made_from[place] == np.arange(len(min_recovery))[:, None]
    return np.einsum(
        "fa,pas->pfs", is_source, rates * np.where(rates > 0, max_recovery, min_recovery)
    )


def _relaxed_limits(
    problem: MiningComplex, content: Floats
) -> Iterator[tuple[Limit, AmountsByDestination]]:
    """Yield each limit that the relaxation keeps, with what a block adds to it at each place.

    The relaxation counts a block at its first place, and at a plant or dump that reclaims it from
    there. It does not follow a stream that leaves a plant, enters a stockpile, or leaves a
    stockpile that another stream feeds. It counts a plant's product at the lowest recovery.

    A limit whose load is counted exactly is kept whole. Otherwise, if no block or period adds a
    negative amount, the counted load is at most the real load. A maximum on it then cuts off no
    real plan and overstates no penalty, so the maximum is kept and the minimum is dropped. Any
    other limit is dropped, as are those on hereditary attributes.
    """
    flowsheet = problem.flowsheet
    _, source, target = problem.streams
    is_unfollowed = (
        ~flowsheet.is_stockpile[source] | np.isin(source, target) | flowsheet.is_stockpile[target]
    )
    for place_limit in (stated for stated in problem.place_limits if not stated.is_hereditary):
        limit = place_limit.limit
        amount = place_limit.in_blocks(content)
        place = place_limit.places[0]
        is_exact = not np.isin(place_limit.places, target[is_unfollowed]).any()
        if place_limit.of_product:
            curve = flowsheet.curve_recovery[place, place_limit.counted_index - 1]
            amount = content[:, flowsheet.made_from[place, place_limit.counted_index]] * curve.min()
            is_exact = is_exact and np.ptp(curve) == 0
        if is_exact:
            yield limit, dict.fromkeys(place_limit.places, amount)
        elif limit.grade is None and (amount >= 0).all() and not limit.limits_a_change:
            no_minimum = np.full(problem.periods, -np.inf)
            yield replace(limit, lower=no_minimum), dict.fromkeys(place_limit.places, amount)


def max_blending_credit(problem: MiningComplex) -> Floats:
    """[N, S] The most that a block could add, beyond its value in the relaxation, through blends.

    A block can help to meet a minimum that the relaxation drops, bring a blend on grade, or move a
    blend along a recovery curve. It is credited with an upper bound on each effect, at every place
    that it can reach, so that no useful block is discarded as lying outside the ultimate pit.

    - At a minimum, the credit is the shortage cost times what the block adds to the load.
    - At a maximum grade g, the load is the sum of tonnes * (grade - g). The block lowers that by at
      most g times its tonnes, and the credit is the surplus cost times this.
    - On a recovery curve r, a feed of w tonnes with metal m has the grade g = m / (k * w), where k
      is the metal in a tonne at a grade of 1. The plant recovers R = m * r(g), so

        dR/dm = r(g) + g * r'(g)        dR/dw = -k * g ** 2 * r'(g)

      The relaxation already pays for r(g). The block's metal and tonnes are credited with the
      largest values of the other two terms, times the most that a unit of metal can be worth.

    The credit is infinite if the limit is hard. It is also infinite if the block can reach a
    hereditary attribute that has a price or a limit, or is a recovery, since a formula may reward
    anything.
    """
    flowsheet = problem.flowsheet
    tonnes = problem.content[:, TONNES]
    reaches = problem.accepts.copy()  # By kind of block and place. One pass suffices in flow order.
    for place in range(len(problem.place_names)):
        reaches[:, flowsheet.target[flowsheet.streams_from(place)]] |= reaches[:, place, None]
    is_in_pit = problem.pit_of_kind[:, None] == np.arange(len(problem.pit_names))
    reaches = np.hstack([reaches, is_in_pit])
    worth = np.zeros(tonnes.shape)

    def credit(place: int, rate: float, amount: Floats) -> None:
        helps = reaches[problem.kind, place] & (amount > 0)
        worth[helps] += rate * amount[helps]

    # Penalties have their own discount. A unit of penalty is worth at most this much cash.
    weight = problem.risk_discount.max() / problem.discount.min()
    for place_limit, place in (
        (stated, v) for stated in problem.place_limits for v in stated.places
    ):
        limit = place_limit.limit
        if place_limit.is_hereditary:
            credit(place, np.inf, tonnes)
            continue
        # A block in a stockpile may count towards its limit in every period.
        rate = weight * (problem.periods if flowsheet.is_stockpile[place] else 1)
        if limit.grade is not None and np.isfinite(limit.upper).any():
            credit(place, rate * limit.surplus_cost, limit.grade * tonnes)
        if np.isfinite(limit.lower).any() or limit.limits_a_change:
            amount = place_limit.factor * problem.content[:, place_limit.counted_index]
            credit(place, rate * limit.shortage_cost, amount)

    for attribute in problem.hereditary:
        if attribute.price.any() or attribute.recovered_amounts:
            credit(attribute.place, np.inf, tonnes)

    for place, m in np.argwhere(np.ptp(flowsheet.curve_recovery, axis=2) > 0).tolist():
        grade = flowsheet.curve_grade[place, m]
        metal_value = _max_metal_value(problem, 1 + m)
        slope = np.diff(flowsheet.curve_recovery[place, m]) / np.diff(grade)
        # On each segment of the curve, both terms are largest in size at the higher grade.
        gain_from_metal = max((slope * grade[1:]).max(), 0)
        gain_from_dilution = max((-slope * grade[1:] ** 2).max(), 0)
        credit(place, metal_value * gain_from_metal, problem.content[:, 1 + m])
        credit(place, metal_value * gain_from_dilution * flowsheet.metal_in_a_tonne[m], tonnes)
    return worth


def _max_metal_value(problem: MiningComplex, metal: int) -> float:
    """An upper bound on how much a unit of recovered metal changes the cash, wherever it goes.

    `metal` is an index among the amounts. The bound is the largest rate at which it is sold, plus
    every rate that it could meet on the way, all in absolute value and at the highest cash weight.
    """
    flowsheet = problem.flowsheet
    at_places = np.abs(flowsheet.rate[:, :, :, metal])
    on_streams = flowsheet.stream_rate[:, :, metal]
    passes_on = np.diff(flowsheet.first_stream) > 0
    sold = at_places[:, MADE, ~passes_on].max(initial=0)
    on_the_way = (at_places[:, ENTERING], at_places[:, MADE, passes_on], np.abs(on_streams))
    charged = sum(rates.max(axis=(0, 2)).sum() for rates in on_the_way)
    return float((sold + charged) * problem.cash_weight_range[1].max())
