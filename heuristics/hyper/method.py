"""The loop that the three hyper-heuristics share: choose, apply, accept and learn."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pitwise.heuristics.core.search import Search, Tally
from pitwise.heuristics.core.side import Step
from pitwise.heuristics.hyper.low_level import LOW_LEVEL
from pitwise.heuristics.hyper.selection import HyperParameters, Selector
from pitwise.heuristics.walk import Incumbent, Scope, Walk
from pitwise.models.core.plan import Plan

SECONDS_OF_WORK = 1e-7
"""A nominal second for each unit of work. Scores that divide by real time would not repeat."""


def hyper_heuristic(
    new_selector: Callable[..., Selector], search: Search, start: Plan, parameters: Any
) -> None:
    """An iteration is one call of a low-level heuristic."""
    scope = Scope(parameters.max_cone, parameters.sample, search.rng, search.deadline)
    walk = Walk(search.problem, start, scope)
    steps = walk.side.heuristics()
    heuristics = LOW_LEVEL | {name: partial(_take, step) for name, step in steps.items()}
    selector = new_selector(len(heuristics), parameters, search.rng)
    tallies = search.findings.operators = [Tally(name) for name in heuristics]
    limit = search.iterations or _own_limit(search, parameters)
    overhead = parameters.overhead * search.problem.cash.size + 1
    with Incumbent(search, walk) as incumbent:
        while not search.spent and selector.iteration < limit:
            chosen, before, work = selector.choose(), walk.objective, walk.work
            heuristics[tallies[chosen].operator](walk, search.rng)
            change, work = walk.objective - before, walk.work - work
            change *= abs(change) > walk.noise
            selector.learn(chosen, change, (work + overhead) * SECONDS_OF_WORK, incumbent.step())
            tallies[chosen].add(change, work)
            for tally, score in zip(tallies, selector.scores.tolist(), strict=True):
                tally.score = score


def _take(step: Step, walk: Walk, rng: np.random.Generator) -> None:
    """Take a model's own step, unless it breaks a hard limit."""
    saved = walk.snapshot()
    walk.objective += step(walk.state, rng)
    if not walk.feasible:
        walk.go_back(saved)


def _own_limit(search: Search, parameters: HyperParameters) -> float:
    """The paper's count of iterations. A time limit replaces it, unless it was set."""
    is_set = parameters.model_fields_set & {"base_iterations", "iterations_per_block"}
    if search.deadline.timed and not is_set:
        return np.inf
    per_block = parameters.iterations_per_block
    return parameters.base_iterations + int(per_block * search.problem.n_blocks)
