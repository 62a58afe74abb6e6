"""Measures of how practical a phase (pushback) is to mine: its width, and its connectedness.

A block is workable if it lies in a square on its bench, of the minimum mining width, whose blocks
all belong to its phase. A piece is a set of a phase's blocks that are connected through their
faces. A sliver is a piece that is too small, or that is beyond the allowed number of pieces.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.models.core.benches import Benches

MIN_WORKABLE = 0.95
"""At least this share of a phase's tonnes should be workable."""
MIN_OUTSIDE_SLIVERS = 0.99
"""At least this share of a phase's tonnes should lie outside slivers."""
WORKABLE_MARGIN = 0.01
"""A design aims this far above `MIN_WORKABLE`, since other tools may measure width
differently."""
MAX_PIECES = 3
"""A phase may have this many pieces for each mine. Its lighter pieces are slivers."""
SLIVER_SHARE = 0.02
"""A piece with less than this share of its phase's tonnes is a sliver, unless it is the largest."""


class PhaseShape(NamedTuple):
    """The width and connectedness of one phase."""

    workable: float
    """The share of the phase's tonnes that is workable."""
    pieces: int
    """The number of pieces, including slivers. It is zero for an empty phase."""
    outside_slivers: float
    """The share of the phase's tonnes that lies outside slivers."""
    slivers: Bools
    """For each block of the model, whether it lies in a sliver of this phase."""

    @property
    def is_narrow(self) -> bool:
        """Whether the phase has blocks, and its workable share is below the aim with its margin."""
        return self.pieces > 0 and self.workable < MIN_WORKABLE + WORKABLE_MARGIN

    def defect(self, needs_width: bool) -> float:
        """Return the sum of the shares by which the phase falls short of the two aims.

        The aim for workable tonnes counts only if `needs_width` is true. An empty phase falls
        short by 1.
        """
        if not self.pieces:
            return 1.0
        too_narrow = max(MIN_WORKABLE - self.workable, 0)
        too_fragmented = max(MIN_OUTSIDE_SLIVERS - self.outside_slivers, 0)
        return needs_width * too_narrow + too_fragmented


def phase_shapes(
    benches: Benches, phase_of: Ints, count: int, tonnes: Floats, mines: int
) -> list[PhaseShape]:
    """Return the shape of each of `count` phases, given each block's phase, counted from 0."""
    is_workable = benches.workable(phase_of)
    measured = []
    for phase in range(count):
        members = phase_of == phase
        share = tonnes * members / (tonnes[members].sum() or 1)
        piece = benches.pieces_by_size(members, tonnes)  # The heaviest piece is number 0.
        piece_shares = np.bincount(piece[members], share[members])
        main_pieces = np.clip(np.count_nonzero(piece_shares >= SLIVER_SHARE), 1, MAX_PIECES * mines)
        slivers = piece >= main_pieces
        measured.append(
            PhaseShape(share[is_workable].sum(), len(piece_shares), share[~slivers].sum(), slivers)
        )
    return measured
