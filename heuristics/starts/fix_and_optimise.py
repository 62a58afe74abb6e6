"""Fix-and-optimize: each period's mining problem MP^t, then its destination problems DP^t.

MP^t takes every block at its best destination, so it never depends on an earlier DP^t, and all the
periods can be mined first.
"""

from collections.abc import Callable

from pitwise.heuristics.core.search import Search
from pitwise.heuristics.destinations.planners import PLANNERS
from pitwise.heuristics.destinations.rerouting import planned
from pitwise.heuristics.starts.branch_and_cut import branch_and_cut_start
from pitwise.heuristics.starts.constructive import random_start
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.mp_mining_problem import mining_problem
from pitwise.models.destinations.problem import RoutedProblem


def by_mip(search: Search[RoutedProblem], _: Problem) -> Plan:
    return branch_and_cut_start(search, mining_problem(search.problem))


MINERS: dict[str, Callable[[Search[RoutedProblem], Problem], Plan]] = {
    "mip": by_mip,
    "rp": random_start,
}
ROUTING_SHARE = 0.3


def fix_and_optimise(
    miner: str, planner: str, search: Search[RoutedProblem], periods_only: Problem
) -> Plan:
    plan, deadline = MINERS[miner](search, periods_only), search.deadline.share(ROUTING_SHARE)
    return planned(search.problem, plan, PLANNERS[planner], search.rng, deadline)
