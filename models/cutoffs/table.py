"""The table of cut-offs, and the routing that comes of following it.

The table has a row for each period and for each plant and stockpile. It speaks of a ton of rock
by its margin, which is its net smelter return (NSR) less the cost of handling and processing it, at
that period's prices. A row does two things:

1. It closes the place to any block whose margin there is below `nsr - cost`.
2. At a stockpile, it says what a ton of closing stock is worth:

       stock_factor * (margin - (nsr - cost))

   This value stands for all later periods, so the rule needs to know nothing about them.

Where a stockpile feeds a blend, a premium for each metal is first added to the margin. Where a
limit links periods, as the room in a tailings dam does, the table also has a charge for using it.
Within these terms, each period sends its blocks and its stock wherever they earn most.

Shapes use T periods, V places (the plants, dumps and stockpiles), M metals, E streams from one
place to another, R limits at the places, and S realisations of the deposit. A ton is the
case's `units.mass`.
"""

from dataclasses import dataclass

from pitwise.data.kernels.arrays import Floats
from pitwise.models.core.plan import Plan, RoutingDecision
from pitwise.models.destinations.decisions import Destinations


@dataclass(frozen=True)
class CutoffTable(RoutingDecision):
    """The rule's table, which is the same in all realisations. A plan may hold it alone."""

    nsr: Floats
    """[T, V] The cut-off, as an NSR. It is -inf where there is none, as at a dump."""
    cost: Floats
    """[T, V] The cost that the cut-off allows for. A block that costs more needs that much more
    NSR."""
    stock_factor: Floats
    """[T, V] The share of its margin above the cut-off that closing stock is worth. It is zero
    except at stockpiles."""
    premium: Floats
    """[T, V, M] What a stockpile adds to the margin for each unit of grade above `base_grade`. It
    is below zero for an impurity."""
    base_grade: Floats
    """[T, V, M] The grade that gets no premium."""
    charge: Floats
    """[T, L] For each of the L limits that link periods, what a unit of a period's own total is
    taken to cost the later periods."""

    @property
    def margin(self) -> Floats:
        """[T, V] The cut-off, as a margin."""
        return self.nsr - self.cost


@dataclass(frozen=True)
class FollowedTable(Destinations):
    """A table, with the destinations and the streams' shares that it gives in each realisation."""

    table: CutoffTable
    shares: Floats
    """[T, E, S] The share that each stream carries: of a plant's product, or of the stock that a
    stockpile held when the period began."""
    dual_prices: Floats | None = None
    """[T, R, S] The limits' dual prices in each period's own money, if they are known. They are no
    decision, but show how the table and the schedule could be improved."""


def table_of(plan: Plan) -> CutoffTable | None:
    """The table that a plan holds, whether or not it has been followed, or else None."""
    routing = plan.routing.table if isinstance(plan.routing, FollowedTable) else plan.routing
    return routing if isinstance(routing, CutoffTable) else None
