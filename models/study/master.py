"""The restricted master of a study's LP bound, which also chooses fractions of purchases.

The bound comes from the decomposition of Bienstock and Zuckerberg (2010). Its master is an LP on a
fractional schedule, whose variables are partitioned into G groups that each take one level y. As in
`models/stockpiling/master.py`, Benders cuts bound all that the LP of mining alone leaves out. Here
that is the processing, the tax and the cost of the purchases. With u the units of U orders,

    maximise    the cash and penalties of mining alone + theta
    subject to  the constraints of mining alone, with each load lowered by a variable `extra`
                0 <= extra <= the capacity that u adds to the load's maximum
                the running totals of u lie within their ranges
                theta <= constant + coefficients . y + g . u,   for each cut

Mining alone is the cost of digging, at the full rate of tax, with the limits on what is dug. A load
is the total that such a limit counts. A cut is the rest of the Lagrangian of `life_problem.py`,
before that is maximised over the schedules. It is taken at the dual prices and tax factors that
routing one solution gave. It holds for every schedule and every u, so it serves all the nodes of a
life. Its right side is convex in those multipliers. So their average over the cuts, weighted by the
cuts' duals, is what the closure gets.

Shapes use N blocks, T periods and K limit columns.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Floats
from pitwise.models.bounds.decomposition import MASTER_TOLERANCE_SHARE
from pitwise.models.bounds.master import Master, MasterSolution
from pitwise.models.bounds.partition import Partition
from pitwise.models.bounds.restricted import RestrictedProgram
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.cut_master import OptimalityCut
from pitwise.models.solver import highs
from pitwise.models.solver.deadline import Deadline
from pitwise.models.stockpiling.approximation import Approximation
from pitwise.models.stockpiling.master import STABILISATION
from pitwise.models.study.life_problem import Guide, LifeProblem
from pitwise.models.study.order_ranges import OrderRanges
from pitwise.models.study.recourse import AfterTaxRouter

MAX_SOLVES = 3
"""The most rounds of cutting planes on one partition."""
MAX_IDLE_SOLVES = 60
"""A cut is dropped once its dual has been zero in this many consecutive solves."""


@dataclass(kw_only=True)
class StudyCut(OptimalityCut):
    """A cut on all periods, whose right side also has a term for the units that are bought."""

    tax_factors: Floats
    """[T, S] The tax factors from which the cut was made."""
    gain_of_units: Floats
    """[U] The coefficient of each order's units."""


class Point(NamedTuple):
    """A fractional solution that has been routed and valued."""

    mined_by: Floats
    """[T, N] The share of each block that is mined by the end of each period."""
    units: Floats
    """[U] The units of each order."""
    theta: float
    """The estimated value of all that the LP of mining alone leaves out."""
    operating_cash: Floats
    """[T] The expected cash of each period, before tax and capital."""


class StudyMaster(Master):
    """The master of one life, which keeps its cuts from one range of purchases to the next."""

    def __init__(self, life: LifeProblem, approximation: Approximation) -> None:
        super().__init__(life.problem)
        self.life, self._approximation = life, approximation
        self._router = AfterTaxRouter(life, approximation)
        self._cuts: list[StudyCut] = []
        no_prices = np.zeros_like(life.problem.block_limits.lower)
        self._mining_profit = Problem.lagrangian_profit(life.problem, no_prices)
        """[T, N] What the LP of mining alone counts for mining each block in each period."""
        self._added_to_mining = life.added_capacity[:, : no_prices.shape[1]]

    def begin(self, ranges: OrderRanges, guide: Guide, precision: float) -> None:
        """Turn to these ranges of purchases, starting from a guide of this life.

        `precision` is the sum of money to within which the bound is wanted.
        """
        self.ranges, self._precision = ranges, precision
        self.tax_factors = guide.prices.tax_factors
        """[T, S] The tax factors that go with the dual prices of the last solution."""
        self.best: Point | None = None
        """The best solution within the ranges so far."""
        self._guide: Guide | None = guide
        self._router.start_from(guide.prices)

    def solve(
        self, restricted: RestrictedProgram, deadline: Deadline, tolerance: float
    ) -> MasterSolution | None:
        """Solve the master on one partition by cutting planes, and return the best solution so far.

        The rounds end when the master's optimum is within the sum of money `tolerance` of that
        solution, or after `MAX_SOLVES`. Returns None if the first LP is not solved to optimality.
        """
        partition, result = restricted.partition, None
        tolerance = max(tolerance, MASTER_TOLERANCE_SHARE * self._precision)
        for cut in self._cuts:
            cut.row = None
        if self._guide:
            self._start_at_guide(self._guide, restricted, tolerance)
        for _ in range(MAX_SOLVES):
            solution = highs.solve(self._program(restricted), deadline)
            if solution.x is None or not solution.optimal:
                break
            dual_prices = self._average_and_prune(solution.duals)
            dual_prices[:, : len(restricted.load_unit)] = restricted.dual_prices(solution.duals)
            units = solution.x[len(restricted.program.gain) :][: self.life.n_orders]
            best = self._cut_towards(solution.x[partition.group_of], units, restricted, tolerance)
            level, value = _levels(best, partition), self._value(best, restricted)
            misses = restricted.hard_misses(level, self._added_to_mining @ best.units)
            result = MasterSolution(
                level, value, dual_prices, misses, exact=False, cut_duals=np.zeros(0)
            )
            if solution.objective * restricted.money_unit - value <= tolerance:
                break
        return result

    def _start_at_guide(
        self, guide: Guide, restricted: RestrictedProgram, tolerance: float
    ) -> None:
        """Make a cut at the guide, which becomes the best solution if it keeps the hard limits."""
        point = self._cut_at(guide.mined_by, self.ranges.nearest_to(guide.units), tolerance)
        added = self._added_to_mining @ point.units
        is_usable = not restricted.hard_misses(_levels(point, restricted.partition), added).any()
        self.best, self._guide = point if is_usable and guide.mined_by.any() else None, None

    def _cut_towards(
        self, mined_by: Floats, units: Floats, restricted: RestrictedProgram, tolerance: float
    ) -> Point:
        """Make a cut between the best solution and the master's, and return the better point.

        Cuts are a poor guide far from where they were made, so the point stays near the best.
        """
        if best := self.best:
            mined_by = mined_by + STABILISATION * (best.mined_by - mined_by)
            units = units + STABILISATION * (best.units - units)
        point = self._cut_at(mined_by, self.ranges.nearest_to(np.maximum(units, 0)), tolerance)
        if best is None or self._value(point, restricted) > self._value(best, restricted):
            self.best = best = point
        return best

    def _cut_at(self, mined_by: Floats, units: Floats, tolerance: float) -> Point:
        """Route a solution, and add the cut that is nearly tight there."""
        life, overhead = self.life, self.problem.overhead
        mined = np.diff(mined_by, axis=0, prepend=0)
        routed = self._router.route(mined, units, tolerance)
        dual_prices, tax_factors = self._router.prices
        weighted = life.at(tax_factors)
        # The decomposition takes the overhead, which is the fixed costs and the capital, off the
        # master's value. So theta has it added.
        cut = StudyCut(
            range(weighted.periods),
            dual_prices,
            weighted.lagrangian_profit(dual_prices) - self._mining_profit,
            weighted.constant_terms(dual_prices).sum() + overhead,
            tax_factors=tax_factors,
            gain_of_units=life.gain_of_units(weighted, dual_prices),
        )
        self._cuts.append(cut)
        theta = routed.value - (self._mining_profit * mined).sum() + overhead
        at_point = cut.constant + (cut.value * mined).sum() + cut.gain_of_units @ units
        self._approximation.refine_if_coarse(at_point - theta - routed.tax_slack, tolerance)
        return Point(mined_by, units, theta, routed.operating_cash)

    def _value(self, point: Point, restricted: RestrictedProgram) -> float:
        """The master's objective at a point, with its true theta."""
        level = _levels(point, restricted.partition)
        return restricted.value_at(level, self._added_to_mining @ point.units) + point.theta

    def _average_and_prune(self, duals: Floats) -> Floats:
        """Average the cuts' multipliers by the cuts' duals, and drop cuts that have long been idle.

        Returns the dual prices [T, K], and keeps the tax factors in `tax_factors`.
        """
        cuts, weights = self._cuts, duals[-len(self._cuts) :]
        self.tax_factors = np.tensordot(weights, [cut.tax_factors for cut in cuts], 1)
        for cut, weight in zip(cuts, weights, strict=True):
            cut.idle_solves = 0 if weight > 1e-9 else cut.idle_solves + 1
        self._cuts = [cut for cut in cuts if cut.idle_solves < MAX_IDLE_SOLVES]
        return np.tensordot(weights, [cut.dual_prices for cut in cuts], 1)

    def _program(self, restricted: RestrictedProgram) -> highs.Program:
        """The LP of mining alone, followed by the units, the variables `extra`, and theta.

        The new rows are those of `extra`, of the running totals, and of the cuts, in that order.
        """
        base, cuts, money = restricted.program, self._cuts, restricted.money_unit
        added = self._added_to_mining / restricted.load_unit[:, None]
        cells = np.flatnonzero(added.any(axis=2))
        n_extra, n_units = len(cells), self.life.n_orders
        in_loads = sparse.csr_array(
            (-np.ones(n_extra), (cells, np.arange(n_extra))), (len(base.row_lower), n_extra)
        )
        n_purchases, periods = self.ranges.most.shape
        running_totals = np.kron(np.eye(n_purchases), np.tri(periods))
        on_levels = sparse.csr_array(
            np.array([cut.on_levels(restricted.partition) for cut in cuts])
        )
        on_levels.resize(len(cuts), len(base.gain))
        on_units = np.array([cut.gain_of_units for cut in cuts])
        blocks = [
            [base.matrix, None, in_loads, None],
            [None, -added[added.any(axis=2)], sparse.eye_array(n_extra), None],
            [None, running_totals, None, None],
            [-on_levels / money, -on_units / money, None, np.ones((len(cuts), 1))],
        ]
        constants = np.array([cut.constant for cut in cuts]) / money
        fewest, most = (totals.ravel() for totals in self.ranges)
        return highs.Program(
            np.concatenate([base.gain, np.zeros(n_units + n_extra), [1.0]]),
            sparse.block_array(blocks),
            np.concatenate([base.row_lower, np.full(n_extra, -np.inf), fewest, constants - np.inf]),
            np.concatenate([base.row_upper, np.zeros(n_extra), most, constants]),
            np.concatenate([base.lower, np.zeros(n_units + n_extra), [-np.inf]]),
            np.concatenate([base.upper, np.full(n_units + n_extra + 1, np.inf)]),
        )


def _levels(point: Point, partition: Partition) -> Floats:
    """[G] The level of each group at a point, whose schedule must be constant on the groups."""
    level = np.zeros(len(partition))
    level[partition.group_of] = point.mined_by
    return level
