"""The base class of the models that are built from a case file.

A case is what the planner wrote: a block model, economics and limits. Its model first states the
case as a `Network` of pits, stockpiles, plants and dumps, and then compiles that network into a
`Problem` of arrays. A subclass does the compiling for one routing, which is a way of deciding where
mined blocks go. Shapes use N blocks and S realisations of the deposit.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.network.block_values import ore_destination
from pitwise.data.plausibility.study import study_warnings
from pitwise.models.base import names
from pitwise.models.base.model import Model
from pitwise.models.base.unmet_limits import feed_warnings, mining_warnings
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.network import Network
from pitwise.models.network.of_case import network_of, rock_of

FEW_MINED_SHARE = 0.3
"""If a plan mines less than this share of the blocks, its ledger is quicker without the rest."""

NetworkChange = Callable[[Network], Network]
"""An edit of a case's network, which is made before the network is compiled."""


class CaseModel(Model):
    """A model whose source is a case file."""

    source: Case

    @classmethod
    def of(cls, case: Case, /, change: NetworkChange | None = None) -> Self:
        """Build the model of the case's network, or of that network after a `change`."""
        network = change(cls.network_of(case)) if change else cls.network_of(case)
        return cls(case, network, cls.compile(case, network))

    @classmethod
    def network_of(cls, case: Case) -> Network:
        """The network that the case states. A subclass may add places that its routing needs."""
        return network_of(case)

    @staticmethod
    @abstractmethod
    def compile(case: Case, network: Network, /) -> Problem:
        """Build the arrays that the searches and the bounds of this model's routing work on."""

    def ledger(self, plan: Plan) -> Ledger:
        """The plan's totals of every amount and cash line, summed without needless blocks."""
        if (mined := self.mined_blocks_if_few(plan)) is None:
            return super().ledger(plan)
        network, routes = self.network, self.routes(plan)
        network = replace(network, rock=rock_of(self.source.subset(mined)))
        return Ledger(network, plan.period_of[mined], routes and routes.subset(mined))

    def mined_blocks_if_few(self, plan: Plan) -> Ints | None:
        """The mined blocks, if they are so few that it pays to leave out the others; else None."""
        mined = np.flatnonzero(plan.period_of < self.problem.periods)
        return mined if 0 < len(mined) < FEW_MINED_SHARE * self.problem.n_blocks else None

    def input_warnings(self) -> list[str]:
        """Sentences on limits that cannot be met, on suspect inputs, and on a missing bound."""
        case = self.source
        unmet = [
            *mining_warnings(self.problem, case.spec.units.format_tonnes),
            *feed_warnings(case),
        ]
        return [*unmet, *case.warnings, *study_warnings(case), *self.why_no_bound()]

    def blocks_by_destination(self) -> dict[str, tuple[Bools, str]]:
        """The blocks that the `check` command lists for each destination, by its name.

        Each entry is a mask [N, S], and the words that go before the destination's name in the
        list.
        """
        best = ore_destination(self.source, self.network.lines)
        destinations = enumerate(self.source.spec.destinations)
        return {name: (best == d, "Ore for") for d, name in destinations}

    def refuse_clashing_names(self) -> None:
        """Raise an `InputError` if the case's names would give two quantities one label."""
        names.refuse_shared_labels(self.source)
