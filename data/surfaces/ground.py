"""The height of the ground that a shape describes, over places on the map."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from pitwise.data.files.size_limits import check_memory
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.surfaces.lines import BYTES_PER_POINT, points_along_lines
from pitwise.data.surfaces.shape import Shape
from pitwise.data.surfaces.triangles import heights_on

if TYPE_CHECKING:
    from scipy.spatial import Delaunay

ROUNDING = 0.1  # A point this near a column of blocks gives its height, whatever lies around it.
ORIGIN_STEP = 10_000
"""Qhull squares coordinates, so at map coordinates in the millions it takes close points for one.

Points are therefore triangulated about a local origin, which is a multiple of this length. A local
grid stays where it is, as moving it would change which diagonal Qhull gives to each square.
"""


class Heights(NamedTuple):
    """Each array has an entry for each place."""

    lowest: Floats
    """Beyond the ground's edge, it is the height of the nearest point."""
    highest: Floats
    """It is above the lowest where the shape has several heights, as a solid does."""
    is_beyond: Bools
    is_at_a_point: Bools


class Ground:
    """It follows the shape's faces if there are any, and is otherwise linear between its points."""

    def __init__(self, path: Path, shape: Shape) -> None:
        from scipy.spatial import KDTree

        self._path = path
        self.shape, self.has_faces = shape, len(shape.faces) > 0
        self.points, self.source = points_along_lines(path, shape)
        """With those added along lines, and for each the point of the shape that it comes from."""
        on_map = self.points[:, :2]
        self.tree = KDTree(on_map)
        self._origin = np.trunc(np.median(on_map, axis=0) / ORIGIN_STEP) * ORIGIN_STEP

    @cached_property
    def triangulation(self) -> "Delaunay | None":
        """None if the points lie in one straight line on the map."""
        from scipy.spatial import Delaunay, QhullError

        count = len(self.points)
        check_memory(self._path, BYTES_PER_POINT * count, f"thin out its {count:,} points")
        try:
            return Delaunay(self.points[:, :2] - self._origin)
        except QhullError:
            return None

    def over(self, places: Floats) -> Heights:
        """The ground over places [n, 2]."""
        from scipy.interpolate import LinearNDInterpolator

        distance, nearest = self.tree.query(places)
        is_at_a_point = distance <= ROUNDING
        if self.has_faces:
            heights = np.column_stack(heights_on(self.shape, places))
        else:
            heights = np.full((len(places), 2), np.nan)
            if not is_at_a_point.all() and self.triangulation is not None:
                between = LinearNDInterpolator(self.triangulation, self._height_ranges)
                heights = between(places - self._origin)
            heights[is_at_a_point] = self._height_ranges[nearest[is_at_a_point]]
        is_beyond = np.isnan(heights[:, 0])
        heights[is_beyond] = self._height_ranges[nearest[is_beyond], :1]
        return Heights(heights[:, 0], heights[:, 1], is_beyond, is_at_a_point)

    @cached_property
    def _height_ranges(self) -> Floats:
        """[P, 2] The lowest and the highest of all the points at each point's place."""
        if self.has_faces:
            return self.points[:, [2, 2]]
        by_place = pd.DataFrame(self.points, columns=["x", "y", "z"]).groupby(["x", "y"])["z"]
        return np.column_stack([by_place.transform("min"), by_place.transform("max")])
