"""The model of a case that chooses each block's destination, and has stockpiles that mix.

A model joins a case file to the problem that is compiled from it, and saves and reads a plan's
decisions. Besides destinations, this model's plans hold reclaim shares. A stream leads from a
stockpile to a destination, and in each period it takes a share of all that the stockpile holds.

A full model is an extensive-form MIP. This problem has none, since a share times a stock is a
product of two decisions. Only its relaxation has one, in which stocked blocks stay unmixed.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Ints
from pitwise.data.schedules.decision_files import STREAMS
from pitwise.data.schedules.streams import Arcs, read_shares, stream_table
from pitwise.models.base.full_model import FullModel
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.decisions import Destinations, DestinationsAndReclaiming
from pitwise.models.destinations.full_model import RoutedFullModel
from pitwise.models.destinations.model import DestinationsModel
from pitwise.models.stockpiling.build import compile_with_stockpiles
from pitwise.models.stockpiling.problem import MixedStockpilesProblem


class UnmixedFullModel(RoutedFullModel):
    """The MIP of the relaxation with unmixed stockpiles, which `pyomo_unmixed.py` states."""

    problem: MixedStockpilesProblem

    def _build_before_tax(self) -> Any:
        """Build the Pyomo model. Pyomo is slow to import, so it is imported only now."""
        from pitwise.models.stockpiling.pyomo_unmixed import build_unmixed_model

        return build_unmixed_model(self.problem)

    def coefficients(self) -> int:
        """Estimate the number of nonzeros in the matrix, without building it.

        In each period and realisation, a stream has a variable for each block that its stockpile
        accepts. Each is taken to bring five entries for the stock and its balance, and one more for
        each limit at the stream's destination.
        """
        problem = self.problem
        stocks = problem.stocks
        accepted_by_pile = np.isfinite(problem.choices.value[:, stocks.piles]).sum(axis=(0, 2))
        limits_by_stream = problem.limit_incidence[stocks.target].sum(axis=(1, 2))
        entries_per_period = accepted_by_pile[stocks.source] @ (5 + limits_by_stream)
        return super().coefficients() + problem.periods * int(entries_per_period)


class MixedFullModel(FullModel):
    """Takes the place of the exact MIP that does not exist, and tells the user why."""

    def __init__(self, problem: Problem, **_: object) -> None:
        raise InputError(
            "a case with [stockpiles] has no linear model to solve exactly or to export: what a "
            "stockpile gives back is a share of a mix, the product of two decisions. --method auto "
            "gives a schedule and a proven gap."
        )


class MixedStockpilesModel(DestinationsModel):
    """The `destinations` model of a case file that has a `[stockpiles]` section."""

    problem: MixedStockpilesProblem

    compile = staticmethod(compile_with_stockpiles)
    bound_kind = "LP, with stocked blocks unmixed"
    full_model = MixedFullModel

    def without_stockpiles(self) -> Case:
        """The same case without its stockpiles."""
        return replace(self.source, spec=self.source.spec.model_copy(update={"stockpiles": {}}))

    def decision_tables(self, plan: Plan) -> dict[str, pd.DataFrame]:
        """The table of the plan's reclaim shares, by the name of the file that it is saved in."""
        return {STREAMS: stream_table(self._streams, self.problem.shares_of(plan))}

    def read_decisions(self, plan: Plan, folder: Path, ids: Ints) -> Plan:
        """Add to a plan the destinations and the reclaim shares that a saved run's folder holds.

        Shares are read only if there are destinations too. `ids` are the blocks' identifiers in the
        folder's tables.
        """
        plan = super().read_decisions(plan, folder, ids)
        if plan.routing is None or not (folder / STREAMS).exists():
            return plan
        shape = self.problem.shares_of(plan).shape
        make_valid = self.problem.stocks.clip_shares
        reclaimed = read_shares(folder / STREAMS, self._streams, shape, make_valid)
        return plan.routed_by(DestinationsAndReclaiming(Destinations.of(plan).sent_to, reclaimed))

    @property
    def _streams(self) -> Arcs:
        """The destinations' names, and the indices among them of each stream's two ends."""
        stocks = self.problem.stocks
        return Arcs(self.problem.destinations, stocks.piles[stocks.source], stocks.target)
