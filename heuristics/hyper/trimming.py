"""The descent of h9 and h20: single blocks go to one later period, best first, while that gains.

Each such shift leaves less for the next to gain, since costs are convex. So a gain from before it
is a ceiling, and only the block at the top needs pricing again.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel, subroutine
from pitwise.heuristics.core.state import State, commit, fits, gain, rollback, shift_cone
from pitwise.heuristics.walk import Walk

SHIFTS_AT_A_TIME = 200
"""Between looks at the clock, after which all blocks are priced afresh."""


class Queue(NamedTuple):
    """Each is [N]. The blocks in the queue come first in `block` and `gain`."""

    block: Ints
    gain: Floats
    has_joined: Bools
    """By block."""


def trim(walk: Walk, first: int, target: int) -> None:
    """Of the blocks from period `first` up to the target."""
    size = walk.problem.n_blocks
    while not walk.scope.deadline.expired:
        sources = np.flatnonzero((first <= walk.period_of) & (walk.period_of < target))
        free, _ = walk.single_moves(sources.astype(np.int32), target, target)
        queue = Queue(np.empty(size, np.int32), np.empty(size), np.zeros(size, bool))
        change = _trim(walk.state, queue, free, first, target, walk.noise)
        if change == 0:
            return
        walk.objective += change


@kernel
def _trim(state: State, queue: Queue, free: Ints, first: int, target: int, noise: float) -> float:
    slopes, count, shifts, total = state.precedence, 0, 0, 0.0
    for block in free:
        count = _join(state, queue, count, block, target)
    while count and shifts < SHIFTS_AT_A_TIME:
        top = _top(queue, count)
        if queue.gain[top] <= noise:
            break
        block = queue.block[top]
        queue.gain[top] = change = _try(state, block, target)
        if change <= noise or change < queue.gain[_top(queue, count)] - noise:
            rollback(state)
            continue
        commit(state)
        count, shifts, total = count - 1, shifts + 1, total + change
        queue.block[top], queue.gain[top] = queue.block[count], queue.gain[count]
        for other in slopes.above[slopes.above_start[block] : slopes.above_start[block + 1]]:
            if first <= state.period_of[other] < target and not queue.has_joined[other]:
                count = _join(state, queue, count, other, target)
    return total


@inline
def _top(queue: Queue, count: int) -> int:
    top = 0
    for place in range(1, count):
        if queue.gain[place] > queue.gain[top]:
            top = place
    return top


@inline
def _join(state: State, queue: Queue, count: int, block: int, target: int) -> int:
    """Queue a block if it can go on its own. Returns the new length."""
    change = _try(state, block, target)
    rollback(state)
    if change == -np.inf:
        return count
    queue.block[count], queue.gain[count], queue.has_joined[block] = block, change, True
    return count + 1


@subroutine
def _try(state: State, block: int, target: int) -> float:
    """Put the shift under trial, and return its gain: -inf if it is not feasible."""
    if not shift_cone(state, block, target, 1):
        return -np.inf
    change = gain(state)
    return change if fits(state) else -np.inf
