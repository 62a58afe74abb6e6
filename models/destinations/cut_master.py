"""The decomposition's master problem where blocks have a choice of destination."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Floats
from pitwise.models.bounds.master import Master, Round
from pitwise.models.bounds.partition import Partition
from pitwise.models.bounds.restricted import Restricted
from pitwise.models.destinations.dp_destination_problem import feeds
from pitwise.models.destinations.dp_prices import best_prices
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver import highs
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import in_parallel


@dataclass
class Cut:
    """Period t's processing earns at most `dual_value + value @ mined`, for any schedule."""

    t: int
    prices: Floats
    value: Floats
    """[N]"""
    dual_value: float
    idle: int = 0
    """For how many solves in a row its dual has been zero."""
    row: Floats | None = None
    """[G] Its coefficients on the current partition."""


class CutMaster(Master):
    """Keeps destinations out of the LP: each period's processing value is bounded by cuts.

    A cut comes from the prices of a fractional schedule's destination limits. The cuts' duals then
    mix those prices for the closure.
    """

    MOST_SOLVES = 8
    MOST_IDLE = 12

    problem: RoutedProblem

    def __init__(self, problem: RoutedProblem) -> None:
        super().__init__(problem)
        self._latest = np.zeros_like(problem.routed_limits.lower)
        self._cuts = [self._cut(t, self._latest[t].copy()) for t in range(problem.periods)]

    def solve(self, restricted: Restricted, deadline: Deadline, slack: float) -> Round | None:
        partition, found = restricted.partition, None
        for cut in self._cuts:
            cut.row = None
        for _ in range(self.MOST_SOLVES):
            solution = highs.solve(self._program(restricted), deadline)
            if solution.x is None or not solution.optimal:
                break
            level, periods = solution.x[: len(partition)], self.problem.periods
            prices = np.hstack([restricted.prices(solution.duals), self._mix(solution.duals)])
            mined = np.diff(level[partition.group_of], axis=0, prepend=0)
            truth = in_parallel(lambda job: self._separate(*job), enumerate(mined))
            self._cuts += [cut for cut, _ in truth]
            error = solution.x[-periods:].sum() * restricted.money - sum(v for _, v in truth)
            value = solution.objective * restricted.money - error
            exact = error <= 1e-9 * max(abs(value), 0.01 * self.problem.typical_worth)
            mining = value - sum(v for _, v in truth)
            found = Round(level, value, prices, restricted.misses(level), exact, mining)
            if found.exact or error <= slack:
                break
        return found

    def change_to(self, problem: RoutedProblem) -> None:
        """Go on with other values and loads. The cuts in use are made anew, at their own prices."""
        self.problem = problem
        in_use = [cut for cut in self._cuts if cut.idle <= 1]
        self._cuts = in_parallel(lambda cut: self._cut(cut.t, cut.prices), in_use)

    def _cut(self, t: int, prices: Floats) -> Cut:
        dual_value = self.problem.routed_limits.dual_value(prices)[t].sum()
        return Cut(t, prices, self.problem.priced_value(t, prices), dual_value)

    def _separate(self, t: int, mined: Floats) -> tuple[Cut, float]:
        """The tightest cut at these shares [N], and the processing value there."""
        blocks, total = np.flatnonzero(mined > 1e-12), 0.0
        latest = self._latest[t].reshape(-1, len(self.problem.probability))
        for s, feed in enumerate(feeds(self.problem, t, blocks)):
            latest[:, s], value = best_prices(feed, mined[blocks], latest[:, s])
            total += value
        return self._cut(t, self._latest[t].copy()), total

    def _mix(self, duals: Floats) -> Floats:
        """[T, R * S] The cuts' prices, weighted by their duals. Retires the long idle cuts."""
        mixed = np.zeros_like(self._latest)
        for cut, dual in zip(self._cuts, duals[-len(self._cuts) :], strict=True):
            mixed[cut.t] += dual * cut.prices
            cut.idle = 0 if dual > 1e-9 else cut.idle + 1
        self._cuts = [cut for cut in self._cuts if cut.idle < self.MOST_IDLE]
        return mixed

    def _program(self, restricted: Restricted) -> highs.Program:
        """The restricted LP, with a last column for each period and a last row for each cut."""
        base, cuts, periods = restricted.program, self._cuts, self.problem.periods
        rows = sparse.csr_array(np.array([_row(cut, restricted.partition) for cut in cuts]))
        rows.resize(len(cuts), len(base.gain))
        earned = sparse.eye_array(periods, format="csr")[[cut.t for cut in cuts]]
        unbounded = np.full(periods, np.inf)
        return highs.Program(
            np.append(base.gain, np.ones(periods)),
            sparse.block_array([[base.matrix, None], [-rows / restricted.money, earned]]),
            np.append(base.row_lower, np.full(len(cuts), -np.inf)),
            np.append(base.row_upper, [cut.dual_value / restricted.money for cut in cuts]),
            np.append(base.lower, -unbounded),
            np.append(base.upper, unbounded),
        )


def _row(cut: Cut, partition: Partition) -> Floats:
    if cut.row is None:
        cut.row = partition.totals(cut.t, cut.value)
        if cut.t:
            cut.row -= partition.totals(cut.t - 1, cut.value)
    return cut.row
