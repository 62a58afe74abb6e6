"""Block centres as cells of a regular grid."""

from collections.abc import Sequence

import numpy as np

from pitwise.data.arrays import Floats, Ints


def grid_cells(xyz: Floats, size: Sequence[float]) -> Ints:
    """Each centre's cell [N, 3], counted from the model's lowest corner."""
    return np.rint((xyz - xyz.min(axis=0)) / size).astype(np.int64)
