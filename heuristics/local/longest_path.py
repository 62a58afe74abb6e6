"""The neighbourhood of the network-flow heuristic NF, whose best move is found as a longest path.

NF is from Lamghari and Dimitrakopoulos, "Network-flow based algorithms for scheduling production
in multi-processor open-pit mines accounting for metal uncertainty". A forward move delays at most
one cone from each period to the next, where a cone is a block with its successors in the same
period. A backward move likewise advances a block with its predecessors. One more period after the
last means "not mined".

The graph has a layer of nodes for each period that cones can leave: one node for each cone, and one
for a fictitious empty cone. An arc joins a cone i that enters period t to a cone j that leaves t.
Its length is the change in that period's part of the objective:

    length(i, j) = d (v[i] - v[j]) - (c(x + a[i] - a[j]) - c(x))

Here d is the period's discount factor, and v is a cone's value. The vector x holds the period's
present loads, which are the K totals that limits constrain, and a is what a cone adds to them. The
function c gives the expected, discounted shortage and surplus costs. The paper gives no credit for
later reclaiming from stockpiles, since that credit depends on other periods. With `reclaiming`, c
includes the credit that would result if no other period changed.

The graph is acyclic, so the pulling algorithm finds the longest path one layer at a time. Arcs are
evaluated as that algorithm needs them, and are never stored. `Arcs` explains how most are skipped.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.order.precedence import NONE
from pitwise.heuristics.core.rows import copy_row
from pitwise.heuristics.core.swaps import HARD_LIMIT_RATE, Kinks
from pitwise.heuristics.core.totals import PeriodTotals
from pitwise.heuristics.walk import Move, Walk
from pitwise.models.solver.parallel import cores, in_parallel

BATCH = 32
"""This many arcs are evaluated together, in vector instructions."""
MIN_PARALLEL_WORK = 20_000_000
"""A period is shared among threads if its arcs times the kinks in its costs exceed this number."""


class Layer(NamedTuple):
    """The cones that could leave one period. The fictitious empty cone comes first."""

    block: Ints
    """[cones] The block that defines each cone, or NONE for the empty cone."""
    value: Floats
    """[cones] Each cone's expected undiscounted value."""
    load: Floats
    """[cones, K] What each cone adds to the loads of a period."""


class LoadCosts(NamedTuple):
    """The cost c of a change in a period's loads. Each load's cost is a sum of three terms,

        rate x max(SIDE x change - room, 0)

    which are for passing its maximum, for passing its minimum, and for ending the period with
    stock. `SIDE` is -1 for the minimum, and otherwise 1.
    """

    room: Floats
    """[T, 3, K] The distance to each term's kink. It is negative if the load is past the kink."""
    rate: Floats
    """[T, 3, K] The cost of a unit beyond the kink. It is infinite for a hard limit."""


SIDE = np.array([1.0, -1.0, 1.0])


def _load_costs(totals: PeriodTotals, reclaiming: bool) -> LoadCosts:
    """Return the cost of changing each load, while the loads of all other periods stay as they are.

    Without `reclaiming`, a unit of surplus stays in stock for good. With it, a unit of closing
    stock pays holding costs only until the period in which the stockpile now runs empty. The
    opening stock then counts too, since the plant reclaims it whenever the load leaves room.
    """
    limits, load = totals.limits, totals.committed[:-1]
    opening, stock_rate = np.zeros((2, *load.shape))
    if reclaiming and totals.stock.size:
        opening = totals.stock[:-1]
        later_cost = np.zeros(load.shape[1])
        for t in reversed(range(len(load))):
            stock_rate[t] = limits.holding_cost[t] + later_cost
            later_cost = stock_rate[t] * (totals.stock[t + 1] > 0)
    else:
        limits = limits.without_reclaiming()
    below_maximum = limits.upper - load
    # Without opening stock, the first and third terms have the same kink, and are merged for speed.
    merged = stock_rate * (opening == 0)
    return LoadCosts(
        np.stack([below_maximum, load - limits.lower, below_maximum - opening], axis=1),
        np.stack([limits.surplus_cost + merged, limits.shortage_cost, stock_rate - merged], axis=1),
    )


def longest_path(walk: Walk, forward: bool, reclaiming: bool = False) -> Move | None:
    """Return the best chain of cones to delay (if `forward`) or to advance.

    The walk holds the current schedule, and is not changed. The result is None if no path is longer
    than the path of empty cones, whose length is zero.
    """
    problem = walk.problem
    unmined = problem.periods
    periods = list(range(unmined + 1) if forward else range(unmined, -1, -1))
    costs = _load_costs(walk.state.totals, reclaiming)

    # A layer that holds only the empty cone serves as the source, and again as the sink.
    empty = Layer(np.array([NONE]), np.zeros(1), np.zeros((1, problem.amounts.shape[1])))
    layers = [_build_layer(walk, *pair, empty) for pair in pairwise(periods)]
    entering = empty
    distance = np.zeros(1)
    pointers = []
    for t, leaving in zip(periods, [*layers, empty], strict=True):
        distance, pointer = _pull(walk, costs, t, entering, distance, leaving)
        entering = leaving
        pointers.append(pointer)
    if distance[0] <= walk.gain_tolerance:  # So small a gain may be rounding error.
        return None

    # The path is traced from the sink back to the source, and the cones are moved in that order
    # too. Each cone then leaves its period before another enters, and so keeps the same blocks.
    row = 0
    chain = []
    for layer, pointer, target in zip(layers[::-1], pointers[::-1], periods[::-1], strict=False):
        row = pointer[row]
        if layer.block[row] != NONE:
            chain.append((layer.block[row], target))
    blocks, targets = np.array(chain).T
    return Move(blocks, targets, distance[0])


def _build_layer(walk: Walk, source: int, target: int, empty: Layer) -> Layer:
    """List the cones that could go from period `source` to `target`, whatever the limits say."""
    cones = walk.cones(source, target, feasible_only=False, loads=True)
    columns = zip(empty, (cones.block, cones.value, cones.load), strict=True)
    return Layer._make(map(np.concatenate, columns))


def _pull(
    walk: Walk, costs: LoadCosts, t: int, entering: Layer, distance: Floats, leaving: Layer
) -> tuple[Floats, Ints]:
    """Extend the longest paths across period t, given the `distance` to each entering cone.

    Returns the longest distance to each leaving cone, and the entering cone that gives it.
    """
    discount = walk.state.weight[t].sum()
    n_leaving = len(leaving.block)
    with_value = distance + discount * entering.value
    if t == walk.problem.periods:  # What is not mined has no value and no limits.
        return np.full(n_leaving, with_value.max()), np.full(n_leaving, with_value.argmax())

    max_in, max_out = (np.abs(layer.load).max(axis=0) for layer in (entering, leaving))
    slope, kinks = _slopes_and_kinks(costs, t, max_in + max_out)
    by_size = np.argsort(entering.load @ (1 / np.where(max_in, max_in, 1)), kind="stable")
    # The largest cone is repeated to fill the last batch.
    batches = np.append(by_size, by_size[-1:].repeat(-len(by_size) % BATCH)).reshape(-1, BATCH)
    linear_distance = (with_value - entering.load @ slope)[batches]
    overshoot = (entering.load[:, kinks.column] * kinks.direction - kinks.room)[batches]
    arcs = Arcs(
        linear_distance,
        np.ascontiguousarray(overshoot.transpose(0, 2, 1)),
        linear_distance.max(axis=1),
        np.ascontiguousarray(overshoot.min(axis=1).T),
        np.ascontiguousarray(leaving.load[:, kinks.column] * kinks.direction),
        kinks.rate,
    )
    best = np.full(n_leaving, -np.inf)
    best_row = np.zeros(n_leaving, np.int64)

    def pull(thread: int) -> None:
        bounds, distances = np.empty(len(batches)), np.empty(BATCH)
        _find_best_arcs(arcs, thread, threads, bounds, distances, best, best_row)

    threads = cores() if n_leaving * overshoot.size > MIN_PARALLEL_WORK else 1
    in_parallel(pull, range(threads))
    return best + leaving.load @ slope - discount * leaving.value, batches.ravel()[best_row]


def _slopes_and_kinks(costs: LoadCosts, t: int, max_change: Floats) -> tuple[Floats, Kinks]:
    """Return the slope [K] of each load's cost at its present value, and the kinks near that value.

    A kink is near if a change of at most `max_change` [K] can cross it. A hard limit is a kink of
    the huge rate `HARD_LIMIT_RATE`. If a hard limit is broken already, its kink is put at the
    present load, so that the miss may not grow.
    """
    column = np.tile(np.arange(len(max_change)), len(SIDE))
    side = np.repeat(SIDE, len(max_change))
    room, rate = costs.room[t].ravel(), costs.rate[t].ravel()
    # A soft limit that is missed gives the cost its slope, and its kink lies in the way back.
    is_missed = (room < 0) & np.isfinite(rate)
    slope = np.where(is_missed, side * rate, 0.0).reshape(len(SIDE), -1).sum(axis=0)
    direction = np.where(is_missed, -side, side)
    room = np.where(is_missed, -room, room.clip(0))
    kinks = Kinks(np.full(len(room), t), column, direction, room, np.minimum(rate, HARD_LIMIT_RATE))
    is_near = (room < max_change[column]) & (rate > 0)
    return slope, Kinks._make(field[is_near] for field in kinks)


class Arcs(NamedTuple):
    """The arcs across one period, in a form that lets most of them go unevaluated.

    The cost c is convex and piecewise linear. So it is a linear function, plus a term for each of
    the L kinks that a move could cross. Apart from terms in j alone, the distance to a leaving
    cone j by way of an entering cone i is

        linear_distance[i] - sum over kinks l of rate[l] x max(overshoot[i, l] - relief[j, l], 0)

    The entering cones are sorted by size into B batches. Putting a batch's highest linear distance
    and its least overshoots into this formula gives an upper bound for all the arcs of that batch.
    """

    linear_distance: Floats
    """[B, BATCH] The distance to each entering cone, plus its discounted value, less the cost of
    its loads at the present slopes."""
    overshoot: Floats
    """[B, L, BATCH] How far past each kink the entering cone alone would take the load."""
    max_linear_distance: Floats
    """[B] The highest `linear_distance` in each batch."""
    min_overshoot: Floats
    """[L, B] The least `overshoot` of each kink in each batch."""
    relief: Floats
    """[leaving cones, L] How far each leaving cone takes the load back from each kink."""
    rate: Floats
    """[L] The further cost of a unit of load past each kink."""


@kernel
def _find_best_arcs(
    arcs: Arcs,
    thread: int,
    threads: int,
    bounds: Floats,
    distances: Floats,
    best: Floats,
    best_row: Ints,
) -> None:
    """Find the best arc into each leaving cone of this thread's share of them.

    Batches are evaluated from the highest upper bound down, until no other batch could win. `best`
    receives the value of the formula in `Arcs`, and `best_row` the entering cone's position in the
    batches. `bounds` [B] and `distances` [BATCH] are working arrays.
    """
    for j in range(thread, len(best), threads):
        _subtract_kinks(
            arcs.max_linear_distance, arcs.min_overshoot, arcs.relief[j], arcs.rate, bounds
        )
        batch = _argmax(bounds)
        while bounds[batch] > best[j]:
            _subtract_kinks(
                arcs.linear_distance[batch],
                arcs.overshoot[batch],
                arcs.relief[j],
                arcs.rate,
                distances,
            )
            i = _argmax(distances)
            if distances[i] > best[j]:
                best[j], best_row[j] = distances[i], batch * BATCH + i
            bounds[batch] = -np.inf
            batch = _argmax(bounds)


@inline
def _subtract_kinks(
    linear: Floats, overshoot: Floats, relief: Floats, rate: Floats, out: Floats
) -> None:
    """Write the formula in `Arcs` to `out` [n], for n linear distances with `overshoot` [L, n]."""
    copy_row(out, linear)
    for kink in range(len(rate)):
        kink_overshoot, kink_relief, kink_rate = overshoot[kink], relief[kink], rate[kink]
        for i in range(len(out)):
            out[i] -= kink_rate * max(kink_overshoot[i] - kink_relief, 0.0)


@inline
def _argmax(values: Floats) -> int:
    best = 0
    for i in range(1, len(values)):
        if values[i] > values[best]:
            best = i
    return best
