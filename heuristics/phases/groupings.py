"""Rough phases (pushbacks), made by grouping consecutive nested pits.

The nested pits are the periods of a schedule, or the shells for rising metal prices. `pit_of` gives
each block the first pit that holds it, counted from 0, and the number of pits stands for "in no
pit". Since each pit keeps the slopes, so does any grouping of consecutive pits into phases.
"""

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints

PitGrouping = tuple[int, ...]
"""A grouping of pits into phases. Entry p is one more than the last pit of phase p. So (2, 5) puts
pits 0 and 1 in the first phase, and pits 2 to 4 in the second."""


def renumber_pits(
    pit_of: Ints, outside: int, bench_of: Ints, tonnes: Floats, min_pits: int
) -> tuple[Ints, int]:
    """Renumber the pits so that none is empty. Return each block's pit, and the number of pits.

    `outside` is the old number for "in no pit", and benches count upward. While there are fewer
    than `min_pits`, the heaviest pit that spans several benches is split at its median bench. Its
    upper part comes first.
    """
    used, pit_of = np.unique(np.append(pit_of, outside), return_inverse=True)
    pit_of = pit_of[:-1]
    count = len(used) - 1
    while count < min_pits:
        heaviest_first = np.argsort(-np.bincount(pit_of, tonnes, count + 1)[:count])
        pit = next((p for p in heaviest_first if np.ptp(bench_of[pit_of == p])), None)
        if pit is None:
            break
        benches = bench_of[pit_of == pit]
        is_lower = (pit_of == pit) & (bench_of < max(np.median(benches), benches.min() + 1))
        pit_of = pit_of + ((pit_of > pit) | is_lower)
        count = count + 1
    return pit_of.astype(np.int32), count


def even_grouping(pit_of: Ints, pits: int, weight: Floats, phases: int) -> PitGrouping:
    """Group the pits into this many phases of about equal weight, given a `weight` for each block.

    Each phase in turn comes as near as it can to an equal share of what the earlier phases leave.
    Every phase gets at least one pit, unless there are too few pits.
    """
    if pits < phases:
        return (*range(1, pits), *[pits] * (phases - pits + 1))
    cumulative = np.append(0, np.bincount(pit_of, weight, pits + 1)[:pits].cumsum())
    ends = [0]
    for phases_left in range(phases, 1, -1):
        target = cumulative[ends[-1]] + (cumulative[-1] - cumulative[ends[-1]]) / phases_left
        possible_ends = np.arange(ends[-1] + 1, pits - phases_left + 2)
        ends.append(int(possible_ends[np.abs(cumulative[possible_ends] - target).argmin()]))
    return (*ends[1:], pits)


def phases_of_grouping(pit_of: Ints, grouping: PitGrouping) -> Ints:
    """Return each block's phase, from 0. A block in no pit gets the number of phases."""
    return np.searchsorted(grouping, pit_of, side="right").astype(np.int32)
