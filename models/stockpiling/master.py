"""The decomposition's master problem where stockpiles tie the periods together.

`CutMaster` is quick because each period has cuts of its own. So it is given a stand-in whose
periods are apart: a stocked block earns what it would at the last prices, and what is reclaimed
stays as it last was. After each solve, the true LP of each realisation brings both up to date.
The stand-in only proposes prices. The bound at them is that of the true problem.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.bounds.master import Master, Round
from pitwise.models.bounds.restricted import Restricted
from pitwise.models.core.routing import Routing
from pitwise.models.destinations.cut_master import CutMaster
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import in_parallel
from pitwise.models.stockpiling.generation import optimise
from pitwise.models.stockpiling.options import Lots
from pitwise.models.stockpiling.problem import StockedProblem

STEPS, TOLERANCE = 6, 1e-5
"""For the LP of a realisation."""
DAMPING = 0.5


@dataclass(frozen=True)
class StandIn(RoutedProblem):
    stocked: StockedProblem
    later: dict[int, np.ndarray]
    """Its `best_exits`, by period."""

    def routing_in(self, t: int) -> Routing:
        return self.stocked.with_later_earnings(t, self.later[t])


class Recourse(NamedTuple):
    """The best use of a fractional schedule's blocks."""

    value: float
    prices: Floats
    carried: Floats
    """[T, R, S] each."""


class StockMaster(Master):
    problem: StockedProblem

    def __init__(self, problem: StockedProblem) -> None:
        super().__init__(problem)
        self._prices = self._latest = self._carried = np.zeros(problem.carried_loads.shape)
        self._inner, self._rounds = CutMaster(self._stand_in()), 0

    def solve(self, restricted: Restricted, deadline: Deadline, slack: float) -> Round | None:
        found = self._inner.solve(restricted, deadline, slack)
        if found is None:
            return None
        mined = np.diff(found.level[restricted.partition.group_of], axis=0, prepend=0)
        best = recourse(self.problem, mined, self._latest)
        weight, self._rounds = max(1 / (self._rounds + 1), DAMPING), self._rounds + 1
        self._latest = best.prices
        self._prices = self._prices + weight * (self.problem.by_limit(found.prices) - self._prices)
        self._carried = self._carried + weight * (best.carried - self._carried)
        self._inner.change_to(self._stand_in())
        return found._replace(value=found.mining_value + best.value, exact=False)

    def _stand_in(self) -> StandIn:
        problem = self.problem
        exits = problem.best_exits(problem.routing.amount, self._prices)
        later = {t: worth.astype(np.float32) for t, worth in exits}
        return StandIn(**problem.routed_fields(carried=self._carried), stocked=problem, later=later)


def recourse(problem: StockedProblem, mined: Floats, guess: Floats) -> Recourse:
    """For the shares [T, N] that each period mines."""
    period, block = np.nonzero(mined > 1e-9)

    def solve(s: int) -> tuple[float, Floats, Floats]:
        lots = Lots(problem, s, period, block, mined[period, block])
        options, destination, _ = lots.unmixed()
        choice = optimise(options, guess[..., s].ravel(), lots.limits, STEPS, TOLERANCE)
        totals = options.totals(choice.taken)
        sent = choice.taken @ np.eye(lots.value.shape[1])[destination]
        fresh = lots.mixed(np.zeros((1, 1, 1, 1))).totals(sent)
        return lots.limits.objective(totals), choice.prices, (totals - fresh)[1:]

    values, *columns = zip(*in_parallel(solve, range(guess.shape[2])), strict=True)
    prices, carried = (np.stack(own, axis=1).reshape(guess.shape) for own in columns)
    return Recourse(sum(values), prices, carried)
