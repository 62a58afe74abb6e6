"""What each of a case's practical controls costs, such as a boundary or a limit on benches a year.

After the main run, the case is searched again without each control in turn, starting from the
run's plan. The true cost of a control is the difference between two optima, neither of which is
known. But each optimum lies between a plan and a bound, so the cost is proven to lie between

    the plan without the control - the bound with it,   and   the bound without it - the plan with
    it.

Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem.
"""

from collections.abc import Iterator
from contextlib import suppress

from pitwise.data.case import Case
from pitwise.data.controls import cases_without_each_control
from pitwise.heuristics.core.search import Findings
from pitwise.models.core.errors import Infeasible
from pitwise.models.solver.deadline import Deadline
from pitwise.reports.record import ControlCost
from pitwise.running.built_case import BuiltCase
from pitwise.running.outcome import Outcome
from pitwise.running.run import Run
from pitwise.running.supervised_run import execute
from pitwise.running.supervision import OnProgress, finite_or_none, supervise

TIME_SHARE = 0.15
"""A run on a case with any practical control leaves this share of its time limit for their
costs."""
PASSES = 3000
"""The search without a control makes at most this many annealing passes."""


def time_share_for(run: Run) -> float:
    """The share of its time limit that a run must leave for `add_to`, or 0 if it must not call it.

    A published heuristic's run gets no costs, since they would include that heuristic's shortfall.
    """
    is_costed = run.method.seeks_mineable_plan or _is_exact(run)
    return TIME_SHARE * (is_costed and any(_cases_without_each(run.mine)))


def add_to(outcome: Outcome, run: Run, deadline: Deadline, on_progress: OnProgress) -> None:
    """Record in a finished run's facts the cost of each control that there is time to work out."""
    costs: list[ControlCost] = []
    variants = list(_cases_without_each(run.mine))

    def work() -> None:
        for done, (key, case) in enumerate(variants):
            with suppress(Infeasible):
                if not deadline.expired:
                    share = deadline.share(1 / (len(variants) - done))
                    costs.append(_cost_of(key, case, outcome, run, share))

    shown = Findings("costing the controls", objective=outcome.score.objective)
    shown.bound = outcome.findings.bound
    supervise(work, shown, deadline, on_progress)
    assert outcome.facts is not None
    outcome.facts.control_costs = list(costs)
    if left_out := [key for key, _ in variants if key not in (cost.control for cost in costs)]:
        outcome.warnings.append(
            f"The cost of {', '.join(left_out)} is unknown, because no plan without it was found "
            "in the time left."
        )


def _is_exact(run: Run) -> bool:
    """Whether the run's method solves the full model, and so proves a bound of its own."""
    return run.method.bound_kind is not None


def _cases_without_each(mine: BuiltCase) -> Iterator[tuple[str, Case]]:
    if isinstance(mine.stated, Case):
        yield from cases_without_each_control(mine.stated, mine.past.periods if mine.past else 0)


def _cost_of(key: str, case: Case, outcome: Outcome, run: Run, deadline: Deadline) -> ControlCost:
    """Search the `case` that lacks the control `key`, and compare that with the run's outcome."""
    plan, mine = outcome.plan, run.mine.with_source(case)
    if mine.problem.linear.all_limits.lower.shape == run.mine.problem.linear.all_limits.lower.shape:
        start = plan
    else:  # A routing holds dual prices and charges for the limits that it was made for.
        start = plan.routed_by(None)
    if _is_exact(run):
        search = run.for_branch(mine, None)
    else:
        passes = PASSES if run.iterations is None else min(PASSES, run.iterations)
        search = Run(mine, "auto", None, {}, passes, run.seed).for_branch(mine, start)
    # The LP leaves out the rules on phases, so it is the same without one of them.
    same_lp = outcome.relaxation if key.startswith("phases.") else None
    without = execute(search, deadline, relaxation=same_lp)
    objective, found = outcome.score.objective, without.score.objective
    return ControlCost(
        control=key,
        found=max(found - objective, 0.0),
        at_least=max(found - outcome.findings.bound, 0.0),
        at_most=finite_or_none(max(without.findings.bound - objective, 0.0)),
    )
