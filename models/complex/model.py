"""The `complex` model, as the rest of the program sees it.

In a mining complex, similar blocks form clusters. A policy sends each cluster to a place (a
stockpile, plant or dump) in each period, and is the same in all realisations of the orebody.
Streams then carry shares of the stock and of the plants' products to other places.

This file ties the package to the interface that all models share: compiling a case, exporting the
full model, warnings, and the tables in which a plan's routing is saved. The model is not linear, so
its upper bound comes from the relaxation in `linear.py`.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from pitwise.data import economics
from pitwise.data.errors import InputError
from pitwise.data.figures import money
from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.schedules.decision_files import POLICY, STREAMS
from pitwise.data.schedules.streams import stream_table
from pitwise.models.base import names
from pitwise.models.base.case_model import CaseModel
from pitwise.models.base.full_model import FullModel
from pitwise.models.bounds.pits import candidate_blocks
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.complex.build import compile_by_cluster
from pitwise.models.complex.kinds import BlockKinds
from pitwise.models.complex.policy import Policy
from pitwise.models.complex.policy_files import policy_table, read_policy
from pitwise.models.complex.problem import ComplexProblem, value_of_unused_room
from pitwise.models.core.plan import Plan

UNUSED_ROOM_WARNING_SHARE = 0.02
"""Unused room in a hard limit gets a warning if it is worth more than this share of the bound."""


class ComplexFullModel(FullModel):
    """The complex's non-linear extensive form in Pyomo, for export to another solver."""

    problem: ComplexProblem
    formats = ("nl",)
    format_rule = "a complex is not linear, so its file ends in .nl"

    def _build_before_tax(self) -> Any:
        from pitwise.models.complex.pyomo_complex import build_complex_model

        return build_complex_model(self.problem)

    def coefficients(self) -> int:
        """An estimate of the model's size: the schedule, plus the sums of blocks by cluster."""
        return super().coefficients() + 2 * self.problem.periods * self.problem.content.size


class ComplexModel(CaseModel):
    """A case whose blocks are routed by cluster, with its network and its compiled problem."""

    problem: ComplexProblem

    compile = staticmethod(compile_by_cluster)
    bound_kind = "linearised, looser than an LP bound"
    full_model = ComplexFullModel

    def useful_blocks(self, candidates: Ints) -> Ints:
        """The blocks that an optimal plan of the complex may need.

        `candidates` serve the linear relaxation, and are ignored. They can omit a block that loses
        money itself but improves a blend.
        """
        return candidate_blocks(self.problem)

    def why_no_bound(self) -> list[str]:
        """A sentence for each hereditary attribute whose cash has no known upper bound.

        A hereditary attribute is a formula of a place's totals, and may have a price.
        """
        return [
            f"No bound is claimed: {key} has no known limit on the side that its price rewards. "
            "Hold it within min(...) and max(...)."
            for key in self.problem.ceiling.unbounded
        ]

    def gap_warnings(self, plan: Plan, relaxation: Relaxation) -> Iterator[str]:
        """Yield a warning for each hard limit in which the plan leaves valuable room unused."""
        for name, worth in value_of_unused_room(self.problem, plan, relaxation.dual_prices).items():
            if worth > UNUSED_ROOM_WARNING_SHARE * abs(relaxation.bound):
                yield (
                    f"One policy must keep the hard limit on {name} in every realisation, and so "
                    f"leaves room worth about {money(worth)} unused. Give that limit a cost, allow "
                    'more clusters, or see what model = "destinations" earns.'
                )

    def blocks_by_destination(self) -> dict[str, tuple[Bools, str]]:
        """For each place, the blocks [N, S] that it accepts, and the words that label them.

        Other models list the blocks that are ore for a place. Here that depends on the policy.
        """
        case = self.source
        return {
            name: (economics.admissible(case, name), "Accepted by") for name in case.spec.places
        }

    def decision_tables(self, plan: Plan) -> dict[str, pd.DataFrame]:
        """The tables of the policy and of the streams' shares, by file name."""
        policy = Policy.of(plan)
        return {
            POLICY: policy_table(self.source, self.problem, policy),
            STREAMS: stream_table(self.problem.streams, policy.shares),
        }

    def read_decisions(self, plan: Plan, folder: Path, ids: Ints) -> Plan:
        """The plan with the policy and shares of a run folder, or unchanged if it has no policy."""
        if not (folder / POLICY).exists():
            return plan
        policy = read_policy(self.source, self.problem, folder / POLICY, folder / STREAMS)
        return plan.routed_by(policy)

    def refuse_clashing_names(self) -> None:
        names.refuse_look_alikes(self.source)
        super().refuse_clashing_names()

    def check_held_out_realisations(self, unseen: Self) -> None:
        """Refuse held-out realisations that have a kind of block for which no cluster exists.

        A kind is a block's mine, its material, and which places' `accepts_if` tests it passes.
        """
        if len(new_kinds := np.setdiff1d(unseen.problem.kind, self.problem.kind)):
            raise InputError(
                f"{self.source.path}: {BlockKinds(self.source).describe(new_kinds[0])} occurs only "
                "in the held-out realisations of a mine, so no policy would cover it; "
                "hold out fewer"
            )
