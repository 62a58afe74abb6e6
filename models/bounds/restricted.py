"""The problem restricted to a partition: one variable for each group, in matrix form.

As an LP it is the master of the decomposition. With whole variables it is a neighbourhood of a
schedule.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.models.bounds.cuts import Cut, misses_of
from pitwise.models.bounds.partition import Partition
from pitwise.models.core.penalties import DEAR
from pitwise.models.core.problem import Problem
from pitwise.models.solver.highs import Program


class Recourse(NamedTuple):
    """Recourse variables, from zero up, that enter the same kind of rows."""

    cell: Ints
    """The flat [T, K] index of each."""
    cost: Floats
    in_load: float
    in_stock: float


class Restricted:
    """The program's first G columns are the groups, and its first T * K rows are the loads.

    Money is scaled by `money` and loads by `unit` [K], so that coefficients lie near one.
    """

    def __init__(
        self,
        problem: Problem,
        partition: Partition,
        elastic_cost: float = np.inf,
        cuts: Sequence[Cut] = (),
    ):
        """A finite `elastic_cost` prices hard limits, in `money` for a `unit`."""
        self.problem, self.partition, self._cuts = problem, partition, cuts
        blocks_in_unit = np.sqrt(max(problem.n_blocks, 1))
        self.unit = problem.typical_amount[: problem.amounts.shape[1]] * blocks_in_unit
        in_a_block = max(np.abs(problem.worth).mean(), problem.dearest_penalty / DEAR)
        self.money = float(in_a_block * blocks_in_unit) or 1.0
        self._recourse = self._recourse_columns(elastic_cost)
        self._cut_unit = np.array([self.unit[cut.columns].sum() for cut in cuts])
        self.program = self._program()

    def prices(self, duals: Floats) -> Floats:
        """[T, K] The value of one more unit of room, from the program's duals."""
        shape = self.problem.block_limits.lower.shape
        return duals[: np.prod(shape)].reshape(shape) * self.money / self.unit

    def cut_duals(self, duals: Floats) -> Floats:
        """[cuts] In money, for a unit by which each is broken."""
        stop = len(self.program.row_upper)
        return np.maximum(duals[stop - len(self._cuts) : stop], 0) * self.money / self._cut_unit

    def misses(self, x: Floats) -> Bools:
        """[T, K] Where the point breaks a hard limit."""
        limits, groups = self.problem.block_limits, len(self.partition)
        load = self._load_rows @ x[:groups]
        load = load.reshape(limits.lower.shape)
        short = np.isinf(limits.shortage_cost) & (load < limits.lower / self.unit - 1e-6)
        return short | np.isinf(limits.surplus_cost) & (load > limits.upper / self.unit + 1e-6)

    def _recourse_columns(self, elastic_cost: float) -> list[Recourse]:
        limits = self.problem.block_limits

        def columns(where: Bools, cost: Floats, in_load: float, in_stock: float) -> Recourse:
            scaled = np.where(np.isinf(cost), elastic_cost, cost * self.unit / self.money).ravel()
            cell = np.flatnonzero(where.ravel() & np.isfinite(scaled))
            return Recourse(cell, scaled[cell], in_load, in_stock)

        stocked = np.broadcast_to(limits.is_stocked, limits.lower.shape)
        return [
            columns(np.isfinite(limits.lower), limits.shortage_cost, 1, 0),
            columns(np.isfinite(limits.upper) & ~stocked, limits.surplus_cost, -1, 0),
            columns(stocked, limits.surplus_cost, -1, -1),  # sent
            columns(stocked, np.zeros(stocked.shape), 1, 1),  # reclaimed
            columns(stocked, limits.holding_cost, 0, 1),  # closing stock
        ]

    def _program(self) -> Program:
        problem, partition, limits = self.problem, self.partition, self.problem.block_limits
        members, groups = partition.members(), len(partition)
        self._load_rows = mined_in_period(
            members @ problem.amounts / self.unit, partition.period, problem.periods
        )
        discount_lost = -np.diff(problem.discount, append=0)
        value = members @ problem.value * discount_lost[partition.period] / self.money

        cells, width = limits.lower.size, limits.lower.shape[1]
        identity = sparse.eye_array(cells, format="csc")
        opening = sparse.eye_array(cells, k=-width, format="csc") if cells else identity
        stock_rows = self._recourse[-1].cell
        in_load = [identity[:, c.cell] * c.in_load for c in self._recourse]
        in_stock = [identity[:, c.cell] * c.in_stock for c in self._recourse]
        in_stock[-1] -= opening[:, stock_rows]

        group, needed = partition.arcs(problem.precedence)
        pick = sparse.eye_array(groups, format="csr")
        matrix = sparse.block_array(
            [
                [self._load_rows, sparse.hstack(in_load)],
                [None, sparse.hstack(in_stock, format="csr")[stock_rows]],
                [pick[group] - pick[needed], None],
                *([self._cut_rows()] if self._cuts else []),
            ],
            format="csc",
        )
        matrix.eliminate_zeros()
        balance, order = np.zeros(len(stock_rows)), np.zeros(len(group))
        constants = np.array([cut.constant for cut in self._cuts]) / self._cut_unit
        order = np.append(order, constants)
        gain = np.concatenate([value, *(-c.cost for c in self._recourse)])
        lower, upper = np.zeros(len(gain)), np.where(np.arange(len(gain)) < groups, 1.0, np.inf)
        forced, barred = problem.fixed
        lower[partition.group_of[forced]], upper[partition.group_of[barred]] = 1, 0
        return Program(
            gain,
            matrix,
            row_lower=np.concatenate([(limits.lower / self.unit).ravel(), balance, order - np.inf]),
            row_upper=np.concatenate([(limits.upper / self.unit).ravel(), balance, order]),
            lower=lower,
            upper=upper,
        )

    def _cut_rows(self) -> list[sparse.sparray]:
        """On the groups, and on the recourse."""
        cuts, limits, groups = self._cuts, self.problem.block_limits, len(self.partition)
        group_of = self.partition.group_of.ravel()
        on_groups = [np.bincount(group_of[cut.nodes], cut.weights, groups) for cut in cuts]
        shortage, surplus, stock = misses_of(cuts, limits)
        none = sparse.csr_array(stock.shape)
        in_units = sparse.diags_array(np.tile(self.unit, self.problem.periods))
        on_recourse = [
            (counted @ in_units)[:, own.cell]
            for counted, own in zip(
                (shortage, surplus, none, none, stock), self._recourse, strict=True
            )
        ]
        scale = sparse.diags_array(1 / self._cut_unit)
        return [scale @ sparse.csr_array(np.array(on_groups)), -scale @ sparse.hstack(on_recourse)]


def mined_in_period(load: Floats, period: Ints, periods: int) -> sparse.csc_array:
    """[T * K, G] Each period's loads: what is mined by its end, less by the end of the last."""
    groups, width = load.shape
    rows = (period[:, None] * width + np.arange(width)).ravel()
    by_end = sparse.csc_array(
        (load.ravel(), rows, width * np.arange(groups + 1)), (periods * width, groups)
    )
    return by_end - sparse.vstack([sparse.csc_array((width, groups)), by_end])[: periods * width]
