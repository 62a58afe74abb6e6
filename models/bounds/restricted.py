"""The mine scheduling program restricted to a partition of its variables, in matrix form.

The full program has a variable x[t, b] for each of T periods and N blocks: the share of block b
that is mined by the end of period t. A `Partition` puts these into G groups, each within one
period, and here all the variables of group g take one value y[g]. As an LP, this is the restricted
master of Bienstock and Zuckerberg's decomposition. With integer y, it is a neighbourhood of a
schedule for a MIP search.

There are K limit columns, each of which is one limit in one realisation of the orebody, and a
"cell" is a pair (t, k). The program is

    maximise    sum of value[g] * y[g]
                - sum over cells of (shortage_cost * shortage + surplus_cost * (surplus + sent)
                                     + holding_cost * stock)
    subject to  lower <= load + shortage - surplus - sent + reclaimed <= upper    for each cell,
                stock[t] - stock[t - 1] - sent[t] + reclaimed[t] = 0     for each stockpile's cell,
                y[g] <= y[h]                         if a variable of g needs a variable of h,
                any cuts (see `Cut`),
                0 <= y <= 1, with y fixed where the blocks' time windows fix x.

Period t mines x[t] - x[t - 1]. So value[g] is what the group's blocks earn in its period, less what
they would earn in the next, and a load is the column's amounts times x[t] - x[t - 1]. For a limit
that links periods, the load is a weighted sum of such totals.

Shortage, surplus, sent, reclaimed and stock are the recourse variables, and are never negative. A
column whose maximum overflows to a stockpile has the last three in place of a surplus. Fixed costs
and capital are left out, and so are any limits and earnings that depend on a choice of destination.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.models.bounds.cuts import Cut, miss_terms
from pitwise.models.bounds.partition import Partition
from pitwise.models.core.penalties import NEARLY_HARD_PENALTY
from pitwise.models.core.problem import Problem
from pitwise.models.solver.highs import Program

MISS_TOLERANCE = 1e-6
"""A hard limit counts as missed if the scaled load lies outside it by more than this."""


class Recourse(NamedTuple):
    """All the recourse variables of one kind, such as the shortages."""

    cell: Ints
    """The cell of each variable, as a flat index into [T, K]."""
    cost: Floats
    """The scaled cost of each variable."""
    load_coefficient: float
    """A variable's coefficient in its cell's load row."""
    balance_coefficient: float
    """A variable's coefficient in its cell's stock balance row."""


class Entries(NamedTuple):
    """Some entries of a sparse matrix. The three fields broadcast against each other."""

    row: Ints
    column: Ints
    value: Floats | float


class RestrictedProgram:
    """The restricted program, scaled so that its coefficients lie near one.

    The first G variables of `program` are the groups, and the recourse variables follow. Its first
    T * K rows are the loads, and its last rows are the cuts.
    """

    def __init__(
        self,
        problem: Problem,
        partition: Partition,
        elastic_cost: float = np.inf,
        cuts: Sequence[Cut] = (),
    ):
        """Build the program.

        If `elastic_cost` is finite, a hard limit may be missed at that cost, which is in the
        program's scaled units. Otherwise a hard limit has no recourse variable.
        """
        self.problem, self.partition, self._cuts = problem, partition, cuts
        blocks_in_unit = np.sqrt(max(problem.n_blocks, 1))
        self.load_unit = problem.typical_amount[: problem.amounts.shape[1]] * blocks_in_unit
        """[K] The program's unit for each column's load: the amount in sqrt(N) typical blocks."""
        # The money in a block is raised if need be, so that no scaled penalty exceeds
        # `NEARLY_HARD_PENALTY`.
        money_in_block = max(
            np.abs(problem.worth).mean(), problem.largest_penalty / NEARLY_HARD_PENALTY
        )
        self.money_unit = float(money_in_block * blocks_in_unit) or 1.0
        """The program's unit of money."""
        self._recourse = self._recourse_variables(elastic_cost)
        self._cut_unit = np.array([self.load_unit[cut.columns].sum() for cut in cuts])
        """The unit of each cut's row."""
        self._group_amounts = partition.sums(problem.amounts) / self.load_unit
        """[G, K] The scaled amounts of each group's blocks."""
        self.program = self._build_program()

    def dual_prices(self, duals: Floats) -> Floats:
        """[T, K] Unscale the load rows' duals, to give the money gained as a limit rises by one."""
        shape = self.problem.block_limits.lower.shape
        return duals[: np.prod(shape)].reshape(shape) * self.money_unit / self.load_unit

    def cut_duals(self, duals: Floats) -> Floats:
        """Unscale the cut rows' duals, to give the money for each unit of a cut's violation."""
        stop = len(self.program.row_upper)
        return (
            np.maximum(duals[stop - len(self._cuts) : stop], 0) * self.money_unit / self._cut_unit
        )

    def hard_misses(self, y: Floats, added: Floats | float = 0.0) -> Bools:
        """[T, K] Mark the cells in which these values of the groups [G] miss a hard limit.

        `added` [T, K] is any capacity that is added to the maximums.
        """
        limits = self.problem.block_limits
        is_below, is_above = (miss > MISS_TOLERANCE for miss in self._misses(y, added))
        return np.isinf(limits.shortage_cost) & is_below | np.isinf(limits.surplus_cost) & is_above

    def value_at(self, y: Floats, added: Floats) -> float:
        """The objective in money, at these values of the groups [G] and added capacity [T, K].

        The problem must have no overflow stockpile. A hard limit's miss has the elastic cost.
        """
        cost = sum(
            np.where(miss > MISS_TOLERANCE, miss, 0).ravel()[kind.cell] @ kind.cost
            for miss, kind in zip(self._misses(y, added), self._recourse[:2], strict=True)
        )
        return float((self.program.gain[: len(y)] @ y - cost) * self.money_unit)

    def _misses(self, y: Floats, added: Floats | float) -> tuple[Floats, Floats]:
        """How far each scaled load [T, K] lies below its minimum, and above its maximum."""
        limits, partition = self.problem.block_limits, self.partition
        cumulative = np.zeros(limits.lower.shape)
        np.add.at(cumulative, partition.period, self._group_amounts * y[: len(partition), None])
        load = self.problem.loads_of(np.diff(cumulative, axis=0, prepend=0))
        return limits.lower / self.load_unit - load, load - (limits.upper + added) / self.load_unit

    def _recourse_variables(self, elastic_cost: float) -> list[Recourse]:
        """Return the five kinds of recourse variable, in the order of the program's variables."""
        limits = self.problem.block_limits

        def kind(where: Bools, cost: Floats, in_load: float, in_balance: float) -> Recourse:
            scaled = np.where(
                np.isinf(cost), elastic_cost, cost * self.load_unit / self.money_unit
            ).ravel()
            cell = np.flatnonzero(where.ravel() & np.isfinite(scaled))
            return Recourse(cell, scaled[cell], in_load, in_balance)

        stocked = np.broadcast_to(limits.has_reclaimable_stock, limits.lower.shape)
        return [
            kind(np.isfinite(limits.lower), limits.shortage_cost, 1, 0),  # shortage
            kind(np.isfinite(limits.upper) & ~stocked, limits.surplus_cost, -1, 0),  # surplus
            kind(stocked, limits.surplus_cost, -1, -1),  # sent
            kind(stocked, np.zeros(stocked.shape), 1, 1),  # reclaimed
            kind(stocked, limits.holding_cost, 0, 1),  # closing stock
        ]

    def _build_program(self) -> Program:
        """Assemble the rows in order: loads, stock balances, precedences between groups, cuts."""
        problem, partition, limits = self.problem, self.partition, self.problem.block_limits
        block_value, weight = problem.value_and_weight
        weight_lost = -np.diff(weight, axis=0, append=0)
        value = (partition.sums(block_value) * weight_lost[partition.period]).sum(axis=1)
        gain = np.concatenate([value / self.money_unit, *(-kind.cost for kind in self._recourse)])
        lower, upper = np.zeros(len(gain)), np.full(len(gain), np.inf)
        upper[: len(partition)] = 1
        forced, barred = problem.fixed
        lower[partition.group_of[forced]] = 1
        upper[partition.group_of[barred]] = 0

        group, needed = partition.arcs(problem.precedence)
        balance = np.zeros(len(self._recourse[-1].cell))
        arc_rows = limits.lower.size + len(balance) + np.arange(len(group))
        constants = np.array([cut.constant for cut in self._cuts]) / self._cut_unit
        at_most = np.append(np.zeros(len(group)), constants)  # For the precedences and the cuts.
        row_lower = np.concatenate(
            [(limits.lower / self.load_unit).ravel(), balance, at_most - np.inf]
        )
        row_upper = np.concatenate([(limits.upper / self.load_unit).ravel(), balance, at_most])
        entries = [
            *self._load_entries(),
            *self._balance_entries(first_row=limits.lower.size),
            Entries(arc_rows, group, 1.0),
            Entries(arc_rows, needed, -1.0),
            *self._cut_entries(first_row=len(row_upper) - len(self._cuts)),
        ]
        matrix = _matrix(entries, (len(row_upper), len(gain)))
        return Program(gain, matrix, row_lower, row_upper, lower, upper)

    def _numbered_recourse(self) -> Iterator[tuple[Recourse, Ints]]:
        """Yield each kind of recourse variable, with its variables' indices in the program."""
        first = len(self.partition)
        for kind in self._recourse:
            yield kind, first + np.arange(len(kind.cell))
            first += len(kind.cell)

    def _load_entries(self) -> Iterator[Entries]:
        """Yield the entries of the load rows.

        A group adds its amounts to its own period's total, and takes them from the next period's.
        """
        period, n_columns = self.partition.period, len(self.load_unit)
        groups = np.arange(len(period))[:, None]
        for sign, counted_in in ((1, period), (-1, period + 1)):
            exists = counted_in < self.problem.periods
            counted_in, totals = counted_in[exists], sign * self._group_amounts[exists]
            if not len(weights := self.problem.period_weights):
                yield Entries(
                    counted_in[:, None] * n_columns + np.arange(n_columns), groups[exists], totals
                )
            # If any limit links periods, a period's total can enter the load of every period.
            for row in range(weights.shape[1] if len(weights) else 0):
                loads = totals * weights[:, row, counted_in].T
                yield Entries(row * n_columns + np.arange(n_columns), groups[exists], loads)
        for kind, variables in self._numbered_recourse():
            yield Entries(kind.cell, variables, kind.load_coefficient)

    def _balance_entries(self, first_row: int) -> Iterator[Entries]:
        """Yield the entries of the stock balance rows, which are ordered by period."""
        rows = first_row + np.arange(len(self._recourse[-1].cell))
        *_, sent, reclaimed, closing = self._numbered_recourse()
        for kind, variables in (sent, reclaimed, closing):
            yield Entries(rows, variables, kind.balance_coefficient)
        # Each period after the first opens with the closing stock of the period before.
        later_rows = rows[len(rows) // self.problem.periods :]
        yield Entries(later_rows, closing[1][: len(later_rows)], -1.0)

    def _cut_entries(self, first_row: int) -> Iterator[Entries]:
        """Yield the entries of the cut rows: weights @ x - (the recourse counted) <= constant."""
        if not (cuts := self._cuts):
            return
        rows, scale = first_row + np.arange(len(cuts))[:, None], self._cut_unit[:, None]
        group_of, groups = self.partition.group_of.ravel(), len(self.partition)
        weights = np.array([np.bincount(group_of[cut.nodes], cut.weights, groups) for cut in cuts])
        yield Entries(rows, np.arange(groups), weights / scale)
        units = np.tile(self.load_unit, self.problem.periods)
        shortage, surplus, _, _, closing = self._numbered_recourse()
        by_kind = miss_terms(cuts, self.problem.block_limits)
        for counted, (kind, variables) in zip(by_kind, (shortage, surplus, closing), strict=True):
            yield Entries(rows, variables, -(counted * units)[:, kind.cell] / scale)


def _matrix(entries: list[Entries], shape: tuple[int, int]) -> sparse.csc_array:
    """Build the matrix in one call, as SciPy's checks on many parts would outlast the LP's solve.

    Entries at the same row and column add up.
    """
    parts = [np.broadcast_arrays(*part) for part in entries]
    row, column, value = (np.concatenate(field, axis=None) for field in zip(*parts, strict=True))
    is_nonzero = value != 0
    return sparse.csc_array((value[is_nonzero], (row[is_nonzero], column[is_nonzero])), shape)
