"""How a block file gives positions, so that other tables can give them in the same way."""

from typing import NamedTuple, Self

import numpy as np

from pitwise.data.blocks.placing import grid_axes
from pitwise.data.blocks.reading import MineBlocks
from pitwise.data.blocks.rows import GRID_AXES, BlockRows
from pitwise.data.kernels.arrays import Floats


class FileAxes(NamedTuple):
    """A block file's columns of position, and the linear map from their values to centres."""

    columns: tuple[str, ...]
    """As the header spells them. Empty for a grid, whose order of rows gives the position."""
    are_indices: bool
    steps: Floats
    """[3, 3] How far a centre moves for each unit of each column."""
    shift: Floats
    """[3] The centre at which all three columns would be 0."""

    @classmethod
    def of(cls, rows: BlockRows, mine: MineBlocks) -> Self:
        keys, axes = rows.keys, rows.columns.axes
        steps = np.diag([1.0, 1.0, -1.0 if keys.levels == "down" else 1.0])
        if not rows.columns.are_indices:
            return cls(tuple(axes), False, steps, np.zeros(3))
        steps = steps * keys.size @ grid_axes(keys.rotation)
        block = mine.ids.argmin()
        if axes == GRID_AXES or mine.ids[block] >= len(rows.layer):  # No block has indices.
            return cls((), True, steps, np.zeros(3))
        indices = [rows.table.numbers(axis)[mine.ids[block]] for axis in axes]
        return cls(tuple(axes), True, steps, mine.blocks.xyz[block] - indices @ steps)

    @property
    def are_centres(self) -> bool:
        """Whether the file's values are the coordinates that results give."""
        return not self.are_indices and self.steps[2, 2] > 0

    def centres(self, values: Floats) -> Floats:
        """[R, 3]"""
        return values @ self.steps + self.shift
