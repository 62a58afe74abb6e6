"""The limits at a mining complex's nodes in compiled code: their loads, and what the search pays.

A node is a stockpile or a processor. A limit constrains a load, which is a total over some nodes in
one period and one geological realisation. Most loads have the linear form

    load = sum over the limit's nodes of (factor x attribute - grade x tonnes)

where the attribute is an amount that adds up in a mix, such as tonnes or a metal. A limit on such
an amount has a grade of 0. A limit on a mean grade is made linear by multiplying through by the
tonnes. The load of any other limit is a hereditary attribute, which is a formula of a node's
totals.

The search may break a hard limit at a node, but pays a large penalty for it. Shapes use L limits, V
nodes, A attributes, H hereditary attributes, T periods and S realisations.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.kernels.compiled import inline
from pitwise.heuristics.core.lagrangian import AugmentedLagrangian, marginal_and_cost
from pitwise.heuristics.core.rows import copy_row
from pitwise.models.complex.flowsheet import TONNES
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.core.limit_table import LimitTable
from pitwise.models.network.limits import stacked_period_weights

HARD_LIMIT_COST = 1e3
"""Missing a hard limit by a typical block's amount costs this multiple of a typical block's worth,
or of the highest penalty that a soft limit charges for such a miss, whichever is greater."""
MARGIN = 1e-10
"""A hard limit is widened by this share of its size, so that rounding error does not break it."""


class CompiledLimits(NamedTuple):
    """The limits at the nodes of a complex, as arrays."""

    counts: Bools
    """[L, V] Whether each limit's load includes each node."""
    of_product: Bools
    """[L] Whether the load counts what processors make. Otherwise it counts a processor's feed, or
    a stockpile's closing stock."""
    is_hereditary: Bools
    """[L] Whether the load is a hereditary attribute."""
    attribute: Ints
    """[L] The index of the load's attribute, among the A attributes or the H hereditary ones."""
    factor: Floats
    """[L] The factor on the attribute in the load."""
    grade: Floats
    """[L] The limit's grade, or 0 if it does not limit a grade."""
    size: Floats
    """[L] What a typical block adds to each load."""
    limits: LimitTable
    """The minimums, maximums and unit penalties, each as [T, L * S]. Limit i in realisation s has
    column i * S + s. A hard limit has an infinite penalty here."""
    lagrangian: AugmentedLagrangian
    """The terms from which the search's cost of each load follows, with the same columns. At first
    they give the exact penalties of soft limits, and a large finite penalty for hard limits."""
    on_earlier_loads: Floats
    """[L, T, T] A limit that links periods has the load of a period's own total, plus these
    multiples of its earlier loads. The array is empty if no limit links periods."""
    carried: Floats
    """[L * S] That part of the loads, for the period that is being valued."""


def new_compiled_limits(problem: ComplexProblem) -> CompiledLimits:
    """Return a problem's limits at its nodes, which it lists as `place_limits`."""
    sums = problem.place_limits
    realisations = len(problem.probability)
    size = np.array([problem.size_of(total) for total in sums])
    limits = LimitTable.join(
        [problem.table_of(total.limit, realisations) for total in sums],
        problem.periods,
    )
    cost_per_block = HARD_LIMIT_COST * max(problem.typical_worth, problem.largest_penalty)
    hard_cost = np.outer(
        problem.risk_discount, np.outer(cost_per_block / size, problem.probability)
    )
    lagrangian = AugmentedLagrangian.exact(limits)
    weights = stacked_period_weights([total.limit for total in sums], problem.periods)
    widened = {}
    for side, cost, search_cost, sign in (
        ("lower", limits.shortage_cost, lagrangian.max_shortage_cost, -1),
        ("upper", limits.surplus_cost, lagrangian.max_surplus_cost, 1),
    ):
        np.copyto(search_cost, hard_cost, where=np.isinf(cost))
        bound = getattr(limits, side)
        margin = MARGIN * np.where(bound, np.abs(bound), np.repeat(size, realisations))
        widened[side] = bound + sign * np.where(np.isinf(cost), margin, 0)
    return CompiledLimits(
        np.array(
            [[v in total.places for v in range(len(problem.place_names))] for total in sums], bool
        ).reshape(len(sums), len(problem.place_names)),
        np.array([total.of_product for total in sums], bool),
        np.array([total.is_hereditary for total in sums], bool),
        np.array([total.counted_index for total in sums], np.int64),
        np.array([total.factor for total in sums], float),
        np.array([total.grade for total in sums], float),
        size,
        limits._replace(**widened),
        lagrangian,
        on_earlier_loads=np.eye(problem.periods) - np.linalg.inv(weights),
        carried=np.zeros(len(sums) * realisations),
    )


@inline
def carry_earlier_loads(node_limits: CompiledLimits, t: int, loads: Floats) -> None:
    """Set `carried` for period t, from the `loads` [T, L * S] of the periods before it."""
    multiples, carried = node_limits.on_earlier_loads, node_limits.carried
    for k in range(len(carried) if len(multiples) else 0):
        limit = k * len(multiples) // len(carried)
        carried[k] = 0.0
        for earlier in range(t):
            carried[k] += multiples[limit, t, earlier] * loads[earlier, k]


@inline
def evaluate_limits(
    node_limits: CompiledLimits,
    t: int,
    held: Floats,
    product: Floats,
    hereditary: Floats,
    loads: Floats,
) -> float:
    """Write period t's loads to `loads` [L * S], and return their expected discounted cost.

    `held` [V, A, S] has each processor's feed and each stockpile's closing stock. `product`
    [V, A, S] has what each processor makes, and `hereditary` [H, S] the hereditary amounts.
    """
    realisations = held.shape[2]
    for i in range(len(node_limits.attribute)):
        load = loads[i * realisations : (i + 1) * realisations]
        if node_limits.is_hereditary[i]:
            copy_row(load, hereditary[node_limits.attribute[i]])
        else:
            _find_load(node_limits, i, product if node_limits.of_product[i] else held, load)
    cost = 0.0
    for k in range(len(loads)):
        cost += marginal_and_cost(node_limits.lagrangian, node_limits.limits, t, k, loads[k])[1]
    return cost


@inline
def reduce_share_to_fit(
    node_limits: CompiledLimits, t: int, held: Floats, node: int, stock: Floats, share: Floats
) -> None:
    """Lower the `share` [S] of a `stock` [A, S] that is sent to a node, until it fits the limits.

    `held` [V, A, S] is what has reached each node so far. Only the linear limits on the node's feed
    count. A maximum on an amount counts even if it is soft. A limit on a grade counts only if it is
    hard, and then on either side. The share stops two margins short of the widened limit.
    """
    limits = node_limits.limits
    realisations = len(share)
    for i in range(len(node_limits.attribute)):
        if (
            not node_limits.counts[i, node]
            or node_limits.of_product[i]
            or node_limits.is_hereditary[i]
        ):
            continue
        a, factor, grade = node_limits.attribute[i], node_limits.factor[i], node_limits.grade[i]
        size = node_limits.size[i]
        for s in range(realisations):
            k = i * realisations + s
            load = node_limits.carried[k]
            for v in range(len(held)):
                if node_limits.counts[i, v]:
                    load += factor * held[v, a, s] - grade * held[v, TONNES, s]
            # The whole stock would add this amount to the load.
            amount = factor * stock[a, s] - grade * stock[TONNES, s]
            if amount > 0 and (grade == 0 or limits.surplus_cost[t, k] == np.inf):
                room = limits.upper[t, k] - 2 * MARGIN * (abs(load) + abs(amount) + size) - load
                share[s] = min(share[s], max(room, 0.0) / amount)
            elif amount < 0 and limits.shortage_cost[t, k] == np.inf:
                room = limits.lower[t, k] + 2 * MARGIN * (abs(load) + abs(amount) + size) - load
                share[s] = min(share[s], min(room, 0.0) / amount)


@inline
def _find_load(node_limits: CompiledLimits, i: int, content: Floats, load: Floats) -> None:
    """Write the `load` [S] of linear limit i, from the nodes' `content` [V, A, S]."""
    a, factor, grade = node_limits.attribute[i], node_limits.factor[i], node_limits.grade[i]
    for s in range(len(load)):
        load[s] = node_limits.carried[i * len(load) + s]
    for node in range(len(content)):
        if node_limits.counts[i, node]:
            for s in range(len(load)):
                load[s] += factor * content[node, a, s] - grade * content[node, TONNES, s]
