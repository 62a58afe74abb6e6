"""The height of a surface over each column of blocks."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pitwise.data.errors import InputError, warn
from pitwise.data.files.binary import DXF
from pitwise.data.files.size_limits import check_memory
from pitwise.data.files.text import format_of
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.surfaces.triangles import Triangles, heights_on
from pitwise.data.tables import names
from pitwise.data.tables.heads import HeaderError
from pitwise.data.tables.opening import open_table

ROUNDING = 0.1  # A point this near a column of blocks gives its height, whatever lies around it.
BYTES_PER_POINT = 800  # While the points are joined into triangles.
NO_LOWER, NO_HIGHER = -9_999, 99_999  # From here on, a height is a code for a missing one.


@dataclass(frozen=True)
class Surface:
    """It follows its faces if it has any, and is otherwise linear between its points."""

    path: Path
    layer: str | None = None
    """Of a drawing."""
    is_level_beyond: bool = True
    """Otherwise it removes nothing beyond its edge."""

    def lies_under(self, xyz: Floats) -> Bools:
        """[n] Which of these centres lie above it."""
        columns, column_of = np.unique(xyz[:, :2], axis=0, return_inverse=True)
        height, is_off_the_edge = self._heights(columns)
        is_above, is_beyond = (
            xyz[:, 2] > height[column_of.ravel()],
            is_off_the_edge[column_of.ravel()],
        )
        if not self.is_level_beyond:
            return is_above & ~is_beyond
        if len(self._shape.faces) and (is_above & is_beyond).any():
            warn(
                f"{self.path} does not cover the block model. It is taken as level beyond its "
                "edge, which removes blocks there; for a pit, set geometry.beyond_surface = "
                '"untouched".'
            )
        return is_above

    @cached_property
    def _shape(self) -> Triangles:
        if format_of(self.path) is DXF:
            from pitwise.data.surfaces.dxf import read_dxf

            return read_dxf(self.path, self.layer)
        points = _read_points(self.path)
        if self.layer:
            raise InputError(f"{self.path}: is a table, so geometry.surface_layer has no use")
        return Triangles(points, np.empty((0, 3), int))

    def _heights(self, columns: Floats) -> tuple[Floats, Bools]:
        """The height over each column, and whether that lies beyond the surface's edge."""
        from scipy.spatial import KDTree

        path, (points, faces) = self.path, self._shape
        on_map = points[:, :2]
        gap = np.maximum(
            on_map.min(axis=0) - columns.max(axis=0), columns.min(axis=0) - on_map.max(axis=0)
        )
        if (gap > ROUNDING).any():
            raise InputError(
                f"{path}: lies wholly beside the block model; are their coordinates the same?"
            )
        distance, nearest = KDTree(on_map).query(columns)
        if len(faces):
            height, highest = heights_on(self._shape, columns)
            if (highest > height + ROUNDING).any():
                warn(f"{path} has several heights over some columns. The lowest counts.")
        else:
            height = _between_points(path, points, columns, distance > ROUNDING)
            height[distance <= ROUNDING] = points[nearest[distance <= ROUNDING], 2]
        is_beyond = np.isnan(height)
        return np.where(is_beyond, points[nearest, 2], height), is_beyond


def _between_points(path: Path, points: Floats, columns: Floats, between: Bools) -> Floats:
    """NaN beyond the points, and everywhere if no column lies `between` them."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    unknown = np.full(len(columns), np.nan)
    if not between.any():
        return unknown
    is_by_column = len(points) <= (~between).sum() > between.sum()
    if is_by_column:
        warn(
            f"{path} has a point over all but {between.sum():,} of the {len(columns):,} columns "
            "of blocks. The ground there is taken from the points around; if those columns are "
            "mined out, add a point below each."
        )
    check_memory(path, BYTES_PER_POINT * len(points), f"thin out its {len(points):,} points")
    try:
        return LinearNDInterpolator(points[:, :2], points[:, 2])(columns)
    except QhullError:
        if is_by_column:
            return unknown
        raise InputError(f"{path}: a surface needs three points that are not in a line") from None


def _read_points(path: Path) -> Floats:
    """[P, 3]"""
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
    return np.column_stack([x, y, z])
