"""A schedule under search, and the few operations that every neighbourhood is written with.

A move is a trial: `shift_cone` moves blocks, any number of times; `gain` prices all of it; then
`commit` keeps it or `rollback` undoes it. Slopes hold after every step.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import inline, kernel
from pitwise.data.precedence import Precedence
from pitwise.heuristics.ledger import (
    Ledger,
    add_row,
    commit_trial,
    new_ledger,
    open_trial,
    recost,
    trial_fits,
    trial_saving,
)
from pitwise.models.problem import Plan, Problem, sum_by

COUNT, FIRST, LAST = range(3)
"""The entries of `State.trial`."""


class State(NamedTuple):
    precedence: Precedence
    value: Floats
    """[N]"""
    load: Floats
    """[N, K]"""
    discount: Floats
    """[T + 1] Zero for the blocks that are not mined."""
    ledger: Ledger
    period_of: Ints
    """[N] The schedule with the move under trial."""
    committed: Ints
    """[N] The schedule without it."""
    moved: Ints
    """[N] Starts with the blocks under trial."""
    trial: Ints
    """How many blocks are under trial, and the first and last period that they touch."""


def new_state(problem: Problem, plan: Plan) -> State:
    """A state at this plan, whose gains are exact while the hard limits are met."""
    state = State(
        problem.precedence,
        problem.value,
        problem.load,
        np.append(problem.discount, 0.0),
        new_ledger(problem.tariff, wall=np.inf),
        period_of=np.empty(problem.n_blocks, np.int32),
        committed=np.empty(problem.n_blocks, np.int32),
        moved=np.empty(problem.n_blocks, np.int32),
        trial=np.array([0, problem.periods, 0]),
    )
    restore(state, plan)
    return state


def restore(state: State, plan: Plan) -> None:
    """Put the state at this plan, and sum its loads afresh."""
    state.period_of[:] = state.committed[:] = plan.period_of
    state.ledger.total[:] = sum_by(state.committed, state.load, len(state.discount))
    reprice(state.ledger)


def plan_of(state: State) -> Plan:
    return Plan(state.committed.copy())


@kernel
def reprice(ledger: Ledger) -> None:
    """Call after changing a ledger's totals, springs or prices."""
    recost(ledger, 0, len(ledger.cost))


@inline
def shift_cone(state: State, block: int, period: int, max_blocks: int) -> bool:
    """Move a block to another period, with every block that the slopes then drag along.

    False if the trial would grow past `max_blocks`, or move a block twice. Roll it back then.
    """
    period_of, moved, count = state.period_of, state.moved, state.trial[COUNT]
    if period_of[block] != state.committed[block] or count >= max_blocks:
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
    state.trial[COUNT] = count
    state.trial[FIRST] = min(state.trial[FIRST], period, farthest)
    state.trial[LAST] = max(state.trial[LAST], period, farthest)
    return whole


@inline
def gain(state: State) -> float:
    """What the move under trial adds to the objective."""
    ledger, first, last = state.ledger, state.trial[FIRST], state.trial[LAST]
    open_trial(ledger, first, last)
    earned = 0.0
    for i in range(state.trial[COUNT]):
        block = np.uint32(state.moved[i])
        old, new = np.uint32(state.committed[block]), np.uint32(state.period_of[block])
        earned += state.value[block] * (state.discount[new] - state.discount[old])
        add_row(ledger.trial[old], -1.0, state.load[block])
        add_row(ledger.trial[new], 1.0, state.load[block])
    return earned + trial_saving(ledger, first, last)


@inline
def fits(state: State) -> bool:
    """After `gain`: whether the move under trial keeps the hard limits."""
    return trial_fits(state.ledger, state.trial[FIRST], state.trial[LAST])


@inline
def commit(state: State) -> None:
    """After `gain`: keep the move under trial."""
    commit_trial(state.ledger, state.trial[FIRST], state.trial[LAST])
    _close_trial(state, state.committed, state.period_of)


@inline
def rollback(state: State) -> None:
    _close_trial(state, state.period_of, state.committed)


@inline
def _close_trial(state: State, target: Ints, source: Ints) -> None:
    for i in range(state.trial[COUNT]):
        block = np.uint32(state.moved[i])
        target[block] = source[block]
    state.trial[COUNT], state.trial[FIRST], state.trial[LAST] = 0, len(state.discount) - 1, 0
