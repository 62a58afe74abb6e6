"""The compiling of a case's network into a problem in which each block's destination is free.

A network lists the places to which rock can go: plants, dumps and stockpiles. It states money as
cash lines, each of which is a rate on an amount, such as the tonnes or the metal that a place
receives. It states limits on each period's totals of such amounts. The solvers need the same facts
block by block, and this file works them out.

A lot is a block, or the opening stock of a stockpile. Arrays have a row for each lot, with the
blocks first, and a column for each of the S realisations of the deposit. There are T periods.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from pitwise.data import economics
from pitwise.data.blocks.model import Deposit
from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import TONNES, BlockAmount, Flow, diluted, received
from pitwise.data.network.block_values import (
    Rates,
    mining_rates,
    processing_rates,
    rates_of,
    sum_rates,
)
from pitwise.data.network.cash_lines import CashLine, lines_at
from pitwise.data.opening_stock import opening_stock
from pitwise.models.base.compiling import compile_mining, limits_at_places
from pitwise.models.destinations.build import (
    AmountsByDestination,
    AmountTable,
    Earning,
    Outlet,
    problem_from_outlets,
)
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.network.limits import Limit
from pitwise.models.network.network import Network
from pitwise.models.network.totals import weighted_sum


def compile_free_routing(case: Case, network: Network) -> RoutedProblem:
    """Compile a case without stockpiles, so that each place becomes one destination."""
    lots = NetworkCompiler(case, network)
    outlets = lots.outlets()
    limits = lots.limits()
    return problem_from_outlets(
        compile_mining(case, network), outlets, AmountTable(lots.feed_tonnes), limits
    )


class NetworkCompiler:
    """Works out what each lot earns at each place of a network, and what it adds to each limit."""

    def __init__(self, case: Case, network: Network) -> None:
        self._case = case
        self._network = network
        self._deposits: list[Deposit] = [case, *(opening_stock(case, pile) for pile in self.piles)]
        """The block model, followed by each opening stock as a deposit of one block."""
        self.content = cache(self._content)
        """Returns how much of an amount each lot holds [lots, S], and remembers the result."""

    @property
    def piles(self) -> list[str]:
        """The names of the stockpiles, in the order of their rows."""
        return [name for name, place in self._network.places.items() if place.is_stockpile]

    @property
    def feed_tonnes(self) -> Floats:
        """[lots, S] The tonnes that a plant or a stockpile receives from each lot."""
        return self.content(diluted(self._case, TONNES))

    def outlets(self) -> list[Outlet]:
        """Describe each place as a destination: the lots that it accepts, and what they earn there.

        Raises an error if a block has no place that accepts it.
        """
        case = self._case
        lines = self._network.lines
        # `Problem.cash` has the mining rates of the first period. Their later changes are added to
        # every destination's earnings, which may vary by period.
        mining_changes = {
            amount: rate - rate[0] for amount, rate in mining_rates(case, lines).items()
        }
        outlets = []
        for name in self._network.places:
            rates = self.rates_on_entering(name), mining_rates(case, lines, to=name), mining_changes
            allowed = _stacked([economics.admissible(deposit, name) for deposit in self._deposits])
            outlets.append(Outlet(name, allowed, self.earnings(*rates)))
        accepted = np.any([outlet.allowed[: case.blocks.n_blocks] for outlet in outlets], axis=0)
        economics.refuse_unaccepted_blocks(case, accepted)
        return outlets

    def limits(self) -> list[tuple[Limit, AmountsByDestination]]:
        """Return each limit that depends on destinations, with what the lots add to it at each."""
        names = list(self._network.places)
        limits = []
        for measure, at_places in limits_at_places(self._network):
            counted = {
                names.index(place): weighted_sum(
                    [
                        (factor, self.content(received(self._case, place, amount)))
                        for factor, amount in terms
                    ]
                )
                for place, terms in at_places.items()
            }
            limits.append((measure.limit, counted))
        return limits

    def rates_on_entering(self, place: str) -> Rates:
        """What a unit of each amount earns in the period in which it enters a place.

        At a stockpile this covers the stocking alone, and nothing that is earned on reclaiming.
        """
        if self._network.places[place].is_stockpile:
            return self.rates_on_stock(lines_at(self._network.lines, Flow.STOCKED, place))
        (rates,) = processing_rates(self._case, self._network.lines, place)
        return rates

    def rates_on_stock(self, lines: Iterable[CashLine]) -> Rates:
        """The rates of these lines on what a stockpile gains or gives up, which is diluted ore."""
        return sum_rates((diluted(self._case, amount), rate) for amount, rate in rates_of(lines))

    def earnings(self, *rates: Rates) -> list[Earning]:
        """Pair each nonzero rate [T, S or 1] with the lots' content of the amount that it is on.

        The list begins with a term that earns nothing, so that its sum has the shape [lots, S] even
        at a place without rates.
        """
        nothing = Earning(self.feed_tonnes, np.zeros((self._network.periods, 1)))
        nonzero = (
            (amount, rate)
            for by_amount in rates
            for amount, rate in by_amount.items()
            if rate.any()
        )
        return [nothing, *(Earning(self.content(amount), rate) for amount, rate in nonzero)]

    def _content(self, amount: BlockAmount) -> Floats:
        return _stacked([amount.of(deposit) for deposit in self._deposits])


def _stacked(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Join arrays by rows. A lone part is not copied, since it may be large."""
    return parts[0] if len(parts) == 1 else np.vstack(parts)
