"""`Model`, the interface through which the commands and reports use any kind of problem.

A model holds three views of one mine. The source is what the user gave. The network has the pits,
stockpiles, plants and dumps, with their cash and their limits. The problem is the same mine as
arrays, for the searches and the bounds. Code outside `models/` calls these methods, and never needs
to ask which kind of model it has.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from pitwise.data.case import Case
from pitwise.data.figures import figure
from pitwise.data.kernels.arrays import Ints
from pitwise.data.minelib.instance import MineLibInstance
from pitwise.data.schedules.periods import read_sol
from pitwise.models.base.full_model import FullModel
from pitwise.models.base.unmet_limits import mining_warnings
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.network import Network, Routes
from pitwise.models.network.score import Score

Source = Case | MineLibInstance
"""What a model is built from: a case file's contents, or a MineLib benchmark instance."""


@dataclass(frozen=True)
class Model(ABC):
    """A case or a MineLib instance, with its network and the problem that is compiled from it.

    There is a subclass for each routing, which is a way of deciding where mined blocks go. The
    defaults here suit a routing in which a plan decides periods alone.
    """

    source: Source
    stated_network: Network
    """The network as the source states it."""
    problem: Problem

    bound_kind: ClassVar[str] = "LP"
    """The words with which a run's summary describes this model's upper bound."""
    full_model: ClassVar[type[FullModel]] = FullModel
    """The class that builds the problem's extensive-form MIP."""

    @classmethod
    @abstractmethod
    def of(cls, source: Any, /) -> Self:
        """Build the model of a source."""

    @cached_property
    def network(self) -> Network:
        """The stated network, with the problem's limits in place of its own.

        The two differ if a replan has widened a hard limit to fit periods that are already mined.
        """
        limits = {limit.key: limit for limit, _ in self.problem.limits_with_typical_amounts}
        return self.stated_network.with_limits(lambda limit: limits[limit.key])

    @property
    def without_rule(self) -> "Model":
        """The model with its own routing, if a cut-off rule has replaced that.

        The two have one upper bound, and only this one has a full model.
        """
        return self

    def routes(self, plan: Plan) -> Routes | None:
        """Where the plan sends rock. It is None if the source has no destinations."""
        return self.problem.routes(plan)

    def ledger(self, plan: Plan) -> Ledger:
        """The plan's totals of every amount and cash line. All reported figures come from here."""
        return Ledger(self.network, plan.period_of, self.routes(plan))

    def why_no_bound(self) -> list[str]:
        """Sentences on why no upper bound can be claimed. The list is usually empty.

        If it is not, the relaxation `problem.linear` only guides the search.
        """
        return []

    def useful_blocks(self, candidates: Ints) -> Ints:
        """The blocks that an optimal plan may need, given the `candidates` that the bound needs."""
        return candidates

    def input_warnings(self) -> list[str]:
        """A sentence for each thing in the case that cannot be real, or cannot be met."""
        return [*mining_warnings(self.problem, figure), *self.why_no_bound()]

    def shape_figures(self, plan: Plan, ledger: Ledger, score: Score) -> dict[str, Any]:
        """The figures on a plan's shape for a run's summary.

        They are the share of the mined tonnes that has room to be worked, and the number of
        separate pieces that each period mines. Both are None if the blocks' positions are unknown.
        """
        benches, scope = self.problem.benches, (plan.period_of, self.problem.periods)
        return {
            "workable": benches and benches.workable_share(*scope, self.problem.tonnes),
            "pieces": benches and benches.count_pieces(*scope).tolist(),
        }

    def without_stockpiles(self) -> Source | None:
        """The same case without its stockpiles, or None.

        It is None unless the case has stockpiles, and every plan without them is also a plan with
        them.
        """
        return None

    def gap_warnings(self, plan: Plan, relaxation: Relaxation) -> Iterator[str]:
        """Yield sentences on what in the case keeps even a good plan far from its upper bound."""
        yield from ()

    def decision_tables(self, plan: Plan) -> dict[str, pd.DataFrame]:
        """Tables of the decisions that are not about single blocks, by the name of their file."""
        return {}

    def solution_text(self, plan: Plan) -> str | None:
        """The plan as the text of a MineLib `.sol` file, or None if the model has no such form."""
        return None

    def read_decisions(self, plan: Plan, folder: Path, ids: Ints) -> Plan:
        """Add to a plan's periods whatever routing decision a saved run's folder holds.

        `ids` are the blocks' identifiers in the folder's tables.
        """
        return plan

    def read_solution(self, path: Path) -> Plan:
        """Read a plan from a MineLib `.sol` file."""
        return Plan(read_sol(path, self.source.ids, self.problem.periods, 1)[0])

    def refuse_clashing_names(self) -> None:  # noqa: B027
        """Raise an `InputError` if the case's names would give two things one label."""

    def check_held_out_realisations(self, unseen: Self) -> None:  # noqa: B027
        """Raise an `InputError` if a plan for this model could not be applied to `unseen`.

        `unseen` is the model of the same case on realisations that were held out from the
        optimisation.
        """
