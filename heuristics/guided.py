"""The LP-guided start: round a fractional schedule to a whole one."""

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import kernel
from pitwise.data.precedence import Precedence
from pitwise.models.bounds.pits import bulk
from pitwise.models.problem import Plan, Problem


def guided_plan(problem: Problem, mined_by: Floats) -> Plan:
    """Mine blocks in the order of their expected period, at the fractional schedule's pace.

    Slopes and hard maximums hold. Hard minimums may not.
    """
    expected_period = (1 - mined_by).sum(axis=0).round(6)
    order = np.lexsort((-problem.value, depths(problem.precedence), expected_period))
    size, tariff = bulk(problem), problem.tariff
    room = np.where(np.isinf(tariff.surplus_cost), tariff.upper, np.inf)
    period_of = np.full(problem.n_blocks, problem.periods, np.int32)
    _fill(problem.precedence, order, size, mined_by @ size, problem.load, room, period_of)
    return Plan(period_of)


def depths(precedence: Precedence) -> Ints:
    """[N] The longest chain of blocks above each block."""
    depth = np.zeros(precedence.n_blocks, np.int32)
    _deepen(precedence, np.diff(precedence.above_start), np.empty_like(depth), depth)
    return depth


@kernel
def _deepen(precedence: Precedence, waiting: Ints, queue: Ints, depth: Ints) -> None:
    count = 0
    for block in range(len(depth)):
        if waiting[block] == 0:
            queue[count] = block
            count += 1
    for i in range(len(depth)):
        block = queue[i]
        for other in precedence.below[
            precedence.below_start[block] : precedence.below_start[block + 1]
        ]:
            depth[other] = max(depth[other], depth[block] + 1)
            waiting[other] -= 1
            if waiting[other] == 0:
                queue[count] = other
                count += 1


@kernel
def _fill(
    precedence: Precedence,
    order: Ints,
    size: Floats,
    pace: Floats,
    load: Floats,
    room: Floats,
    period_of: Ints,
) -> None:
    """Fill each period in turn, until the size mined so far reaches its `pace` [T]."""
    mined = 0.0
    for t in range(len(pace)):
        for block in order:
            if period_of[block] < t:
                continue
            if mined + size[block] / 2 > pace[t]:
                break
            free = True
            for arc in range(precedence.above_start[block], precedence.above_start[block + 1]):
                free &= period_of[precedence.above[arc]] <= t
            for k in range(load.shape[1]):
                free &= load[block, k] <= max(room[t, k], 0.0)
            if free:
                period_of[block] = t
                mined += size[block]
                for k in range(load.shape[1]):
                    room[t, k] -= load[block, k]
