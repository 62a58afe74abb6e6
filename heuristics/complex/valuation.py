"""The value of one period of a mining complex, in compiled code, for all realisations at once.

A search calls `value_period` for each period that a move changes. The mines deliver rock to nodes,
which are stockpiles and processors. A processor (a plant or a dump) turns its feed into a product
in the same period. A stockpile mixes what it gets, and gives up only what it held when the period
began. Arcs, or streams, carry shares of that product or opening stock on to other nodes. The
period's value is its expected discounted cash, less the cost of its limits at the nodes.

Shapes use T periods, S geological realisations, V nodes, E arcs, L limits and A attributes. An
attribute is an amount that adds up in a mix: the tonnes, each metal, and any that the user defines.
A hereditary attribute, by contrast, is a formula of a node's totals.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, subroutine
from pitwise.data.network.recoveries import EMPTY_TONNES
from pitwise.data.order.precedence import NONE
from pitwise.heuristics.complex.compiled_limits import (
    MARGIN,
    CompiledLimits,
    evaluate_limits,
    new_compiled_limits,
    reduce_share_to_fit,
)
from pitwise.heuristics.complex.hereditary import (
    HereditaryAttributes,
    new_hereditary_attributes,
    value_attribute,
)
from pitwise.heuristics.core.rows import add_row, copy_row
from pitwise.models.complex.flowsheet import DELIVERED, ENTERING, MADE, TONNES, Flowsheet
from pitwise.models.complex.problem import ComplexProblem


class CompiledComplex(NamedTuple):
    """A complex's fixed data, with working arrays, since compiled code may not allocate."""

    flowsheet: Flowsheet
    """The nodes and arcs, with their recoveries and their rates of money."""
    place_limits: CompiledLimits
    """The limits at the nodes."""
    hereditary: HereditaryAttributes
    """The hereditary attributes."""
    order: Ints
    """[V] The order in which nodes are visited, in which each follows all that feed it. Stockpiles
    that only the mines feed come first, from the richest down, so the richest is reclaimed
    first."""
    discount: Floats
    """[T] The discount factor on cash."""
    weight: Floats
    """[T, S] The objective's other factor on cash, which is usually just the probability."""
    gain_tolerance: float
    """A gain no larger than this may be rounding error."""
    entering: Floats
    """[V, A, S] What enters each node in the period. A stockpile's becomes its closing stock."""
    product: Floats
    """[V, A, S] Each node's output: a processor's product, or a stockpile's opening stock."""
    probe: Floats
    """[2, A, S] A feed that `_reduce_for_hereditary` tries, and the product of that feed."""
    probe_rows: Floats
    """[2, S] The other working rows of `_reduce_for_hereditary`."""
    unused_cash: Floats
    """[S] Where an attribute's money goes when only its amount is wanted."""
    scratch: Floats
    """[S] A working row, for a feed's grade or for the share of a stock that is left."""
    cash: Floats
    """[S] The period's undiscounted cash."""


def new_compiled_complex(problem: ComplexProblem) -> CompiledComplex:
    """Return a problem's complex in the form that `value_period` takes."""
    flowsheet = problem.flowsheet
    is_fed_by_a_node = np.isin(np.arange(len(problem.place_names)), flowsheet.target)
    goes_first = flowsheet.is_stockpile & ~is_fed_by_a_node
    # A node's richness is the mean value per tonne of the blocks that it accepts.
    value = problem.linear.best_value()
    tonnes = problem.content[:, TONNES, None]
    is_accepted = np.isfinite(value)
    accepted_tonnes = (tonnes * is_accepted).sum(axis=(0, 2))
    richness = value.sum(axis=(0, 2), where=is_accepted) / (1 + accepted_tonnes)
    entering, product = np.zeros((2, *flowsheet.opening.shape))
    return CompiledComplex(
        flowsheet,
        new_compiled_limits(problem),
        new_hereditary_attributes(problem),
        np.lexsort((-richness * goes_first, ~goes_first)),
        problem.discount,
        problem.undiscounted_weight,
        gain_tolerance=1e-10 * problem.typical_worth,
        entering=entering,
        product=product,
        probe=np.zeros((2, *flowsheet.opening.shape[1:])),
        probe_rows=np.zeros((2, len(problem.probability))),
        unused_cash=np.zeros(len(problem.probability)),
        scratch=np.zeros(len(problem.probability)),
        cash=np.zeros(len(problem.probability)),
    )


@subroutine
def value_period(
    compiled: CompiledComplex,
    t: int,
    delivered: Floats,
    shares: Floats,
    top_up: bool,
    opening: Floats,
    closing: Floats,
    loads: Floats,
) -> tuple[float, float]:
    """Return what period t adds to the objective, and how much its closing stock changed.

    `delivered` [V, A + 1, S] is what the mines send to each node, and its last row is the haulage
    paid. Any entries after the V nodes hold all that each pit mines.

    `shares` [E, S] is the share that each arc carries. If `top_up`, the stockpiles' shares
    are overwritten, so that they fill the spare capacity of the nodes that they feed.

    `opening` [V, A, S] is the stock at the start. The stock at the end overwrites `closing`, and
    the totals that the limits constrain overwrite `loads` [L * S]. The second result is the sum of
    the absolute changes to `closing`. If it is zero, this period does not affect later ones.
    """
    flowsheet, entering, cash = compiled.flowsheet, compiled.entering, compiled.cash
    attributes = entering.shape[1]
    stock_change = 0.0
    for s in range(len(cash)):
        cash[s] = 0.0
    for node in range(len(entering)):
        for a in range(attributes):
            copy_row(entering[node, a], delivered[node, a])
        add_row(cash, -1.0, delivered[node, attributes])
        _add_cash(flowsheet, t, DELIVERED, node, entering[node], cash)

    for node in compiled.order:
        held, product = entering[node], compiled.product[node]
        is_stockpile = flowsheet.is_stockpile[node]
        _add_cash(flowsheet, t, ENTERING, node, held, cash)
        if is_stockpile:
            for a in range(attributes):
                copy_row(product[a], opening[node, a])
                add_row(held[a], 1.0, product[a])
            if top_up:
                _top_up(compiled, t, node, shares)
        else:
            _process(compiled, t, node, held, product, compiled.scratch)
            _add_cash(flowsheet, t, MADE, node, product, cash)
        for arc in range(flowsheet.first_stream[node], flowsheet.first_stream[node + 1]):
            target = entering[flowsheet.target[arc]]
            for a in range(attributes):
                for s in range(len(cash) if flowsheet.has_stream_rate[arc, a] else 0):
                    cash[s] += flowsheet.stream_rate[t, arc, a, s] * shares[arc, s] * product[a, s]
                for s in range(len(cash)):
                    carried = shares[arc, s] * product[a, s]
                    target[a, s] += carried
                    held[a, s] -= carried * is_stockpile
        for a in range(attributes if is_stockpile else 0):
            for s in range(len(cash)):
                stock_change += abs(held[a, s] - closing[node, a, s])
                closing[node, a, s] = held[a, s]

    for h, node in enumerate(compiled.hereditary.node):
        if node < len(entering):
            value_attribute(compiled.hereditary, t, h, entering[node], compiled.product[node], cash)
        else:  # A pit has no product, and its formula reads none.
            value_attribute(compiled.hereditary, t, h, delivered[node], delivered[node], cash)

    expected_cash = 0.0
    for s in range(len(cash)):
        expected_cash += compiled.weight[t, s] * cash[s]
    return compiled.discount[t] * expected_cash - evaluate_limits(
        compiled.place_limits, t, entering, compiled.product, compiled.hereditary.amount, loads
    ), stock_change


@inline
def _add_cash(
    flowsheet: Flowsheet, t: int, flow: int, node: int, amounts: Floats, cash: Floats
) -> None:
    """Add to `cash` [S] the money for the `amounts` [A, S] in one of a node's three flows.

    The flow is what the mines have `DELIVERED` to the node, all that is `ENTERING` it, or what it
    has `MADE`.
    """
    for a in range(len(amounts)):
        if flowsheet.has_rate[flow, node, a]:
            rate = flowsheet.rate[t, flow, node, a]
            for s in range(len(cash)):
                cash[s] += rate[s] * amounts[a, s]


@inline
def _process(
    compiled: CompiledComplex, t: int, node: int, feed: Floats, product: Floats, grade: Floats
) -> None:
    """Write the `product` [A, S] that a processor makes of a `feed`. `grade` [S] is a working row.

    The product's tonnes are a fixed share of the feed's, the mass pull. Each other attribute is
    recovered at a rate that is piecewise linear in the feed's mean grade g, and flat past its ends:

        recovery(g) = first recovery + sum over segments of slope x min(max(g - start, 0), width)

    If the recovery is a hereditary attribute, that attribute's value takes the place of g.
    """
    flowsheet = compiled.flowsheet
    mass_pull = flowsheet.mass_pull[node]
    for s in range(len(grade)):
        product[TONNES, s] = mass_pull * feed[TONNES, s]
    for a in range(1, len(feed)):
        grades = flowsheet.curve_grade[node, a - 1]
        recoveries = flowsheet.curve_recovery[node, a - 1]
        first_recovery = recoveries[0]
        source = feed[flowsheet.made_from[node, a]]
        has_grade = False  # The grade is worked out only once a segment needs it.
        h = compiled.hereditary.recovery[node, a]
        if h != NONE:
            value_attribute(compiled.hereditary, t, h, feed, product, compiled.unused_cash)
            copy_row(grade, compiled.hereditary.amount[h])
            has_grade = True
        for s in range(len(grade)):
            product[a, s] = first_recovery * source[s]
        for p in range(1, len(grades)):
            if recoveries[p] != recoveries[p - 1]:
                per_tonne = flowsheet.metal_in_a_tonne[a - 1]
                for s in range(0 if has_grade else len(grade)):
                    grade[s] = source[s] / (per_tonne * max(feed[TONNES, s], EMPTY_TONNES))
                has_grade = True
                start, width = grades[p - 1], grades[p] - grades[p - 1]
                slope = (recoveries[p] - recoveries[p - 1]) / width
                for s in range(len(grade)):
                    product[a, s] += slope * min(max(grade[s] - start, 0.0), width) * source[s]


@inline
def _top_up(compiled: CompiledComplex, t: int, node: int, shares: Floats) -> None:
    """Set a stockpile's shares, so that each arc in turn takes all the stock that will fit."""
    flowsheet = compiled.flowsheet
    share_left = compiled.scratch
    for s in range(len(share_left)):
        share_left[s] = 1.0
    for arc in range(flowsheet.first_stream[node], flowsheet.first_stream[node + 1]):
        copy_row(shares[arc], share_left)
        reduce_share_to_fit(
            compiled.place_limits,
            t,
            compiled.entering,
            flowsheet.target[arc],
            compiled.product[node],
            shares[arc],
        )
        if len(compiled.hereditary.node) and not flowsheet.is_stockpile[flowsheet.target[arc]]:
            _reduce_for_hereditary(
                compiled, t, flowsheet.target[arc], compiled.product[node], shares[arc]
            )
        add_row(share_left, -1.0, shares[arc])


@inline
def _reduce_for_hereditary(
    compiled: CompiledComplex, t: int, node: int, stock: Floats, share: Floats
) -> None:
    """Lower the `share` [S] of a `stock` [A, S] to fit a processor's hereditary maximums.

    Each amount is evaluated without the stock and with the whole share, and is taken to be linear
    in between. That keeps a convex amount within its maximum. Any other amount may overshoot, and
    the search then pays the limit's penalty.
    """
    node_limits = compiled.place_limits
    feed, product = compiled.probe[0], compiled.probe[1]
    without_stock, grade = compiled.probe_rows[0], compiled.probe_rows[1]
    for i in range(len(node_limits.attribute)):
        upper = node_limits.limits.upper[t, i * len(share)]
        if not (node_limits.is_hereditary[i] and node_limits.counts[i, node] and upper < np.inf):
            continue
        amount = compiled.hereditary.amount[node_limits.attribute[i]]
        # After both rounds, `amount` has the result with the stock, and `without_stock` the other.
        for takes_stock in range(2):
            copy_row(without_stock, amount)
            for a in range(len(feed)):
                for s in range(len(share)):
                    feed[a, s] = (
                        compiled.entering[node, a, s] + takes_stock * share[s] * stock[a, s]
                    )
            _process(compiled, t, node, feed, product, grade)
            value_attribute(
                compiled.hereditary,
                t,
                node_limits.attribute[i],
                feed,
                product,
                compiled.unused_cash,
            )
        for s in range(len(share)):
            room = upper - 2 * MARGIN * (abs(amount[s]) + node_limits.size[i]) - without_stock[s]
            if amount[s] > max(upper, without_stock[s]):
                share[s] *= max(room, 0.0) / (amount[s] - without_stock[s])
