"""A pit as a DXF drawing in world coordinates: the ground as faces, and each bench's outline."""

from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.reports.geometry import PitTable, ground_levels
from pitwise.reports.pits.outlines import outlines

GREY, RED = 8, 1
DECIMALS = 4
START_OF_ENTITIES = "  2\nENTITIES\n"
FACE = "  0\n3DFACE\n  5\n{:X}\n330\n{}\n100\nAcDbEntity\n  8\n{}\n100\nAcDbFace\n" + "".join(
    f" 1{corner}\n{{}}\n 2{corner}\n{{}}\n 3{corner}\n{{}}\n" for corner in range(4)
)
"""The tags of a 3DFACE: its handle, its owner's handle, its layer, and four corners."""


def write_dxf(pit: PitTable, is_mined: Bools, name: str, path: Path) -> None:
    """The layers are `NAME_MESH` and `NAME_BENCHES`. Each outline lies on its bench's floor."""
    import ezdxf

    from pitwise.data.surfaces.layers import FACES_SUFFIX, OUTLINES_SUFFIX

    drawing = ezdxf.new("R2010", units=0)
    space, mesh_layer, bench_layer = (
        drawing.modelspace(),
        name + FACES_SUFFIX,
        name + OUTLINES_SUFFIX,
    )
    drawing.layers.add(mesh_layer, color=GREY)
    drawing.layers.add(bench_layer, color=RED)

    points, faces = _ground(pit, is_mined)
    extent = pit.cells.max(axis=0) + 1
    grid = np.zeros(extent, bool)
    grid[tuple(pit.cells[is_mined].T)] = True
    for bench in np.flatnonzero(grid.any(axis=(0, 1))):
        for loop in outlines(grid[:, :, bench]):
            corners = _on_map(pit, np.column_stack([loop, np.full(len(loop), bench)]))
            on_floor = {"layer": bench_layer, "elevation": corners[0, 2]}
            space.add_lwpolyline(corners[:, :2].tolist(), "xy", close=True, dxfattribs=on_floor)
    drawing.set_modelspace_vport(
        1.1 * np.ptp(points[:, :2], axis=0).max(), points[:, :2].mean(0).tolist()
    )
    _save_with_faces(drawing, points, faces, mesh_layer, path)


def _save_with_faces(drawing: Any, points: Floats, faces: Ints, layer: str, path: Path) -> None:
    """Save the drawing with a 3DFACE for each triangle, since Micromine does not import a MESH.

    A large mine has millions of faces over all its drawings. They are written as text, which is
    many times faster than making an ezdxf entity of each.
    """
    handles, owner = drawing.entitydb.handles, drawing.modelspace().layout_key
    first_handle = int(handles.next(), 16)
    handles.reset(f"{first_handle + len(faces):X}")
    drawing.write(rest := StringIO())
    head, start, tail = rest.getvalue().partition(START_OF_ENTITIES)
    text = [tuple(map(repr, point)) for point in points.tolist()]
    with path.open("w", encoding="utf-8") as file:
        file.write(head + start)
        # A triangle repeats its third corner as the fourth.
        for handle, (a, b, c) in enumerate(faces.tolist(), first_handle):
            file.write(FACE.format(handle, owner, layer, *text[a], *text[b], *text[c], *text[c]))
        file.write(tail)


def _ground(pit: PitTable, is_mined: Bools) -> tuple[Floats, Ints]:
    """Triangles through the middle of each column of blocks, and out to the model's edge."""
    columns, levels = ground_levels(pit.cells, is_mined.astype(int), 1)
    level = np.full(pit.cells[:, :2].max(axis=0) + 1, np.nan)
    level[tuple(columns.T)] = levels[1]
    nearest = distance_transform_edt(np.isnan(level), return_distances=False, return_indices=True)
    along = (np.concatenate([[0], np.arange(n) + 0.5, [n]]) for n in level.shape)
    level = np.pad(level[tuple(nearest)], 1, "edge")
    points = np.stack([*np.meshgrid(*along, indexing="ij"), level], axis=2).reshape(-1, 3)

    number = np.arange(level.size).reshape(level.shape)
    a, b, c, d = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    return _on_map(pit, points), np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)


def _on_map(pit: PitTable, on_grid: Floats) -> Floats:
    """From places counted in blocks from the grid's lowest corner."""
    return (pit.origin + (on_grid - 0.5) @ pit.axes).round(DECIMALS)
