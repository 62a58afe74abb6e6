"""A pit as a DXF drawing in world coordinates: the ground as a mesh, and each bench's outline."""

from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.reports.geometry import PitTable, ground_levels
from pitwise.reports.pits.outlines import outlines

GREY, RED = 8, 1
DECIMALS = 4


def write_dxf(pit: PitTable, is_mined: Bools, name: str, path: Path) -> None:
    """The layers are `NAME_MESH` and `NAME_BENCHES`. Each outline lies on its bench's floor."""
    import ezdxf

    drawing = ezdxf.new("R2010", units=0)
    space, mesh_layer, bench_layer = drawing.modelspace(), f"{name}_MESH", f"{name}_BENCHES"
    drawing.layers.add(mesh_layer, color=GREY)
    drawing.layers.add(bench_layer, color=RED)

    points, faces = _ground(pit, is_mined)
    mesh = space.add_mesh({"layer": mesh_layer})
    mesh.vertices, mesh.faces = points.tolist(), faces.tolist()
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
    drawing.saveas(path)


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
