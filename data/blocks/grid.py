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
