"""The compiled code that gives a block its destinations whenever a search moves the block.

A search evaluates a move as a trial, and then commits it or rolls it back. The search state leaves
all that happens after mining to its "flow". With the flow in this file, a block that moves takes
the best destination of its new period in each geological realisation, given the other blocks there.

Shapes use N blocks, T periods, S realisations, D destinations, R limits on destinations, and C
block amounts (such as metal) whose value varies by period. Period T means "not mined". A load is
the period total that a limit constrains. The R limits are the last R * S columns of the loads.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Index, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.heuristics.core.lagrangian import marginal_and_cost
from pitwise.heuristics.core.totals import PeriodTotals
from pitwise.models.core.choices import UNUSED, Choices


class RoutedFlow(NamedTuple):
    """The blocks' destinations during a search. Its methods follow the pattern of `NoFlow`."""

    choices: Choices
    """Each block's value and amounts at each destination."""
    varies: Bools
    """[D, C] Whether the value of an amount at a destination varies by period at all."""
    probability: Floats
    """[S] The probability of each realisation."""
    discount: Floats
    """[T + 1] The discount factor of each period. It is zero for the blocks that are not mined."""
    weight: Floats
    """[T + 1, S] The objective's factor on cash, including probability but not discounting."""
    destination_of: Ints
    """[N, S] Each block's destinations, with the move under trial."""
    committed: Ints
    """[N, S] Each block's destinations, without the move under trial."""
    scratch: Floats
    """[2, S] Scratch space for comparing destinations."""
    period_weights: Floats
    """[R, T, T] The weight of each period's total in each row of each limit. It is empty unless one
    of the limits links periods."""

    def stage(self, totals: PeriodTotals, block: Index, old: int, new: int) -> float:
        """Move a block from period `old` to period `new` in the trial, and choose its destinations.

        Returns the change in the block's discounted value at its destinations, before penalties.
        """
        value_removed = count_block(self, totals.trial, old, block, self.committed[block], -1.0)
        if new < len(totals.cost):
            _choose_destinations(self, totals, block, new)
        value_added = count_block(self, totals.trial, new, block, self.destination_of[block], 1.0)
        return self.discount[new] * value_added - self.discount[old] * value_removed

    def unstage(self, totals: PeriodTotals, block: Index, old: int, new: int) -> float:
        """Undo `stage` for a block, and return the change in its discounted value."""
        value_removed = count_block(
            self, totals.trial, new, block, self.destination_of[block], -1.0
        )
        value_added = count_block(self, totals.trial, old, block, self.committed[block], 1.0)
        for s in range(len(self.probability)):
            self.destination_of[block, s] = self.committed[block, s]
        return self.discount[old] * value_added - self.discount[new] * value_removed

    def revise(self, block: int, period: int) -> None:
        """Do nothing, because `stage` chooses a block's destinations anew in any case."""

    def network_gain(self, first: int, last: int) -> float:
        """Return zero, because no material moves on from a block's first destination."""
        return 0.0

    def settle(self, staged: Ints, first: int, last: int, keep: bool) -> None:
        """Commit the trial destinations of the staged blocks if `keep` is true, or restore them."""
        source = self.destination_of if keep else self.committed
        target = self.committed if keep else self.destination_of
        for block in staged:
            for s in range(len(self.probability)):
                target[block, s] = source[block, s]


@inline
def first_column(routes: RoutedFlow, width: int, r: int) -> int:
    """Return the first of the S columns of destination limit r, among `width` columns of loads."""
    return width - (routes.choices.uses.shape[1] - r) * len(routes.probability)


@inline
def _end_of_rows(routes: RoutedFlow, t: int) -> int:
    """One past the last row of loads to which period t can add. No limit counts a later period."""
    return routes.period_weights.shape[1] if len(routes.period_weights) else t + 1


@inline
def _period_weight(routes: RoutedFlow, r: int, row: int, t: int) -> float:
    """The weight of period t's total in a row of limit r."""
    return 1.0 if row == t else routes.period_weights[r, row, t]


@inline
def count_block(
    routes: RoutedFlow, sums: Floats, t: int, block: Index, destination: Ints, sign: float
) -> float:
    """Add a block to period t's loads in `sums` if `sign` is 1, or take it out if `sign` is -1.

    `destination` [S] says where the block goes. Returns the block's expected value there, whatever
    the sign. That value includes `RoutedFlow.weight`, but is not discounted.
    """
    choices = routes.choices
    weight = routes.weight[t]
    value = 0.0
    for d in range(len(routes.varies) if t < len(choices.value_change) else 0):
        for a in range(routes.varies.shape[1]):
            if routes.varies[d, a]:
                for s in range(len(destination)):
                    change = choices.value_change[t, d, a, s] * choices.amount[block, a, s]
                    value += weight[s] * change * (destination[s] == d)
    for s in range(len(destination)):
        value += weight[s] * choices.value[block, np.uint8(destination[s]), s]
    for d in range(choices.uses.shape[0]):
        for r in range(choices.uses.shape[1]):
            if choices.uses[d, r] != UNUSED:
                amount = choices.amount[block, choices.uses[d, r]]
                for row in range(t, _end_of_rows(routes, t)):
                    factor = sign * _period_weight(routes, r, row, t)
                    if factor != 0:
                        load = sums[row, first_column(routes, sums.shape[1], r) :]
                        for s in range(len(destination)):
                            load[s] += factor * amount[s] * (destination[s] == d)
    return value


@inline
def _choose_destinations(routes: RoutedFlow, totals: PeriodTotals, block: Index, t: int) -> None:
    """Set a block's trial destination in each realisation to the one that gains most in period t.

    A destination's gain is the block's discounted value there, less the rise in the cost of the
    destination's limits when the block joins the trial's loads.
    """
    choices = routes.choices
    best_gain = routes.scratch[0]
    gain = routes.scratch[1]
    chosen = routes.destination_of[block]
    for s in range(len(best_gain)):
        best_gain[s] = -np.inf
    for d in range(choices.uses.shape[0]):
        accepting_realisations = 0
        for s in range(len(best_gain)):
            gain[s] = choices.value[block, d, s]
            accepting_realisations += gain[s] > -np.inf
        if accepting_realisations == 0:
            continue
        for a in range(routes.varies.shape[1]):
            if routes.varies[d, a]:
                for s in range(len(best_gain)):
                    gain[s] += choices.value_change[t, d, a, s] * choices.amount[block, a, s]
        for s in range(len(best_gain)):
            gain[s] *= routes.discount[t] * routes.weight[t, s]
        for r in range(choices.uses.shape[1]):
            if choices.uses[d, r] != UNUSED:
                amount = choices.amount[block, choices.uses[d, r]]
                first = np.uint64(first_column(routes, totals.trial.shape[1], r))
                for row in range(t, _end_of_rows(routes, t)):
                    factor = _period_weight(routes, r, row, t)
                    if factor != 0:
                        _subtract_costs(gain, totals, row, first, factor, amount)
        for s in range(len(best_gain)):
            chosen[s] = d if gain[s] > best_gain[s] else chosen[s]
            best_gain[s] = max(best_gain[s], gain[s])


@inline
def _subtract_costs(
    gain: Floats, totals: PeriodTotals, row: int, first: Index, factor: float, amount: Floats
) -> None:
    """Take from `gain` [S] the cost of adding factor x `amount` [S] to one row of a limit's loads.

    `first` is the limit's first column.
    """
    loads, lagrangian, limits = totals.trial[row], totals.lagrangian, totals.limits
    for s in range(len(gain)):
        k = first + np.uint64(s)
        before = marginal_and_cost(lagrangian, limits, row, k, loads[k])[1]
        after = marginal_and_cost(lagrangian, limits, row, k, loads[k] + factor * amount[s])[1]
        gain[s] += before - after


@kernel
def count_all(routes: RoutedFlow, sums: Floats, period_of: Ints) -> None:
    """Add every block, at its committed destinations, to its period's loads in `sums`."""
    for block, t in enumerate(period_of):
        count_block(routes, sums, t, block, routes.committed[block], 1.0)
