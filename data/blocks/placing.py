"""Where each row of a block table lies on the grid."""

from typing import NamedTuple

import numpy as np

from pitwise.data.blocks.grid import grid_cells, grid_steps
from pitwise.data.blocks.rows import BlockRows
from pitwise.data.errors import InputError
from pitwise.data.figures import point
from pitwise.data.kernels.arrays import Bools, Floats, Ints

ROUNDING = 0.02  # How far a written centre may lie from its cell's, in blocks.
SMALL_GRID = 50_000_000  # A grid of more cells than this may have at most ...
CELLS_PER_BLOCK = 100  # ... this many for each block.


class Places(NamedTuple):
    """For each row: its block's cell and centre [R, 3], and its own volume [R]."""

    cells: Ints
    xyz: Floats
    volume: Floats
    are_sub_blocks: bool


def place_rows(rows: BlockRows, notes: list[str]) -> Places:
    table, columns, keys = rows.table, rows.columns, rows.keys
    size, turn = np.array(keys.size), grid_axes(keys.rotation)
    xyz = np.column_stack([table.numbers(axis) for axis in columns.axes])
    if keys.levels == "down":
        xyz[:, 2] = 0 - xyz[:, 2]
    if columns.are_indices:
        local = (xyz - xyz.min(axis=0) + 0.5) * size
        xyz = local @ turn + (keys.origin or 0)
    else:
        local = xyz @ turn.T if keys.rotation else xyz
    _check_compact(rows, local, size)
    extent = size
    if columns.sizes and not columns.are_indices:
        extent = np.column_stack([table.numbers(column) for column in columns.sizes])
    if rows.stated_grid and rows.stated_grid.to_centre and not columns.are_indices:
        local = local + rows.stated_grid.to_centre * extent
        xyz = local @ turn
        notes.append("Moved each block's coordinates to its centre, as the file gives a corner.")
    if (np.abs(extent / size - 1) > ROUNDING).any():
        centres = _parents(rows, local, extent, size, notes)
        return Places(grid_cells(centres, keys.size), centres @ turn, extent.prod(axis=1), True)
    _check_measured(rows, xyz, size)
    _check_on_grid(rows, local, size)
    cells = grid_cells(local, keys.size)
    _check_spacing(rows, cells)
    return Places(cells, xyz, np.full(len(xyz), size.prod()), False)


def grid_axes(azimuth: float) -> Floats:
    """The grid's axes as rows, if its y axis points this many degrees clockwise from north."""
    cos, sin = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def _parents(
    rows: BlockRows, local: Floats, extent: Floats, size: Floats, notes: list[str]
) -> Floats:
    """The centre of each sub-block's parent."""
    table, columns, keys = rows.table, rows.columns, rows.keys
    for column, lengths, step in zip(columns.sizes, extent.T, size, strict=True):
        wrong = (lengths <= 0) | (lengths > step * (1 + ROUNDING))
        hint = "" if keys.sizes else "; if this is no sub-block's size, set blocks.sizes = []"
        cause = f"does not fit the parent of {step:g} that blocks.size gives"
        table.refuse(wrong, column, cause, hint)
    if keys.origin:
        origin = grid_axes(keys.rotation) @ keys.origin
    else:
        stated = [[table.numbers(column, allow_missing=True)[0]] for column in columns.origin]
        origin = np.array(list(map(_corner, local.T, extent.T, size, stated or _edges(rows))))
        if not stated and (extent.max(axis=0) < size * (1 - ROUNDING / 20)).any():
            corner = point(origin @ grid_axes(keys.rotation), digits=10)
            notes.append(f"Took {corner} for a corner of a parent block (see blocks.origin).")
    centres = origin + (np.floor((local - origin) / size) + 0.5) * size
    outside = np.abs(local - centres) + extent / 2 > size * (0.5 + ROUNDING)
    for axis, crosses in zip(columns.axes, outside.T, strict=True):
        hint = "; check blocks.size, blocks.origin and blocks.rotation"
        table.refuse(crosses, axis, "puts a sub-block in two parents", hint)
    return centres


def _edges(rows: BlockRows) -> list[list[float]]:
    """Along each axis, the edge of a parent that Micromine's row of the grid gives, if any."""
    grid = rows.stated_grid
    if not grid or not grid.size or grid.is_rotated or rows.keys.rotation:
        return [[], [], []]
    axes = zip(grid.origin, grid.size, strict=True)
    return [[origin + (grid.to_centre - 0.5) * size] for origin, size in axes]


def _corner(centres: Floats, lengths: Floats, step: float, stated: list[float]) -> float:
    """Along one axis, the likely edge of a parent whose grid cuts the fewest sub-blocks."""
    low, high = centres - lengths / 2, centres + lengths / 2
    longest = np.flatnonzero(lengths == lengths.max())[[0, -1]]
    of_longest, of_model = [*low[longest], *high[longest]], [low.min(), high.max()]
    is_whole = lengths.max() > step * (1 - ROUNDING)
    edges = [
        *filter(np.isfinite, stated),
        *(of_longest + of_model if is_whole else of_model + of_longest),
    ]

    def cut(edge: float) -> int:
        off_centre = np.abs((centres - edge) % step - step / 2)
        return int((off_centre + lengths / 2 > step * (0.5 + ROUNDING / 20)).sum())

    return float(min(edges, key=cut))


def counts_blocks(xyz: Floats) -> bool:
    """Whether centres look like indices: whole numbers, one apart along each axis."""
    return not (xyz % 1).any() and bool(np.ptp(xyz, axis=0).any()) and grid_steps(xyz) == [1, 1, 1]


def _check_measured(rows: BlockRows, xyz: Floats, size: Floats) -> None:
    columns = rows.columns
    too_long = (size > 1 + ROUNDING) & (np.ptp(xyz, axis=0) > 0)
    if not columns.are_indices and too_long.any() and counts_blocks(xyz):
        raise InputError(
            f"{rows.table.source}: {', '.join(columns.axes)} go up in steps of 1, which is off "
            "the grid that blocks.size gives; if they count blocks, name them in blocks.indices"
        )


def off_grid(centres: Floats, step: float) -> tuple[Bools, float]:
    """Which centres along an axis miss the grid that most lie on, and a centre that is on it."""
    values, counts = np.unique(centres, return_counts=True)

    def misses(at: Floats, start: float) -> Bools:
        steps = (at - start) / step
        return np.abs(steps - np.rint(steps)) > ROUNDING

    commonest = values[np.argsort(-counts, kind="stable")[:20]]
    start = min(commonest, key=lambda start: counts[misses(values, start)].sum())
    return misses(centres, start), float(start)


def _check_on_grid(rows: BlockRows, local: Floats, size: Floats) -> None:
    for axis, centres, step in zip(rows.columns.axes, local.T, size, strict=True):
        off, start = off_grid(centres, step)
        cause = f"is off the grid that blocks.size gives: steps of {step:g} from {start:.12g}"
        if off.mean() < 0.1:
            hint = f"; all but {off.sum()} row(s) are on it"
        else:
            hint = "; a rotated grid needs blocks.rotation, and sub-blocks need blocks.sizes"
        rows.table.refuse(off, axis, cause, hint)


def _check_spacing(rows: BlockRows, cells: Ints) -> None:
    """Too small a size would loosen the slopes, and with a density would lose tonnes."""
    formulas = rows.columns.formulas.values()
    uses_volume = rows.columns.is_density or any("volume" in f.built_in for f in formulas)
    for axis in (0, 1, 2) if uses_volume else (2,):
        if (spacing := np.gcd.reduce(cells[:, axis])) > 1:
            may_be_chance = len(np.unique(cells[:, axis])) <= 3
            if may_be_chance and rows.keys.absent:
                continue
            step = rows.keys.size[axis]
            things, measure = ("benches", "height") if axis == 2 else ("blocks", "width")
            hint = "; if cells between are left out, set blocks.absent" if may_be_chance else ""
            raise InputError(
                f"{rows.table.source}, column {rows.columns.axes[axis]}: {things} are "
                f"{spacing * step:g} apart, but blocks.size gives a {measure} of {step:g}{hint}"
            )


def _check_compact(rows: BlockRows, local: Floats, size: Floats) -> None:
    with np.errstate(over="ignore"):
        n_cells = np.prod(np.ptp(local, axis=0) / size + 1)
        if n_cells <= max(SMALL_GRID, CELLS_PER_BLOCK * len(local)):
            return
        distance = np.abs(local - np.median(local, axis=0)) / size
    axis = distance.max(axis=0).argmax()
    cause = f"is far from the other blocks, or blocks.size is too small ({n_cells:.2g} grid cells)"
    rows.table.refuse(distance[:, axis] == distance.max(), rows.columns.axes[axis], cause)
