"""Carrying out the studies once the plan is made. One that fails costs a warning, not the plan."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from pitwise.data.arrays import Ints
from pitwise.heuristics.complex.tuning import with_new_streams
from pitwise.heuristics.downstream import downstream_of
from pitwise.heuristics.search import Findings
from pitwise.mine import Mine
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.models.errors import Infeasible, NotFound, Stopped
from pitwise.models.problem import Plan
from pitwise.result import Result
from pitwise.running import Run
from pitwise.supervision import Progress

BASELINE_SHARE, HOLDOUT_SHARE = 0.25, 0.05
SCORING_SHARE = 0.2
"""Of the baseline's time."""


@dataclass(frozen=True)
class Studies:
    unseen: Mine | None
    """With the realisations that were held out."""
    baseline: Run | None
    """On the average model."""

    @property
    def share(self) -> float:
        """Of the time limit."""
        return BASELINE_SHARE * bool(self.baseline) + HOLDOUT_SHARE * bool(self.unseen)

    def add_to(
        self, result: Result, deadline: Deadline, on_progress: Callable[[Progress], object] | None
    ) -> None:
        studies = result._studies
        if self.unseen:
            with _unless_it_fails(result, "holdout"):
                studies["holdout"] = _on_unseen(result, self.unseen, deadline.share(SCORING_SHARE))
        if self.baseline:
            with _unless_it_fails(result, "baseline"):
                if deadline.interrupt.is_set():
                    raise Stopped
                average = self.baseline.solve(deadline.share(1 - SCORING_SHARE), on_progress)
                if not average.summary["searched"]:
                    raise Stopped
                studies["baseline"] = _scored(result._mine, average._plan.period_of, deadline)
                if self.unseen:
                    held = _on_unseen(studies["baseline"], self.unseen, deadline)
                    studies["baseline_holdout"] = held


@contextmanager
def _unless_it_fails(result: Result, study: str) -> Iterator[None]:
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
    result._run.setdefault("warnings", []).append(f"There is no {study} study: {cause}.")


def _scored(mine: Mine, period_of: Ints, deadline: Deadline) -> Result:
    downstream = downstream_of(mine._problem)
    plan = downstream.improved(downstream.completed(Plan(period_of)), thoroughly_by=deadline)
    return Result(mine, plan, Findings(), Deadline(), {})


def _on_unseen(result: Result, unseen: Mine, deadline: Deadline) -> Result:
    """A plan in realisations that it was not made for.

    Periods stay, and so does a complex's policy. Destinations and stream shares are decided once a
    realisation is known, so they are chosen anew.
    """
    problem, plan = unseen._problem, result._plan
    if not isinstance(problem, ComplexProblem) or plan.policy is None:
        return _scored(unseen, plan.period_of, deadline)
    assert np.isin(problem.kind, plan.policy.clusters.kind).all()
    plan = with_new_streams(replace(problem, clusters=plan.policy.clusters), plan)
    return Result(unseen, plan, Findings(), Deadline(), {})
