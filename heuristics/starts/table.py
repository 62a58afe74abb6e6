"""The table of starting plans, by the names that `--init` takes.

Every model has these starts:

    lp     rounds the LP relaxation's fractional schedule
    rh     mines exposed blocks at random (the random heuristic)
    lah    mines the best cones of blocks greedily (the look-ahead heuristic)
    bc     solves a MIP for each period in turn (branch and cut)
    empty  mines only what must be mined

Where destinations are chosen freely, there are also starts such as `mip+mcfp`. Such a name gives a
method that chooses each period's blocks, and then a method that chooses their destinations.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.destinations.solvers import destination_solvers
from pitwise.heuristics.starts.branch_and_cut import branch_and_cut_start
from pitwise.heuristics.starts.constructive import look_ahead_start, random_start
from pitwise.heuristics.starts.fix_and_optimise import MINING_METHODS, fix_and_optimise
from pitwise.heuristics.starts.guided import guided_plan
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.subproblems.settings import SubMipSettings

Start = Callable[[Search[Any], Problem], Plan]
"""A function that builds a starting plan. It takes the search, and a version of the search's
problem in which only the blocks' periods are decided."""

GENERAL_STARTS: dict[str, Start] = {
    "lp": lambda search, _: guided_plan(search.problem, search.relaxation.mined_by),
    "rh": random_start,
    "lah": look_ahead_start,
    "bc": branch_and_cut_start,
    "empty": lambda search, _: routing_solver_for(search.problem).empty_start(),
}
ROUTED_STARTS: dict[str, Start] = {
    f"{mining}+{routing}": partial(fix_and_optimise, mining, routing)
    for mining in MINING_METHODS
    for routing in destination_solvers(SubMipSettings())
}
STARTS = GENERAL_STARTS | ROUTED_STARTS


def start_named(name: str, search: Search) -> Plan:
    """Build the named start, and add any routing decisions that it lacks.

    The plan may break hard limits.
    """
    routing_solver = routing_solver_for(search.problem)
    return routing_solver.fill_routing(STARTS[name](search, routing_solver.scheduling_problem))
