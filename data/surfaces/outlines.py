"""Reading closed outlines in plan, such as a lease or a river, from a DXF drawing or a table.

Heights are ignored. In a drawing, an outline is a closed line, or several lines and arcs that join
end to end. A table lists an outline's corners in order, and its last corner is joined to its first.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from pitwise.data.errors import InputError
from pitwise.data.figures import point
from pitwise.data.files.binary import DXF
from pitwise.data.files.text import format_of, suggestion
from pitwise.data.kernels.arrays import Floats
from pitwise.data.surfaces.point_table import column_of_axis, open_points
from pitwise.data.surfaces.shape import Shape
from pitwise.data.tables import names

NAME_COLUMNS = ("outline", "polygon", "string", "layer", "area", "name")
"""A table with several outlines may tell them apart by a column with one of these names."""
JOINING_DISTANCE = 0.01
"""Two ends of lines are joined if they are at most this far apart, in units of length."""


class Outline(NamedTuple):
    """The area within one closed line."""

    origin: str
    """The file, with the outline's layer or name, as messages give it."""
    area: shapely.Polygon

    @property
    def place(self) -> str:
        """The outline's first corner, by which a message points to it."""
        return point(self.area.exterior.coords[0])


def read_outlines(path: Path, layers: Sequence[str]) -> list[Outline]:
    """Read a file's outlines. In a drawing, `layers` chooses the layers, or is empty for all."""
    if format_of(path) is DXF:
        outlines = list(_drawn_outlines(path, layers))
    elif layers:
        raise InputError(f"{path}: is a table, and has no layer {layers[0]}")
    else:
        outlines = list(_listed_outlines(path))
    if not outlines:
        raise InputError(f"{path}: holds no outline, which is a closed line")
    return outlines


def _drawn_outlines(path: Path, layers: Sequence[str]) -> Iterator[Outline]:
    from pitwise.data.surfaces.dxf import read_dxf  # The library ezdxf is slow to import.

    drawing = read_dxf(path)
    chosen = [layer.upper() for layer in layers] or list(drawing.layers)
    for layer, kind in drawing.skipped:
        if layer in chosen or not layers:
            raise InputError(f"{path}, layer {layer}: its {kind} cannot be read as an outline")
    for layer in chosen:
        if layer not in drawing.layers:
            raise InputError(f"{path}: has no layer {layer}; {suggestion(layer, drawing.layers)}")
        origin = f"{path}, layer {layer}"
        if layers and not len(drawing.layers[layer].segments):
            raise InputError(f"{origin}: holds no outline, which is a closed line")
        for line in _joined_lines(drawing.layers[layer]):
            if (line[0] != line[-1]).any():
                ends = f"its ends are at {point(line[0])} and {point(line[-1])}"
                raise InputError(f"{origin}: an outline is open, and {ends}")
            yield _checked_outline(origin, line)


def _joined_lines(shape: Shape) -> list[Floats]:
    """The corners [n, 2] of each line of a layer, after joining the open lines end to end."""
    first, last = shape.segments.T
    lines = [
        shape.points[np.append(first[part], last[part[-1]]), :2]
        for part in np.split(np.arange(len(first)), np.flatnonzero(first[1:] != last[:-1]) + 1)
        if len(part)
    ]
    ends = np.reshape([line[[0, -1]] for line in lines], (-1, 2))
    for line in lines:  # Each end moves onto the first of the ends that lie close to it.
        for end in (0, -1):
            line[end] = ends[np.argmax(np.hypot(*(ends - line[end]).T) <= JOINING_DISTANCE)]
    closed = [line for line in lines if (line[0] == line[-1]).all()]
    merged = shapely.line_merge(
        shapely.MultiLineString([line for line in lines if (line[0] != line[-1]).any()])
    )
    return closed + [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]


def _listed_outlines(path: Path) -> Iterator[Outline]:
    """Yield a table's outlines. Each ends where its name changes, or where it closes."""
    source = open_points(path, "xy")
    axes = [column_of_axis(source, axis, "xy") for axis in (0, 1)]
    name_column = names.find_usual_column(NAME_COLUMNS, source.header)
    text_columns = [name_column] if name_column else []
    table = source.table([*axes, *text_columns], text_columns)
    corners = np.column_stack([table.numbers(axis) for axis in axes])
    name_of = np.asarray(table.cells[name_column]) if name_column else np.zeros(len(corners))
    if len(set(name_of)) == len(name_of):  # The column names the corners, and not the outlines.
        name_column, name_of = None, np.zeros(len(corners))
    key_of = [str(name).strip().casefold() for name in name_of]
    first = 0
    for row in range(len(corners)):
        is_closed = row > first + 1 and (corners[row] == corners[first]).all()
        if is_closed or row + 1 == len(corners) or key_of[row + 1] != key_of[row]:
            origin = f"{table.source}, from {table.row_location(first)}"
            named = f" ({name_of[first]})" if name_column else ""
            yield _checked_outline(origin + named, corners[first : row + 1])
            first = row + 1


def _checked_outline(origin: str, corners: Floats) -> Outline:
    """The outline through these corners [n, 2]. It must have an area, and not cross itself."""
    if shapely.MultiPoint(corners).convex_hull.area == 0:
        raise InputError(f"{origin}: the outline at {point(corners[0])} encloses no area")
    area = shapely.Polygon(corners)
    if not area.is_valid:
        # The reason ends with the place, as in "Self-intersection[15 20]".
        place = shapely.is_valid_reason(area).partition("[")[2].rstrip("]").split()
        raise InputError(f"{origin}: an outline crosses itself at {point(map(float, place))}")
    return Outline(origin, area)
