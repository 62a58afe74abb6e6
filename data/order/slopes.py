"""Precedence from slope angles.

A block needs every block in its upward cone. An arc is dropped when its far end lies in the cone of
a nearer block that is kept. With one angle the cone is convex, and what is left is the transitive
reduction on the blocks that exist, holes and all.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pitwise.data.errors import InputError, warn
from pitwise.data.files.size_limits import check_memory
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.order.precedence import NONE, Precedence

BOUNDARY = 1 + 1e-9  # Keeps centres on the cone's surface inside it, whatever the rounding.
WIDEST_CONE = 2_000_000  # Cells in the box around a cone.
BYTES_PER_CONE_CELL = 100  # While the cones are drawn.
BYTES_PER_ARC = 40  # While the graph is built, and in the copies that a run makes of it.
MANY_ARCS, MANY_ARCS_EACH = 1_000_000, 100  # A usual wall has 5 to 30 for each block.
SAMPLE = 500  # Blocks from which the work for all of them is estimated.
# Work is counted in looks at a cell, of which a core makes some hundreds of millions a second.
LOOKS_PER_CALL, MANY_LOOKS, MOST_LOOKS = 10**8, 3 * 10**10, 10**12
ADVICE = "check the angle, which is in degrees from horizontal, or use fewer benches"

Wall = float | Sequence[tuple[float, float]]
"""An angle, or (azimuth, angle) pairs with the azimuth clockwise from the grid's y axis."""


class Cones(NamedTuple):
    """The K cells that lie in any cone, nearest first."""

    step: Ints
    """[K] In the flattened grid."""
    place: Ints
    """[K] In the flattened box, which is wide enough for the difference of any two cells."""
    level: Ints
    """[K] Benches above the apex."""
    apex: int
    inside: Bools
    """[domains, box]"""


class Grid(NamedTuple):
    """The blocks in a flattened grid, whose margin spares the kernel all bounds checks."""

    block_at: Ints
    """[cells] NONE where there is no block."""
    cell_of: Ints
    domain: Ints
    """[N]"""


class Batch(NamedTuple):
    """The arcs of some blocks: how many each has, their far ends, and the work of finding them."""

    counts: Ints
    needs: Ints
    looks: int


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
    subject = f"slopes: a cone of {flattest:g} degree(s) over {benches} bench(es)"
    if np.prod(2 * reach[:2] + 1) * height > WIDEST_CONE:
        raise InputError(f"{subject} is too large; {ADVICE}")

    margin = reach * (1, 1, 0)
    nx, ny, nz = extent + 1 + margin + reach
    box = np.prod(4 * reach[:2] + 1) * (height + 1)
    check_memory(subject, 4 * nx * ny * nz + BYTES_PER_CONE_CELL * box * len(walls), ADVICE)
    strides = np.array([1, nx, nx * ny])
    cell_of, blocks = (cells + margin) @ strides, np.arange(len(cells), dtype=np.int32)
    block_at = np.full(nx * ny * nz, NONE, np.int32)
    block_at[cell_of] = blocks
    domain = np.zeros(len(cells), np.int32) if domain is None else domain.astype(np.int32)
    cones, grid = _cones(reach, size, walls, strides), Grid(block_at, cell_of, domain)

    _check_work(subject, cones, grid, blocks)
    counts, needs, _ = zip(*_batches(cones, grid, blocks), strict=True)
    arcs = np.repeat(blocks, np.concatenate(counts)), np.concatenate(needs)
    return Precedence.from_arcs(len(blocks), *arcs)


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
    apex = int(np.argmin(distance + up))
    return Cones(offsets[place] @ strides, place, offsets[place, 2], apex, inside)


def _check_work(subject: str, cones: Cones, grid: Grid, blocks: Ints) -> None:
    """Refuse, or warn of, what a sample of the blocks shows would take too long or too much."""
    sample = np.random.default_rng(0).choice(blocks, min(SAMPLE, len(blocks)), replace=False)
    batch = next(_batches(cones, grid, sample))
    scale = len(blocks) / len(batch.counts)
    arcs, looks = scale * len(batch.needs), scale * batch.looks
    has_arcs = f"{subject} gives about {arcs / 1e6:,.0f} million arcs"
    check_memory(has_arcs, BYTES_PER_ARC * arcs, ADVICE)
    if looks > MOST_LOOKS:
        raise InputError(f"{subject} would take an hour or more to follow; {ADVICE}")
    if looks > MANY_LOOKS:
        warn(f"{subject} may take minutes to follow; {ADVICE}.")
    elif arcs > max(MANY_ARCS, MANY_ARCS_EACH * len(blocks)):
        warn(f"{has_arcs}, {batch.counts.mean():,.0f} a block, so solving is slow; {ADVICE}.")


def _batches(cones: Cones, grid: Grid, blocks: Ints) -> Iterator[Batch]:
    """The blocks' arcs, from calls that are short enough for Ctrl-C to be heard between them."""
    kept = np.empty((2, len(cones.step)), np.int64)
    counts, needs = np.empty_like(blocks), np.empty(len(cones.step) + 2**20, np.int32)
    while len(blocks):
        done, total, looks = _find_arcs(cones, grid, blocks, kept, counts, needs)
        yield Batch(counts[:done].copy(), needs[:total].copy(), looks)
        blocks = blocks[done:]


@kernel
def _find_arcs(
    cones: Cones, grid: Grid, blocks: Ints, kept: Ints, counts: Ints, needs: Ints
) -> tuple[int, int, int]:
    """List the arcs of as many blocks as one call may. Gives the blocks, arcs and looks done."""
    done = total = looks = 0
    while done < len(blocks) and looks < LOOKS_PER_CALL and total + len(cones.step) <= len(needs):
        cell, domain = grid.cell_of[blocks[done]], grid.domain[blocks[done]]
        n_kept = n_lower = level = 0
        for k, place in enumerate(cones.place):
            above = grid.block_at[cell + cones.step[k]]
            if above == NONE or not cones.inside[domain, place]:
                continue
            if cones.level[k] > level:  # Only a block on a lower bench can imply another.
                level, n_lower = cones.level[k], n_kept
            implier = _first_to_imply(cones, place, kept, n_lower)
            looks += implier
            if implier == n_lower:
                needs[total + n_kept] = above
                kept[0, n_kept], kept[1, n_kept] = place, grid.domain[above]
                n_kept += 1
        counts[done] = n_kept
        done, total, looks = done + 1, total + n_kept, looks + len(cones.place)
    return done, total, looks


@inline
def _first_to_imply(cones: Cones, place: int, kept: Ints, n_kept: int) -> int:
    """The first kept block whose own cone holds this place, or `n_kept` if there is none."""
    for i in range(n_kept):
        if cones.inside[kept[1, i], cones.apex + place - kept[0, i]]:
            return i
    return n_kept
