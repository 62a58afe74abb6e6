"""The model of a case that has `routing = "cutoffs"`.

It lays the cut-off rule over the case's own model, which is `destinations` or `complex`. That model
still compiles the case, bounds it and describes it. This one saves and reads the rule's decisions.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.schedules.decision_files import CUTOFFS, STREAMS
from pitwise.data.schedules.streams import Arcs, stream_table
from pitwise.models.base.case_model import CaseModel
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.table import FollowedTable
from pitwise.models.cutoffs.table_reading import read_folder_cutoffs
from pitwise.models.cutoffs.table_writing import cutoff_table
from pitwise.models.network.network import Network


@dataclass(frozen=True)
class CutoffModel(CaseModel):
    """A case whose blocks and stock are sent by a table of cut-offs."""

    problem: CutoffProblem
    own_model: type[CaseModel]
    """The class of the model that the case's key `model` names."""

    @classmethod
    def over(cls, model: CaseModel) -> Self:
        """Lay the rule over a case's own model."""
        case, network = model.source, model.stated_network
        return cls(case, network, CutoffProblem.of(case, network, model.problem), type(model))

    @staticmethod
    def compile(case: Case, network: Network, /) -> CutoffProblem:
        raise TypeError("the rule compiles nothing itself; lay it over a model with `over`")

    @property
    def without_rule(self) -> CaseModel:
        return self.own_model(self.source, self.stated_network, self.problem.without_rule)

    def why_no_bound(self) -> list[str]:
        return self.without_rule.why_no_bound()

    def useful_blocks(self, candidates: Ints) -> Ints:
        return self.without_rule.useful_blocks(candidates)

    def blocks_by_destination(self) -> dict[str, tuple[Bools, str]]:
        return self.without_rule.blocks_by_destination()

    def refuse_clashing_names(self) -> None:
        self.without_rule.refuse_clashing_names()

    def read_solution(self, path: Path) -> Plan:
        return self.without_rule.read_solution(path)

    def decision_tables(self, plan: Plan) -> dict[str, pd.DataFrame]:
        """The tables of the cut-offs and of any streams' shares, by the names of their files."""
        site = self.problem.site
        tables = {CUTOFFS: cutoff_table(site, plan)}
        if streams := site.ledger.network.streams:
            target = np.array([site.names.index(name) for _, name in streams])
            arcs = Arcs(site.names, site.ledger.source, target)
            tables[STREAMS] = stream_table(arcs, FollowedTable.of(plan).shares)
        return tables

    def read_decisions(self, plan: Plan, folder: Path, ids: Ints) -> Plan:
        """Add a run folder's table of cut-offs to a plan, if it has one. It is not yet followed."""
        return plan.routed_by(read_folder_cutoffs(self.problem.site.mined_by(plan), folder))
