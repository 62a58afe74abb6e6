"""The LP-guided start: round a fractional schedule to a whole one."""

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import kernel
from pitwise.data.precedence import NONE, Precedence
from pitwise.heuristics.ledger import take_room
from pitwise.models.problem import Plan, Problem


def guided_plan(problem: Problem, mined_by: Floats) -> Plan:
    """Mine blocks in the order of their expected period, at the fractional schedule's pace.

    Rules of order hold. So do hard maximums, unless blocks are forced; hard minimums may not.
    """
    expected_period = (1 - mined_by).sum(axis=0).round(6)
    order = np.lexsort((-problem.worth, problem.depth, expected_period))
    size, room = problem.bulk(), problem.tariff.hard_upper
    period_of = np.full(problem.n_blocks, problem.periods, np.int32)
    _fill(problem.rules, order, size, mined_by @ size, problem.load, room, period_of)
    return Plan(np.minimum(period_of, problem.rules.latest))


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
            over = precedence.over[block]
            free = precedence.earliest[block] <= t and (over == NONE or period_of[over] < t)
            for arc in range(precedence.above_start[block], precedence.above_start[block + 1]):
                free &= period_of[precedence.above[arc]] <= t
            if free and take_room(room[t], load[block]):
                period_of[block] = t
                mined += size[block]
