"""Where a mine's blocks lie, and the ground that is left as they are mined."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.reports.blocks import CELL, CENTRE, SIZE


@dataclass(frozen=True, eq=False)
class PitTable:
    """One mine's rows of the block table."""

    name: str
    blocks: pd.DataFrame

    @cached_property
    def cells(self) -> Ints:
        cells = self.blocks[CELL].to_numpy()
        return cells - cells.min(axis=0)

    @cached_property
    def size(self) -> Floats:
        return self.blocks[SIZE].iloc[0].to_numpy()

    @cached_property
    def axes(self) -> Floats:
        """[3, 3] The step from a cell to the next along i, j and k. The grid may be turned."""
        # Points in plan are complex numbers here, so that the turn is the angle of a product.
        on_grid = (self.cells * self.size) @ [1, 1j, 0]
        on_map = self.blocks[CENTRE].to_numpy() @ [1, 1j, 0]
        turn = np.angle(np.vdot(on_grid - on_grid.mean(), on_map - on_map.mean()))
        cos, sin = np.cos(turn), np.sin(turn)
        return self.size[:, None] * np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]).round(9)

    @cached_property
    def origin(self) -> Floats:
        """The centre of cell (0, 0, 0)."""
        return np.median(self.blocks[CENTRE].to_numpy() - self.cells @ self.axes, axis=0)


def pits(blocks: pd.DataFrame) -> list[PitTable]:
    """The mines, or none if the blocks have no coordinates."""
    if CELL[0] not in blocks:
        return []
    if "mine" not in blocks:
        return [PitTable("", blocks)]
    return [PitTable(name, rows) for name, rows in blocks.groupby("mine", sort=False)]


def ground_levels(cells: Ints, period: Ints, n_periods: int) -> tuple[Ints, Ints]:
    """The C columns (i, j), and the ground [T + 1, C] at the start and after each period.

    A level is the k of the cell that rests on the ground. A column that is mined out ends at the
    floor of its lowest block.
    """
    i, j, k = cells.T
    _, first, column = np.unique(i * (j.max() + 1) + j, return_index=True, return_inverse=True)
    floor = np.full(len(first), k.max())
    np.minimum.at(floor, column, k)
    tops = np.tile(floor, (n_periods + 1, 1))
    last_standing = np.where(period > 0, period - 1, n_periods)
    np.maximum.at(tops, (last_standing, column), k + 1)
    return cells[first, :2], np.maximum.accumulate(tops[::-1])[::-1]


def stages(values: pd.Series) -> tuple[Ints, list[float]]:
    """Shells or phases in the form of periods: each block's rank from 1, and the values by rank.

    A block whose value is 0 or blank is outside them all, and has 0.
    """
    rank, distinct = pd.factorize(values.where(values > 0), sort=True)
    return rank + 1, distinct.tolist()
