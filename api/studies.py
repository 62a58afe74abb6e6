"""Is stochastic planning worth it? Held-out realisations, and the average model as a baseline."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from pitwise.data.arrays import Ints
from pitwise.data.case import Case
from pitwise.data.errors import InputError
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
        """Once the plan is made. A study that fails costs a warning, and not the plan."""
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
    plan = with_new_streams(replace(problem, clusters=plan.policy.clusters), plan)
    return Result(unseen, plan, Findings(), Deadline(), {})


def held_out(mine: Mine, count: int) -> tuple[Mine, Mine]:
    """The mine without its last realisations, and the mine with only those."""
    if not 0 < count < mine.realisations:
        raise InputError(
            f"{mine.path}: cannot hold out {count} of {mine.realisations} realisation(s); "
            "at least one must go, and one must stay"
        )
    case = _case_of(mine, "a holdout")
    seen, unseen = (_only(case, part) for part in (slice(-count), slice(-count, None)))
    if mine.model == "complex" and (new := _kinds(unseen) - _kinds(seen)):
        raise InputError(
            f"{mine.path}: material {min(new)[1]!r} occurs only in the held-out realisations of a "
            "mine, so no policy would cover it; hold out fewer"
        )
    return Mine(seen, mine._past), Mine(unseen, mine._past)


def _kinds(case: Case) -> set[tuple[int, str]]:
    """Each mine's materials."""
    blocks = case.blocks
    return {
        (pit, blocks.materials[code])
        for pit in range(len(case.spec.pits))
        for code in (
            () if blocks.material is None else np.unique(blocks.material[case.pit_of == pit])
        )
    }


def averaged(mine: Mine) -> Mine:
    """One estimated model: the mean tonnes and metal of each block, and its likeliest material."""
    case = _case_of(mine, "a baseline")
    blocks = case.blocks.averaged(case.probability)
    return Mine(replace(case, blocks=blocks, probability=np.ones(1)), mine._past)


def _only(case: Case, kept: slice) -> Case:
    blocks = case.blocks.only(kept)
    return replace(
        case, blocks=blocks, probability=case.probability[kept] / case.probability[kept].sum()
    )


def _case_of(mine: Mine, study: str) -> Case:
    if not isinstance(mine._source, Case):
        raise InputError(f"{mine.path}: {study} needs realisations, and a MineLib problem has none")
    return mine._source
