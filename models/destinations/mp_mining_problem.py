"""The mining problem MP^t of G-2015-93: the sub-problem SP^t, with no limit on any destination."""

from dataclasses import replace

from pitwise.models.core.limits import HARD
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.problem import RoutedProblem


def mining_problem(problem: RoutedProblem) -> Problem:
    """The problem whose periods, one at a time, are MP^t. The mining capacity is made hard.

    MP^t credits every block with its best destination. If that outweighs the surplus cost, it would
    mine most of the deposit in the first period, far beyond what the plants can take.
    """
    return problem.unlimited.with_limits(lambda limit: replace(limit, surplus_cost=HARD))
