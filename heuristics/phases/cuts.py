"""Rough phases: nested pits, such as periods or shells, taken a few at a time."""

from collections.abc import Iterator

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints

Cuts = tuple[int, ...]
"""The first pit of each phase after the first, and then the number of pits."""


def nested(
    pit_of: Ints, outside: int, bench_of: Ints, tonnes: Floats, least: int
) -> tuple[Ints, int]:
    """The pits that have blocks, numbered anew, and their number, which now stands for outside.

    If they are fewer than `least`, the heaviest are split into upper and lower benches.
    """
    used, pit_of = np.unique(np.append(pit_of, outside), return_inverse=True)
    pit_of, count = pit_of[:-1], len(used) - 1
    while count < least:
        by_weight = np.argsort(-np.bincount(pit_of, tonnes, count + 1)[:count])
        pit = next((p for p in by_weight if np.ptp(bench_of[pit_of == p])), None)
        if pit is None:
            break
        benches = bench_of[pit_of == pit]
        is_lower = (pit_of == pit) & (bench_of < max(np.median(benches), benches.min() + 1))
        pit_of, count = pit_of + ((pit_of > pit) | is_lower), count + 1
    return pit_of.astype(np.int32), count


def even_cuts(pit_of: Ints, pits: int, weight: Floats, phases: int) -> Cuts:
    """Each phase is as near as it can be to an equal share of what the earlier ones leave."""
    so_far = np.append(0, np.bincount(pit_of, weight, pits + 1)[:pits].cumsum())
    cuts = [0]
    for left in range(phases, 1, -1):
        wanted = so_far[cuts[-1]] + (so_far[-1] - so_far[cuts[-1]]) / left
        choices = np.arange(cuts[-1] + 1, pits - left + 2)
        cuts.append(int(choices[np.abs(so_far[choices] - wanted).argmin()]))
    return (*cuts[1:], pits)


def nearby_cuts(cuts: Cuts) -> Iterator[Cuts]:
    """One cut, or all up to it, moves by one pit."""
    for last in range(len(cuts) - 1):
        for first in {last, 0}:
            for step in (-1, 1):
                moved = tuple(cut + step * (first <= i <= last) for i, cut in enumerate(cuts))
                if (np.diff(moved, prepend=0) > 0).all():
                    yield moved


def phases_at(pit_of: Ints, cuts: Cuts) -> Ints:
    return np.searchsorted(cuts, pit_of, side="right").astype(np.int32)
