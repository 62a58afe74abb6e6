"""A schedule under search, and the few operations that every neighbourhood is written with.

A move is a trial: `shift_cone` moves blocks, any number of times; `gain` prices all of it; then
`commit` keeps it or `rollback` undoes it. `retreat` undoes just its latest part. Slopes hold after
every step.
"""

from typing import Any, NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Index, Ints
from pitwise.data.compiled import inline
from pitwise.data.precedence import NONE, Precedence
from pitwise.heuristics.complex.streams import new_streams
from pitwise.heuristics.flow import Flow, NoFlow
from pitwise.heuristics.ledger import (
    Ledger,
    add_row,
    commit_trial,
    drop_trial,
    new_ledger,
    reprice,
    trial_fits,
    trial_saving,
)
from pitwise.heuristics.routing.routes import new_routes
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.problem import Plan, Problem, sum_by
from pitwise.models.routing.problem import RoutedProblem

COUNT, STAGED, FIRST, LAST, WORK = range(5)
"""The entries of `State.trial`."""


class State(NamedTuple):
    precedence: Precedence
    depth: Ints
    """[N]"""
    value: Floats
    """[N]"""
    load: Floats
    """[N, K]"""
    discount: Floats
    """[T + 1] Zero for the blocks that are not mined."""
    ledger: Ledger
    flow: Any
    """A `Flow`, of the kind that the problem needs."""
    period_of: Ints
    """[N] The schedule with the move under trial."""
    committed: Ints
    """[N] The schedule without it."""
    moved: Ints
    """[N] Starts with the blocks under trial."""
    trial: Ints
    """How many blocks are under trial, how many of them the ledger has, the first and last period
    that they touch, and a count of all work done, which stands in for time."""
    earned: Floats
    """[1] What the staged blocks gain by their value alone."""


def new_state(problem: Problem, plan: Plan) -> State:
    """A state at this plan, whose gains are exact. Hard limits are left to `fits`."""
    ledger = new_ledger(problem.full_tariff, problem.block_load)
    state = State(
        problem.rules,
        problem.depth,
        problem.value,
        problem.load,
        np.append(problem.discount, 0.0),
        ledger,
        _new_flow(problem, ledger),
        period_of=np.empty(problem.n_blocks, np.int32),
        committed=np.empty(problem.n_blocks, np.int32),
        moved=np.empty(problem.n_blocks, np.int32),
        trial=np.array([0, 0, problem.periods, 0, 0]),
        earned=np.zeros(1),
    )
    restore(state, plan)
    return state


def _new_flow(problem: Problem, ledger: Ledger) -> Flow:
    if isinstance(problem, RoutedProblem):
        return new_routes(problem, ledger)
    return new_streams(problem) if isinstance(problem, ComplexProblem) else NoFlow()


def restore(state: State, plan: Plan) -> None:
    """Put the state at this plan, and sum its loads afresh."""
    state.period_of[:] = state.committed[:] = plan.period_of
    totals = sum_by(state.committed, state.load, len(state.discount))
    state.ledger.total[:] = 0
    state.ledger.total[:, : totals.shape[1]] = totals
    state.flow.restore(state.ledger, plan)
    state.ledger.trial[:] = state.ledger.total
    reprice(state.ledger)


def plan_of(problem: Problem, state: State) -> Plan:
    flow: Flow = state.flow
    return flow.complete(problem, Plan(state.committed.copy()))


@inline
def shift_cone(state: State, block: int, period: int, max_blocks: int) -> bool:
    """Move a block to another period, with every block that the slopes then drag along.

    False if the block is there already, or the trial would grow past `max_blocks`, move a block
    twice or break a rule of timing. Roll it back then.
    """
    period_of, moved, count = state.period_of, state.moved, state.trial[COUNT]
    if (
        period_of[block] == period
        or period_of[block] != state.committed[block]
        or count >= max_blocks
    ):
        return False
    slopes, earlier = state.precedence, period < period_of[block]
    start = slopes.above_start if earlier else slopes.below_start
    neighbours = slopes.above if earlier else slopes.below
    sign = 1 if earlier else -1
    farthest = period_of[block]
    period_of[block], moved[count] = period, block
    visited, count, whole = count, count + 1, True
    while whole and visited < count:
        source = np.uint32(moved[visited])
        visited += 1
        for arc in range(np.uint32(start[source]), np.uint32(start[source + 1])):
            other = np.uint32(neighbours[arc])
            if sign * (period_of[other] - period) > 0:
                if count == max_blocks or period_of[other] != state.committed[other]:
                    whole = False
                    break
                period_of[other], moved[count] = period, other
                count += 1
    for i in range(state.trial[COUNT], count if slopes.timed else 0):
        whole = whole and _on_time(state, moved[i], period)
    state.trial[WORK] += count - state.trial[COUNT]
    state.trial[COUNT] = count
    state.trial[FIRST] = min(state.trial[FIRST], period, farthest)
    state.trial[LAST] = max(state.trial[LAST], period, farthest)
    return whole


@inline
def _on_time(state: State, block: int, period: int) -> bool:
    rules, never = state.precedence, len(state.discount) - 1
    over, under = rules.over[block], rules.under[block]
    waits = over == NONE or state.period_of[over] < period or period == never
    leads = under == NONE or period < state.period_of[under] or state.period_of[under] == never
    return waits and leads and min(rules.earliest[block], never) <= period <= rules.latest[block]


@inline
def shift_alone(state: State, block: int, period: int) -> None:
    """Start a trial that moves one block, whatever the slopes say."""
    state.trial[FIRST] = min(period, state.period_of[block])
    state.trial[LAST] = max(period, state.period_of[block])
    state.period_of[block], state.moved[0], state.trial[COUNT] = period, block, 1
    state.trial[WORK] += 1


@inline
def gain(state: State) -> float:
    """What the move under trial adds to the objective."""
    for i in range(state.trial[STAGED], state.trial[COUNT]):
        block = np.uint32(state.moved[i])
        old, new = state.committed[block], state.period_of[block]
        _move_load(state, block, old, new)
        state.earned[0] += state.flow.stage(state.ledger, state.discount, block, old, new)
    state.trial[STAGED] = state.trial[COUNT]
    state.trial[WORK] += 1
    first, last = state.trial[FIRST], state.trial[LAST]
    saving = trial_saving(state.ledger, first, last)
    return state.earned[0] + saving + state.flow.downstream_gain(first, last)


@inline
def fits(state: State) -> bool:
    """After `gain`: whether the move under trial keeps the hard limits."""
    return trial_fits(state.ledger, state.trial[FIRST], state.trial[LAST])


@inline
def commit(state: State) -> None:
    """After `gain`: keep the move under trial."""
    commit_trial(state.ledger, state.trial[FIRST], state.trial[LAST])
    _close_trial(state, True)


@inline
def rollback(state: State) -> None:
    if state.trial[STAGED]:
        drop_trial(state.ledger, state.trial[FIRST], state.trial[LAST])
    _close_trial(state, False)


@inline
def retreat(state: State, count: int) -> None:
    """Undo the trial back to its first `count` blocks."""
    for i in range(state.trial[COUNT] - 1, count - 1, -1):
        block = np.uint32(state.moved[i])
        if i < state.trial[STAGED]:
            old, new = state.committed[block], state.period_of[block]
            _move_load(state, block, new, old)
            state.earned[0] += state.flow.unstage(state.ledger, state.discount, block, old, new)
        state.period_of[block] = state.committed[block]
    state.trial[COUNT], state.trial[STAGED] = count, min(state.trial[STAGED], count)
    if count == 0:  # Leaves no rounding behind.
        drop_trial(state.ledger, state.trial[FIRST], state.trial[LAST])
        rollback(state)


@inline
def _move_load(state: State, block: Index, old: int, new: int) -> None:
    state.earned[0] += state.value[block] * (state.discount[new] - state.discount[old])
    add_row(state.ledger.trial[old], -1.0, state.load[block])
    add_row(state.ledger.trial[new], 1.0, state.load[block])


@inline
def _close_trial(state: State, keep: bool) -> None:
    staged = state.moved[: state.trial[STAGED]]
    state.flow.settle(staged, state.trial[FIRST], state.trial[LAST], keep)
    source = state.period_of if keep else state.committed
    target = state.committed if keep else state.period_of
    for i in range(state.trial[COUNT]):
        block = np.uint32(state.moved[i])
        target[block] = source[block]
    state.trial[COUNT] = state.trial[STAGED] = state.trial[LAST] = 0
    state.trial[FIRST], state.earned[0] = len(state.discount) - 1, 0.0
