"""The cones that D8 and D9 remove."""

import numpy as np

from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.order.precedence import Precedence
from pitwise.heuristics.core.rng import RandomState, below, new_random_state
from pitwise.heuristics.walk import Walk


def nearest_cones(
    walk: Walk, periods: Ints, earlier: bool, size: int, rng: np.random.Generator
) -> Ints:
    """In each period, a cone whose size is nearest to this one. It is inverted if `earlier`."""
    candidates, cones = np.empty((2, walk.problem.n_blocks), np.int32)
    count = _nearest_cones(
        walk.problem.precedence,
        walk.period_of,
        periods,
        earlier,
        size,
        candidates,
        np.zeros(len(cones), bool),
        cones,
        new_random_state(rng),
    )
    walk.charge(len(periods) * (len(cones) // 500 + size * size // 10))
    return cones[:count]


@kernel
def _nearest_cones(
    slopes: Precedence,
    period_of: Ints,
    periods: Ints,
    earlier: bool,
    size: int,
    candidates: Ints,
    is_in: Bools,
    cones: Ints,
    random: RandomState,
) -> int:
    start = slopes.above_start if earlier else slopes.below_start
    neighbours = slopes.above if earlier else slopes.below
    found = 0
    for t in periods:
        left = 0
        for block in range(len(period_of)):
            candidates[left] = block
            left += period_of[block] == t
        nearest, distance, cone = -1, len(period_of) + size, cones[found:]
        while left and distance:
            place = below(random, left)
            block, left = candidates[place], left - 1
            candidates[place] = candidates[left]
            count = _grow(start, neighbours, period_of, block, size + distance, is_in, cone)
            if abs(count - size) < distance:
                nearest, distance = block, abs(count - size)
        if nearest >= 0:
            found += _grow(start, neighbours, period_of, nearest, len(cone), is_in, cone)
    return found


@inline
def _grow(
    start: Ints, neighbours: Ints, period_of: Ints, block: int, most: int, is_in: Bools, cone: Ints
) -> int:
    """List a block's cone within its period, and stop once it has this many blocks or more."""
    cone[0], is_in[block], visited, count = block, True, 0, 1
    while visited < count < most:
        for other in neighbours[start[cone[visited]] : start[cone[visited] + 1]]:
            if period_of[other] == period_of[block] and not is_in[other]:
                cone[count], is_in[other], count = other, True, count + 1
        visited += 1
    for member in cone[:count]:
        is_in[member] = False
    return count
