"""The restricted master of the LP bound, for problems in which stockpiles link the periods.

The bound comes from the decomposition of Bienstock and Zuckerberg (2010). Its master is an LP on a
fractional schedule, whose variables are partitioned into G groups that each take one level. The
base class keeps destinations out of that LP, and bounds the value of processing by Benders cuts.

Rock that is stocked in one period is processed in another, so here one cut covers all periods. Let
z[t, i] be the share of block i that period t mines. For dual prices pi on the destinations' limits,

    processing value(z) <= pi . b + what the opening stocks earn + sum over t, i of p[t, i] z[t, i]

Here b holds each limit's maximum where pi > 0, and its minimum where pi < 0. p[t, i] is the most
that the block earns after paying pi on its loads, if it may keep its own grade in a stockpile and
leave when that pays best. The cut holds for every pi between minus the shortage cost and the
surplus cost. Such dual prices never charge more than the true penalties, and a stockpile that mixes
can do nothing that one with separate blocks cannot.

A tight cut needs the dual prices of the LP that routes z, in each realisation of the deposit. That
LP is solved only approximately, with like blocks merged into classes and with a smoothed dual. The
cut is then worked out block by block, so these errors can weaken it, but cannot make it invalid.

Shapes use N blocks and T periods.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.bounds.partition import Partition
from pitwise.models.destinations.cut_master import CutMaster, OptimalityCut
from pitwise.models.solver.parallel import in_parallel
from pitwise.models.stockpiling.approximation import Approximation
from pitwise.models.stockpiling.lots import Effects
from pitwise.models.stockpiling.problem import MixedStockpilesProblem
from pitwise.models.stockpiling.unmixed import UnmixedLp

STABILISATION = 0.7
"""A cut is made this share of the way from the master's solution back to the best schedule."""
ELASTIC_DUAL_PRICE = 1000
"""A dual price this many times its usual size shows that a hard limit could not be kept."""


class Trial(NamedTuple):
    """A fractional schedule that has been routed and valued."""

    mined_by: Floats
    """[T, N] The share of each block that is mined by the end of each period."""
    mining_value: float
    """The cash and penalties of the mining alone."""
    value: float
    """The mining value, plus the estimated value of processing."""
    misses_a_hard_limit: bool


class StockpileMaster(CutMaster):
    """A restricted master in which each cut bounds the processing value of all periods together."""

    problem: MixedStockpilesProblem

    min_tolerance = 5e-4
    """The cuts are approximate, so the bound stops within this share of the LP's optimum."""
    MAX_SOLVES = 3
    MAX_IDLE_SOLVES = 40

    def __init__(self, problem: MixedStockpilesProblem) -> None:
        super().__init__(problem)
        self._best: Trial | None = None
        self._approximation = Approximation(problem)
        self._routing_lps = [
            UnmixedLp(Effects(problem, s)) for s in range(len(problem.probability))
        ]

    def forget_schedules(self) -> None:
        """Drop the best schedule, which new time windows may forbid. The cuts still hold."""
        self._best = None

    def first_cuts(self) -> list[OptimalityCut]:
        """Return a single cut on all periods, at dual prices of zero."""
        return [self._cut_on_all_periods()]

    def add_cuts(
        self, partition: Partition, level: Floats, mining_value: float, tolerance: float
    ) -> tuple[Floats, float]:
        """Add a cut at a point between the master's solution `level` [G] and the best schedule.

        Cuts on all periods at once are a poor guide far from where they were made, so the point
        stays near the best schedule. It is feasible, as a convex combination of two schedules. The
        mining value is concave, so the same combination of their mining values does not overstate
        its own.

        Returns the levels and the value of the better of that point and the best schedule.
        `tolerance` is the error in money that the decomposition allows the master.
        """
        best = self._best
        if best:
            best_level = np.zeros(len(partition))
            best_level[partition.group_of] = best.mined_by
            step = 0 if best.misses_a_hard_limit else STABILISATION
            level = level + step * (best_level - level)
            mining_value = mining_value + step * (best.mining_value - mining_value)
        mined_by = level[partition.group_of]
        value = mining_value + self._separate_all(mined_by, tolerance)
        if best and best.value >= value:
            return best_level, best.value
        self._best = Trial(mined_by, mining_value, value, self._misses_a_hard_limit)
        return level, value

    @property
    def _misses_a_hard_limit(self) -> bool:
        """Whether the schedule that was routed last seems to have missed a hard limit."""
        limits, dual_prices = self.problem.routed_limits, self.latest_dual_prices
        is_hard = np.isinf(np.where(dual_prices > 0, limits.surplus_cost, limits.shortage_cost))
        is_huge = np.abs(dual_prices) > ELASTIC_DUAL_PRICE * self.problem.dual_price_scale
        return bool((is_hard & is_huge).any())

    def _separate_all(self, mined_by: Floats, tolerance: float) -> float:
        """Add a cut that is nearly tight at a schedule [T, N], and estimate its processing value.

        Refines the classes and the smoothing if the cut lies too far above that estimate.
        """
        problem = self.problem
        mined = np.diff(mined_by, axis=0, prepend=0)
        lots = self._approximation.classes.lots(problem, mined)
        if self._misses_a_hard_limit:  # Newton's method would be slow to come down from there.
            self.latest_dual_prices[:] = 0
        smoothing_levels = self._approximation.smoothing_levels(self.latest_dual_prices)
        # This view of the dual prices is by period, limit and realisation.
        latest = self.latest_dual_prices.reshape(problem.carried_loads.shape)

        def solve(s: int) -> float:
            solution = self._routing_lps[s].solve(lots[s], latest[..., s].ravel(), smoothing_levels)
            latest[..., s] = solution.dual_prices.reshape(latest.shape[:2])
            return solution.value

        processing_value = sum(in_parallel(solve, range(len(lots))))
        cut = self._cut_on_all_periods()
        self.cuts.append(cut)
        error = cut.constant + (cut.value * mined).sum() - processing_value
        self._approximation.refine_if_coarse(error, tolerance)
        return processing_value

    def _cut_on_all_periods(self) -> OptimalityCut:
        """Make the cut from the dual prices in `latest_dual_prices`.

        The limits on mining get dual prices of zero, since the master holds them itself. The fixed
        costs and capital, which `constant_terms` takes off, are no part of processing.
        """
        problem = self.problem
        dual_prices = np.hstack(
            [np.zeros_like(problem.block_limits.lower), self.latest_dual_prices]
        )
        constant = problem.constant_terms(dual_prices).sum() + problem.overhead
        value = problem.processing_profit(dual_prices)
        return OptimalityCut(
            range(problem.periods), self.latest_dual_prices.copy(), value, constant
        )
