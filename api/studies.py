"""Is stochastic planning worth it? Held-out realisations, and the average model as a baseline."""

from dataclasses import replace

import numpy as np

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.evaluation import evaluate
from pitwise.heuristics.complex.tuning import with_new_streams
from pitwise.heuristics.search import Findings
from pitwise.mine import Mine
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.result import Result


def held_out(mine: Mine, count: int) -> tuple[Mine, Mine]:
    """The mine without its last realisations, and the mine with only those."""
    if not 0 < count < mine.realisations:
        raise InputError(
            f"{mine.path}: cannot hold out {count} of {mine.realisations} realisation(s); "
            "at least one must go, and one must stay"
        )
    case = _case_of(mine, "a holdout")
    return Mine(_only(case, slice(-count)), mine._past), Mine(
        _only(case, slice(-count, None)), mine._past
    )


def averaged(mine: Mine) -> Mine:
    """One estimated model: the mean tonnes and metal of each block, and its likeliest material."""
    case = _case_of(mine, "a baseline")
    blocks = case.blocks.averaged(case.probability)
    return Mine(replace(case, blocks=blocks, probability=np.ones(1)), mine._past)


def on_unseen(result: Result, unseen: Mine) -> Result:
    """A plan in realisations that it was not made for.

    Periods stay, and so does a complex's policy. Destinations and stream shares are decided once a
    realisation is known, so they are chosen anew.
    """
    problem, plan = unseen._problem, result._plan
    if isinstance(problem, ComplexProblem) and plan.policy:
        if np.isin(problem.kind, plan.policy.clusters.kind).all():
            plan = with_new_streams(replace(problem, clusters=plan.policy.clusters), plan)
            return Result(unseen, plan, Findings(), Deadline(), {})
        raise InputError(f"{unseen.path}: a material occurs only in the held-out realisations")
    return evaluate(unseen, result.schedule)


def _only(case: Case, kept: slice) -> Case:
    blocks = case.blocks.only(kept)
    return replace(
        case, blocks=blocks, probability=case.probability[kept] / case.probability[kept].sum()
    )


def _case_of(mine: Mine, study: str) -> Case:
    if not isinstance(mine._source, Case):
        raise InputError(f"{mine.path}: {study} needs realisations, and a MineLib problem has none")
    return mine._source
