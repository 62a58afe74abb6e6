"""Replanning a mine whose first periods have already been mined.

What was mined may break a hard limit of the present case, for instance after the block model has
been updated. The past cannot change, so no plan would then be feasible. This file widens the hard
limits of the past periods just enough to admit what was mined.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.network.limits import Limit


class Past(NamedTuple):
    """The part of an earlier plan that has been carried out."""

    periods: int
    """The number of periods, from the first, that are already mined."""
    plan: Plan
    """The earlier plan, with its routing decision if that is known."""


class Replanned(NamedTuple):
    """What it takes for a problem's hard limits to admit its past."""

    plan: Plan
    """The earlier plan, with a routing decision that fits the problem."""
    violations: list[str]
    """A sentence for each miss of a hard limit that made it necessary to widen the limit."""
    past_misses: dict[Hashable, tuple[Floats, ...]]
    """By each limit's key, its worst hard shortage and surplus in each of the past periods."""

    def widened(self, limit: Limit) -> Limit:
        """The limit with its hard sides moved out by as much as the past missed them.

        The limit may be that of another life, and may lack the capacity that the past has bought.
        """
        if limit.key not in self.past_misses:
            return limit
        shortage, surplus = (
            np.pad(miss, (0, len(limit.lower) - len(miss))) for miss in self.past_misses[limit.key]
        )
        return replace(limit, lower=limit.lower - shortage, upper=limit.upper + surplus)


def widen_past_limits(past: Past, problem: Problem) -> Replanned:
    """Widen each hard limit of the past periods just enough for what was mined.

    The earlier schedule is routed anew. If the earlier plan's own routing is still valid, and
    misses the past's hard limits by less, that routing is kept instead.
    """
    routing_solver = routing_solver_for(problem)
    plans = [routing_solver.route_schedule(past.plan.period_of)]
    if routing_solver.has_valid_routing(past.plan):
        plans.append(past.plan)
    with_past_limits = problem.with_limits(lambda limit: limit.before_period(past.periods))
    plan = min(plans, key=lambda plan: with_past_limits.infeasibility(plan))
    past_loads = with_past_limits.ledger(plan).loads
    misses = {
        limit.key: tuple(miss.max(axis=1)[: past.periods] for miss in limit.hard_misses(load))
        for limit, load in past_loads
    }
    broken = [text for limit, load in past_loads for text in limit.violations(load)]
    return Replanned(replace(plan, strategy=past.plan.strategy), broken, misses)
