"""The repair methods R1 to R7. Each gives the removed blocks periods and destinations again."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.alns.insertion import CAUTIOUS, GREEDY, RANDOM, reinsert
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.destinations.planners import planners
from pitwise.heuristics.destinations.rerouting import send
from pitwise.heuristics.walk import Walk
from pitwise.models.destinations.dp_destination_problem import feeds
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver.parallel import in_parallel

Repairer = Callable[[Search, Walk, Ints], None]

MIP_SHARE = 0.03
"""The most of the time left that one repair's MIPs take. Then the flow's rounding stands."""

# What a planner's call and each of its blocks count for in the work clock, as measured.
PLANNER_WORK = {"mcfp": (1000, 4), "mip": (20_000, 200)}


def one_at_a_time(rule: int, search: Search, walk: Walk, blocks: Ints) -> None:
    reinsert(walk, blocks, rule, search.rng)


def replan(name: str, whole: bool, search: Search[RoutedProblem], walk: Walk, blocks: Ints) -> None:
    """Random periods, then DP^t in each period affected: for those blocks, or the `whole` of it."""
    problem, affected = search.problem, walk.period_of[blocks]
    reinsert(walk, blocks, RANDOM, search.rng)
    affected = np.union1d(affected, walk.period_of[blocks]) if whole else walk.period_of[blocks]
    planner, deadline = planners(search.sub_mips)[name], search.deadline.share(MIP_SHARE)
    for t in np.unique(affected[affected < problem.periods]).tolist():
        if search.deadline.expired:
            return
        mined = walk.blocks_in(t)
        rows = np.arange(len(mined)) if whole else np.flatnonzero(np.isin(mined, blocks))
        current = walk.state.flow.committed[mined]
        parts = [feed.only(rows, current[:, s]) for s, feed in enumerate(feeds(problem, t, mined))]
        columns = in_parallel(lambda part: planner(part, search.rng, deadline), parts)
        walk.objective += send(walk.state, mined[rows], np.column_stack(columns))
        per_call, per_block = PLANNER_WORK[name]
        walk.charge(len(parts) * (per_call + per_block * len(rows)))


REPAIRERS: dict[str, Repairer] = {
    "R1": partial(one_at_a_time, RANDOM),
    "R2": partial(one_at_a_time, GREEDY),
    "R3": partial(one_at_a_time, CAUTIOUS),
    "R4": partial(replan, "mcfp", False),
    "R5": partial(replan, "mcfp", True),
    "R6": partial(replan, "mip", False),
    "R7": partial(replan, "mip", True),
}
