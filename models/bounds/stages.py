"""The LP upper bound of a scheduling problem, found in stages so that huge penalties do no harm.

A soft limit's penalty may dwarf the blocks' values, and an LP solver cannot weigh numbers of such
different sizes. So each stage solves the LP with the penalties capped. A lower penalty can only
raise a plan's objective, so the bound of every stage is valid for the true problem. If no dual
price reaches its cap, the cap does not bind, and the bound is also the true problem's LP bound.

A hard limit across periods, such as a dump's room, starts soft for a like reason. The first trial
schedules miss it widely, and its dual price is then so huge that their cuts barely constrain the
master LP.

Each stage uses Bienstock and Zuckerberg's decomposition, in `decomposition.py`. This file also
estimates the memory that it needs.
"""

from collections.abc import Callable

import numpy as np

from pitwise.data.files.size_limits import check_memory
from pitwise.data.kernels.arrays import Ints
from pitwise.models.bounds.decomposition import decompose
from pitwise.models.bounds.master import Master, MasterFactory
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.penalties import (
    NEARLY_HARD_PENALTY,
    with_capped_penalties,
    with_soft_linked_limits,
)
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline

CAP_FACTOR = 1e3
"""The cap on penalties rises by this factor from one stage to the next."""
COSTS_ACROSS_PERIODS = (0.5, 4, 32)
"""Until it is hard, a limit across periods may be missed by a typical block's amount at each of
these multiples of a typical block's worth in turn."""
BYTES_PER_NODE = 150
"""The memory for each pair of a block and a period.

It covers the closure solver's forest, the weights, the partitions and the fractional schedules.
"""
GROUPS_PER_PERIOD = 50
"""The decomposition is assumed to partition each period's variables into this many groups."""
BYTES_PER_PAIR = 4
"""The memory for each pair of groups, since the master checks every pair for a precedence."""


def relax(
    problem: Problem,
    candidates: Ints,
    deadline: Deadline,
    tolerance: float,
    on_bound: Callable[[float], None] = lambda bound: None,
    new_master: MasterFactory = Master,
    warm_start: Relaxation | None = None,
) -> Relaxation:
    """Solve a linear problem's LP on its candidate blocks, and return the result for all blocks.

    `candidates` are the blocks outside which some optimal plan mines nothing. The other arguments
    are those of `decompose`, but a warm start of the wrong shape is ignored.

    The cap is on the cost of missing a limit by one typical block's amount, and starts at
    `NEARLY_HARD_PENALTY` times a typical block's worth. It rises only while a dual price nears it
    and the bound falls.
    """
    subproblem = problem.subset(candidates)
    cap = NEARLY_HARD_PENALTY * subproblem.typical_worth
    warm_start = warm_start.subset(candidates) if warm_start and warm_start.fits(problem) else None
    stage = with_capped_penalties(subproblem, cap)
    best = _decompose_hardening(stage, deadline, tolerance, on_bound, new_master, warm_start)
    while _cap_may_bind(best, stage, subproblem) and not deadline.expired:
        cap *= CAP_FACTOR
        stage = with_capped_penalties(subproblem, cap)
        relaxation = _decompose_hardening(stage, deadline, tolerance, on_bound, new_master, None)
        if relaxation.bound > best.bound - tolerance * abs(best.bound):
            break
        best = relaxation
    return best.on_all_blocks(candidates, problem.n_blocks)


def check_bound_memory(source: object, n_blocks: int, periods: int) -> None:
    """Refuse a problem whose LP would not fit in memory. The message begins with its `source`."""
    groups = periods * min(GROUPS_PER_PERIOD, n_blocks)
    needed = BYTES_PER_NODE * n_blocks * periods + BYTES_PER_PAIR * groups**2
    task = f"{source}: scheduling {n_blocks:,} blocks over {periods:,} periods"
    check_memory(task, needed, "use fewer periods or blocks")


def _decompose_hardening(
    problem: Problem,
    deadline: Deadline,
    tolerance: float,
    on_bound: Callable[[float], None],
    new_master: MasterFactory,
    warm_start: Relaxation | None,
) -> Relaxation:
    """Call `decompose`, with the limits across periods made harder for as long as that matters."""
    has_any = any(limit.is_across_periods for limit, _ in problem.limits_with_typical_amounts)
    costs = np.multiply(COSTS_ACROSS_PERIODS, problem.typical_worth) if has_any else []
    solved = []
    for stage in [*(with_soft_linked_limits(problem, cost) for cost in costs), problem]:
        warm_start = decompose(stage, deadline, tolerance, on_bound, new_master, warm_start)
        solved.append(warm_start)
        if deadline.expired or not _cap_may_bind(warm_start, stage, problem):
            break
    return min(solved, key=lambda relaxation: relaxation.bound)


def _cap_may_bind(relaxation: Relaxation, stage: Problem, problem: Problem) -> bool:
    """Whether any dual price exceeds half of a penalty that is lower in `stage` than in `problem`.

    A positive dual price is compared with the surplus cost, and any other with the shortage cost.
    """
    capped_cost, true_cost = (
        np.where(relaxation.dual_prices > 0, limits.surplus_cost, limits.shortage_cost)
        for limits in (stage.all_limits, problem.all_limits)
    )
    is_capped = capped_cost < 0.99 * true_cost
    return bool((is_capped & (np.abs(relaxation.dual_prices) > capped_cost / 2)).any())
