"""Precedence from slope angles.

A block needs every block in its upward cone. An arc is dropped when its far end lies in the cone of
a nearer block that is kept. With one angle the cone is convex, and what is left is the transitive
reduction on the blocks that exist, holes and all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Bools, Floats, Ints
from pitwise.data.compiled import inline, kernel
from pitwise.data.errors import InputError
from pitwise.data.precedence import NONE, Precedence

BOUNDARY = 1 + 1e-9  # Keeps centres on the cone's surface inside it, whatever the rounding.
WIDEST_CONE = 2_000_000  # Cells in the box around a cone.

Wall = float | Sequence[tuple[float, float]]
"""An angle, or (azimuth, angle) pairs with the azimuth clockwise from the grid's y axis."""


class Cones(NamedTuple):
    """The K cells that lie in any cone, nearest first."""

    step: Ints
    """[K] In the flattened grid."""
    place: Ints
    """[K] In the flattened box, which is wide enough for the difference of any two cells."""
    apex: int
    inside: Bools
    """[domains, box]"""


def slope_precedence(
    cells: Ints,
    size: Sequence[float],
    walls: Sequence[Wall],
    benches: int,
    domain: Ints | None = None,
) -> Precedence:
    """Arcs that make each block need its whole cone. `domain` [N] picks each block's wall."""
    cells = cells - cells.min(axis=0)
    extent, flattest = cells.max(axis=0), min(_angles(wall)[:, 1].min() for wall in walls)
    height = min(benches, int(extent[2]))
    radius = height * size[2] / np.tan(np.radians(flattest)) * BOUNDARY
    reach = np.append(np.minimum(radius / np.array(size[:2]), extent[:2]).astype(int), height)
    if np.prod(2 * reach[:2] + 1) * height > WIDEST_CONE:
        raise InputError(
            f"slopes: a cone of {flattest:g} degrees over {benches} benches is too large; "
            "use fewer benches"
        )

    # A margin as wide as the cone spares the kernel all bounds checks.
    margin = reach * (1, 1, 0)
    nx, ny, nz = extent + 1 + margin + reach
    strides = np.array([1, nx, nx * ny])
    cell_of, blocks = (cells + margin) @ strides, np.arange(len(cells), dtype=np.int32)
    block_at = np.full(nx * ny * nz, NONE, np.int32)
    block_at[cell_of] = blocks

    cones = _cones(reach, size, walls, strides)
    domain = np.zeros(len(cells), np.int32) if domain is None else domain.astype(np.int32)
    kept, counts = np.empty((2, len(cones.step)), np.int64), np.empty_like(blocks)
    needs = np.empty(20 * len(cells), np.int32)
    while (total := _find_arcs(cones, block_at, cell_of, domain, kept, counts, needs)) > len(needs):
        needs = np.empty(total, np.int32)
    return Precedence.from_arcs(len(blocks), np.repeat(blocks, counts), needs[:total])


def block_above(cells: Ints, benches: int) -> Ints:
    """[N] The block this many benches directly above each block, or NONE."""
    cells = cells - cells.min(axis=0)
    block_at = np.full(cells.max(axis=0) + 1, NONE, np.int32)
    block_at[tuple(cells.T)] = np.arange(len(cells))
    x, y, z = cells.T
    return np.where(z + benches <= z.max(), block_at[x, y, np.minimum(z + benches, z.max())], NONE)


def _angles(wall: Wall) -> Floats:
    return np.array(wall if isinstance(wall, Sequence) else [(0.0, wall)], float)


def _cones(reach: Ints, size: Sequence[float], walls: Sequence[Wall], strides: Ints) -> Cones:
    x, y, z = reach
    offsets = np.mgrid[: z + 1, -2 * y : 2 * y + 1, -2 * x : 2 * x + 1].reshape(3, -1).T[:, ::-1]
    east, north, up = (offsets * size).T
    distance, azimuth = np.hypot(east, north), np.degrees(np.arctan2(east, north))
    angles = [np.interp(azimuth, a[:, 0], a[:, 1], period=360) for a in map(_angles, walls)]
    inside = (up > 0) & (distance <= up / np.tan(np.radians(angles)) * BOUNDARY)
    place = np.flatnonzero(inside.any(axis=0) & (np.abs(offsets) <= reach).all(axis=1))
    place = place[np.lexsort((distance[place], up[place]))]
    return Cones(offsets[place] @ strides, place, int(np.argmin(distance + up)), inside)


@kernel
def _find_arcs(
    cones: Cones, block_at: Ints, cell_of: Ints, domain: Ints, kept: Ints, counts: Ints, needs: Ints
) -> int:
    """Count each block's arcs, and list their far ends as far as `needs` has room."""
    total = 0
    for block, cell in enumerate(cell_of):
        n_kept = 0
        for k, place in enumerate(cones.place):
            if not cones.inside[domain[block], place] or _implied(cones, place, kept, n_kept):
                continue
            above = block_at[cell + cones.step[k]]
            if above != NONE:
                if total + n_kept < len(needs):
                    needs[total + n_kept] = above
                kept[0, n_kept], kept[1, n_kept] = place, domain[above]
                n_kept += 1
        counts[block] = n_kept
        total += n_kept
    return total


@inline
def _implied(cones: Cones, place: int, kept: Ints, n_kept: int) -> bool:
    for i in range(n_kept):  # noqa: SIM110 (Numba cannot compile a generator here.)
        if cones.inside[kept[1, i], cones.apex + place - kept[0, i]]:
            return True
    return False
