"""What a model answers for. Nothing above `models/` needs to ask which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import pandas as pd

from pitwise.data.case import Case
from pitwise.data.figures import figure
from pitwise.data.kernels.arrays import Ints
from pitwise.data.minelib.instance import MineLibInstance
from pitwise.data.schedules.periods import read_sol
from pitwise.models.base.cash_lines import Entry, Line
from pitwise.models.base.full_model import FullModel
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, MINE, Profile
from pitwise.models.base.unmet_limits import mining_warnings
from pitwise.models.bounds import stages
from pitwise.models.bounds.master import Master
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.plan import Plan, Score
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline

Source = Case | MineLibInstance


class Deliveries(NamedTuple):
    sent_to: Ints
    """[N, S] Indices into `names`, for mined blocks. Without a choice, the last is waste."""
    names: tuple[str, ...]


@dataclass(frozen=True)
class Model(ABC):
    """A case with its problem. The defaults suit a model that decides periods alone."""

    source: Source
    problem: Problem

    bound_kind: ClassVar[str] = "LP"
    full_model: ClassVar[type[FullModel]] = FullModel

    @staticmethod
    @abstractmethod
    def build(source: Any, /) -> Problem: ...

    @staticmethod
    def master(linear: Any, /) -> Master:
        """Of the decomposition of `problem.linear`."""
        return Master(linear)

    @classmethod
    def linear_model(cls, linear: Any, /) -> FullModel:
        """The full model of `problem.linear`."""
        return cls.full_model(linear)

    @classmethod
    def relax(
        cls,
        problem: Problem,
        candidates: Ints,
        deadline: Deadline,
        tolerance: float,
        on_bound: Callable[[float], None] = lambda bound: None,
        near: Relaxation | None = None,
    ) -> Relaxation:
        """The bound of one of this model's problems, starting from that of a `near` one."""
        return stages.relax(
            problem.linear, candidates, deadline, tolerance, on_bound, cls.master, near
        )

    def why_no_bound(self) -> list[str]:
        """Sentences, if `problem.linear` only guides the search and bounds nothing."""
        return []

    def useful_blocks(self, candidates: Ints) -> Ints:
        """Those that a best plan may need, given those that the bound does."""
        return candidates

    @abstractmethod
    def production(self, plan: Plan) -> Iterator[Profile]:
        """The rows of the period table that are the model's own."""

    def cash_entries(self, plan: Plan) -> Iterator[Entry]:
        """With the fixed costs and the capital, they add up to the score's cash."""
        yield Line.BLOCK_VALUES, self.problem.flows(plan)[0]

    def narrowed_to(self, plan: Plan) -> tuple[Self, Plan]:
        """A model and a plan with the same production and cash, which may leave out blocks."""
        return self, plan

    def doubts(self) -> list[str]:
        """A sentence for each thing in the case that cannot be real, or cannot be met."""
        return [*mining_warnings(self.problem, figure), *self.why_no_bound()]

    def profiles(self, plan: Plan, score: Score) -> Iterator[Profile]:
        """Every row of the period table."""
        problem, (model, mined) = self.problem, self.narrowed_to(plan)
        yield from model.production(mined)
        if problem.benches:
            pieces = problem.benches.pieces(plan.period_of, problem.periods)
            yield Profile(MINE, "pieces", "", pieces[:, None].astype(float))
        yield Profile(MINE, CASH_FLOW, "$", score.cash)
        earned = (problem.discount[:, None] * score.cash).cumsum(axis=0)
        yield Profile(MINE, CUMULATIVE_NPV, "$", earned - problem.capital_by_time[0])

    def measures(self, plan: Plan, score: Score) -> dict[str, Any]:
        """The figures of a summary that describe the plan."""
        benches, scope = self.problem.benches, (plan.period_of, self.problem.periods)
        return {
            "workable": benches and benches.workable_share(*scope, self.problem.tonnes),
            "pieces": benches and benches.pieces(*scope).tolist(),
        }

    def without_stockpiles(self) -> Source | None:
        """The case less its stockpiles, if it has any and each plan of that is one of this."""
        return None

    def cautions(self, plan: Plan, relaxation: Relaxation) -> Iterator[str]:
        """What in the case keeps a well-searched plan far from its bound."""
        yield from ()

    def deliveries(self, plan: Plan) -> Deliveries | None:
        return None

    def decision_tables(self, plan: Plan) -> dict[str, pd.DataFrame]:
        """By file name: the decisions that are not about single blocks."""
        return {}

    def solution_text(self, plan: Plan) -> str | None:
        """The plan as a MineLib `.sol` file, for the models that have one."""
        return None

    def read_decisions(self, plan: Plan, folder: Path, ids: Ints) -> Plan:
        """The plan's periods, with whatever other decisions a run folder holds."""
        return plan

    def read_solution(self, path: Path) -> Plan:
        return Plan(read_sol(path, self.source.ids, self.problem.periods, 1)[0])

    def refuse_clashing_names(self) -> None:  # noqa: B027
        """Raise an `InputError` if the case's names would give two things one label."""

    def refuse_unseen(self, unseen: Self) -> None:  # noqa: B027
        """Raise an `InputError` if a plan for these realisations could not serve those."""
