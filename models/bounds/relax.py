"""The bound of any problem."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pitwise.data.arrays import Ints
from pitwise.data.limits import check_memory
from pitwise.models.bounds.decomposition import decompose
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.models.penalties import DEAR, capped
from pitwise.models.problem import Problem

COMPLEX_TOLERANCE = 3e-4
"""The relaxation of a complex is looser than this by far."""
CAP_STEP = 1e3
BYTES_PER_NODE = 150
"""For each block and period: the closure's forest, weights, partitions and fractional schedules."""
GROUPS_PER_PERIOD, BYTES_PER_PAIR = 50, 4
"""The master compares every two groups of its partition."""


def relax(
    problem: Problem,
    candidates: Ints,
    deadline: Deadline,
    tolerance: float,
    on_bound: Callable[[float], None] = lambda bound: None,
) -> Relaxation:
    """Decompose on the candidate blocks, and give the result for all of them."""
    core = problem.linear.among(candidates)
    if not isinstance(problem, ComplexProblem):
        return _by_stages(core, deadline, tolerance, on_bound).widen(candidates, problem.n_blocks)

    from pitwise.models.bounds.reclaiming import tighten

    found = _by_stages(core, deadline.share(0.75), COMPLEX_TOLERANCE, on_bound)
    bounds = [found.bound]
    tighten(problem, found.prices, deadline, bounds.append)
    on_bound(min(bounds))
    return replace(found, bound=min(bounds)).widen(candidates, problem.n_blocks)


def check_room(source: object, n_blocks: int, periods: int) -> None:
    """Refuse a bound that would not fit in memory."""
    groups = periods * min(GROUPS_PER_PERIOD, n_blocks)
    needed = BYTES_PER_NODE * n_blocks * periods + BYTES_PER_PAIR * groups**2
    work = f"{source}: scheduling {n_blocks:,} blocks over {periods:,} periods"
    check_memory(work, needed, "use fewer periods or blocks")


def _by_stages(
    problem: Problem, deadline: Deadline, tolerance: float, on_bound: Callable[[float], None]
) -> Relaxation:
    """Cap the penalties, and raise the cap only while a price reaches it and the bound falls."""
    most = DEAR * problem.typical_worth
    best = decompose(stage := capped(problem, most), deadline, tolerance, on_bound)
    while _reaches_a_cap(best, stage, problem) and not deadline.expired:
        most *= CAP_STEP
        found = decompose(stage := capped(problem, most), deadline, tolerance, on_bound)
        if found.bound > best.bound - tolerance * abs(best.bound):
            break
        best = found
    return best


def _reaches_a_cap(found: Relaxation, stage: Problem, problem: Problem) -> bool:
    cap, cost = (
        np.where(found.prices > 0, tariff.surplus_cost, tariff.shortage_cost)
        for tariff in (stage.full_tariff, problem.full_tariff)
    )
    return bool(((cap < 0.99 * cost) & (np.abs(found.prices) > cap / 2)).any())
