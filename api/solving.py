"""A whole run: bound, search, and the result."""

import threading
from collections.abc import Callable

import numpy as np

from pitwise.data.errors import InputError
from pitwise.heuristics.search import Findings, Search
from pitwise.methods import method_for
from pitwise.mine import Mine, PathArg, as_mine
from pitwise.models.bounds.decomposition import decompose
from pitwise.models.bounds.pits import candidate_blocks
from pitwise.models.errors import Infeasible
from pitwise.models.problem import Plan
from pitwise.result import Result
from pitwise.supervision import Progress, start_clock, supervise

BOUND_SHARE = 0.35
"""The most of the time limit that the bound may take."""
BOUND_TOLERANCE = 1e-5


def solve(
    case: Mine | PathArg,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Schedule a mine, and prove how far the schedule can be from the best.

    `time_limit` is in seconds, for the whole call. Without it, a seed repeats exactly. Ctrl-C, or
    setting `stop`, ends the run early with its best schedule. Raises `Infeasible` if there is none.
    """
    deadline, findings = start_clock(time_limit, stop), Findings("bounding")
    if seed < 0 or (iterations is not None and iterations < 0):
        raise InputError("the seed and the iterations cannot be negative")
    mine = as_mine(case)
    problem, chosen = mine._problem, method_for(method, mine.model)
    if method == "exact":
        from pitwise.models.extensive import MOST_TO_SOLVE, refuse_if_large

        refuse_if_large(problem, MOST_TO_SOLVE, "--method auto gives a schedule and a proven gap.")
    blocks = candidate_blocks(problem)
    core = problem.among(blocks)

    def work() -> None:
        nothing = Plan(np.full(core.n_blocks, core.periods, np.int32))
        if (score := core.score(nothing)).feasible:
            findings.record_plan(nothing, score.objective, deadline.elapsed)
        relaxation = decompose(
            core,
            deadline.share(BOUND_SHARE),
            BOUND_TOLERANCE,
            lambda bound: findings.record_bound(bound, deadline.elapsed),
        )
        rng = np.random.default_rng(seed)
        chosen.run(Search(core, relaxation, deadline, iterations, rng, findings))

    supervise(work, findings, deadline, on_progress)
    if findings.plan is None:
        raise Infeasible(
            "no schedule that meets the hard limits was found, though none is ruled out; "
            "allow more time, or give a limit a cost to make it soft"
        )
    run = {"method": method, "seed": seed, "interrupted": deadline.interrupt.is_set()}
    return Result(mine, problem.widen(findings.plan, blocks), findings, deadline, run)
