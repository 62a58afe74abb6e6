"""Which blocks must be mined before which."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitwise.data.arrays import Ints


class Precedence(NamedTuple):
    """An acyclic graph over the blocks, stored in both directions as compressed rows (int32).

    Block b needs `above[above_start[b] : above_start[b + 1]]`, and is needed by the same slice of
    `below`.
    """

    above_start: Ints
    above: Ints
    below_start: Ints
    below: Ints

    @classmethod
    def from_arcs(cls, n_blocks: int, block: Ints, needs: Ints) -> "Precedence":
        """The graph in which each `block[i]` needs `needs[i]`. Repeated arcs count once."""
        marks = np.ones(len(block), bool)
        up = sparse.csr_array((marks, (block, needs)), shape=(n_blocks, n_blocks))
        down = up.tocsc()
        rows = (up.indptr, up.indices, down.indptr, down.indices)
        return cls(*(row.astype(np.int32, copy=False) for row in rows))

    @classmethod
    def side_by_side(cls, parts: Sequence["Precedence"]) -> "Precedence":
        """Separate graphs as one, numbered one after another."""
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
        """The arcs between these blocks, which are renumbered in the order given."""
        index = np.full(self.n_blocks, -1, np.int32)
        index[blocks] = np.arange(len(blocks))
        block, needs = (index[end] for end in self.arcs())
        kept = (block >= 0) & (needs >= 0)
        return Precedence.from_arcs(len(blocks), block[kept], needs[kept])
