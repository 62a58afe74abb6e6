"""Where blocks lie on their benches, and whether a schedule leaves room for equipment to work.

A bench is one horizontal layer of the block model. A block is workable if it lies in a rectangle on
its bench, of the minimum working width along x and y, whose blocks all have the same period. Every
run reports the workable share of its tonnes, and the default search can penalise the rest.

Shapes use N blocks and T periods. `period_of` [N] is a schedule, in which T means "not mined".
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.order.precedence import NONE

DEFAULT_SPAN = 3
"""The working width, in blocks, by which a schedule is measured if its source gives no width."""


@dataclass(frozen=True)
class Benches:
    """The position of each block on a regular grid, and the working width on each bench."""

    cells: Ints
    """[N, 3] Each block's grid indices along x, y and z, counted from zero. Several mines are
    stacked, with an empty bench between them."""
    span: Ints
    """[benches, 2] The working width along x and y, in blocks."""
    penalty_weight: float = 0.0
    """The weight of the default search's penalty on unworkable blocks. Zero turns it off."""

    def subset(self, blocks: Ints) -> "Benches":
        """The same benches with only these blocks, in the order given."""
        return replace(self, cells=self.cells[blocks])

    def workable(self, period_of: Ints) -> Bools:
        """[N] Whether each block lies in a rectangle of the working width that has one period.

        Cells without a block are ignored, so a rectangle may reach into the air.
        """
        is_workable = np.zeros(len(period_of), bool)
        for bench in np.unique(self.cells[:, 2]):
            blocks = np.flatnonzero(self.cells[:, 2] == bench)
            span = self.span[bench]
            place = self.cells[blocks, :2] - self.cells[blocks, :2].min(axis=0) + span
            where, shape = tuple(place.T), place.max(axis=0) + span + 1
            latest, earliest = np.full(shape, -1), np.full(shape, np.iinfo(np.int32).max)
            latest[where] = earliest[where] = period_of[blocks]
            has_one_period = ndimage.maximum_filter(latest, span) <= ndimage.minimum_filter(
                earliest, span
            )
            # Mark every block of each such rectangle. A filter of even size is off centre, so this
            # second filter must lean the other way.
            is_workable[blocks] = ndimage.maximum_filter(has_one_period, span, origin=span % 2 - 1)[
                where
            ]
        return is_workable

    def workable_share(self, period_of: Ints, periods: int, tonnes: Floats) -> float:
        """The share of the mined tonnes that is workable, or 1 if nothing is mined."""
        mined = tonnes * (period_of < periods)
        return float(mined @ self.workable(period_of) / mined.sum()) if mined.any() else 1.0

    def count_pieces(self, period_of: Ints, periods: int) -> Ints:
        """[T] The number of separate pieces that each period mines. Shared faces join blocks."""
        counts = np.zeros(periods, np.int64)
        for t in np.unique(period_of[period_of < periods]):
            counts[t] = self._piece_of(period_of == t).max() + 1
        return counts

    def face_neighbours(self) -> Ints:
        """[N, 6] The neighbour across each face (+x, +y, +z, -x, -y, -z), or NONE."""
        cells = self.cells - self.cells.min(axis=0) + 1
        block_at = np.full(cells.max(axis=0) + 2, NONE, np.int32)
        block_at[tuple(cells.T)] = np.arange(len(cells))
        steps = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
        return np.column_stack([block_at[tuple((cells + step).T)] for step in steps])

    def with_surroundings(self, members: Bools) -> Bools:
        """[N] The `members`, and every block within the working width of a member on its bench."""
        where = tuple(self.cells.T)
        grid = np.zeros(self.cells.max(axis=0) + 1, bool)
        grid[where] = members
        return ndimage.maximum_filter(grid, (*2 * self.span.max(axis=0) + 1, 1))[where]

    def smoothed(self, values: Floats) -> Floats:
        """[N] The mean of the `values` [N] within about a working width of each block."""
        where, spread = tuple(self.cells.T), (*self.span.max(axis=0) / 2, 0)
        sums, weights = np.zeros((2, *self.cells.max(axis=0) + 1))
        sums[where], weights[where] = values, 1
        sums, weights = (ndimage.gaussian_filter(grid, spread) for grid in (sums, weights))
        return sums[where] / weights[where]

    def pieces_by_size(self, members: Bools, tonnes: Floats) -> Ints:
        """[N] The connected piece of each member, numbered from 0 for the heaviest piece.

        Blocks that are not members get NONE.
        """
        rank = np.full(len(members), NONE, np.int32)
        if members.any():
            piece = self._piece_of(members)
            rank[members] = np.argsort(np.argsort(-np.bincount(piece, tonnes[members])))[piece]
        return rank

    def _piece_of(self, members: Bools) -> Ints:
        """Number the face-connected pieces of the members from 0, and give each member's number."""
        cells = self.cells[members] - self.cells[members].min(axis=0)
        grid = np.zeros(cells.max(axis=0) + 1, bool)
        grid[tuple(cells.T)] = True
        return ndimage.label(grid)[0][tuple(cells.T)] - 1
