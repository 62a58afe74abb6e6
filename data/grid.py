"""Block centres as cells of a regular grid."""

from collections.abc import Sequence

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.errors import InputError
from pitwise.data.table import Table, first_repeat

AXES = ("x", "y", "z")
ROUNDING = 0.02  # How far a written centre may lie from its cell's, in blocks.
SMALL_GRID = 50_000_000  # A grid of more cells than this may have at most ...
CELLS_PER_BLOCK = 100  # ... this many for each block.


def grid_cells(xyz: Floats, size: Sequence[float]) -> Ints:
    """Each centre's cell [N, 3], counted from the model's lowest corner."""
    return np.rint((xyz - xyz.min(axis=0)) / size).astype(np.int64)


def read_centres(table: Table, size: Sequence[float]) -> Floats:
    """The centres [N, 3], which must lie in distinct cells of a compact grid."""
    xyz = np.column_stack([table.numbers(axis) for axis in AXES])
    _check_compact(table, xyz, size)
    for axis, centres, step in zip(AXES, xyz.T, size, strict=True):
        values, counts = np.unique(centres, return_counts=True)
        commonest = values[counts.argmax()]
        steps = (centres - commonest) / step
        cause = f"is off the grid that blocks.size gives: steps of {step:g} from {commonest:.12g}"
        table.refuse(np.abs(steps - np.rint(steps)) > ROUNDING, axis, cause)

    cells = grid_cells(xyz, size)
    if repeat := first_repeat(np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)):
        earlier, later = repeat
        centre = ", ".join(f"{value:.12g}" for value in xyz[later])
        raise InputError(
            f"{table.source}, {table.place(later)}: duplicate block; "
            f"({centre}) is also on {table.place(earlier)}"
        )
    if (spacing := np.gcd.reduce(cells[:, 2])) > 1:
        raise InputError(
            f"{table.source}, column z: benches are {spacing * size[2]:g} apart, "
            f"but blocks.size gives a height of {size[2]:g}"
        )
    return xyz


def _check_compact(table: Table, xyz: Floats, size: Sequence[float]) -> None:
    with np.errstate(over="ignore"):
        n_cells = np.prod(np.ptp(xyz, axis=0) / size + 1)
        if n_cells <= max(SMALL_GRID, CELLS_PER_BLOCK * len(xyz)):
            return
        distance = np.abs(xyz - np.median(xyz, axis=0)) / size
    axis = distance.max(axis=0).argmax()
    cause = f"is far from the other blocks, or blocks.size is too small ({n_cells:.2g} grid cells)"
    table.refuse(distance[:, axis] == distance.max(), AXES[axis], cause)
