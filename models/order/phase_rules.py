"""The rules on how fast and how many phases (pushbacks) are worked.

A phase is worked in a period if any of its blocks is mined then, and it begins a bench in the first
period that mines any of its blocks there. Each mine's phases count separately. The rules are:

    max_benches_per_year  A phase begins at most so many benches in any twelve months.
    min_tonnes            A phase that is worked gives at least so much, except in its last period.
    most_active           At most so many phases are worked in one period.
    the opening           A phase that pitwise designed is not opened with a token block or two.

None of them is convex, so the LP bound leaves them out, and remains an upper bound. A miss of a
rule is measured by the rock that would have to change period to mend it, which gives a search a
gradient to follow. Rock is counted in whole grams, so that running totals are exact.

Shapes use N blocks, T periods, P phases in all the mines, and B benches.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from pitwise.data.case import Case
from pitwise.data.figures import figure
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.order.phases import OUTSIDE
from pitwise.data.schema.ground import PhaseKeys

GRAMS = 1e6
"""The grams in a tonne."""
UNLIMITED = 2**31
"""A count that no rule reaches."""
OPENING_SHARE = 0.05
"""In its first period, a designed phase gives at least this share of what the whole pit would give
if it were mined evenly over the periods. A phase that is smaller than that is mined at once."""
BENCHES, TONNES, OPENING, ACTIVE = range(4)
"""The rows of an array of misses."""
YEAR_TOLERANCE = 0.01
"""Periods that exceed a year by at most this still lie within twelve months."""


class PhaseRules(NamedTuple):
    """The rules, with what they need to know of each block apart from its phase."""

    mine_of: Ints
    """[N] Each block's mine."""
    bench_of: Ints
    """[N] Each block's bench, counted upward."""
    grams: Ints
    """[N] Each block's expected mass, which is at least 1."""
    year_start: Ints
    """[T] The first of the periods that lie within the twelve months that end with each period."""
    most_benches: Ints
    """[T] The most benches that a phase may begin in those periods."""
    least_grams: Ints
    """[T] The least that a phase gives in a period in which it is worked, but for its last."""
    most_active: Ints
    """[T] The most phases that are worked in each period."""
    opening_share: Floats
    """[T] The least that a phase gives if it opens in each period, as a share of the whole pit."""

    @classmethod
    def of(cls, case: Case) -> Self | None:
        """The rules of a case, whether or not it has its phases yet, or None if it has no rules."""
        keys, timeline = case.spec.phases or PhaseKeys(), case.spec.timeline
        if not (keys.max_benches_per_year or keys.min_tonnes or keys.most_active or keys.count):
            return None
        years, ends = timeline.years, timeline.ends
        year_start = np.searchsorted(ends, ends[1:] - 1 - YEAR_TOLERANCE)
        benches = (keys.max_benches_per_year or UNLIMITED) * np.maximum(years, 1)
        grams = np.ceil(GRAMS * (case.blocks.tonnes @ case.probability).round(6))
        return cls(
            case.pit_of.astype(np.int64),
            case.blocks.cells[:, 2].astype(np.int64),
            np.maximum(grams, 1).astype(np.int64),
            np.minimum(year_start, np.arange(len(years))),
            np.floor(benches + 1e-9).astype(np.int64),
            np.floor(GRAMS * (keys.min_tonnes or 0) * years * (1 - 1e-9)).astype(np.int64),
            np.full(len(years), keys.most_active or UNLIMITED, np.int64),
            OPENING_SHARE * bool(keys.count) * years / years.sum(),
        )

    @property
    def limits_the_pace(self) -> bool:
        """Whether there is any rule besides that on a phase's opening."""
        return bool(
            self.least_grams[-1] or min(self.most_benches[-1], self.most_active[-1]) < UNLIMITED
        )

    def subset(self, blocks: Ints) -> Self:
        """The same rules on some of the blocks, which must include all those of the phases."""
        return self._replace(
            mine_of=self.mine_of[blocks], bench_of=self.bench_of[blocks], grams=self.grams[blocks]
        )

    def from_period(self, first: int, phase_of: Ints, period_of: Ints) -> Self:
        """The rules for a replan, which cannot change a schedule's periods before the `first`.

        The benches that the past began count towards their twelve months. If they already exceed
        the allowance, it is widened just enough to admit them.
        """
        is_past = np.arange(len(self.year_start)) < first
        index = self.phases_in_mines(phase_of)
        is_worked = self.production(index, period_of, index.max() + 1) > 0
        has_rock, begins_in = is_worked.any(axis=2), is_worked.argmax(axis=2)
        begun = [
            (has_rock & (start <= begins_in) & (begins_in < first)).sum(axis=1).max(initial=0)
            for start in self.year_start
        ]
        return self._replace(
            most_benches=np.where(is_past, UNLIMITED, np.maximum(self.most_benches, begun)),
            least_grams=self.least_grams * ~is_past,
            most_active=np.where(is_past, UNLIMITED, self.most_active),
            opening_share=self.opening_share * ~is_past,
        )

    def phases_in_mines(self, phase_of: Ints) -> Ints:
        """[N] Each block's index among the P phases of all mines, or -1 if it is in no phase.

        `phase_of` [N] numbers the phases within each mine, as a case does.
        """
        index = np.full(len(phase_of), -1, np.int64)
        inside = phase_of != OUTSIDE
        code = self.mine_of * (phase_of.max() + 1) + phase_of
        index[inside] = np.unique(code[inside], return_inverse=True)[1]
        return index

    def production(self, phase_index: Ints, period_of: Ints, phases: int) -> Ints:
        """[P, B, T + 1] The grams that each period takes from each bench of each of the `phases`.

        Period T holds the rock that is not mined.
        """
        inside = phase_index >= 0
        grams = np.zeros((phases, self.bench_of.max() + 1, len(self.year_start) + 1), np.int64)
        cells = phase_index[inside], self.bench_of[inside], period_of[inside]
        np.add.at(grams, cells, self.grams[inside])
        return grams

    def misses(self, phase_of: Ints, period_of: Ints) -> Floats:
        """[4, P, T] The tonnes by which each phase misses each rule in each period."""
        index = self.phases_in_mines(phase_of)
        return self.misses_of(self.production(index, period_of, index.max() + 1)) / GRAMS

    def misses_of(self, by_bench: Ints) -> Ints:
        """[4, P, T] The misses of a `production`, in grams."""
        misses = np.zeros((4, len(by_bench), len(self.year_start)), np.int64)
        _write_misses(self, by_bench, by_bench.sum(axis=1), misses)
        return misses

    def violations(self, phase_of: Ints, period_of: Ints) -> Iterator[str]:
        """Yield a sentence for each rule that a schedule breaks, with an example and a count."""
        index = self.phases_in_mines(phase_of)
        for rule, misses in enumerate(self.misses(phase_of, period_of)):
            for p, t in np.argwhere(misses)[:1]:
                block = np.argmax(index == p)
                of_mine = f" of mine {self.mine_of[block] + 1}" * bool(self.mine_of.any())
                phase = f"phase {phase_of[block]}{of_mine}"
                tonnes = figure(self.grams[(index == p) & (period_of == t)].sum() / GRAMS)
                sentence = {
                    BENCHES: f"phases.max_benches_per_year: {phase} begins too many benches",
                    TONNES: f"phases.min_tonnes: {phase} gives only {tonnes} t",
                    OPENING: f"phases.count: the designed {phase} opens with a token {tonnes} t",
                    ACTIVE: f"phases.most_active: {phase} is one phase too many",
                }[rule]
                yield f"{sentence} in period {t + 1} ({np.count_nonzero(misses):,} such in all)"


@kernel
def _write_misses(rules: PhaseRules, by_bench: Ints, by_phase: Ints, misses: Ints) -> None:
    find_misses(rules, by_bench, by_phase, misses)


@inline
def find_misses(rules: PhaseRules, by_bench: Ints, by_phase: Ints, misses: Ints) -> int:
    """Write the `misses` [4, P, T] in grams, and return their sum.

    `by_bench` [P, B, T + 1] is the production of each bench-phase, and `by_phase` [P, T + 1] that
    of each phase.
    """
    total = 0
    for i in range(misses.size):
        misses.flat[i] = 0
    pit = 0
    for i in range(by_phase.size):
        pit += int(by_phase.flat[i])
    for p in range(len(by_phase)):
        if rules.most_benches[-1] < UNLIMITED:
            _find_excess_benches(rules, by_bench[p], misses[BENCHES, p])
        _find_small_periods(rules, by_phase[p], pit, misses[TONNES, p], misses[OPENING, p])
    if rules.most_active[-1] < UNLIMITED:
        _find_excess_phases(rules, by_phase, misses[ACTIVE])
    for i in range(misses.size):
        total += int(misses.flat[i])
    return total


@inline
def _find_excess_benches(rules: PhaseRules, by_bench: Ints, misses: Ints) -> None:
    """Write what one phase takes in each twelve months from the benches beyond its allowance."""
    periods, highest = len(misses), len(by_bench) - 1
    for t in range(periods):
        begun, start = 0, rules.year_start[t]
        for bench in range(highest, -1, -1):
            before, within, after = 0, 0, 0
            for u in range(start):
                before += by_bench[bench, u]
            if before:
                highest = bench - 1  # This bench was begun earlier, and so were those above it.
                continue
            for u in range(start, t + 1):
                within += by_bench[bench, u]
            for u in range(t + 1, 0 if within else periods + 1):
                after += by_bench[bench, u]
            if after:
                break  # This bench is begun later, and so are those below it.
            begun += within > 0
            misses[t] += within * (begun > rules.most_benches[t])


@inline
def _find_small_periods(
    rules: PhaseRules, grams: Ints, pit: int, small: Ints, small_opening: Ints
) -> None:
    """Write how far one phase's `grams` [T + 1] are from its minimums, or from nothing if nearer.

    `pit` is the mass of all the phases.
    """
    first, last, whole = len(small), 0, grams[len(small)]
    for t in range(len(small)):
        whole += grams[t]
        if grams[t]:
            first, last = min(first, t), t
    for t in range(first, last):
        small[t] = max(min(grams[t], rules.least_grams[t] - grams[t]), 0)
    if first < len(small):
        least = min(int(rules.opening_share[first] * pit), whole)
        small_opening[first] = max(min(grams[first], least - grams[first]), 0)


@inline
def _find_excess_phases(rules: PhaseRules, by_phase: Ints, misses: Ints) -> None:
    """Write all that each period takes from phases beyond its allowance, which are its smallest."""
    for t in range(misses.shape[1]):
        for p in range(len(by_phase)):
            own, larger = by_phase[p, t], 0
            for q in range(len(by_phase) if own else 0):
                larger += by_phase[q, t] > own or (by_phase[q, t] == own and q < p)
            misses[p, t] = own * (larger >= rules.most_active[t])
