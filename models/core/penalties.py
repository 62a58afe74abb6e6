"""Variants of a problem that have other costs for missing its limits.

A limit is a range for a period's total. A soft limit has a penalty for each unit of shortage or
surplus, and a hard limit has the infinite cost `HARD`.

Every cost in this file is for missing a limit by a typical block's amount, so that costs compare
with each other and with a block's worth. A solver cannot weigh numbers of very different sizes, and
these variants let it see a few orders of magnitude at a time.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from pitwise.models.core.problem import Problem
from pitwise.models.network.limits import HARD, Limit

AnyProblem = TypeVar("AnyProblem", bound=Problem)

NEARLY_HARD_PENALTY = 1e4
"""A penalty of this many times a typical block's worth acts like a hard limit."""
SOFT_COST_CAP = 10
"""Where hard limits are given a cost, soft limits cost at most this many typical blocks' worth."""


def with_capped_penalties(problem: AnyProblem, max_penalty: float) -> AnyProblem:
    """The problem with every soft limit's cost cut down to the given maximum.

    Lower penalties relax the problem, so an upper bound on the result bounds the original too.
    """
    if problem.largest_penalty <= max_penalty:
        return problem
    return _with_costs(problem, lambda cost: cost if cost == HARD else min(cost, max_penalty))


def with_soft_linked_limits(problem: AnyProblem, cost: float) -> AnyProblem:
    """The problem in which a case's limits across periods may be missed, at this cost.

    That relaxes the problem, so an upper bound on the result bounds the original too.
    """
    return _with_costs(problem, lambda _: cost, lambda limit: limit.is_across_periods)


def with_soft_limits(problem: AnyProblem) -> AnyProblem:
    """The problem in which hard limits may be missed, at a cost that outweighs all else.

    To that end the soft limits' costs are capped too, at `SOFT_COST_CAP`.
    """
    worth = problem.typical_worth
    return _with_costs(
        problem,
        lambda cost: (
            NEARLY_HARD_PENALTY * worth if cost == HARD else min(cost, SOFT_COST_CAP * worth)
        ),
    )


def least_infeasibility_problem(problem: Problem) -> Problem:
    """The problem of missing the hard limits by as little as possible.

    It has no cash, and its soft limits cost nothing. A plan's objective is minus its expected miss
    of the hard limits, counted in typical blocks.
    """
    return _with_costs(problem.feasibility_problem(), lambda cost: float(cost == HARD))


def _with_costs(
    problem: AnyProblem,
    new_cost: Callable[[float], float],
    is_chosen: Callable[[Limit], bool] = lambda limit: True,
) -> AnyProblem:
    """Pass the chosen limits' costs through `new_cost`, which takes costs for a typical block."""
    size_of = {id(limit): size for limit, size in problem.limits_with_typical_amounts}

    def change(limit: Limit) -> Limit:
        if not is_chosen(limit):
            return limit
        size = size_of[id(limit)]
        return replace(
            limit,
            shortage_cost=new_cost(limit.shortage_cost * size) / size,
            surplus_cost=new_cost(limit.surplus_cost * size) / size,
        )

    return problem.with_limits(change)
