"""The scheduling problem with a choice of destinations, some of which are stockpiles.

The base class sends each mined block to a destination, in each realisation of the deposit. Here a
destination may be a stockpile, from which streams lead to other destinations. A plan also chooses
the share of its stockpile that each stream e takes in each period t. Stockpiles mix perfectly, so
every amount, such as tonnes or metal, follows the same equations:

    reclaimed[t, e] = share[t, e] stock[t - 1]
    stock[t]        = stock[t - 1] - sum over e of reclaimed[t, e] + stocked[t]

Reclaimed rock earns its stream's rates, and counts in the limits of the stream's destination. A
limit at a stockpile is on its closing stock. Plans are valued by these equations, which are
bilinear.

The upper bound relaxes the mixing. A lot, which is a block or an opening stock, keeps its own
amounts in a stockpile, and has reclaim shares of its own. A real plan is the special case in which
all the lots in a stockpile have the same shares, and it then has the same cash and loads. So the
optimum without mixing is at least the true optimum.

As in the base class, dual prices then replace the limits, which can only raise the optimum again.
Nothing ties the lots together any more. Each takes its best destination, and a stocked lot leaves
by the stream and in the period that pay it best, or never. It pays the dual prices of its stockpile
while it waits, and those of the stream's destination when it leaves. `lot_values.py` finds these
values by dynamic programming.

Shapes use N blocks, T periods, S realisations, D destinations, P stockpiles, E streams, A amounts,
and R limits at the destinations. The K columns of all dual prices end with those R * S.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import Account, Flow, delivered
from pitwise.data.network.cash_lines import CashLine, Heading
from pitwise.data.schema.presets import Routing
from pitwise.models.core.plan import Plan
from pitwise.models.destinations.decisions import DestinationsAndReclaiming
from pitwise.models.destinations.problem import AMOUNT, RoutedProblem, Weigh, unweighted
from pitwise.models.network.limits import typical_magnitude
from pitwise.models.network.network import Network, Place, PlaceKind, Routes, Stream
from pitwise.models.stockpiling.lot_values import ReducedRates, best_lot_values
from pitwise.models.stockpiling.stocks import Stocks


@dataclass(frozen=True)
class MixedStockpilesProblem(RoutedProblem):
    """A problem that chooses periods, destinations and reclaim shares.

    At a stockpile, the inherited `choices.value` is only the cash of sending a block there. What
    the block earns on being reclaimed is in `stocks`.
    """

    stocks: Stocks
    """The stockpiles, with their opening stocks and their streams."""

    routing: Routing = field(default=Routing.FREE_WITH_STOCKPILES, kw_only=True)

    @classmethod
    def of(cls, problem: RoutedProblem) -> "MixedStockpilesProblem":
        """Any problem with a choice of destinations as one of this class, perhaps with no stock."""
        if isinstance(problem, cls):
            return problem
        none, by_amount = np.zeros(0, np.int64), problem.choices.amount.shape[1:]
        no_streams = np.zeros((problem.periods, 0, *by_amount))
        stocks = Stocks(none, none, none, np.zeros((0, *by_amount)), no_streams)
        shared = {declared.name: getattr(problem, declared.name) for declared in fields(problem)}
        del shared["routing"]
        return cls(**shared, stocks=stocks)

    @cached_property
    def limit_incidence(self) -> Floats:
        """[D, R, A] 1 where limit r counts amount a at destination d, and 0 elsewhere."""
        choices = self.choices
        return (choices.uses[:, :, None] == np.arange(choices.amount.shape[1])).astype(float)

    @cached_property
    def typical_tonnes(self) -> float:
        """The tonnes of a typical block."""
        return typical_magnitude(self.choices.amount[:, 0])

    @property
    def streams(self) -> list[Stream]:
        """The names of each stream's stockpile and destination."""
        names, stocks = self.destinations, self.stocks
        ends = zip(stocks.piles[stocks.source], stocks.target, strict=True)
        return [(names[source], names[target]) for source, target in ends]

    @cached_property
    def array_network(self) -> Network:
        """The network by which plans are scored, with the opening stocks and the streams' cash."""
        network, stocks = super().array_network, self.stocks
        piles = [self.destinations[d] for d in stocks.piles]
        lines = (
            CashLine(Heading.BLOCK_VALUES, Account((AMOUNT, a), Flow.RECLAIMED, *stream), rate)
            for stream, earning in zip(self.streams, stocks.earning.swapaxes(0, 1), strict=True)
            for a, rate in enumerate(earning.swapaxes(0, 1))
        )
        rock = network.rock._replace(
            in_opening_stock=lambda pile, key: stocks.opening[piles.index(pile), key[1]]
        )
        return replace(network, rock=rock, lines=(*network.lines, *lines))

    def places(self) -> dict[str, Place]:
        """The places of `array_network`, where each stockpile names the places that it feeds."""
        places = super().places()
        for pile in (self.destinations[d] for d in self.stocks.piles):
            targets = tuple(target for source, target in self.streams if source == pile)
            places[pile] = Place(PlaceKind.STOCKPILE, targets)
        return places

    def routes(self, plan: Plan) -> Routes:
        """Where the plan sends each block, and the shares [T, S] that each stream takes."""
        shares = zip(self.streams, self.shares_of(plan).swapaxes(0, 1), strict=True)
        return super().routes(plan)._replace(shares=dict(shares))

    def shares_of(self, plan: Plan) -> Floats:
        """[T, E, S] The plan's reclaim shares, which are zero if it states none."""
        if isinstance(plan.routing, DestinationsAndReclaiming):
            return plan.routing.reclaimed
        return np.zeros((self.periods, len(self.stocks.source), len(self.probability)))

    def loads_from_stock(self, plan: Plan) -> Floats:
        """[T, R, S] The part of each limit's load that was already in stock as the period began."""
        ledger = self.ledger(plan)
        loads = np.zeros(self.carried_loads.shape)
        for r, measure in enumerate(self.array_network.account_limits[len(self.resources) :]):
            for _, account in measure.terms:
                from_mine = delivered(account.amount, str(account.place))
                loads[:, r] += ledger.total(account) - ledger.total(from_mine)
        return loads

    def reduced_stock_rates(self, dual_prices: Floats) -> tuple[Floats, Floats]:
        """Return what a unit of each stocked amount earns, net of the dual prices [T, R, S].

        The results are the rates for being reclaimed by a stream [T, E, A, S], and for being held
        in a closing stock [T, P, A, S]. Both are discounted and weighted by probability.
        """
        stocks = self.stocks
        dual_cost = np.einsum(
            "dra,trs->tdas", self.limit_incidence, self.on_period_totals(dual_prices)
        )
        reclaiming = self.weight[:, None, None] * stocks.earning - dual_cost[:, stocks.target]
        return reclaiming, -dual_cost[:, stocks.piles]

    def processing_profit(self, dual_prices: Floats) -> Floats:
        """[T, N] The most that a block mined in each period earns, net of dual prices [T, K]."""
        return self._best_lot_values(self.choices.value, self.choices.amount, dual_prices)[1:]

    def constant_terms(self, dual_prices: Floats) -> Floats:
        """The Lagrangian's terms that no schedule changes, with what the opening stocks earn."""
        stocks = self.stocks
        destinations = np.arange(len(self.destinations))[:, None]
        # An opening stock is a lot whose only destination is its own stockpile, at no cost.
        value = np.where(
            stocks.piles[:, None, None] == destinations, np.zeros(len(self.probability)), -np.inf
        )
        return np.append(
            super().constant_terms(dual_prices),
            self._best_lot_values(value, stocks.opening, dual_prices)[0],
        )

    def _best_lot_values(self, value: Floats, amount: Floats, dual_prices: Floats) -> Floats:
        """[T + 1, n] The most that each of n unmixed lots earns, net of the dual prices [T, K].

        Row 0 is for a lot that is in stock from the start, and row t + 1 for a lot that is mined in
        period t. `value` [n, D, S] and `amount` [n, A, S] are as in `choices`.
        """
        at_destinations = self.destination_dual_prices(dual_prices)
        change = self.choices.value_change
        delivering = -np.einsum(
            "dra,trs->tdas", self.limit_incidence, self.on_period_totals(at_destinations)
        )
        delivering[:, :, : change.shape[2]] += self.weight[:, None, None] * change
        reclaiming, holding = self.reduced_stock_rates(at_destinations)
        rates = ReducedRates(
            self.weight, *map(np.ascontiguousarray, (delivering, reclaiming, holding))
        )
        return best_lot_values(self.stocks, value, amount, rates)

    def best_value(self, weigh: Weigh = unweighted) -> Floats:
        """[N, D, S] The most that a block earns at a destination in any period, undiscounted.

        At a stockpile this adds the most that any stream pays for the block in any period, or zero
        if it is best left there. Stocking and reclaiming fall in different periods, whose cash
        weights may differ, so `weigh` is applied to each sum of money on its own.
        """
        value = super().best_value(weigh).copy()
        amount = self.choices.amount
        for d, its_streams in zip(self.stocks.piles, self.stocks.stream_incidence, strict=True):
            rates = self.stocks.earning[:, its_streams].reshape(-1, *amount.shape[1:])
            earned = (np.einsum("as,nas->ns", rate, amount) for rate in np.unique(rates, axis=0))
            value[:, d] += weigh(reduce(np.maximum, earned, np.zeros(self.cash.shape)))
        return value

    def greatest_saving_at(self, d: int) -> Floats:
        """[N, S] The most that a block could save in penalties by going to destination d.

        A stocked block may help its stockpile's limits in every period, and then helps those of one
        destination that the stockpile feeds.
        """
        stocks = self.stocks
        in_one_period = super().greatest_saving_at(d)
        targets = stocks.target[stocks.piles[stocks.source] == d]
        if not len(targets):
            return in_one_period
        return self.periods * in_one_period + np.max(
            [RoutedProblem.greatest_saving_at(self, target) for target in targets], axis=0
        )

    def greatest_loads(self) -> Floats:
        """Upper bounds on any total of each amount, which allow for the opening stocks too."""
        opening = np.abs(self.stocks.opening).sum(axis=0)
        return super().greatest_loads() + opening.max(initial=0)

    def greatest_rate(self) -> float:
        """The most by which a unit of any amount moves a lot's value, with reclaiming included."""
        return super().greatest_rate() + float(np.abs(self.stocks.earning).max(initial=0))

    def feasibility_problem(self) -> Self:
        """The same blocks, stockpiles and limits, with no cash or discounting."""
        stocks = self.stocks._replace(earning=np.zeros_like(self.stocks.earning))
        return replace(super().feasibility_problem(), stocks=stocks)

    def routed_fields(self, **changes: Any) -> dict[str, Any]:
        """The arguments for a `RoutedProblem` in which stockpiles are destinations like any other.

        `changes` replace some of them. A search builds its simpler surrogate problem in this way.
        """
        shared = {declared.name: getattr(self, declared.name) for declared in fields(RoutedProblem)}
        return shared | {"routing": Routing.FREE} | changes
