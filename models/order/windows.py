"""The first and last period that the rules leave each block."""

import numpy as np

from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.order.precedence import NEVER, NONE, Precedence


@inline
def window_of(
    rules: Precedence, first: Ints, last: Ints, block: int, periods: int
) -> tuple[int, int]:
    """A block's window, given those of its neighbours. Period T stands for "not mined"."""
    earliest, latest = min(rules.earliest[block], periods), min(rules.latest[block], periods)
    for arc in range(rules.above_start[block], rules.above_start[block + 1]):
        earliest = max(earliest, first[np.uint32(rules.above[arc])])
    for arc in range(rules.below_start[block], rules.below_start[block + 1]):
        latest = min(latest, last[np.uint32(rules.below[arc])])
    if rules.over[block] != NONE:
        earliest = max(earliest, min(first[rules.over[block]] + 1, periods))
    if rules.under[block] != NONE and last[rules.under[block]] < periods:
        latest = min(latest, last[rules.under[block]] - 1)
    return earliest, latest


@inline
def narrow(
    rules: Precedence, first: Ints, last: Ints, periods: int, idle: Bools, queue: Ints, count: int
) -> None:
    """Narrow windows until they agree, from the first `count` blocks of a circular queue.

    Only `idle` blocks can join the queue, and a block is idle again once it leaves.
    """
    head = 0
    while count:
        block = queue[head]
        head, count, idle[block] = (head + 1) % len(queue), count - 1, True
        earliest, latest = window_of(rules, first, last, block, periods)
        if earliest > first[block] or max(latest, -1) < last[block]:
            first[block], last[block] = (
                max(first[block], earliest),
                min(last[block], max(latest, -1)),
            )
            count = wake_neighbours(rules, block, idle, queue, head, count)


@inline
def wake_neighbours(
    rules: Precedence, block: int, idle: Bools, queue: Ints, head: int, count: int
) -> int:
    """Queue a block's idle neighbours. Returns the new length of the queue."""
    for start, ends in ((rules.above_start, rules.above), (rules.below_start, rules.below)):
        for other in ends[start[block] : start[block + 1]]:
            if idle[other]:
                idle[other], queue[(head + count) % len(queue)] = False, other
                count += 1
    return count


@kernel
def _narrow_all(
    rules: Precedence, first: Ints, last: Ints, periods: int, idle: Bools, queue: Ints
) -> None:
    narrow(rules, first, last, periods, idle, queue, len(queue))


def implied_windows(rules: Precedence, periods: int) -> Precedence:
    """The same rules, with windows that include all that the other rules imply."""
    if not rules.timed:
        return rules
    if rules.is_phased:
        graph, blocks = implied_windows(rules.with_gates(), periods), slice(rules.n_blocks)
        return rules._replace(earliest=graph.earliest[blocks], latest=graph.latest[blocks])
    first, last = np.zeros(rules.n_blocks, np.int32), np.full(rules.n_blocks, periods, np.int32)
    queue = np.arange(rules.n_blocks, dtype=np.int32)
    _narrow_all(rules, first, last, periods, np.zeros(rules.n_blocks, bool), queue)
    earliest, latest = (
        np.where(end < periods, end, NEVER).astype(np.int32) for end in (first, last)
    )
    return rules._replace(earliest=earliest, latest=latest)
