"""How well a phase can be mined: whether it is wide enough, and all of a piece."""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.models.core.benches import Benches

LEAST_WORKABLE, LEAST_WHOLE = 0.95, 0.99
MARGIN = 0.01
MOST_PIECES = 3
"""For each mine."""
SLIVER = 0.02
"""A piece with less than this share of its phase's tonnes."""


class Shape(NamedTuple):
    workable: float
    pieces: int
    whole: float
    """The share of its tonnes that is not in slivers."""
    slivers: Bools
    """[N] In a piece that is too small, or one too many."""

    @property
    def is_narrow(self) -> bool:
        """With a margin, for those who measure it otherwise."""
        return self.pieces > 0 and self.workable < LEAST_WORKABLE + MARGIN

    def defect(self, needs_width: bool) -> float:
        return needs_width * max(LEAST_WORKABLE - self.workable, 0) + max(
            LEAST_WHOLE - self.whole, 0
        )


def shapes(benches: Benches, phase_of: Ints, count: int, tonnes: Floats, mines: int) -> list[Shape]:
    is_workable, found = benches.workable(phase_of), []
    for phase in range(count):
        members = phase_of == phase
        share = tonnes * members / (tonnes[members].sum() or 1)
        piece = benches.pieces_by_size(members, tonnes)
        sizes = np.bincount(piece[members], share[members])
        kept = np.clip(np.count_nonzero(sizes >= SLIVER), 1, MOST_PIECES * mines)
        slivers = piece >= kept
        found.append(Shape(share[is_workable].sum(), len(sizes), share[~slivers].sum(), slivers))
    return found
