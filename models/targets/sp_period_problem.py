"""Build a starting schedule one period at a time, from a sub-problem SP^t for each period t.

SP^t chooses which of the remaining blocks to mine in period t, given the stock that the earlier
periods have left. It is the whole scheduling problem cut down to that one period:

    maximise    the period's expected cash, less its expected penalties
    subject to  x[i] <= x[j]   for each remaining block j that must precede block i
                the period's limits, with no more reclaimed than the opening stock

where x[i] is 1 if block i is mined now, and 0 otherwise. This is (13) to (19) in Lamghari and
Dimitrakopoulos, "Network-flow based algorithms for scheduling production in multi-processor
open-pit mines accounting for metal uncertainty", with soft limits added. The published starting
heuristics share this decomposition, and differ in how they solve SP^t.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.order.windows import implied_windows


@dataclass(frozen=True)
class PeriodProblem:
    """The sub-problem SP^t of one period."""

    t: int
    """The period in the whole problem, counted from 0."""
    blocks: Ints
    """The index in the whole problem of each block of `problem`."""
    problem: Problem
    """A problem of one period on those blocks. Its plans give period 0 to the blocks mined now."""
    opening_stock: dict[str, Floats]
    """The tonnes in each plant's overflow stockpile when the period begins, in each realisation.
    The key is the name of the plant's limit on tonnes."""
    next_discount_ratio: float
    """The objective's factor on the next period's cash, divided by its factor on this period's. It
    is 0 in the last period."""

    def subset(self, blocks: Ints) -> "PeriodProblem":
        """The sub-problem on some of its blocks, which are given as indices into `problem`."""
        return replace(self, blocks=self.blocks[blocks], problem=self.problem.subset(blocks))


def period_by_period(problem: Problem, choose: Callable[[PeriodProblem], Ints]) -> Plan:
    """Let `choose` pick each period's blocks in turn, and carry the stockpiles forward.

    `choose` returns indices into the sub-problem's blocks. A block that reaches the last period of
    its time window is mined then, whether or not it was chosen.
    """
    period_of = np.full(problem.n_blocks, problem.periods, np.int32)
    next_discount = np.append(problem.factor_on_cash[1:], 0) / problem.factor_on_cash
    for t in range(problem.periods):
        available = _within_reach(problem, period_of, t)
        if len(available):
            stock = _opening_stock(problem, period_of, t)
            one_period = _one_period(problem.subset(available), t)
            chosen = choose(PeriodProblem(t, available, one_period, stock, next_discount[t]))
            period_of[available[chosen]] = t
        period_of[(period_of > t) & (problem.rules.latest == t)] = t
    return Plan(period_of)


def _within_reach(problem: Problem, period_of: Ints, t: int) -> Ints:
    """The unmined blocks that the time windows and the sinking rate allow in period t.

    An unmined block has `problem.periods` as its entry in `period_of`.
    """
    is_unmined = period_of == problem.periods
    rules = problem.rules
    if rules.timed:
        rules = implied_windows(
            rules.with_windows(np.minimum(period_of, t), rules.latest), problem.periods
        )
    return np.flatnonzero(is_unmined & (rules.earliest <= t))


def _opening_stock(problem: Problem, period_of: Ints, t: int) -> dict[str, Floats]:
    """The tonnes that the schedule so far leaves in each overflow stockpile before period t."""
    stock = {}
    for resource in problem.resources:
        if overflow := resource.limit.overflow:
            flows = overflow.flows(
                problem.by_period(resource.amount, period_of), resource.limit.upper
            )
            stock[resource.limit.name] = flows.closing[t - 1] * (t > 0)
    return stock


def _one_period(problem: Problem, t: int) -> Problem:
    """The problem with only period t's limits and discount factors.

    Limits that link periods, time windows, the mining width, fixed costs and capital are dropped.
    """
    now = slice(t, t + 1)
    return replace(
        problem.with_limits(lambda limit: limit.in_periods(now)),
        precedence=problem.precedence.without_timing(),
        benches=None,
        fixed_cost=0.0,
        capital=0.0,
        tax=None,
        discount=problem.discount[now],
        cash_weight=np.broadcast_to(problem.cash_weight, problem.weight.shape)[now],
        risk_discount=problem.risk_discount[now],
    )
