"""A topography or a mined-out surface, given as points."""

from pathlib import Path

import numpy as np

from pitwise.data.errors import InputError, warn
from pitwise.data.files.size_limits import check_memory
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.tables import names
from pitwise.data.tables.heads import HeaderError
from pitwise.data.tables.opening import open_table

ROUNDING = 0.1  # A point this near a column of blocks gives its height, whatever lies around it.
BYTES_PER_POINT = 800  # While the points are joined into triangles.
NO_LOWER, NO_HIGHER = -9_999, 99_999  # From here on, a height is a code for a missing one.


def above_surface(path: Path, xyz: Floats) -> Bools:
    """Which centres lie above it. It is linear between its points, and level beyond them."""
    columns, column_of = np.unique(xyz[:, :2], axis=0, return_inverse=True)
    return xyz[:, 2] > _heights(path, columns)[column_of.ravel()]


def _heights(path: Path, columns: Floats) -> Floats:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import KDTree, QhullError

    points, z = _read_points(path)
    gap = np.maximum(
        points.min(axis=0) - columns.max(axis=0), columns.min(axis=0) - points.max(axis=0)
    )
    if (gap > ROUNDING).any():
        raise InputError(
            f"{path}: lies wholly beside the block model; are their coordinates the same?"
        )
    distance, nearest = KDTree(points).query(columns)
    height, between = z[nearest], distance > ROUNDING
    if not between.any():
        return height
    is_by_column = len(points) <= (~between).sum() > between.sum()
    if is_by_column:
        warn(
            f"{path} has a point over all but {between.sum():,} of the {len(columns):,} columns "
            "of blocks. The ground there is taken from the points around; if those columns are "
            "mined out, add a point below each."
        )
    check_memory(path, BYTES_PER_POINT * len(points), f"thin out its {len(points):,} points")
    try:
        linear = LinearNDInterpolator(points, z)(columns)
    except QhullError:
        if is_by_column:
            return height
        raise InputError(f"{path}: a surface needs three points that are not in a line") from None
    return np.where(between & ~np.isnan(linear), linear, height)


def _read_points(path: Path) -> tuple[Floats, Floats]:
    """Each point's place on the map [P, 2], and its height."""
    needs = f"{path}: a surface needs a header with x, y and z, or else just those three columns"
    try:
        source = open_table(path)
    except HeaderError:
        try:
            source = open_table(path, header=("x", "y", "z"))
        except HeaderError:
            raise InputError(needs) from None
    if not (axes := names.usual_axes(names.CENTRES, source.header)):
        raise InputError(f"{needs}; its header has {source.first_columns}")
    table = source.table(axes)
    x, y, z = (table.numbers(axis) for axis in axes)
    cause = "is no height, but a code for a missing one; leave such points out"
    table.refuse((z <= NO_LOWER) | (z >= NO_HIGHER), axes[2], cause)
    return np.column_stack([x, y]), z
