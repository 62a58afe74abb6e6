"""The rules on the order and timing of mining, as one graph over the N blocks.

Write t(b) for the period in which block b is mined, counted from 0, and later than every period if
b is never mined. A block can be mined only if the blocks that it needs are mined. The rules are:

    arc:          t(b) >= t(a)  for each block a that b needs, as the pit's slopes require
    wait:         t(b) >  t(over[b]),  which limits how fast a pit is deepened
    time window:  earliest[b] <= t(b) <= latest[b]
    phases:       t(b) >= t(a)  for all b in X and a in Y, for each arc (X, Y) of bench-phases

A bench-phase is the set of blocks of one phase (pushback) on one bench. `Precedence` is a named
tuple of arrays so that compiled code can take it as an argument.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Bools, Ints

NONE = -1
"""The index that stands for no block, or for no bench-phase."""
NEVER = 2**15
"""A period beyond any horizon.

As a block's earliest period, it forbids mining the block. As its latest period, it lets the block
be mined at any time or not at all.
"""
EXCLUDING_KEYS = {"boundary": 1, "keep_out": 2}
"""The keys of `[geometry]` that forbid mining some blocks. The earliest period of such a block is
`NEVER` plus the bits of the keys that forbid it, so that a message can name the cause."""


class Precedence(NamedTuple):
    """An acyclic graph of blocks, stored in both directions as compressed sparse rows (int32).

    Block b needs the blocks `above[above_start[b] : above_start[b + 1]]`. It is needed by the
    blocks `below[below_start[b] : below_start[b + 1]]`.
    """

    above_start: Ints
    above: Ints
    below_start: Ints
    below: Ints
    over: Ints
    """[N] The block, among those that each block needs, that must be mined in an earlier period.

    It is `NONE` for a block that has no such wait.
    """
    under: Ints
    """[N] The inverse of `over`: the block that waits for each block, or `NONE`."""
    earliest: Ints
    """[N] The first period in which each block may be mined."""
    latest: Ints
    """[N] The period by which each block must be mined, or `NEVER` if it need not be mined."""
    ids: Ints
    """[N] The number by which messages name each block."""
    timed: bool
    """Whether any block has a wait or a time window."""
    phase_of: Ints = np.empty(0, np.int32)
    """[N] Each block's phase, from 1, or 0 outside the pit. It is empty if there are no phases."""
    bench_phase_of: Ints = np.empty(0, np.int32)
    """[N] Each block's bench-phase, or `NONE` outside the pit. It is empty without phases."""
    bench_phase_arcs: Ints = np.empty((2, 0), np.int32)
    """[2, arcs] Pairs (X, Y) of bench-phases. No block of X is mined before any block of Y."""

    @classmethod
    def from_arcs(cls, n_blocks: int, block: Ints, needs: Ints) -> "Precedence":
        """The graph in which each `block[i]` needs `needs[i]`. Repeated arcs count once."""
        ones = np.ones(len(block), bool)
        by_block = sparse.csr_array((ones, (block, needs)), shape=(n_blocks, n_blocks))
        by_needed = by_block.tocsc()
        arrays = (by_block.indptr, by_block.indices, by_needed.indptr, by_needed.indices)
        above_start, above, below_start, below = (
            array.astype(np.int32, copy=False) for array in arrays
        )
        over, under, earliest, latest = (
            np.full(n_blocks, default, np.int32) for default in (NONE, NONE, 0, NEVER)
        )
        ids = np.arange(n_blocks, dtype=np.int32)
        return cls(
            above_start, above, below_start, below, over, under, earliest, latest, ids, False
        )

    @classmethod
    def disjoint_union(cls, parts: Sequence["Precedence"]) -> "Precedence":
        """Join separate graphs into one, numbering their blocks one graph after another.

        The parts must have arcs alone: with several parts, no waits, windows or phases are kept.
        """
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *(part.n_blocks for part in parts)])
        arcs = [np.array(part.arcs()) + start for part, start in zip(parts, starts, strict=False)]
        return cls.from_arcs(starts[-1], *np.hstack(arcs))

    @property
    def n_blocks(self) -> int:
        return len(self.above_start) - 1

    @property
    def is_phased(self) -> bool:
        return len(self.phase_of) > 0

    @property
    def n_bench_phases(self) -> int:
        return 1 + int(
            max(self.bench_phase_of.max(initial=NONE), self.bench_phase_arcs.max(initial=NONE))
        )

    def is_excluded_by(self, key: str) -> Bools:
        """[N] Whether each block is forbidden by one of the `EXCLUDING_KEYS`."""
        return np.maximum(self.earliest - NEVER, 0) & EXCLUDING_KEYS[key] > 0

    def arcs(self) -> tuple[Ints, Ints]:
        """Every arc, as two arrays: the blocks, and the blocks that they need."""
        blocks = np.arange(self.n_blocks, dtype=np.int32)
        return np.repeat(blocks, np.diff(self.above_start)), self.above

    def subset(self, blocks: Ints) -> "Precedence":
        """The rules among these blocks alone, which are renumbered in the order given.

        An arc or a wait that leads to any other block is dropped, as if that block were mined
        already.
        """
        new_index = np.full(self.n_blocks, -1, np.int32)
        new_index[blocks] = np.arange(len(blocks))
        ones = np.ones(len(self.above), bool)
        rows = sparse.csr_array((ones, self.above, self.above_start), (self.n_blocks,) * 2)[blocks]
        block = np.repeat(new_index[blocks], np.diff(rows.indptr))
        needs = new_index.take(rows.indices)
        kept = needs >= 0
        part = Precedence.from_arcs(len(blocks), block[kept], needs[kept])._replace(
            ids=self.ids[blocks]
        )
        if self.is_phased:
            part = part._replace(
                phase_of=self.phase_of[blocks],
                bench_phase_of=self.bench_phase_of[blocks],
                bench_phase_arcs=self.bench_phase_arcs,
            )
        if not self.timed:
            return part
        # NONE is -1, so it picks the appended entry and stays NONE.
        over = np.append(new_index, NONE)[self.over[blocks]]
        return part.with_timing(over, self.earliest[blocks], self.latest[blocks])

    def with_gates(self) -> "Precedence":
        """The same rules as a plain graph, in which ordinary arcs express the phases too.

        Each bench-phase i gets a dummy node N + i, called its gate. The gate needs all the blocks
        of its bench-phase, and every block that must follow that bench-phase needs the gate. This
        takes far fewer arcs than joining each pair of blocks, and suits any algorithm for closures.
        """
        if not self.is_phased:
            return self
        n_blocks = self.n_blocks
        n_gates = self.n_bench_phases
        inside = np.flatnonzero(self.bench_phase_of != NONE)
        bench_phase = self.bench_phase_of[inside]
        ones = np.ones(self.bench_phase_arcs.shape[1], bool)
        follows = sparse.csr_array((ones, tuple(self.bench_phase_arcs)), (n_gates, n_gates))
        follower, gate = follows[bench_phase].nonzero()
        arcs = np.hstack(
            [self.arcs(), (n_blocks + bench_phase, inside), (inside[follower], n_blocks + gate)],
            dtype=np.int32,
        )
        # A gate has no wait and no time window.
        timing = (self.over, NONE), (self.earliest, 0), (self.latest, NEVER)
        return Precedence.from_arcs(n_blocks + n_gates, *arcs).with_timing(
            *(np.append(array, np.full(n_gates, default)) for array, default in timing)
        )

    def with_waits(self, over: Ints) -> "Precedence":
        """These rules, with each block b mined in a later period than `over[b]`, if not `NONE`.

        Each wait also becomes an arc. Any earlier waits are replaced, and phases are not kept.
        """
        waiting = np.flatnonzero(over != NONE)
        block, needs = self.arcs()
        arcs = Precedence.from_arcs(
            self.n_blocks, np.append(block, waiting), np.append(needs, over[waiting])
        )
        return arcs._replace(ids=self.ids).with_timing(over, self.earliest, self.latest)

    def with_windows(self, earliest: Ints, latest: Ints) -> "Precedence":
        """These rules, with each block's time window narrowed to lie within the given one."""
        return self.with_timing(
            self.over, np.maximum(self.earliest, earliest), np.minimum(self.latest, latest)
        )

    def without_timing(self) -> "Precedence":
        """These rules without their waits and time windows. Every arc stays."""
        defaults = (np.full(self.n_blocks, value) for value in (NONE, 0, NEVER))
        return self.with_timing(*defaults) if self.timed else self

    def with_timing(self, over: Ints, earliest: Ints, latest: Ints) -> "Precedence":
        """The same arcs, with these waits and time windows in place of the present ones.

        No arc is added, so each block must already need the block that it waits for.
        """
        over, earliest, latest = (np.asarray(row, np.int32) for row in (over, earliest, latest))
        waiting = np.flatnonzero(over != NONE)
        under = np.full(self.n_blocks, NONE, np.int32)
        under[over[waiting]] = waiting
        timed = bool(len(waiting) or earliest.any() or (latest < NEVER).any())
        return self._replace(over=over, under=under, earliest=earliest, latest=latest, timed=timed)
