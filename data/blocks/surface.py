"""A topography or a mined-out surface, given as points."""

from pathlib import Path

import numpy as np

from pitwise.data.arrays import Bools, Floats
from pitwise.data.errors import InputError
from pitwise.data.tables import names
from pitwise.data.tables.opening import open_table


def above_surface(path: Path, xyz: Floats) -> Bools:
    """Which centres lie above it. It is linear between its points, and level beyond them."""
    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
    from scipy.spatial import QhullError

    source = open_table(path)
    axes = [source.column(name) for name in names.usual_axes(names.CENTRES, source.header)]
    if not axes:
        raise InputError(f"{path}: a surface needs a header with the columns x, y and z")
    table = source.table(axes)
    x, y, z = (table.numbers(axis) for axis in axes)
    points, (columns, column_of) = (
        np.column_stack([x, y]),
        np.unique(xyz[:, :2], axis=0, return_inverse=True),
    )
    if (points.min(axis=0) > columns.max(axis=0)).any() or (
        points.max(axis=0) < columns.min(axis=0)
    ).any():
        raise InputError(
            f"{path}: lies wholly beside the block model; are their coordinates the same?"
        )
    try:
        height = LinearNDInterpolator(points, z)(columns)
    except QhullError:
        raise InputError(f"{path}: a surface needs three points that are not in a line") from None
    height = np.where(np.isnan(height), NearestNDInterpolator(points, z)(columns), height)
    return xyz[:, 2] > height[column_of]
