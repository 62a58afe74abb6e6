"""The first stage of a hyper-heuristic's or ALNS's run, where destinations are decisions too.

The quick moves of those methods change only the blocks that they take. So a rich block that moves
to another period finds the mill full there, and cannot push a poorer block out. Good moves then
look bad.

So this "lenient" stage, which is in neither method's paper, relaxes the limits at the destinations
by an augmented Lagrangian. A move may overfill a destination. It pays a dual price for the capacity
that it takes, and a quadratic penalty of weight rho. Every few iterations, the routing solver
revises one period's routing (the decisions other than periods) and its dual prices. The rest of the
run then uses the exact objective.
"""

from collections.abc import Callable

import numpy as np

from pitwise.heuristics.auto.cooling import cost_of_waiting
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.incumbent import Publisher
from pitwise.heuristics.walk import Walk
from pitwise.models.core.plan import Plan

REROUTE_EVERY = 15
"""After this many iterations, the next period in rotation has its routing revised."""
INITIAL_RHO = 0.3
"""Rho through the first half of the stage. It is a multiple of what a typical block loses by
waiting one period, with loads measured in typical blocks."""
FINAL_RHO = 10.0
"""Rho at the end of the stage, which it reaches by geometric growth through the second half."""

Iterate = Callable[[Callable[[], bool]], object]
"""A function that makes one iteration, and calls its argument to learn if that gave a new best."""


def search_leniently(
    search: Search, walk: Walk, iterate: Iterate, iterations: float, share: float
) -> Plan:
    """Run the stage, and return its last schedule with a routing optimised for it.

    The stage ends after `share` of the run's `iterations`, or that share of the time that is left.
    The plan is also offered to the search, though it may be infeasible. The walk, which holds the
    current plan, is left with the relaxed limits and is of no use afterwards.
    """
    routing_solver = walk.routing_solver
    periods = search.problem.periods
    deadline = search.deadline.share(share)
    walk.state = routing_solver.with_relaxed_capacities(walk.state, search.rng)
    rho_unit = cost_of_waiting(search.problem)
    publisher = Publisher(search, lambda: routing_solver.reoptimise_routing(walk.plan))
    best_objective = -np.inf

    def is_new_best() -> bool:
        nonlocal best_objective
        previous_best = best_objective
        best_objective = max(best_objective, walk.objective)
        return best_objective > previous_best

    for t in range(periods):
        routing_solver.reroute_period(walk.state, t, rho_unit * INITIAL_RHO)
    iteration = 0
    progress = 0.0
    while progress < 1 and not search.should_stop:
        iterate(is_new_best)
        iteration += 1
        progress = max(iteration / (share * iterations), deadline.used)
        if iteration % REROUTE_EVERY == 0:
            rho = INITIAL_RHO * (FINAL_RHO / INITIAL_RHO) ** max(2 * progress - 1, 0)
            period = iteration // REROUTE_EVERY % periods
            routing_solver.reroute_period(walk.state, period, rho_unit * rho)
            # The clock decides which plans are offered on the way. A run without a time limit must
            # repeat from its seed, so it offers only the last plan.
            if deadline.timed:
                publisher.publish_if_due()
    return publisher.publish()
