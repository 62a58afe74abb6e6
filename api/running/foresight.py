"""What a plan with free routing is worth to a site, which cannot know the future.

Free routing sends blocks and reclaims stock in each realisation of the deposit knowing all of that
realisation. So every such run also fits a table of cut-offs to its schedule, and reports what the
schedule is worth under that rule.
"""

import numpy as np

from pitwise.heuristics.core.search import Findings
from pitwise.heuristics.cutoffs.routing_solver import CutoffRoutingSolver
from pitwise.models.base.case_model import CaseModel
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.table_writing import cutoff_table
from pitwise.models.solver.deadline import Deadline
from pitwise.running.built_case import BuiltCase
from pitwise.running.outcome import FollowedValue, Outcome
from pitwise.running.supervision import OnProgress, supervise

TIME_SHARE = 0.03
"""A run with free routing leaves this share of its time limit for fitting the table."""
GRACE = 5.0
"""The first table may take this many seconds beyond the time limit, before it is given up."""
NEGLIGIBLE_LOSS = 1e-3
"""The first table is not improved if it loses at most this share of the plan's objective."""


def time_share_for(mine: BuiltCase) -> float:
    """The share of its time limit that a run on this case must leave for `add_followed_value`."""
    return TIME_SHARE * mine.has_free_routing


def add_followed_value(
    outcome: Outcome, deadline: Deadline, on_progress: OnProgress = None
) -> None:
    """Give a feasible outcome with free routing its `followed` value, or else a warning."""
    if not (outcome.mine.has_free_routing and outcome.score.feasible):
        return
    findings = Findings("fitting cut-offs", objective=outcome.score.objective)
    findings.bound = outcome.findings.bound
    fitted = supervise(lambda: _fit(outcome, deadline), findings, deadline, on_progress, GRACE)
    outcome.followed, cause = fitted or (None, "the run ended before a table was fitted")
    if cause:
        outcome.warnings.append(
            f"The plan's worth under a rule that a site can follow is unknown, because {cause}."
        )


def _fit(outcome: Outcome, deadline: Deadline) -> tuple[FollowedValue, str | None]:
    """The best table found for the outcome's schedule, and the reason if it has no objective."""
    model, plan = outcome.mine.model, outcome.plan
    assert isinstance(model, CaseModel)
    problem = CutoffProblem.of(model.source, model.network, model.problem)
    if len(mined := np.flatnonzero(plan.period_of < problem.periods)):
        problem, plan = problem.subset(mined), plan.subset(mined)
    solver, objective = CutoffRoutingSolver(problem), outcome.score.objective
    followed = solver.fill_routing(plan)
    score = problem.score(followed)
    if not score.feasible or objective - score.objective > NEGLIGIBLE_LOSS * abs(objective):
        followed = solver.reoptimise_routing(followed, deadline)
        score = problem.score(followed)
    table = cutoff_table(problem.site, followed)
    if score.feasible:
        return FollowedValue(score.objective, table), None
    return FollowedValue(None, table), f"under the best table found, {score.violations[0]}"
