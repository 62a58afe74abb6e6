"""Kernels that price a whole neighbourhood at once, and leave the state as it was."""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.order.precedence import NONE
from pitwise.heuristics.core.state import State, commit, fits, gain, retreat, rollback, shift_cone
from pitwise.models.order.windows import window_of


class Moves(NamedTuple):
    """One row a move: a block goes to a period, and drags its cone along."""

    block: Ints
    period: Ints
    gain: Floats
    value: Floats
    """The cone's undiscounted worth."""
    tonnes: Floats
    load: Floats
    """[rows, K] What the cone adds to the period, if asked for; else without columns."""

    @classmethod
    def blank(cls, rows: int, width: int = 0) -> "Moves":
        block, period = np.empty((2, rows), np.int32)
        gain, value, tonnes = np.empty((3, rows))
        return cls(block, period, gain, value, tonnes, np.empty((rows, width)))

    def where(self, rows: Bools | Ints | slice) -> "Moves":
        return Moves._make(column[rows] for column in self)


@kernel
def price_cones(
    state: State,
    worth: Floats,
    tonnes: Floats,
    source: int,
    target: int,
    fitting: bool,
    links: Ints,
    out: Moves,
) -> int:
    """List the move of each cone from the source period to the target. Returns their number.

    A cone contains the cone of each neighbour that it drags, so the cones are visited as a tree,
    and each adds only its difference from its parent's. If `fitting`, a cone that breaks a hard
    limit is left out, with those that grow from it. `links` [5, N] is scratch.
    """
    first_child, sibling, path, marks, rows = links[0], links[1], links[2], links[3], links[4]
    block = _link_cones(state, source, target < source, first_child, sibling)
    depth = count = 0
    while block != NONE or depth > 0:
        if block == NONE:
            depth -= 1
            retreat(state, marks[depth])
            block = sibling[path[depth]]
            continue
        mark = state.trial.count
        whole = shift_cone(state, block, target, len(tonnes))
        change = gain(state)
        if not whole or (fitting and not fits(state)):
            retreat(state, mark)
            block = sibling[block]
            continue
        out.block[count], out.period[count], out.gain[count] = block, target, change
        out.value[count] = out.value[rows[depth - 1]] if depth else 0.0
        out.tonnes[count] = out.tonnes[rows[depth - 1]] if depth else 0.0
        for member in state.moved[mark : state.trial.count]:
            out.value[count] += worth[member]
            out.tonnes[count] += tonnes[member]
        for k in range(out.load.shape[1]):
            out.load[count, k] = state.totals.trial[target, k] - state.totals.committed[target, k]
        path[depth], marks[depth], rows[depth] = block, mark, count
        depth, count, block = depth + 1, count + 1, first_child[block]
    return count


@inline
def _link_cones(state: State, source: int, earlier: bool, first_child: Ints, sibling: Ints) -> int:
    """Hang each block of the period from a neighbour that it drags. Returns the first root.

    The neighbour with the longest chain behind it tends to have the largest cone.
    """
    slopes, first_root = state.precedence, NONE
    start = slopes.above_start if earlier else slopes.below_start
    neighbours = slopes.above if earlier else slopes.below
    for block in range(len(first_child)):
        first_child[block] = NONE
    state.trial.work += len(first_child) // 32
    for block in range(len(first_child)):
        if state.period_of[block] != source:
            continue
        parent, nearest = NONE, np.iinfo(np.int32).max
        for other in neighbours[start[block] : start[block + 1]]:
            distance = abs(state.depth[other] - state.depth[block])
            if state.period_of[other] == source and distance < nearest:
                parent, nearest = other, distance
        if parent == NONE:
            sibling[block], first_root = first_root, block
        else:
            sibling[block], first_child[parent] = first_child[parent], block
    return first_root


@kernel
def find_windows(state: State, blocks: Ints, earliest: Ints, latest: Ints) -> None:
    """The first and last period that each block could take on its own."""
    period_of, periods = state.period_of, len(state.discount) - 1
    for i, block in enumerate(blocks):
        earliest[i], latest[i] = window_of(state.precedence, period_of, period_of, block, periods)
    state.trial.work += len(blocks) // 8


@kernel
def price_moves(state: State, blocks: Ints, periods: Ints, fitting: bool, gains: Floats) -> None:
    """The gain of each move alone. If `fitting`, it is -inf where a hard limit would break."""
    for i in range(len(blocks)):
        whole = shift_cone(state, blocks[i], periods[i], len(state.moved))
        gains[i] = gain(state)
        if not whole or (fitting and not fits(state)):
            gains[i] = -np.inf
        rollback(state)


@kernel
def make_moves(state: State, blocks: Ints, periods: Ints) -> float:
    """Make these moves in order, and return their gain."""
    total = 0.0
    for i in range(len(blocks)):
        if shift_cone(state, blocks[i], periods[i], len(state.moved)):
            total += gain(state)
            commit(state)
        rollback(state)
    return total


class SwapHalf(NamedTuple):
    """The single-block moves on one side of a swap."""

    block: Ints
    period: Ints
    ceiling: Floats
    """A swap gains at most the sum of its two moves' ceilings."""


@kernel
def find_swap(
    state: State, one: SwapHalf, other: SwapHalf, to_beat: float, first_found: bool
) -> tuple[int, int, float]:
    """The feasible swap that gains most, or the first that gains more than `to_beat`.

    `other` must come in falling order of ceiling. Returns the two rows, or NONE, and the gain.
    """
    best_i = best_j = NONE
    for i in range(len(one.block)):
        if shift_cone(state, one.block[i], one.period[i], 1):
            for j in range(len(other.block)):
                if one.ceiling[i] + other.ceiling[j] <= to_beat:
                    break
                if shift_cone(state, other.block[j], other.period[j], 2):
                    change = gain(state)
                    if change > to_beat and fits(state):
                        best_i, best_j, to_beat = i, j, change
                retreat(state, 1)
                if first_found and best_i != NONE:
                    break
        rollback(state)
        if first_found and best_i != NONE:
            break
    return best_i, best_j, to_beat
