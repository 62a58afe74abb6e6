"""Cones: a block with all that it needs, or with all that needs it."""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.order.precedence import NONE, Precedence
from pitwise.models.order.depths import depths

BITS = 64


class Cones(NamedTuple):
    """The slopes, seen in one direction. Block b's cone holds those of `ends[start[b]:...]`."""

    start: Ints
    ends: Ints
    order: Ints
    """The blocks, each before all the others of its cone."""

    @classmethod
    def both_ways(cls, precedence: Precedence) -> tuple["Cones", "Cones"]:
        """Upward, and downward."""
        order = np.argsort(depths(precedence), kind="stable").astype(np.int32)
        upward = cls(precedence.above_start, precedence.above, order[::-1].copy())
        return upward, cls(precedence.below_start, precedence.below, order)

    def members(self, apexes: Ints) -> Bools:
        """[N, apexes] Which cones each block is in."""
        place = np.arange(len(apexes))
        bits = np.zeros((len(self.order), -(-len(apexes) // BITS) * BITS // 8), np.uint8)
        np.bitwise_or.at(bits, (apexes, place // 8), (1 << place % 8).astype(np.uint8))
        _spread(self, bits.view(np.uint64))
        return np.unpackbits(bits, axis=1, count=len(apexes), bitorder="little").view(bool)

    def over(self, amounts: Floats, room: Floats, counted: Bools, work: int) -> Bools:
        """[N] Blocks whose cones hold more of some amount [N, K] than there is room [K] for.

        Amounts are not negative. Only `counted` blocks are looked at, or looked through. After
        following `work` arcs it gives up, so that some such blocks may be missed.
        """
        n = len(self.order)
        parent, first_child, sibling, taken, height = np.full((5, n + 1), NONE, np.int32)
        totals, is_over = np.zeros((n + 1, len(room))), np.zeros(n, bool)
        walk = Walk(parent, first_child, sibling, taken, height, totals, ~counted, is_over)
        _find_over(self, walk, np.ascontiguousarray(amounts, float), room, work)
        return walk.is_over


class Walk(NamedTuple):
    """Through a tree in which each block's cone holds its parent's. Node N is the root."""

    parent: Ints
    first_child: Ints
    sibling: Ints
    taken: Ints
    """The blocks of the current cone, as a stack."""
    height: Ints
    """Of that stack, at each node."""
    totals: Floats
    is_taken: Bools
    is_over: Bools


@kernel
def _spread(cones: Cones, bits: Ints) -> None:
    for block in cones.order:
        for other in cones.ends[cones.start[block] : cones.start[block + 1]]:
            for word in range(bits.shape[1]):
                bits[other, word] |= bits[block, word]


@kernel
def _find_over(cones: Cones, walk: Walk, amounts: Floats, room: Floats, work: int) -> None:
    root = _plant_tree(cones, walk)
    walk.height[root], node = 0, root
    while node != NONE and work > 0:
        child = walk.first_child[node]
        if child == NONE:
            if node != root:
                for block in walk.taken[walk.height[walk.parent[node]] : walk.height[node]]:
                    walk.is_taken[block] = False
            node = walk.parent[node]
            continue
        walk.first_child[node], node = walk.sibling[child], child
        work -= _widen(cones, walk, amounts, node)
        for k in range(len(room)):
            if walk.totals[node, k] > room[k]:
                walk.is_over[node], walk.first_child[node] = True, NONE
    for i in range(root - 1, -1, -1):
        block = cones.order[i]
        for other in cones.ends[cones.start[block] : cones.start[block + 1]]:
            walk.is_over[block] |= walk.is_over[other]


@inline
def _plant_tree(cones: Cones, walk: Walk) -> int:
    """A block hangs from its neighbour with the longest line of parents. Returns the root."""
    root, line = len(cones.order), walk.height
    for i in range(root - 1, -1, -1):
        block, parent = cones.order[i], root
        if not walk.is_taken[block]:
            for other in cones.ends[cones.start[block] : cones.start[block + 1]]:
                if line[other] > line[parent]:
                    parent = other
            line[block], walk.parent[block] = line[parent] + 1, parent
            walk.sibling[block], walk.first_child[parent] = walk.first_child[parent], block
    return root


@inline
def _widen(cones: Cones, walk: Walk, amounts: Floats, apex: int) -> int:
    """From the parent's cone to the block's own. Returns how many arcs that followed."""
    parent, arcs = walk.parent[apex], 0
    for k in range(amounts.shape[1]):
        walk.totals[apex, k] = walk.totals[parent, k]
    done = walk.height[parent]
    walk.taken[done], walk.is_taken[apex], height = apex, True, done + 1
    while done < height:
        block, done = walk.taken[done], done + 1
        for k in range(amounts.shape[1]):
            walk.totals[apex, k] += amounts[block, k]
        arcs += cones.start[block + 1] - cones.start[block]
        for other in cones.ends[cones.start[block] : cones.start[block + 1]]:
            if not walk.is_taken[other]:
                walk.taken[height], walk.is_taken[other] = other, True
                height += 1
    walk.height[apex] = height
    return arcs
