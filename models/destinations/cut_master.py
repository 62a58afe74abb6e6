"""The restricted master of the LP bound, for problems in which blocks have a choice of destination.

The bound comes from the decomposition of Bienstock and Zuckerberg (2010). The variable x[t, i] is
the share of block i that is mined by the end of period t. The master is the LP in which these
variables are partitioned into G groups, each of which takes one value, its level. The master's dual
prices go to a maximum closure problem, which gives a Lagrangian bound and refines the partition.

A variable for each block, destination, realisation and period would make the master huge. So the
destinations are projected out, as in Benders decomposition. Let z[t] = x[t] - x[t - 1] be the
shares that period t mines, and Q_t(z[t]) the most that they earn at the destinations, net of
penalties, discounted and averaged over the realisations. A limit's load is the period's total that
it constrains. Take any dual prices pi on the destinations' limits that lie between minus the
shortage cost and the surplus cost. A penalty is then at least pi (load - b), where b is the limit's
maximum if pi > 0 and its minimum if pi < 0. So every schedule satisfies the cut

    Q_t(z[t]) <= pi . b + sum over i of p[i] z[t, i]

where p[i] is what block i earns at its best destination after paying pi on its loads, summed over
the realisations. By LP duality, the cut is tight at z[t] if pi is optimal for routing z[t]. So
that every z[t] can be routed, that routing may miss a hard limit at a high finite cost. Let "mining
alone" be the problem without its destinations. The master is

    maximise    the cash and penalties of mining alone + sum over t of theta[t]
    subject to  the constraints of mining alone, on the groups' levels
                theta[t] <= the right side of each cut on period t

It is solved by cutting planes. The duals of the cuts are non-negative. Each theta[t] is free and
has a coefficient of 1, so the duals of its cuts sum to 1. The closure gets the average of the cuts'
pi with those weights. That average lies in the valid ranges too, and since a cut's right side is
convex in pi, it gives a cut that is at least as tight as the same average of the cuts.

A subclass may let one theta and its cuts cover a span of several periods. Array shapes use N
blocks, T periods, S realisations of the deposit, and R limits at the destinations.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Floats
from pitwise.models.bounds.master import Master, MasterSolution
from pitwise.models.bounds.partition import Partition
from pitwise.models.bounds.restricted import RestrictedProgram
from pitwise.models.destinations.dp_destination_problem import feeds
from pitwise.models.destinations.dp_dual_prices import optimal_dual_prices
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver import highs
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import in_parallel


@dataclass
class OptimalityCut:
    """A cut, which says that processing in some periods earns at most constant + sum(value * z)."""

    periods: range
    """The span of periods that the cut covers."""
    dual_prices: Floats
    """[periods, R * S] The dual prices pi from which the cut was made."""
    value: Floats
    """[periods, N] The coefficient p of each block's share in each period."""
    constant: float
    """The part of the right side that does not depend on the schedule."""
    idle_solves: int = 0
    """The number of consecutive solves of the master in which the cut's dual has been zero."""
    row: Floats | None = None
    """[G] The cut's coefficients on the current partition's levels, or None until first used."""

    def on_levels(self, partition: Partition) -> Floats:
        """Return the cut's coefficients on the levels [G], and keep them in `row`.

        Since z[t] = x[t] - x[t - 1], a block's coefficient is added to its group in period t, and
        is taken from its group in period t - 1.
        """
        if self.row is None:
            self.row = np.zeros(len(partition))
            for t, value in zip(self.periods, self.value, strict=True):
                self.row += partition.totals(t, value) - (
                    partition.totals(t - 1, value) if t else 0
                )
        return self.row


class CutMaster(Master):
    """A restricted master in which cuts bound each period's processing value."""

    MAX_SOLVES = 8
    """The most rounds of cutting planes on one partition."""
    MAX_IDLE_SOLVES = 12
    """A cut is dropped once its dual has been zero in this many consecutive solves."""

    problem: RoutedProblem

    def __init__(self, problem: RoutedProblem) -> None:
        super().__init__(problem)
        self.latest_dual_prices = np.zeros_like(problem.routed_limits.lower)
        """[T, R * S] The dual prices of the newest cuts, which are a warm start for the next."""
        self.cuts = self.first_cuts()
        """The pool of cuts. They hold for all schedules, so they outlive any one partition."""
        self._spans = [cut.periods for cut in self.cuts]
        """The span of periods of each variable theta."""

    def solve(
        self, restricted: RestrictedProgram, deadline: Deadline, tolerance: float
    ) -> MasterSolution | None:
        """Solve the master on one partition by cutting planes, and return the last round's result.

        `restricted` is the LP of mining alone. With the cuts, its optimum is an upper bound for the
        partition, and routing a schedule gives a value that is attained. The rounds end when the
        two are within the sum of money `tolerance`, or after `MAX_SOLVES`. Returns None if the
        first LP is not solved to optimality, as when time runs out.
        """
        partition = restricted.partition
        result = None
        for cut in self.cuts:
            cut.row = None
        for _ in range(self.MAX_SOLVES):
            solution = highs.solve(self._program(restricted), deadline)
            if solution.x is None or not solution.optimal:
                break
            level = solution.x[: len(partition)]
            total_theta = solution.x[-len(self._spans) :].sum()
            dual_prices = np.hstack(
                [restricted.dual_prices(solution.duals), self._average_and_prune(solution.duals)]
            )
            upper_bound = solution.objective * restricted.money_unit
            mining_value = upper_bound - total_theta * restricted.money_unit
            level, value = self.add_cuts(partition, level, mining_value, tolerance)
            gap = upper_bound - value
            # A billionth of the value is rounding. A typical block sets the scale near zero.
            is_exact = gap <= 1e-9 * max(abs(value), 0.01 * self.problem.typical_worth)
            # These duals belong to the cuts of `models/bounds/cuts.py`, and not to this pool.
            cut_duals = restricted.cut_duals(solution.duals)
            result = MasterSolution(
                level, value, dual_prices, restricted.hard_misses(level), is_exact, cut_duals
            )
            if result.exact or gap <= tolerance:
                break
        return result

    def first_cuts(self) -> list[OptimalityCut]:
        """Return one cut for each span, at dual prices of zero. These cuts define the spans."""
        return [self._cut_at_latest_prices(t) for t in range(self.problem.periods)]

    def add_cuts(
        self, partition: Partition, level: Floats, mining_value: float, tolerance: float
    ) -> tuple[Floats, float]:
        """Add cuts that are tight at the master's solution, which is `level` [G].

        `mining_value` is that solution's objective without the thetas. Returns the levels of a
        fractional schedule, and its value with processing included. Here those are the same levels,
        and `tolerance` is unused. A subclass may cut at another point.
        """
        mined = np.diff(level[partition.group_of], axis=0, prepend=0)
        by_period = in_parallel(lambda job: self._separate(*job), enumerate(mined))
        self.cuts += [cut for cut, _ in by_period]
        return level, mining_value + sum(value for _, value in by_period)

    def _cut_at_latest_prices(self, t: int) -> OptimalityCut:
        """Make the cut on period t from its dual prices in `latest_dual_prices`."""
        dual_prices = self.latest_dual_prices[t].copy()
        constant = self.problem.routed_limits.lagrangian_constants(self.latest_dual_prices)[t].sum()
        return OptimalityCut(
            range(t, t + 1),
            dual_prices[None],
            self.problem.period_processing_profit(t, dual_prices)[None],
            constant,
        )

    def _separate(self, t: int, mined: Floats) -> tuple[OptimalityCut, float]:
        """Return the cut that is tight if period t mines these shares [N], and Q_t there.

        Each realisation's routing LP is solved on its own, and its dual prices go into
        `latest_dual_prices`.
        """
        blocks = np.flatnonzero(mined > 1e-12)
        processing_value = 0.0
        latest = self.latest_dual_prices[t].reshape(
            -1, len(self.problem.probability)
        )  # This is a view.
        for s, feed in enumerate(feeds(self.problem, t, blocks)):
            latest[:, s], value = optimal_dual_prices(feed, mined[blocks], latest[:, s])
            processing_value += value
        return self._cut_at_latest_prices(t), processing_value

    def _average_and_prune(self, duals: Floats) -> Floats:
        """Return the cuts' dual prices [T, R * S], averaged with their rows' duals as weights.

        `duals` are those of all the master's rows. Cuts that have long been idle are dropped.
        """
        average = np.zeros_like(self.latest_dual_prices)
        for cut, dual in zip(self.cuts, duals[-len(self.cuts) :], strict=True):
            average[cut.periods] += dual * cut.dual_prices
            cut.idle_solves = 0 if dual > 1e-9 else cut.idle_solves + 1
        self.cuts = [cut for cut in self.cuts if cut.idle_solves < self.MAX_IDLE_SOLVES]
        return average

    def _program(self, restricted: RestrictedProgram) -> highs.Program:
        """The LP of mining alone, followed by a column for each theta and a row for each cut.

        Like the rest of that LP, the new rows count money in units of `restricted.money_unit`.
        """
        base = restricted.program
        cuts = self.cuts
        n_spans = len(self._spans)
        on_levels = sparse.csr_array(
            np.array([cut.on_levels(restricted.partition) for cut in cuts])
        )
        on_levels.resize(len(cuts), len(base.gain))
        span_of_cut = [self._spans.index(cut.periods) for cut in cuts]
        on_thetas = sparse.eye_array(n_spans, format="csr")[span_of_cut]
        unbounded = np.full(n_spans, np.inf)
        return highs.Program(
            np.append(base.gain, np.ones(n_spans)),
            sparse.block_array(
                [[base.matrix, None], [-on_levels / restricted.money_unit, on_thetas]]
            ),
            np.append(base.row_lower, np.full(len(cuts), -np.inf)),
            np.append(base.row_upper, [cut.constant / restricted.money_unit for cut in cuts]),
            np.append(base.lower, -unbounded),
            np.append(base.upper, unbounded),
        )
