"""Which blocks lie above a topography or a mined-out pit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pitwise.data.errors import InputError, warn
from pitwise.data.files.binary import DXF
from pitwise.data.files.text import format_of
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.surfaces.ground import ROUNDING, Ground, Heights
from pitwise.data.surfaces.point_table import read_point_table
from pitwise.data.surfaces.reading import Alternative, Reading

ON_THE_SURFACE = 1e-6
"""A centre that is no higher than this above the surface lies on it, and its block stays."""
SURROUNDINGS = 0.25
"""The share of a block model's width, on each side of it, in which a defect of a DXF matters."""


@dataclass(frozen=True)
class Surface:
    path: Path
    layer: str | Sequence[str] | None = None
    """The layer or layers of a drawing that are the ground."""
    is_level_beyond: bool = True
    """Otherwise it removes nothing beyond its edge."""

    @property
    def notes(self) -> Sequence[str]:
        """The rules that were applied to the file."""
        return self._reading.notes

    @property
    def warnings(self) -> Sequence[str]:
        """What was skipped or doubted in the file."""
        return self._reading.warnings

    def lies_under(self, xyz: Floats) -> Bools:
        """[n] Which of these centres lie above it."""
        columns, column_of = np.unique(xyz[:, :2], axis=0, return_inverse=True)
        column_of, ground = column_of.ravel(), self._reading.ground
        self._refuse_if_beside(columns)
        heights = ground.over(columns)
        is_above = self._is_above(heights, column_of, xyz[:, 2])
        for alternative in self._reading.alternatives:
            if _concerns(alternative, columns):
                other = Ground(self.path, alternative.shape).over(columns)
                differs = is_above != self._is_above(other, column_of, xyz[:, 2])
                if alternative.only_within:
                    differs &= ~other.is_beyond[column_of]
                if alternative.only_beyond:
                    differs &= heights.is_beyond[column_of]
                if differs.any():
                    raise InputError(alternative.refusal)
        if not ground.has_faces and not heights.is_at_a_point.all():
            self._check_gaps(heights.is_at_a_point)
        if (heights.highest > heights.lowest + ROUNDING).any():
            warn(f"{self.path} has several heights over some columns. The lowest counts.")
        if ground.has_faces and (is_above & heights.is_beyond[column_of]).any():
            warn(
                f"{self.path} does not cover the block model. It is taken as level beyond its "
                "edge, which removes blocks there; for a pit, set geometry.beyond_surface = "
                '"untouched".'
            )
        return is_above

    def heights_over(self, xyz: Floats) -> Floats:
        """[n] Its lowest height over each of these centres, or NaN where it removes nothing."""
        columns, column_of = np.unique(xyz[:, :2], axis=0, return_inverse=True)
        heights = self._reading.ground.over(columns)
        is_idle = heights.is_beyond & (not self.is_level_beyond)
        return np.where(is_idle, np.nan, heights.lowest)[column_of.ravel()]

    @cached_property
    def _reading(self) -> Reading:
        named = [self.layer] if isinstance(self.layer, str) else self.layer or []
        if format_of(self.path) is DXF:
            from pitwise.data.surfaces.layers import read_drawing

            return read_drawing(self.path, named)
        reading = read_point_table(self.path)
        if named:
            raise InputError(f"{self.path}: is a table, so geometry.surface_layer has no use")
        return reading

    def _is_above(self, heights: Heights, column_of: Ints, z: Floats) -> Bools:
        is_above = z > heights.lowest[column_of] + ON_THE_SURFACE
        return is_above if self.is_level_beyond else is_above & ~heights.is_beyond[column_of]

    def _refuse_if_beside(self, columns: Floats) -> None:
        on_map = self._reading.ground.points[:, :2]
        if not _overlap(on_map, columns):
            is_swapped = _overlap(on_map[:, ::-1], columns)
            question = "are x and y swapped?" if is_swapped else "are their coordinates the same?"
            raise InputError(f"{self.path}: lies wholly beside the block model; {question}")

    def _check_gaps(self, has_a_point: Bools) -> None:
        """Where some columns have no point of their own, the points must span an area."""
        ground, gaps = self._reading.ground, (~has_a_point).sum()
        every_point_has_a_column = len(ground.points) <= has_a_point.sum()
        if every_point_has_a_column and has_a_point.sum() > gaps:
            warn(
                f"{self.path} has a point over all but {gaps:,} of the {len(has_a_point):,} "
                "columns of blocks. The ground there is taken from the points around; if those "
                "columns are mined out, add a point just below each."
            )
        elif ground.triangulation is None:
            raise InputError(f"{self.path}: a surface needs three points that are not in a line")


def _overlap(places: Floats, others: Floats) -> bool:
    """Whether the rectangles around two sets of places touch."""
    gap = np.maximum(places.min(0) - others.max(0), others.min(0) - places.max(0))
    return bool((gap <= ROUNDING).all())


def _concerns(alternative: Alternative, columns: Floats) -> bool:
    """Whether the doubt that gave rise to another reading is near these columns."""
    if alternative.places is None:
        return True
    margin = SURROUNDINGS * np.ptp(columns, axis=0).max()
    low, high = columns.min(axis=0) - margin, columns.max(axis=0) + margin
    return bool(((alternative.places >= low) & (alternative.places <= high)).all(axis=1).any())
