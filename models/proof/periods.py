"""The Lagrangian, taken apart into one problem for each period's pit.

At given prices, a schedule is worth the closure's weights and a constant, less what it wastes on
each limit: room that is paid for and left unused, or a penalty beyond the price. That waste is at
least a sum of terms on each period's cumulative load. With the links between periods priced too,
each pit can be bounded alone. Their gains on the LP then add up, where one tree's would multiply.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.data.order.precedence import NEVER, NONE
from pitwise.models.bounds.pricing import node_weights
from pitwise.models.core.limit_table import LimitTable
from pitwise.models.core.limits import Limit, Resource
from pitwise.models.core.problem import Problem
from pitwise.models.order.closure import ClosureSolver
from pitwise.models.solver.deadline import Deadline

ROUNDING = 1e-12
MARGIN = 1e-8
"""A cumulative limit is wider by this share, which covers each period's own tolerance."""


class Hinge(NamedTuple):
    """[T, K] The least waste for each unit that the load so far lies below or above a level."""

    level: Floats
    below: Floats
    above: Floats


class ByPeriod:
    """No schedule is worth more than `constant` and its pits' values in their own problems."""

    def __init__(self, problem: Problem, prices: Floats, deadline: Deadline) -> None:
        """`problem` is linear. Raises `TimeoutError` if the deadline comes first."""
        prices, self._problem = problem.all_limits.admissible(prices), problem
        profit, constants = problem.profit(prices), problem.constant_terms(prices)
        weights, solver = node_weights(profit), ClosureSolver(problem.rules, problem.periods)
        if (closure := solver.solve(weights, deadline)) is None:
            raise TimeoutError
        self._weights = weights + solver.link_prices()
        self.ceilings = self._weights.sum(axis=1, where=closure.members)
        """[T] Each pit's LP bound, but for rounding."""
        sizes = (np.abs(own).sum() for own in (profit, self._weights, constants))
        self.constant = float(constants.sum() + ROUNDING * sum(sizes))
        self._hinges = _hinges(problem.block_limits, prices[:, : problem.amounts.shape[1]])

    def pit(self, t: int) -> Problem:
        """A problem of one period, whose schedule is the pit at the end of period t."""
        problem, one = self._problem, np.ones(1)
        forced, barred = (own[t] for own in problem.fixed)
        windows = np.where(barred, NEVER, 0), np.where(forced, 0, NEVER)
        rules = problem.precedence.timed_by(np.full(problem.n_blocks, NONE), *windows)
        resources = []
        for level, below, above in self._hinges:
            for k in np.flatnonzero(np.isfinite(level[t]) & (below[t] + above[t] > 0)):
                at, margin = level[t, [k]], MARGIN * abs(level[t, k])
                limit = Limit(
                    problem.column_names[k], at - margin, at + margin, below[t, k], above[t, k]
                )
                resources.append(Resource(limit, problem.amounts[:, k : k + 1]))
        value = self._weights[t, :, None]
        return Problem(rules, value, tuple(resources), problem.tonnes, one, one, one)


def _hinges(limits: LimitTable, prices: Floats) -> tuple[Hinge, Hinge]:
    """At the maximums, and at the minimums. The prices are admissible."""
    for_room, for_feed = np.maximum(prices, 0), np.maximum(-prices, 0)
    stock = np.zeros((len(prices) + 1, prices.shape[1]))  # The price of a unit of closing stock.
    for t in reversed(range(len(prices))):
        stock[t] = np.minimum(for_room[t], limits.holding_cost[t] + stock[t + 1])
    on_surplus = _cumulative(limits.surplus_cost + stock[:-1] - for_room)
    on_stock = np.maximum(limits.holding_cost + stock[1:] - stock[:-1], 0)
    on_shortage = _cumulative(limits.shortage_cost - for_feed)
    return (
        Hinge(limits.upper.cumsum(axis=0), _cumulative(for_room), on_surplus + on_stock),
        Hinge(limits.lower.cumsum(axis=0), on_shortage, _cumulative(for_feed)),
    )


def _cumulative(rates: Floats) -> Floats:
    """Rates on the misses so far that charge no more, in all, than these on each period's own.

    A period's miss counts in its own total and every later one. A hard limit stays hard.
    """
    falling = np.minimum.accumulate(np.maximum(rates, 0), axis=0)
    later = np.vstack([falling[1:], np.zeros_like(falling[:1])])
    return falling - np.where(np.isinf(falling), 0, later)
