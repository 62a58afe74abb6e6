"""The loop that the three hyper-heuristics share: choose, apply, accept and learn."""

from collections.abc import Callable
from typing import Any

from pitwise.heuristics.hyper.low_level import LOW_LEVEL
from pitwise.heuristics.hyper.selection import HyperParameters, Selector
from pitwise.heuristics.search import Search, Tally
from pitwise.heuristics.walk import Record, Walk
from pitwise.models.problem import Plan

SECONDS_OF_WORK = 1e-7
"""A nominal second for each unit of work. Scores that divide by real time would not repeat."""


def hyper_heuristic(
    new_selector: Callable[..., Selector], search: Search, start: Plan, parameters: Any
) -> None:
    """An iteration is one call of a low-level heuristic."""
    walk, heuristics = Walk(search.problem, start), LOW_LEVEL
    selector = new_selector(len(heuristics), parameters, search.rng)
    tallies = search.findings.operators = [Tally(name) for name in heuristics]
    limit = search.iterations or _paper_iterations(search, parameters)
    # The budget is in calls, so each is also charged for one whole evaluation. Without that,
    # cheap single shifts crowd out the cones.
    overhead = search.problem.cash.size
    with Record(search, walk) as record:
        while not record.spent and selector.iteration < limit:
            chosen, before, work = selector.choose(), walk.objective, walk.work
            heuristics[tallies[chosen].operator](walk, search.rng)
            change, work = walk.objective - before, walk.work - work
            change *= abs(change) > walk.noise
            selector.learn(chosen, change, (work + overhead) * SECONDS_OF_WORK, record.step())
            tallies[chosen].add(change, work)
            for tally, score in zip(tallies, selector.scores.tolist(), strict=True):
                tally.score = score


def _paper_iterations(search: Search, parameters: HyperParameters) -> int:
    per_block = parameters.iterations_per_block
    return parameters.base_iterations + int(per_block * search.problem.n_blocks)
