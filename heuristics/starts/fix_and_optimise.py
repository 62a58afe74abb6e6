"""Fix-and-optimize: each period's mining problem MP^t, then its destination problems DP^t.

MP^t takes every block at its best destination, so it never depends on an earlier DP^t, and all the
periods can be mined first.
"""

from collections.abc import Callable

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.destinations.planners import planners
from pitwise.heuristics.destinations.rerouting import planned
from pitwise.heuristics.starts.branch_and_cut import MIP_GAP, branch_and_cut_start, in_shared_time
from pitwise.heuristics.starts.constructive import random_start
from pitwise.models.base.full_model import MOST_TO_SOLVE, FullModel
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver.deadline import Deadline
from pitwise.models.subproblems.mp_mining_problem import MiningMip, mining_problem
from pitwise.models.targets.sp_period_problem import PeriodProblem


def by_mip(search: Search[RoutedProblem], _: Problem) -> Plan:
    problem = mining_problem(search.problem)
    if search.sub_mips.shortcuts:
        return branch_and_cut_start(search, problem, _on_its_candidates)
    mip = MiningMip(problem)

    def choose(period: PeriodProblem, deadline: Deadline) -> Ints:
        FullModel(period.problem).refuse_if_large(MOST_TO_SOLVE, "Leave the shortcuts on.")
        plan = mip.solve(period.blocks, period.problem, deadline, MIP_GAP)
        return np.flatnonzero(plan.period_of == 0)

    return in_shared_time(search, problem, choose)


def _on_its_candidates(
    period: PeriodProblem, deadline: Deadline, start: Plan, nodes: int | None
) -> Plan:
    problem = period.problem
    blocks = np.arange(problem.n_blocks)
    return MiningMip(problem).solve(blocks, problem, deadline, MIP_GAP, start, nodes)


MINERS: dict[str, Callable[[Search[RoutedProblem], Problem], Plan]] = {
    "mip": by_mip,
    "rp": random_start,
}
ROUTING_SHARE = 0.3


def fix_and_optimise(
    miner: str, planner: str, search: Search[RoutedProblem], periods_only: Problem
) -> Plan:
    plan, deadline = MINERS[miner](search, periods_only), search.deadline.share(ROUTING_SHARE)
    return planned(search.problem, plan, planners(search.sub_mips)[planner], search.rng, deadline)
