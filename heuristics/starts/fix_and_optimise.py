"""Fix-and-optimize: each period's mining problem MP^t, then its destination problems DP^t.

MP^t takes every block at its best destination, so it never depends on an earlier DP^t, and all the
periods can be mined first.
"""

from pitwise.heuristics.routing.planners import PLANNERS
from pitwise.heuristics.routing.rerouting import planned
from pitwise.heuristics.search import Search
from pitwise.heuristics.starts.branch_and_cut import branch_and_cut_start
from pitwise.heuristics.starts.constructive import random_start
from pitwise.models.problem import Plan, Problem
from pitwise.models.routing.problem import RoutedProblem

MINERS = {"mip": branch_and_cut_start, "rp": random_start}
ROUTING_SHARE = 0.3


def fix_and_optimise(miner: str, planner: str, search: Search, periods_only: Problem) -> Plan:
    assert isinstance(search.problem, RoutedProblem)
    plan, deadline = MINERS[miner](search, periods_only), search.deadline.share(ROUTING_SHARE)
    return planned(search.problem, plan, PLANNERS[planner], search.rng, deadline)
