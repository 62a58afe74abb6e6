"""The main loop that the hyper-heuristics HH1, HH2 and HH3 share.

They are from Lamghari and Dimitrakopoulos (2016), on hyper-heuristics for mineral value chains. In
each iteration a `Selector` chooses one of the low-level heuristics h1 to h24, and that heuristic
changes the current plan, which the `Walk` holds. The new plan is always accepted. The selector then
learns from the change in the objective and the time taken. The three methods differ only in their
selectors.

Some mines decide a routing too, which is where the mined blocks go. That paper has no such model.
For these mines, the routing solver adds the heuristics r1 and r2, which change the routing. The run
also begins with a "lenient" stage, in which dual prices replace the limits at the destinations.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.routing_solver import Step
from pitwise.heuristics.core.search import OperatorStatistics, Search
from pitwise.heuristics.hyper.low_level import LOW_LEVEL, Heuristic
from pitwise.heuristics.hyper.parameters import HyperParameters
from pitwise.heuristics.hyper.selection import Selector
from pitwise.heuristics.incumbent import Incumbent
from pitwise.heuristics.leniency import search_leniently
from pitwise.heuristics.walk import Scope, Walk
from pitwise.models.core.plan import Plan

SECONDS_PER_WORK = 1e-7
"""The nominal time of one unit of the walk's count of work, such as one move evaluated. Selectors
see this time, because scores that divide by real time would not repeat from a seed."""
ROUTED_MAX_CONE = 100
"""Where a routing is decided too, a move by default takes at most this many blocks along."""
ROUTED_SAMPLE = 600
"""Where a routing is decided too, a heuristic by default evaluates about this many of its moves."""


def hyper_heuristic(
    new_selector: Callable[..., Selector], search: Search, start: Plan, parameters: Any
) -> None:
    """Improve a starting plan. One iteration is one call of a low-level heuristic.

    `parameters` is the subclass of `HyperParameters` that `new_selector` takes.
    """
    problem = search.problem
    max_iterations = search.iterations or _default_iterations(search, parameters)
    routing_solver = routing_solver_for(problem)
    scope = _neighbourhood_scope(search, parameters)
    routing_heuristics = {
        name: partial(_apply_routing_step, step)
        for name, step in routing_solver.low_level_heuristics().items()
    }
    all_heuristics = LOW_LEVEL | routing_heuristics
    selector = new_selector(len(all_heuristics), parameters, search.rng)
    search.findings.operators = [OperatorStatistics(name) for name in all_heuristics]
    # Evaluating a whole plan counts as one unit of work for each block and realisation.
    work_per_call = parameters.overhead * problem.cash.size + 1
    iterate = partial(_iterate, search, selector, work_per_call)

    has_lenient_stage = parameters.lenient and not routing_solver.decides_periods_only
    if has_lenient_stage and max_iterations and not search.should_stop:
        walk = Walk(problem, start, scope)
        iterate_on_periods = partial(iterate, LOW_LEVEL, walk)
        plan = search_leniently(
            search, walk, iterate_on_periods, max_iterations, parameters.lenient
        )
        start = plan if problem.score(plan).feasible else start
    with Incumbent(search, Walk(problem, start, scope)) as incumbent:
        while not search.should_stop and selector.iteration < max_iterations:
            iterate(all_heuristics, incumbent.walk, incumbent.keep_if_best)


def _iterate(
    search: Search,
    selector: Selector,
    work_per_call: float,
    heuristics: Mapping[str, Heuristic],
    walk: Walk,
    is_new_best: Callable[[], bool],
) -> None:
    """Choose a heuristic, apply it, and report the outcome to the selector and the statistics.

    If the chosen heuristic is not in `heuristics`, the iteration counts but changes nothing. That
    happens to r1 and r2 in the lenient stage.
    """
    operators = search.findings.operators
    chosen = selector.choose()
    objective_before, work_before = walk.objective, walk.work
    if heuristic := heuristics.get(operators[chosen].operator):
        heuristic(walk, search.rng)
    change = walk.objective - objective_before
    work = walk.work - work_before
    change *= abs(change) > walk.gain_tolerance  # Rounding error is no change.
    selector.learn(chosen, change, (work + work_per_call) * SECONDS_PER_WORK, is_new_best())
    search.findings.iterations += 1
    operators[chosen].add(change, work)
    for operator, score in zip(operators, selector.scores.tolist(), strict=True):
        operator.score = score


def _neighbourhood_scope(search: Search, parameters: HyperParameters) -> Scope:
    """Return how much of a neighbourhood each heuristic looks at. A zero sets no limit.

    By default there are limits only where a routing is decided too, since a move then costs far
    more to evaluate.
    """
    decides_periods_only = routing_solver_for(search.problem).decides_periods_only
    max_cone, sample = (0, 0) if decides_periods_only else (ROUTED_MAX_CONE, ROUTED_SAMPLE)
    return Scope(
        max_cone if parameters.max_cone is None else parameters.max_cone,
        sample if parameters.sample is None else parameters.sample,
        search.rng,
        search.deadline,
    )


def _apply_routing_step(step: Step, walk: Walk, rng: np.random.Generator) -> None:
    """Apply r1 or r2, and undo it if the plan then breaks a hard limit."""
    saved = walk.snapshot()
    walk.objective += step(walk.state, rng)
    if not walk.feasible:
        walk.go_back(saved)


def _default_iterations(search: Search, parameters: HyperParameters) -> float:
    """Return the run's length in iterations, which as published is 1000 + 0.25 for each block.

    A run with a time limit has no such length, unless the user set either of those two numbers.
    """
    is_set = parameters.model_fields_set & {"base_iterations", "iterations_per_block"}
    if search.deadline.timed and not is_set:
        return np.inf
    per_block = parameters.iterations_per_block
    return parameters.base_iterations + int(per_block * search.problem.n_blocks)
