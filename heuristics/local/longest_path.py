"""NF's neighbourhood: one cone leaves each period for the next, chosen as a longest path.

A layer holds the cones that could leave a period, and a fictitious empty one. An arc joins the cone
that enters a period to the cone that leaves it. Its length is that period's change in value and in
surplus and shortage costs, with no credit for reclaiming. Arcs are priced as the pulling algorithm
needs them, and never stored.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import kernel
from pitwise.data.order.precedence import NONE
from pitwise.heuristics.core.totals import PeriodTotals, marginal_prices, new_totals, reprice
from pitwise.heuristics.walk import Move, Walk
from pitwise.models.solver.parallel import WORKERS, in_parallel

INFEASIBLE = 1e100
"""The cost of a unit past a hard limit, which gives its arc a large negative length."""
BATCH = 128
"""Arcs priced together, in vector instructions."""


class Layer(NamedTuple):
    block: Ints
    """NONE for the fictitious cone."""
    value: Floats
    load: Floats
    """[cones, K]"""


def longest_path(walk: Walk, forward: bool) -> Move | None:
    """The best chain that delays (`forward`) or advances, or None if the empty chain is best."""
    problem, last = walk.problem, walk.problem.periods
    periods = list(range(last + 1) if forward else range(last, -1, -1))
    totals = new_totals(problem.block_limits.without_reclaiming(), problem.typical_amount)
    totals.committed[:] = walk.state.totals.committed
    reprice(totals)

    nothing = Layer(np.array([NONE]), np.zeros(1), np.zeros((1, problem.amounts.shape[1])))
    layers = [_layer(walk, *pair, nothing) for pair in pairwise(periods)]
    entering, distance, pointers = nothing, np.zeros(1), []
    for t, leaving in zip(periods, [*layers, nothing], strict=True):
        distance, pointer = _pull(totals, t, walk.state.discount[t], entering, distance, leaving)
        entering = leaving
        pointers.append(pointer)
    if distance[0] <= walk.noise:
        return None

    # From the sink back to the source, which is also the order that keeps each cone as it was.
    row, chain = 0, []
    for layer, pointer, target in zip(layers[::-1], pointers[::-1], periods[::-1], strict=False):
        row = pointer[row]
        if layer.block[row] != NONE:
            chain.append((layer.block[row], target))
    blocks, targets = np.array(chain).T
    return Move(blocks, targets, distance[0])


def _layer(walk: Walk, source: int, target: int, nothing: Layer) -> Layer:
    cones = walk.cones(source, target, fitting=False, loads=True)
    columns = zip(nothing, (cones.block, cones.value, cones.load), strict=True)
    return Layer._make(map(np.concatenate, columns))


def _pull(
    totals: PeriodTotals, t: int, discount: float, entering: Layer, distance: Floats, leaving: Layer
) -> tuple[Floats, Ints]:
    """The longest distance to each leaving cone, and the entering cone that gives it."""
    reached = distance + discount * entering.value
    if t == len(totals.cost):  # What is not mined has no value and no limits.
        cones = len(leaving.block)
        return np.full(cones, reached.max()), np.full(cones, reached.argmax())

    # Costs are convex, so pricing loads at the margin gives each arc a ceiling. Taking the
    # entering cones in order of it lets most arcs go unpriced.
    price = marginal_prices(totals)[t]
    ceiling = reached - entering.load @ price
    order = np.argsort(-ceiling, kind="stable")

    # Each side of each limit becomes a column whose positive part is paid for.
    limits, arrived = totals.limits, entering.load[order] + totals.committed[t]
    excess = np.hstack([arrived - limits.upper[t], limits.lower[t] - arrived])
    relief = np.hstack([leaving.load, -leaving.load])
    rate = np.minimum(np.append(limits.surplus_cost[t], limits.shortage_cost[t]), INFEASIBLE)
    live = excess.max(axis=0) > relief.min(axis=0)
    arcs = Arcs(
        reached[order] + totals.cost[t],
        ceiling[order],
        leaving.load @ price,
        np.ascontiguousarray(excess[:, live].T),
        np.ascontiguousarray(relief[:, live]),
        rate[live],
    )
    best, row = np.full(len(leaving.block), -np.inf), np.zeros(len(leaving.block), np.int64)
    in_parallel(
        lambda worker: _pull_share(arcs, worker, np.empty(BATCH), best, row), range(WORKERS)
    )
    return best - discount * leaving.value, order[row]


class Arcs(NamedTuple):
    """Arc (i, j) reaches `reached[i] - rate @ max(excess[:, i] - relief[j], 0)`.

    That is at most `ceiling[i] + refund[j]`, and `ceiling` never rises.
    """

    reached: Floats
    ceiling: Floats
    refund: Floats
    excess: Floats
    relief: Floats
    rate: Floats


@kernel
def _pull_share(arcs: Arcs, worker: int, cost: Floats, best: Floats, row: Ints) -> None:
    for j in range(worker, len(best), WORKERS):
        for first in range(0, len(arcs.reached), BATCH):
            if arcs.ceiling[first] + arcs.refund[j] <= best[j]:
                break
            reached = arcs.reached[first : first + BATCH]
            for i in range(len(reached)):
                cost[i] = 0.0
            for k in range(len(arcs.rate)):
                excess, relief, rate = arcs.excess[k, first:], arcs.relief[j, k], arcs.rate[k]
                for i in range(len(reached)):
                    cost[i] += rate * max(excess[i] - relief, 0.0)
            for i in range(len(reached)):
                if reached[i] - cost[i] > best[j]:
                    best[j], row[j] = reached[i] - cost[i], first + i
