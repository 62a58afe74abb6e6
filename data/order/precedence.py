"""Which blocks must be mined before which, and when."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Ints

NONE = -1
NEVER = 2**15
"""As an earliest period it forbids a block, and as a latest one it leaves it free."""


class Precedence(NamedTuple):
    """An acyclic graph over the blocks, stored in both directions as compressed rows (int32).

    Block b needs `above[above_start[b] : above_start[b + 1]]`, and is needed by the same slice of
    `below`.
    """

    above_start: Ints
    above: Ints
    below_start: Ints
    below: Ints
    over: Ints
    """[N] A block, among those above, that must be mined a period earlier or more; or NONE."""
    under: Ints
    """[N] The inverse."""
    earliest: Ints
    latest: Ints
    """[N] Periods, from 0."""
    ids: Ints
    """[N] What messages call each block."""
    timed: bool
    """Whether there is any rule but the arcs."""

    @classmethod
    def from_arcs(cls, n_blocks: int, block: Ints, needs: Ints) -> "Precedence":
        """The graph in which each `block[i]` needs `needs[i]`. Repeated arcs count once."""
        marks = np.ones(len(block), bool)
        up = sparse.csr_array((marks, (block, needs)), shape=(n_blocks, n_blocks))
        down = up.tocsc()
        rows = (up.indptr, up.indices, down.indptr, down.indices)
        above_start, above, below_start, below = (row.astype(np.int32, copy=False) for row in rows)
        over, under, earliest, latest = (
            np.full(n_blocks, x, np.int32) for x in (NONE, NONE, 0, NEVER)
        )
        ids = np.arange(n_blocks, dtype=np.int32)
        return cls(
            above_start, above, below_start, below, over, under, earliest, latest, ids, False
        )

    @classmethod
    def side_by_side(cls, parts: Sequence["Precedence"]) -> "Precedence":
        """Separate graphs of arcs as one, numbered one after another."""
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *(part.n_blocks for part in parts)])
        arcs = [np.array(part.arcs()) + start for part, start in zip(parts, starts, strict=False)]
        return cls.from_arcs(starts[-1], *np.hstack(arcs))

    @property
    def n_blocks(self) -> int:
        return len(self.above_start) - 1

    def arcs(self) -> tuple[Ints, Ints]:
        """Every arc, as (block, the block that it needs)."""
        blocks = np.arange(self.n_blocks, dtype=np.int32)
        return np.repeat(blocks, np.diff(self.above_start)), self.above

    def among(self, blocks: Ints) -> "Precedence":
        """The rules of these blocks, which are renumbered in the order given."""
        index = np.full(self.n_blocks, -1, np.int32)
        index[blocks] = np.arange(len(blocks))
        block, needs = (index[end] for end in self.arcs())
        kept = (block >= 0) & (needs >= 0)
        part = Precedence.from_arcs(len(blocks), block[kept], needs[kept])._replace(
            ids=self.ids[blocks]
        )
        over = np.append(index, NONE)[self.over[blocks]]
        return part.timed_by(over, self.earliest[blocks], self.latest[blocks])

    def with_waits(self, over: Ints) -> "Precedence":
        """Each block must also wait a period for the block `over` it [N], if that is not NONE."""
        waiting, (block, needs) = np.flatnonzero(over != NONE), self.arcs()
        arcs = Precedence.from_arcs(
            self.n_blocks, np.append(block, waiting), np.append(needs, over[waiting])
        )
        return arcs._replace(ids=self.ids).timed_by(over, self.earliest, self.latest)

    def within(self, earliest: Ints, latest: Ints) -> "Precedence":
        """Each block must also keep to this window."""
        return self.timed_by(
            self.over, np.maximum(self.earliest, earliest), np.minimum(self.latest, latest)
        )

    def untimed(self) -> "Precedence":
        """The arcs alone."""
        free = (np.full(self.n_blocks, value) for value in (NONE, 0, NEVER))
        return self.timed_by(*free) if self.timed else self

    def timed_by(self, over: Ints, earliest: Ints, latest: Ints) -> "Precedence":
        over, earliest, latest = (np.asarray(row, np.int32) for row in (over, earliest, latest))
        waiting, under = np.flatnonzero(over != NONE), np.full(self.n_blocks, NONE, np.int32)
        under[over[waiting]] = waiting
        timed = bool(len(waiting) or earliest.any() or (latest < NEVER).any())
        return self._replace(over=over, under=under, earliest=earliest, latest=latest, timed=timed)
