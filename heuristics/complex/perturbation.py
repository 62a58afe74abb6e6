"""The compiled inner loop of SA and ANS: Algorithms 4 and 5 of the thesis."""

from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import inline, kernel
from pitwise.heuristics.adaptive import Scores, close_segment, credit, merit, roulette
from pitwise.heuristics.complex.streams import Streams, perturb_policy, perturb_stream
from pitwise.heuristics.rng import below, uniform
from pitwise.heuristics.state import (
    FIRST,
    LAST,
    State,
    commit,
    fits,
    gain,
    rollback,
    shift_cone,
)

NEIGHBOURHOODS = ("sequence", "policy", "stream")
SEQUENCE, POLICY, STREAM = range(3)
CALLS, IMPROVEMENTS, GAIN, LOSSES, LOST, MEAN_LOSS = range(6)
"""The rows of `Run.tally`."""
ITERATION, NEW_BESTS, IMPROVED = range(3)
"""The entries of `Run.counts`."""
ACCEPTANCE, OBJECTIVE, BEST = range(3)
"""The entries of `Run.levels`."""
REDRAWS = 1000


class Rules(NamedTuple):
    cooling: float
    cool_every: int
    most_new_bests: int
    max_cone: int
    interval: int
    """Between updates of the scores; 0 keeps them fixed."""
    alpha: float


class Run(NamedTuple):
    """One global iteration."""

    scores: Scores
    tally: Floats
    """[6, 3] By neighbourhood. The losses are those since the last cooling."""
    counts: Ints
    levels: Floats
    best_period_of: Ints
    best_node: Ints
    best_shares: Floats


@kernel
def perturb(state: State, streams: Streams, run: Run, rules: Rules, until: int) -> None:
    """Carry on up to this iteration, or until the run has had its fill of new bests."""
    counts, levels, tally = run.counts, run.levels, run.tally
    while counts[ITERATION] < until and counts[NEW_BESTS] < rules.most_new_bests:
        kind = roulette(run.scores.score, uniform(streams.stream))
        change = gain(state) if _draw(state, streams, kind, rules.max_cone) else 0.0
        change *= abs(change) > 1e-12 * abs(levels[OBJECTIVE])
        accepted = fits(state)
        if change < 0 and accepted:
            tally[LOSSES, kind] += 1
            tally[LOST, kind] -= change
            mean_loss = tally[MEAN_LOSS, kind] or tally[LOST, kind] / tally[LOSSES, kind]
            temperature = -mean_loss / np.log(levels[ACCEPTANCE])  # (29)
            accepted = uniform(streams.stream) < np.exp(change / temperature)  # (28)
        credit(run.scores, kind, merit(change), accepted)  # (31)
        tally[CALLS, kind] += 1
        if accepted:
            commit(state)
            _account(state, streams, run, kind, change)
        else:
            rollback(state)

        counts[ITERATION] += 1
        if counts[ITERATION] % rules.cool_every == 0:
            _cool(run, rules.cooling)
        if rules.interval and counts[ITERATION] % rules.interval == 0:
            close_segment(run.scores, rules.alpha, counts[IMPROVED] > 0)
            counts[IMPROVED] = 0


@inline
def _draw(state: State, streams: Streams, kind: int, max_cone: int) -> bool:
    """Put a random perturbation of this kind under trial. False if none was found."""
    periods, clusters = streams.trial.node.shape
    rng = streams.stream
    if kind != SEQUENCE:
        t = state.trial[FIRST] = state.trial[LAST] = below(rng, periods)
        if kind == POLICY:
            perturb_policy(streams, t, below(rng, clusters))
        else:
            perturb_stream(streams, t)
        return True
    for _ in range(REDRAWS):
        block = below(rng, len(state.period_of))
        period = (state.period_of[block] + 1 + below(rng, periods)) % (periods + 1)
        if shift_cone(state, block, period, max_cone):
            return True
        rollback(state)
    return False


@inline
def _account(state: State, streams: Streams, run: Run, kind: int, change: float) -> None:
    run.tally[GAIN, kind] += change
    run.levels[OBJECTIVE] += change
    if change <= 0:
        return
    run.tally[IMPROVEMENTS, kind] += 1
    run.counts[IMPROVED] = 1
    if run.levels[OBJECTIVE] > run.levels[BEST]:
        run.levels[BEST] = run.levels[OBJECTIVE]
        run.counts[NEW_BESTS] += 1
        for block in range(len(state.committed)):
            run.best_period_of[block] = state.committed[block]
        for i in range(run.best_node.size):
            run.best_node.flat[i] = streams.committed.node.flat[i]
        for i in range(run.best_shares.size):
            run.best_shares.flat[i] = streams.committed.shares.flat[i]


@inline
def _cool(run: Run, cooling: float) -> None:
    run.levels[ACCEPTANCE] = max(run.levels[ACCEPTANCE] * cooling, 1e-300)
    for kind in range(run.tally.shape[1]):
        if run.tally[LOSSES, kind]:
            run.tally[MEAN_LOSS, kind] = run.tally[LOST, kind] / run.tally[LOSSES, kind]
        run.tally[LOSSES, kind] = run.tally[LOST, kind] = 0.0
