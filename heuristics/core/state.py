"""A schedule under local search, and the few operations that all neighbourhoods are written with.

A move is first made on trial, beside the committed schedule:

    shift_cone   Move a block to another period, with its cone. Call it any number of times.
    gain         Evaluate the whole trial, as a change in the objective.
    fits         Test the trial against the hard limits.
    commit       Keep the trial, or
    rollback     undo it. `rollback_to` undoes only its latest part.

A block's cone is the predecessors (if it moves earlier) or the successors (if it moves later) that
must go with it. So the precedence holds after every `shift_cone` that succeeds. Evaluation is
incremental: a block is staged by moving its amounts between the periods' trial loads, which are the
totals that the limits constrain. The operations are compiled into the kernels that call them.

Shapes use N blocks, T periods, K columns of limits, and C columns of value (one, or one for each
realisation). Periods count from 0, and period T holds the blocks that are not mined. Casts to
`np.uint32` spare Numba the test for a negative index.
"""

from typing import Any, NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Index, Ints
from pitwise.data.kernels.compiled import inline
from pitwise.data.kernels.counters import Counters
from pitwise.data.order.precedence import NONE, Precedence
from pitwise.heuristics.core.totals import (
    PeriodTotals,
    commit_trial,
    drop_trial,
    move_loads,
    new_totals,
    trial_fits,
    trial_saving,
)
from pitwise.models.core.problem import Problem


class Trial(Counters):
    """The counters of the move under trial."""

    count: int
    """The number of blocks under trial."""
    staged: int
    """The number of those blocks that are staged, so that the trial loads include their move."""
    first: int
    """The earliest period that a block under trial leaves or enters."""
    last: int
    """The latest period that a block under trial leaves or enters."""
    earned: float
    """What the staged blocks gain in discounted cash, before the costs of limits."""
    work: int
    """A count of the effort spent on all trials. It is a clock that reads the same on every run."""


class State(NamedTuple):
    """The problem's arrays, the committed schedule and the move under trial."""

    precedence: Precedence
    depth: Ints
    """[N] The length of the longest chain of predecessors above each block."""
    value: Floats
    """[N, C] The blocks' cash. Mining block i in period t earns value[i] @ weight[t]."""
    amounts: Floats
    """[N, K] What each block adds to the loads of the period in which it is mined."""
    weight: Floats
    """[T + 1, C] The objective's factors on cash. Row T, for unmined blocks, is zero."""
    totals: PeriodTotals
    """The committed loads and the trial loads, with their costs."""
    flow: Any
    """The part that decides and values what happens to blocks after mining: see `NoFlow`."""
    period_of: Ints
    """[N] The schedule with the move under trial."""
    committed: Ints
    """[N] The schedule without the move under trial."""
    moved: Ints
    """[N] The first `trial.count` entries are the blocks under trial, in the order of moving."""
    trial: Trial


def new_state(problem: Problem, flow: NamedTuple) -> State:
    """Build a state that has no schedule yet; `RoutingSolver.restore` gives it one.

    Its gains are exact changes in the objective. Hard limits cost nothing, and are left to `fits`.
    """
    period_of, committed, moved = np.empty((3, problem.n_blocks), np.int32)
    value, weight = problem.value_and_weight
    return State(
        problem.rules,
        problem.depth,
        value,
        problem.amounts,
        with_unmined(weight),
        new_totals(
            problem.all_limits,
            problem.typical_amount,
            problem.period_weights,
            problem.links_routed_periods,
        ),
        flow,
        period_of,
        committed,
        moved,
        Trial.new(first=problem.periods),
    )


def with_unmined(weight: Floats) -> Floats:
    """Append to weights [T, C] a last row of zeros, for the blocks that are not mined."""
    return np.vstack([weight, np.zeros(weight.shape[1])])


@inline
def shift_cone(state: State, block: int, period: int, max_blocks: int) -> bool:
    """Add to the trial a block's move to another period, with the block's whole cone.

    The cone is found by a breadth-first search, with `state.moved` as its queue.

    Returns False if the block is in that period already, or if the trial would grow past
    `max_blocks`, move a block twice or break a rule of timing. The trial may then hold a part of
    the cone, and the caller must undo it.
    """
    period_of, moved, count = state.period_of, state.moved, state.trial.count
    if (
        period_of[block] == period
        or period_of[block] != state.committed[block]
        or count >= max_blocks
    ):
        return False
    precedence, earlier = state.precedence, period < period_of[block]
    start = precedence.above_start if earlier else precedence.below_start
    neighbours = precedence.above if earlier else precedence.below
    sign = 1 if earlier else -1
    old_period = period_of[block]
    period_of[block], moved[count] = period, block
    visited = count
    count = count + 1
    is_valid = True
    while is_valid and visited < count:
        source = np.uint32(moved[visited])
        visited += 1
        for arc in range(np.uint32(start[source]), np.uint32(start[source + 1])):
            other = np.uint32(neighbours[arc])
            if sign * (period_of[other] - period) > 0:
                if count == max_blocks or period_of[other] != state.committed[other]:
                    is_valid = False
                    break
                period_of[other], moved[count] = period, other
                count += 1
    for i in range(state.trial.count, count if precedence.timed else 0):
        is_valid = is_valid and _on_time(state, moved[i], period)
    state.trial.work += count - state.trial.count
    state.trial.count = count
    state.trial.first = min(state.trial.first, period, old_period)
    state.trial.last = max(state.trial.last, period, old_period)
    return is_valid


@inline
def _on_time(state: State, block: int, period: int) -> bool:
    """Whether a block in this period keeps its time window and the limit on the rate of sinking.

    That limit makes a block wait at least one period after the block `over` it, and so be mined at
    least one period before the block `under` it.
    """
    rules, unmined = state.precedence, len(state.weight) - 1
    over, under = rules.over[block], rules.under[block]
    waits = over == NONE or state.period_of[over] < period or period == unmined
    leads = under == NONE or period < state.period_of[under] or state.period_of[under] == unmined
    return waits and leads and min(rules.earliest[block], unmined) <= period <= rules.latest[block]


@inline
def shift_alone(state: State, block: int, period: int) -> None:
    """Start a trial that moves one block, without its cone and without testing any rule."""
    state.trial.first = min(period, state.period_of[block])
    state.trial.last = max(period, state.period_of[block])
    state.period_of[block], state.moved[0], state.trial.count = period, block, 1
    state.trial.work += 1


@inline
def revise(state: State, block: int) -> None:
    """Start a trial that leaves a block in its period, and decides anew where it is sent."""
    shift_alone(state, block, state.period_of[block])
    state.flow.revise(block, state.period_of[block])


@inline
def stage(state: State) -> None:
    """Bring the trial loads and `trial.earned` up to date with all the blocks under trial."""
    for i in range(state.trial.staged, state.trial.count):
        block = np.uint32(state.moved[i])
        old, new = state.committed[block], state.period_of[block]
        _move_amounts(state, block, old, new)
        state.trial.earned += state.flow.stage(state.totals, block, old, new)
    state.trial.staged = state.trial.count


@inline
def gain(state: State) -> float:
    """Return what the move under trial adds to the objective.

    That is the change in the blocks' discounted cash, plus the saving in the costs of the limits,
    plus whatever else the flow gains. Limits are charged by the state's augmented Lagrangian.
    """
    stage(state)
    state.trial.work += 1
    first, last = state.trial.first, state.trial.last
    saving = trial_saving(state.totals, first, last)
    return state.trial.earned + saving + state.flow.network_gain(first, last)


@inline
def fits(state: State) -> bool:
    """Whether the trial meets each hard limit, or misses it by no more than before.

    Call `gain` or `stage` first.
    """
    return trial_fits(state.totals, state.trial.first, state.trial.last)


@inline
def commit(state: State) -> None:
    """Make the move under trial part of the committed schedule. Call `gain` or `stage` first."""
    commit_trial(state.totals, state.trial.first, state.trial.last)
    _close_trial(state, True)


@inline
def rollback(state: State) -> None:
    """Undo the whole move under trial."""
    if state.trial.staged:
        drop_trial(state.totals, state.trial.first, state.trial.last)
    _close_trial(state, False)


@inline
def rollback_to(state: State, count: int) -> None:
    """Undo the latest part of the trial, so that only its first `count` blocks remain."""
    for i in range(state.trial.count - 1, count - 1, -1):
        block = np.uint32(state.moved[i])
        if i < state.trial.staged:
            old, new = state.committed[block], state.period_of[block]
            _move_amounts(state, block, new, old)
            state.trial.earned += state.flow.unstage(state.totals, block, old, new)
        state.period_of[block] = state.committed[block]
    state.trial.count, state.trial.staged = count, min(state.trial.staged, count)
    if count == 0:  # Copying the committed loads back leaves no rounding errors behind.
        drop_trial(state.totals, state.trial.first, state.trial.last)
        rollback(state)


@inline
def _move_amounts(state: State, block: Index, old: int, new: int) -> None:
    """Move a block's cash and amounts from period `old` to period `new` of the trial."""
    state.trial.earned = plus_value_gain(state.trial.earned, state, block, old, new)
    move_loads(state.totals, state.amounts[block], old, new)


@inline
def plus_value_gain(total: float, state: State, block: Index, old: int, new: int) -> float:
    """Add to `total` the discounted cash that a block gains by moving from `old` to `new`."""
    value, weight = state.value, state.weight
    total += value[block, 0] * (weight[new, 0] - weight[old, 0])
    for c in range(1, value.shape[1]):  # Most problems have the first column alone.
        total += value[block, c] * (weight[new, c] - weight[old, c])
    return total


@inline
def _close_trial(state: State, keep: bool) -> None:
    """Make the trial and the committed schedule agree, and reset the trial's counters."""
    staged = state.moved[: state.trial.staged]
    state.flow.settle(staged, state.trial.first, state.trial.last, keep)
    source = state.period_of if keep else state.committed
    target = state.committed if keep else state.period_of
    for i in range(state.trial.count):
        block = np.uint32(state.moved[i])
        target[block] = source[block]
    state.trial.count = state.trial.staged = state.trial.last = 0
    state.trial.first, state.trial.earned = len(state.weight) - 1, 0.0
