"""Block centres as cells of a regular grid."""

from collections.abc import Sequence

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints


def grid_cells(xyz: Floats, size: Sequence[float]) -> Ints:
    """Each centre's cell [N, 3], counted from the model's lowest corner."""
    return np.rint((xyz - xyz.min(axis=0)) / size).astype(np.int64)


def grid_steps(xyz: Floats) -> list[float]:
    """The least distance between centres along each axis; 1 where they all agree."""
    gaps = (np.diff(np.unique(axis)) for axis in xyz.T)
    return [float(gap.min()) if len(gap) else 1.0 for gap in gaps]


def share_with_neighbours(cells: Ints) -> float:
    """The share of the distinct cells that have another against one of their faces."""
    shape = cells.max(axis=0) + 2
    filled = np.unique(np.ravel_multi_index(tuple(cells.T), shape))
    touches = np.full(len(filled), len(filled) == 1)
    for stride in (shape[1] * shape[2], shape[2], 1):
        touches |= np.isin(filled + stride, filled) | np.isin(filled - stride, filled)
    return float(touches.mean())
