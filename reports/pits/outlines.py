"""The outline of a set of cells on one bench."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pitwise.data.kernels.arrays import Bools

Corner = tuple[int, int]
"""Corner (i, j) is the lowest of cell (i, j)."""

SIDES = ((0, 0), (1, 0)), ((1, 0), (0, 1)), ((1, 1), (-1, 0)), ((0, 1), (0, -1))
"""Of a cell, anticlockwise: where each starts, and its direction."""


def outlines(is_inside: Bools) -> Iterator[list[Corner]]:
    """Closed loops, with the cells on their left. Cells that share only a corner are apart."""
    padded = np.pad(is_inside, 1)
    leaving: dict[Corner, set[Corner]] = defaultdict(set)
    for start, (di, dj) in SIDES:
        is_beyond = np.roll(padded, (-dj, di), axis=(0, 1))[1:-1, 1:-1]
        for i, j in (np.argwhere(is_inside & ~is_beyond) + start).tolist():
            leaving[i, j].add((di, dj))
    for first in list(leaving):
        while leaving[first]:
            yield _loop(leaving, first)


def _loop(leaving: dict[Corner, set[Corner]], first: Corner) -> list[Corner]:
    """Follows the sides and uses them up, turning left where it can. Lists only the turns."""
    opening = step = min(leaving[first])
    corner, turns = first, []
    while True:
        (di, dj), corner = step, (corner[0] + step[0], corner[1] + step[1])
        step = next(way for way in ((-dj, di), (di, dj), (dj, -di)) if way in leaving[corner])
        leaving[corner].remove(step)
        if step != (di, dj):
            turns.append(corner)
        if (corner, step) == (first, opening):
            return turns
