"""The penalty by which annealing keeps the rules on working phases, such as benches a year.

`models/order/phase_rules.py` measures a schedule's miss of those rules, in grams of rock. A tracker
keeps the production of every bench-phase up to date as blocks move, and charges for a change in
that miss. The charge is light while a run is hot, and outweighs all else by its end.

Shapes use N blocks, T periods, P phases in all the mines, and B benches.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline
from pitwise.data.kernels.counters import Counters
from pitwise.models.order.phase_rules import PhaseRules, find_misses

INITIAL_PENALTY = 0.3
"""The penalty for missing a rule by a typical block, at the start of a run. The unit is what a
typical block loses by waiting one period."""
FINAL_PENALTY = 100.0
"""The same penalty at the end of the cooling. It rises geometrically in between."""
PROHIBITIVE = 1e100
"""A penalty for a gram that outweighs even that of a hardened limit."""


class Standing(Counters):
    """The single numbers of a tracker."""

    miss: int
    """The committed schedule's miss of the rules, in grams."""
    trial_miss: int
    """The same with the move under trial."""
    staged: int
    """The number of the trial's blocks that the production counts at their new places."""


class PhaseTracker(NamedTuple):
    """The production of a schedule's phases, with the move under trial."""

    rules: PhaseRules
    index_of: Ints
    """[mines, phases] The index among the P phases of each mine's phase, or -1 outside the pit."""
    phase_of: Ints
    """[N] Each block's phase, as a column of `index_of`. A search may change it in place."""
    counted_at: Ints
    """[N, 2] The index of the phase, and the period, at which the production counts each block."""
    undo: Ints
    """[N, 3] Each staged block, with its entries of `counted_at` before the trial."""
    by_bench: Ints
    """[P, B, T + 1] The grams that each period takes from each bench-phase."""
    by_phase: Ints
    """[P, T + 1] The grams that each period takes from each phase."""
    misses: Ints
    """[4, P, T] Scratch space."""
    penalty: Floats
    """[1] The money that a gram of miss costs."""
    standing: Standing

    def set_penalty(self, cost_of_waiting: float, cooled: float) -> None:
        """Set the penalty for a run that has done the share `cooled` of its cooling."""
        factor = INITIAL_PENALTY * (FINAL_PENALTY / INITIAL_PENALTY) ** cooled
        self.penalty[0] = cost_of_waiting * factor / self.rules.grams.mean()

    def forbid_misses(self) -> None:
        """Make the penalty so high that a miss can only shrink."""
        self.penalty[0] = PROHIBITIVE


def new_phase_tracker(
    rules: PhaseRules, phase_of: Ints, phases: Ints, period_of: Ints
) -> PhaseTracker:
    """Return the tracker of a schedule. `phases` lists the values of `phase_of` within the pit."""
    mines = rules.mine_of.max() + 1
    index_of = np.full((mines, max(phase_of.max(), phases.max(initial=0) + 1) + 1), -1, np.int64)
    index_of[:, phases] = np.arange(mines * len(phases)).reshape(mines, -1)
    index = index_of[rules.mine_of, phase_of]
    by_bench = rules.production(index, period_of, mines * len(phases))
    miss = rules.misses_of(by_bench)
    return PhaseTracker(
        rules,
        index_of,
        phase_of,
        np.column_stack([index, period_of]),
        np.zeros((len(index), 3), np.int64),
        by_bench,
        by_bench.sum(axis=1),
        miss,
        np.zeros(1),
        Standing.new(miss=int(miss.sum())),
    )


@inline
def phase_gain(tracker: PhaseTracker, moved: Ints, period_of: Ints) -> float:
    """Return the penalty that is saved if the `moved` blocks go to their trial phases and periods.

    Call `close_phase_trial` next.
    """
    rules, standing = tracker.rules, tracker.standing
    for i, block in enumerate(moved):
        tracker.undo[i, 0] = block
        tracker.undo[i, 1] = tracker.counted_at[block, 0]
        tracker.undo[i, 2] = tracker.counted_at[block, 1]
        phase = tracker.index_of[rules.mine_of[block], tracker.phase_of[block]]
        _count_at(tracker, block, phase, period_of[block])
    standing.staged = len(moved)
    standing.trial_miss = find_misses(rules, tracker.by_bench, tracker.by_phase, tracker.misses)
    return tracker.penalty[0] * (standing.miss - standing.trial_miss)


@inline
def present_penalty(tracker: PhaseTracker) -> float:
    """The committed schedule's penalty, which is the most that any move could save."""
    return tracker.penalty[0] * tracker.standing.miss


@inline
def close_phase_trial(tracker: PhaseTracker, keep: bool) -> None:
    """Commit the trial that `phase_gain` has staged, if there is one, or else undo it."""
    standing = tracker.standing
    if keep and standing.staged:
        standing.miss = standing.trial_miss
    for i in range(0 if keep else standing.staged):
        _count_at(tracker, tracker.undo[i, 0], tracker.undo[i, 1], tracker.undo[i, 2])
    standing.staged = 0


@inline
def _count_at(tracker: PhaseTracker, block: int, phase: int, period: int) -> None:
    """Move a block's rock to a phase and a period of the production."""
    _add(tracker, block, -1)
    tracker.counted_at[block, 0], tracker.counted_at[block, 1] = phase, period
    _add(tracker, block, 1)


@inline
def _add(tracker: PhaseTracker, block: int, sign: int) -> None:
    phase, period = tracker.counted_at[block, 0], tracker.counted_at[block, 1]
    if phase >= 0:
        grams = sign * tracker.rules.grams[block]
        tracker.by_bench[phase, tracker.rules.bench_of[block], period] += grams
        tracker.by_phase[phase, period] += grams
