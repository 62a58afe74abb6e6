"""The table that chooses the routing solver for a problem.

A routing is the way in which mined blocks are sent to their destinations. The search methods move
blocks between periods, and leave all other decisions to the routing's `RoutingSolver`.
"""

from collections.abc import Callable
from typing import Any

from pitwise.data.schema.presets import Routing
from pitwise.heuristics.complex.routing_solver import ClusterRoutingSolver
from pitwise.heuristics.core.routing_solver import RoutingSolver
from pitwise.heuristics.cutoffs.routing_solver import CutoffRoutingSolver
from pitwise.heuristics.stockpiling.routing_solver import free_routing_solver_for
from pitwise.models.core.problem import Problem

ROUTING_SOLVERS: dict[Routing, Callable[[Any], RoutingSolver]] = {
    Routing.BEST_VALUE: RoutingSolver,
    Routing.OVERFLOW: RoutingSolver,
    Routing.FREE: free_routing_solver_for,
    Routing.FREE_WITH_STOCKPILES: free_routing_solver_for,
    Routing.BY_CLUSTER: ClusterRoutingSolver,
    Routing.CUTOFFS: CutoffRoutingSolver,
}


def routing_solver_for(problem: Problem) -> RoutingSolver:
    """Build the routing solver that suits the problem's routing."""
    return ROUTING_SOLVERS[problem.routing](problem)
