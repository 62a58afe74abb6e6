"""The compiled inner loop of SA and ANS: Algorithms 4 and 5 of the thesis."""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.kernels.counters import Counters
from pitwise.heuristics.adaptive import Scores, close_segment, credit, merit, roulette
from pitwise.heuristics.complex.streams import Streams, perturb_policy, perturb_stream
from pitwise.heuristics.core.rng import below, uniform
from pitwise.heuristics.core.state import State, commit, fits, gain, rollback, shift_cone

NEIGHBOURHOODS = ("sequence", "policy", "stream")
SEQUENCE, POLICY, STREAM = range(3)
REDRAWS = 1000
BINS, BINS_AN_OCTAVE = 1024, 8
"""Losses are counted on a log scale, whose middle bin is at 1."""


class Rules(NamedTuple):
    by_quantile: bool
    """Whether temperatures are those of Algorithm 15, and not of (29)."""
    cooling: float
    cool_every: int
    most_new_bests: int
    max_cone: int
    interval: int
    """Between updates of the scores; 0 keeps them fixed."""
    alpha: float


class Standing(Counters):
    iteration: int
    new_bests: int
    has_improved: bool
    """Since the scores were last updated."""
    acceptance: float
    """Rho."""
    objective: float
    best: float


class Outcomes(NamedTuple):
    """Each is [3], by neighbourhood."""

    calls: Floats
    improvements: Floats
    gain: Floats
    temperature: Floats
    losses: Floats
    """[3, BINS] The losses of each size: in the whole run, or for (29) since the last cooling."""


def new_outcomes() -> Outcomes:
    calls, improvements, gain, temperature = np.zeros((4, len(NEIGHBOURHOODS)))
    return Outcomes(calls, improvements, gain, temperature, np.zeros((len(NEIGHBOURHOODS), BINS)))


class AnnealingRun(NamedTuple):
    """One global iteration."""

    scores: Scores
    outcomes: Outcomes
    standing: Standing
    best_period_of: Ints
    best_node: Ints
    best_shares: Floats


@kernel
def perturb(state: State, streams: Streams, run: AnnealingRun, rules: Rules, until: int) -> None:
    """Carry on up to this iteration, or until the run has had its fill of new bests."""
    standing, outcomes = run.standing, run.outcomes
    while standing.iteration < until and standing.new_bests < rules.most_new_bests:
        kind = roulette(run.scores.score, uniform(streams.random))
        change = gain(state) if _draw(state, streams, kind, rules.max_cone) else 0.0
        change *= abs(change) > 1e-12 * abs(standing.objective)
        accepted = fits(state)
        if change < 0 and accepted:
            size = BINS // 2 + int(np.floor(BINS_AN_OCTAVE * np.log2(-change)))
            outcomes.losses[kind, min(max(size, 0), BINS - 1)] += 1
            temperature = outcomes.temperature[kind] or _temperature(run, rules, kind)
            accepted = uniform(streams.random) < np.exp(change / temperature)  # (28)
        credit(run.scores, kind, merit(change), accepted)  # (31)
        outcomes.calls[kind] += 1
        if accepted:
            commit(state)
            _account(state, streams, run, kind, change)
        else:
            rollback(state)

        standing.iteration += 1
        if standing.iteration % rules.cool_every == 0:
            _cool(run, rules)
        if rules.interval and standing.iteration % rules.interval == 0:
            close_segment(run.scores, rules.alpha, standing.has_improved)
            standing.has_improved = False


@inline
def _draw(state: State, streams: Streams, kind: int, max_cone: int) -> bool:
    """Put a random perturbation of this kind under trial. False if none was found."""
    periods, clusters = streams.trial.node.shape
    rng = streams.random
    if kind != SEQUENCE:
        t = state.trial.first = state.trial.last = below(rng, periods)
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
def _account(state: State, streams: Streams, run: AnnealingRun, kind: int, change: float) -> None:
    run.outcomes.gain[kind] += change
    run.standing.objective += change
    if change <= 0:
        return
    run.outcomes.improvements[kind] += 1
    run.standing.has_improved = True
    if run.standing.objective > run.standing.best:
        run.standing.best = run.standing.objective
        run.standing.new_bests += 1
        for block in range(len(state.committed)):
            run.best_period_of[block] = state.committed[block]
        for i in range(run.best_node.size):
            run.best_node.flat[i] = streams.committed.node.flat[i]
        for i in range(run.best_shares.size):
            run.best_shares.flat[i] = streams.committed.shares.flat[i]


@inline
def _cool(run: AnnealingRun, rules: Rules) -> None:
    run.standing.acceptance = max(run.standing.acceptance * rules.cooling, 1e-300)
    for kind in range(len(NEIGHBOURHOODS)):
        losses = run.outcomes.losses[kind]
        if losses.sum() > 0:
            run.outcomes.temperature[kind] = _temperature(run, rules, kind)
        for size in range(0 if rules.by_quantile else BINS):
            losses[size] = 0.0


@inline
def _temperature(run: AnnealingRun, rules: Rules, kind: int) -> float:
    """The loss that a share rho of the neighbourhood's losses stay under; or else (29)."""
    losses, rho = run.outcomes.losses[kind], run.standing.acceptance
    count, seen, lost = losses.sum(), 0.0, 0.0
    for size in range(BINS):
        if losses[size]:
            loss = 2.0 ** ((size + 0.5 - BINS // 2) / BINS_AN_OCTAVE)
            seen, lost = seen + losses[size], lost + losses[size] * loss
            if rules.by_quantile and seen >= rho * count:
                return loss
    return -lost / count / np.log(rho)
