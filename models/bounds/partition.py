"""Groups of "mined by" variables that take one value together."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.kernels.compiled import kernel
from pitwise.data.order.precedence import NONE, Precedence


@dataclass(frozen=True)
class Partition:
    """A partition of the (period, block) nodes into G groups, none of which spans two periods."""

    group_of: Ints
    """[T, N]"""
    period: Ints
    """[G] Never falls."""

    @classmethod
    def by_key(cls, key: Ints) -> "Partition":
        """Group the nodes of each period that share a key [T, N], a small whole number."""
        n_keys = int(key.max(initial=0)) + 1
        slot = key + n_keys * np.arange(len(key), dtype=np.int32)[:, None]
        used = np.zeros(n_keys * len(key), bool)
        used[slot] = True
        number = np.cumsum(used, dtype=np.int32) - 1
        return cls(number[slot], np.flatnonzero(used) // n_keys)

    @classmethod
    def by_level(cls, mined_by: Floats) -> "Partition":
        """Group the nodes that lie at one level of a fractional schedule [T, N]."""
        ranks = [np.unique(row.round(6), return_inverse=True)[1] for row in mined_by]
        return cls.by_key(np.array(ranks, np.int32))

    def __len__(self) -> int:
        return len(self.period)

    def split(self, members: Bools) -> "Partition":
        return Partition.by_key(2 * self.group_of + members)

    def merge(self, level: Floats) -> "Partition":
        """Join the groups of each period that share a level [G]."""
        _, key = np.unique(level.round(9), return_inverse=True)
        return Partition.by_key(key.astype(np.int32)[self.group_of])

    def totals(self, t: int, amount: Floats) -> Floats:
        """[G] An amount [N] summed over each group of period t."""
        return np.bincount(self.group_of[t], amount, len(self)).astype(float)

    def sums(self, amounts: Floats) -> Floats:
        """[G, K] Amounts [N, K] summed over every group."""
        sums = np.zeros((len(self), amounts.shape[1]))
        _add_up(self.group_of, np.ascontiguousarray(amounts, float), sums)
        return sums

    def arcs(self, precedence: Precedence) -> tuple[Ints, Ints]:
        """Pairs (group, another group that it needs), less those that two others imply."""
        needs = np.zeros((len(self), len(self)), bool)
        _mark_needs(self.group_of, precedence, needs)
        if precedence.is_phased:
            needs[self._waits_for(precedence)] = True
        np.fill_diagonal(needs, False)
        group, needed = np.nonzero(_without_shortcuts(needs))
        return group, needed

    def _waits_for(self, rules: Precedence) -> tuple[Ints, Ints]:
        """The pairs that the bench-phase rule adds."""
        inside, count = np.flatnonzero(rules.bench_phase_of != NONE), rules.n_bench_phases
        first_row = count * np.arange(len(self.group_of))[:, None]
        rows, groups = first_row + rules.bench_phase_of[inside], self.group_of[:, inside]
        holds = sparse.csr_array(
            (np.ones(rows.size, bool), (rows.ravel(), groups.ravel())),
            (count * len(first_row), len(self)),
        )
        waiting, awaited = (holds[(first_row + end).ravel()] for end in rules.bench_phase_arcs)
        return (waiting.T @ awaited).nonzero()


def _without_shortcuts(needs: Bools) -> Bools:
    """Only paths that never go back in an order of the groups count, so that cycles stay whole."""
    rank = np.argsort(np.argsort(needs.sum(axis=0) - needs.sum(axis=1), kind="stable"))
    is_implied = np.zeros_like(needs)
    _mark_two_steps(needs & (rank[:, None] < rank), is_implied)
    return needs & ~is_implied


@kernel
def _mark_two_steps(step: Bools, reached: Bools) -> None:
    for start in range(len(step)):
        for middle in range(len(step)):
            if step[start, middle]:
                for end in range(len(step)):
                    reached[start, end] |= step[middle, end]


@kernel
def _add_up(group_of: Ints, amounts: Floats, sums: Floats) -> None:
    for groups in group_of:
        for block, group in enumerate(groups):
            for k in range(amounts.shape[1]):
                sums[group, k] += amounts[block, k]


@kernel
def _mark_needs(group_of: Ints, precedence: Precedence, needs: Bools) -> None:
    periods, n_blocks = group_of.shape
    for t in range(periods):
        for block in range(n_blocks):
            group = group_of[t, block]
            if t + 1 < periods:
                needs[group, group_of[t + 1, block]] = True
            if t and precedence.over[block] != NONE:
                needs[group, group_of[t - 1, precedence.over[block]]] = True
            for arc in range(precedence.above_start[block], precedence.above_start[block + 1]):
                needed = group_of[t, np.uint32(precedence.above[arc])]
                if needed != group:
                    needs[group, needed] = True
