"""Scores that follow recent success: equation (6) of HH3, which ANS reuses as its (32).

Nothing here knows about mining. Kernels and Python call the same functions.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.data.kernels.compiled import inline

BETA_STEP = 0.1
SMALLEST_CHANGE = 1e-6
"""Guards one over a change's size."""


class Scores(NamedTuple):
    """One entry an operator. The measures and calls are those of the current segment."""

    score: Floats
    success: Floats
    """pi 1"""
    failure: Floats
    """pi 2"""
    calls: Floats
    beta: Floats
    """[1] The weight of success against failure."""


def new_scores(count: int, beta: float) -> Scores:
    return Scores(
        np.ones(count), np.zeros(count), np.zeros(count), np.zeros(count), np.array([beta])
    )


@inline
def merit(change: float) -> float:
    """A gain counts for its size, and a loss for its smallness."""
    return change if change >= 0 else 1 / max(-change, SMALLEST_CHANGE)


@inline
def credit(scores: Scores, operator: int, amount: float, success: bool) -> None:
    scores.calls[operator] += 1
    if success:
        scores.success[operator] += amount
    else:
        scores.failure[operator] += amount


@inline
def close_segment(scores: Scores, alpha: float, found_best: bool) -> None:
    beta = 1.0 if found_best else max(scores.beta[0] - BETA_STEP, 0.0)
    scores.beta[0] = beta
    for i in range(len(scores.score)):
        if scores.calls[i]:
            recent = (beta * scores.success[i] + (1 - beta) * scores.failure[i]) / scores.calls[i]
            scores.score[i] = (1 - alpha) * scores.score[i] + alpha * recent
        scores.success[i] = scores.failure[i] = scores.calls[i] = 0.0


@inline
def roulette(weight: Floats, spin: float) -> int:
    """An index drawn in proportion to its weight, given a uniform `spin` in [0, 1)."""
    total = 0.0
    for share in weight:
        total += share
    if total == 0:
        return int(spin * len(weight))
    left = spin * total
    for i in range(len(weight)):
        left -= weight[i]
        if left < 0:
            return i
    return len(weight) - 1
