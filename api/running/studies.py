"""Two studies that test whether planning for uncertainty is worth it.

A realisation is one simulated version of the deposit. The holdout study scores the plan on
realisations that its search did not see, which shows any overfitting. The baseline study schedules
the average of the realisations, as a deterministic planner would, and scores that schedule on the
realisations themselves. Its distance from the plan estimates the value of the stochastic solution.

In both studies the periods stay fixed, and the routing of the rock is chosen for the realisations
that are scored. Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.models.core.errors import Infeasible, NotFound, Stopped
from pitwise.models.solver.deadline import Deadline
from pitwise.running.built_case import BuiltCase
from pitwise.running.methods import FREE_ROUTINGS
from pitwise.running.outcome import Outcome
from pitwise.running.run import Run
from pitwise.running.strategies import rerouted_for_tax, routed_schedule
from pitwise.running.supervised_run import execute
from pitwise.running.supervision import OnProgress

BASELINE_SHARE = 0.25
"""This share of the time limit is set aside for the baseline study."""
HOLDOUT_SHARE = 0.05
"""This share of the time limit is set aside for the holdout study."""
SCORING_SHARE = 0.2
"""Routing the plan on the held-out realisations takes at most this share of the time that is left.
The baseline's search leaves the same share of its time for routing its schedule."""


@dataclass(frozen=True)
class Studies:
    """The studies that the user asked for, ready to be carried out after the main run."""

    held_out_case: BuiltCase | None
    """The case with only the held-out realisations, or None without a holdout study."""
    baseline: Run | None
    """The run on the average block model, or None without a baseline study."""

    @property
    def time_share(self) -> float:
        """The share of the time limit that the main run must leave for these studies."""
        return BASELINE_SHARE * bool(self.baseline) + HOLDOUT_SHARE * bool(self.held_out_case)

    def add_to(self, outcome: Outcome, deadline: Deadline, on_progress: OnProgress) -> None:
        """Carry out the studies on a finished run, and store them in `outcome.studies`.

        A study that fails adds a warning to the outcome, and leaves its plan intact.
        """
        studies = outcome.studies
        if self.held_out_case:
            with _failure_as_warning(outcome, "holdout"):
                studies["holdout"] = _on_unseen(
                    outcome, self.held_out_case, deadline.share(SCORING_SHARE)
                )
        if self.baseline:
            with _failure_as_warning(outcome, "baseline"):
                if deadline.interrupt.is_set():
                    raise Stopped
                average_outcome = execute(
                    self.baseline, deadline.share(1 - SCORING_SHARE), on_progress
                )
                # A baseline that never searched would flatter the stochastic plan.
                if not (average_outcome.facts and average_outcome.facts.searched):
                    raise Stopped
                plan = routed_schedule(outcome.mine, average_outcome.plan, deadline)
                studies["baseline"] = Outcome(outcome.mine, plan)
                if self.held_out_case:
                    baseline_holdout = _on_unseen(studies["baseline"], self.held_out_case, deadline)
                    studies["baseline_holdout"] = baseline_holdout


@contextmanager
def _failure_as_warning(outcome: Outcome, study: str) -> Iterator[None]:
    """Catch any failure of the named study, and add a warning with its cause to the outcome."""
    try:
        yield
        return
    except (Stopped, KeyboardInterrupt):
        cause = "it was stopped before its search"
    except NotFound:
        cause = "no feasible plan was found for the average model"
    except Infeasible:
        cause = "the average model has no feasible plan"
    except Exception as error:
        cause = f"it failed ({error or type(error).__name__})"
    outcome.warnings.append(f"There is no {study} study: {cause}.")


def _on_unseen(outcome: Outcome, unseen: BuiltCase, deadline: Deadline) -> Outcome:
    """Score a plan on the held-out realisations.

    Decisions that are made in advance, such as the periods and the purchases, stay. Those that
    depend on the realisation are made anew.
    """
    unseen = unseen.for_plan(outcome.plan)
    plan = routing_solver_for(unseen.problem).route_unseen_realisations(outcome.plan, deadline)
    if unseen.problem.routing in FREE_ROUTINGS:  # A policy or a table is made in advance too.
        plan = rerouted_for_tax(unseen.problem, plan, deadline)
    return Outcome(unseen, plan)


def split_for_holdout(mine: BuiltCase, count: int) -> tuple[BuiltCase, BuiltCase]:
    """Split a case into one without its last `count` realisations, and one with only those."""
    if not 0 < count < (realisations := len(mine.problem.probability)):
        raise InputError(
            f"{mine.path}: cannot hold out {count} of {realisations} realisation(s); "
            "at least one must be held out, and one must stay"
        )
    case = _case_of(mine, "a holdout")
    parts = slice(-count), slice(-count, None)
    seen, unseen = (mine.with_source(case.with_realisations(part)) for part in parts)
    seen.model.check_held_out_realisations(unseen.model)
    return seen, unseen


def average_model_of(mine: BuiltCase) -> BuiltCase:
    """The case with a single, average block model in place of its realisations.

    Each block has its mean tonnes and metal, and its likeliest material. Prices are averaged too.
    """
    return mine.with_source(_case_of(mine, "a baseline").averaged())


def _case_of(mine: BuiltCase, study: str) -> Case:
    """The case's source, which must not be a MineLib problem. `study` is named in the error."""
    if not isinstance(mine.source, Case):
        raise InputError(f"{mine.path}: {study} needs realisations, and a MineLib problem has none")
    return mine.source
