"""Where each row of a block table lies on the grid."""

from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.blocks.layouts import Layout
from pitwise.data.errors import InputError
from pitwise.data.grid import grid_cells

ROUNDING = 0.02  # How far a written centre may lie from its cell's, in blocks.
SMALL_GRID = 50_000_000  # A grid of more cells than this may have at most ...
CELLS_PER_BLOCK = 100  # ... this many for each block.


class Places(NamedTuple):
    """For each row: its block's cell and centre [R, 3], and its own volume [R]."""

    cells: Ints
    xyz: Floats
    volume: Floats
    are_sub_blocks: bool


def place_rows(layout: Layout) -> Places:
    table, columns, keys = layout.table, layout.columns, layout.keys
    size, turn = np.array(keys.size), grid_axes(keys.rotation)
    xyz = np.column_stack([table.numbers(axis) for axis in columns.axes])
    if columns.are_indices:
        local = (xyz - xyz.min(axis=0) + 0.5) * size
        xyz = local @ turn + (keys.origin or 0)
    else:
        local = xyz @ turn.T if keys.rotation else xyz
    _check_compact(layout, local, size)
    if columns.sizes and not columns.are_indices:
        extent = np.column_stack([table.numbers(column) for column in columns.sizes])
        if (np.abs(extent / size - 1) > ROUNDING).any():
            centres = _parents(layout, local, extent, size)
            return Places(grid_cells(centres, keys.size), centres @ turn, extent.prod(axis=1), True)
    _check_on_grid(layout, local, size)
    cells = grid_cells(local, keys.size)
    _check_spacing(layout, cells)
    return Places(cells, xyz, np.full(len(xyz), size.prod()), False)


def grid_axes(azimuth: float) -> Floats:
    """The grid's axes as rows, if its y axis points this many degrees clockwise from north."""
    cos, sin = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def _parents(layout: Layout, local: Floats, extent: Floats, size: Floats) -> Floats:
    """The centre of each sub-block's parent. A row of full size shows where the grid lies."""
    table, columns, keys = layout.table, layout.columns, layout.keys
    for column, lengths, step in zip(columns.sizes, extent.T, size, strict=True):
        wrong = (lengths <= 0) | (lengths > step * (1 + ROUNDING))
        table.refuse(wrong, column, f"does not fit the parent of {step:g} that blocks.size gives")
    low, whole = local - extent / 2, extent > size * (1 - ROUNDING)
    origin = np.where(whole.any(axis=0), low[whole.argmax(axis=0), range(3)], low.min(axis=0))
    if keys.origin:
        origin = grid_axes(keys.rotation) @ keys.origin
    centres = origin + (np.floor((local - origin) / size) + 0.5) * size
    outside = np.abs(local - centres) + extent / 2 > size * (0.5 + ROUNDING)
    for axis, crosses in zip(columns.axes, outside.T, strict=True):
        hint = "; check blocks.size, blocks.origin and blocks.rotation"
        table.refuse(crosses, axis, "puts a sub-block in two parents", hint)
    return centres


def _check_on_grid(layout: Layout, local: Floats, size: Floats) -> None:
    for axis, centres, step in zip(layout.columns.axes, local.T, size, strict=True):
        values, counts = np.unique(centres, return_counts=True)
        commonest = values[counts.argmax()]
        steps = (centres - commonest) / step
        layout.table.refuse(
            np.abs(steps - np.rint(steps)) > ROUNDING,
            axis,
            f"is off the grid that blocks.size gives: steps of {step:g} from {commonest:.12g}",
            "; a rotated grid needs blocks.rotation, and sub-blocks need blocks.sizes",
        )


def _check_spacing(layout: Layout, cells: Ints) -> None:
    """Too small a size would loosen the slopes, and with a density would lose tonnes."""
    for axis in (0, 1, 2) if layout.columns.is_density else (2,):
        if (spacing := np.gcd.reduce(cells[:, axis])) > 1:
            step = layout.keys.size[axis]
            things, measure = ("benches", "height") if axis == 2 else ("blocks", "width")
            raise InputError(
                f"{layout.table.source}, column {layout.columns.axes[axis]}: {things} are "
                f"{spacing * step:g} apart, but blocks.size gives a {measure} of {step:g}"
            )


def _check_compact(layout: Layout, local: Floats, size: Floats) -> None:
    with np.errstate(over="ignore"):
        n_cells = np.prod(np.ptp(local, axis=0) / size + 1)
        if n_cells <= max(SMALL_GRID, CELLS_PER_BLOCK * len(local)):
            return
        distance = np.abs(local - np.median(local, axis=0)) / size
    axis = distance.max(axis=0).argmax()
    cause = f"is far from the other blocks, or blocks.size is too small ({n_cells:.2g} grid cells)"
    layout.table.refuse(distance[:, axis] == distance.max(), layout.columns.axes[axis], cause)
