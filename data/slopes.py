"""Precedence from a slope angle.

A block needs every block in its upward cone. The cone is convex, so such an arc follows from
others exactly when its far end lies in the cone of a nearer block that the block also needs.
Dropping those arcs leaves the transitive reduction on the blocks that exist, holes and all.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import inline, kernel
from pitwise.data.errors import InputError
from pitwise.data.grid import grid_cells
from pitwise.data.precedence import Precedence

BOUNDARY = 1 + 1e-9  # Keeps centres on the cone's surface inside it, whatever the rounding.
WIDEST_CONE = 2_000_000  # Cells in the box around a cone.


class Cone(NamedTuple):
    """The K cells of a cone, lowest bench first. Steps are taken in the flattened grid.

    A block at `shortcut[k]` implies cell k and all that follow it before `run_end[k]`, so that
    most of the cone is never visited.
    """

    position: Floats  # [K, 3] from the apex, stretched so that the slope is 45 degrees
    step: Ints  # [K]
    shortcut: Ints  # [K] a step; the cell's own where no other implies it
    run_end: Ints  # [K]


def slope_precedence(xyz: Floats, size: Sequence[float], angle: float, benches: int) -> Precedence:
    """The fewest arcs that make each block need its whole cone. Centres lie on a regular grid."""
    cells = grid_cells(xyz, size)
    extent = cells.max(axis=0)
    scale = np.array([size[0], size[1], size[2] / np.tan(np.radians(angle)) * BOUNDARY])
    height = min(benches, int(extent[2]))
    reach = np.append(np.minimum(height * scale[2] / scale[:2], extent[:2]).astype(int), height)
    if np.prod(2 * reach[:2] + 1) * height > WIDEST_CONE:
        raise InputError(
            f"slopes: a cone of {angle:g} degrees over {benches} benches is too large; "
            "use fewer benches"
        )

    # A margin as wide as the cone spares the kernel all bounds checks.
    margin = reach * (1, 1, 0)
    nx, ny, nz = extent + 1 + margin + reach
    strides = np.array([1, nx, nx * ny])
    cell_of = (cells + margin) @ strides
    blocks = np.arange(len(xyz), dtype=np.int32)
    block_at = np.full(nx * ny * nz, -1, np.int32)
    block_at[cell_of] = blocks

    cone = _cone(reach, scale, strides)
    kept, counts = np.empty_like(cone.step), np.empty_like(blocks)
    _find_arcs(cone, block_at, cell_of, kept, counts, np.empty(0, np.int32))
    needs = np.empty(counts.sum(), np.int32)
    _find_arcs(cone, block_at, cell_of, kept, counts, needs)
    return Precedence.from_arcs(len(blocks), np.repeat(blocks, counts), needs)


def _cone(reach: Ints, scale: Floats, strides: Ints) -> Cone:
    x, y, z = reach
    offsets = np.mgrid[1 : z + 1, -y : y + 1, -x : x + 1].reshape(3, -1).T[:, ::-1]
    offsets = offsets[_inside(*(offsets * scale).T)]
    position, step = offsets * scale, offsets @ strides

    shortcut = np.empty_like(step)
    left = np.arange(len(step))
    while len(left):
        implied = _inside(*(position[left] - position[left[0]]).T)
        shortcut[left[implied]] = step[left[0]]
        left = left[~implied]

    run = offsets[:, 2] * (step.max(initial=0) + 1) + shortcut
    order = np.argsort(run, kind="stable")
    run_end = np.searchsorted(run[order], run[order], side="right")
    return Cone(position[order], step[order], shortcut[order], run_end)


@inline
def _inside(x: Any, y: Any, z: Any) -> Any:
    """Whether a point, or each of many, at or above the apex lies in the 45-degree cone."""
    return x * x + y * y <= z * z


@inline
def _implied(position: Floats, k: int, kept: Ints, n_kept: int) -> bool:
    for i in range(n_kept):
        far, near = position[k], position[kept[i]]
        if _inside(far[0] - near[0], far[1] - near[1], far[2] - near[2]):
            return True
    return False


@kernel
def _find_arcs(
    cone: Cone, block_at: Ints, cell_of: Ints, kept: Ints, counts: Ints, needs: Ints
) -> None:
    """Count each block's arcs, and list their far ends in `needs` unless that is empty."""
    n_arcs = 0
    for block, cell in enumerate(cell_of):
        k = n_kept = 0
        while k < len(cone.step):
            if cone.shortcut[k] != cone.step[k] and block_at[cell + cone.shortcut[k]] >= 0:
                k = cone.run_end[k]
                continue
            above = block_at[cell + cone.step[k]]
            if above >= 0 and not _implied(cone.position, k, kept, n_kept):
                if len(needs):
                    needs[n_arcs + n_kept] = above
                kept[n_kept] = k
                n_kept += 1
            k += 1
        counts[block] = n_kept
        n_arcs += n_kept
