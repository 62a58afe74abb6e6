"""Fix-and-optimize: each period's mining problem MP^t, then its destination problems DP^t.

MP^t takes every block at its best destination, so it never depends on an earlier DP^t, and all the
periods can be mined first.
"""

from dataclasses import replace

from pitwise.heuristics.routing.planners import PLANNERS
from pitwise.heuristics.routing.rerouting import planned
from pitwise.heuristics.search import Search
from pitwise.heuristics.starts.branch_and_cut import branch_and_cut_start
from pitwise.heuristics.starts.constructive import random_start
from pitwise.models.problem import Plan, Problem
from pitwise.models.resources import HARD
from pitwise.models.routing.problem import RoutedProblem


def by_mip(search: Search, problem: Problem) -> Plan:
    """MP^t, with the mining capacity made hard.

    MP^t credits every block with its best destination. If that outweighs the surplus cost, it would
    mine most of the deposit in the first period, far beyond what the plants can take.
    """
    capped = problem.with_limits(lambda limit: replace(limit, surplus_cost=HARD))
    return branch_and_cut_start(search, capped)


MINERS = {"mip": by_mip, "rp": random_start}
ROUTING_SHARE = 0.3


def fix_and_optimise(miner: str, planner: str, search: Search, periods_only: Problem) -> Plan:
    assert isinstance(search.problem, RoutedProblem)
    plan, deadline = MINERS[miner](search, periods_only), search.deadline.share(ROUTING_SHARE)
    return planned(search.problem, plan, PLANNERS[planner], search.rng, deadline)
