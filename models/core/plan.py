"""A plan, which is a solution of the scheduling problem.

A plan gives each block a period, and that part alone is the schedule. It may also hold a routing
decision, which says where the mined rock goes. Shapes use N blocks and T periods.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.schedules.strategy import Strategy


class RoutingDecision:
    """What a plan decides besides its periods, such as each block's destination.

    Each kind of decision is a subclass. The defaults here suit a decision that has no entry for
    each block, and so is the same for any set of blocks.
    """

    @classmethod
    def of(cls, plan: "Plan") -> Self:
        """Return the plan's routing decision, which must be an instance of this class."""
        assert isinstance(plan.routing, cls)
        return plan.routing

    def subset(self, blocks: Ints) -> "RoutingDecision":
        """The decision for these blocks alone, renumbered in the order given."""
        return self

    def on_all_blocks(self, blocks: Ints, empty: "Plan") -> "RoutingDecision":
        """Extend a decision about `blocks` to the whole problem, as the inverse of `subset`.

        The other blocks are routed as in `empty`, which is the whole problem's `empty_plan`.
        """
        return self


@dataclass(frozen=True)
class Plan:
    """The values of all a problem's decisions. A plan need not be feasible."""

    period_of: Ints
    """[N] The period in which each block is mined, counted from 0. T means "not mined"."""
    routing: RoutingDecision | None = None
    """The routing decision. It is None if the routing follows from the periods, or has yet to be
    decided."""

    strategy: Strategy | None = None
    """The mine's life and purchases, if the case lets the optimiser choose them. T is then that
    life. A problem has its strategy built in, so the plans of a search do not carry one."""
    phase_of: Ints | None = None
    """[N] Each block's phase from 1, or 0 outside the pit, if the optimiser designed the phases. As
    with the strategy, the plans of a search do not carry them."""

    def subset(self, blocks: Ints) -> "Plan":
        """The plan for these blocks alone, renumbered in the order given."""
        return Plan(self.period_of[blocks], self.routing and self.routing.subset(blocks))

    def mined_by(self, periods: int) -> Bools:
        """[T, N] Whether each block has been mined by the end of each period."""
        return self.period_of <= np.arange(periods)[:, None]

    def routed_by(self, routing: RoutingDecision | None) -> "Plan":
        """The same periods with another routing decision."""
        return replace(self, routing=routing)
