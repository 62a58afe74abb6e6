"""The routed problem with stockpiles, which are destinations that pass their blocks on later.

A plan is valued with exact mixing. The bound relaxes that: a stocked block keeps its own amounts,
and leaves in whichever later period pays it best, at that period's prices for plant room.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property, reduce
from itertools import islice
from typing import Any, Self

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.core.limits import Limit
from pitwise.models.core.plan import Plan
from pitwise.models.core.routing import Routing, priced_value
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.stockpiling.stocks import Stocks


@dataclass(frozen=True)
class StockedProblem(RoutedProblem):
    """At a stockpile, `routing` has the cost of sending a block, and limits on closing stock."""

    stocks: Stocks

    @cached_property
    def counts(self) -> Floats:
        """[D, R, A] One where a limit counts an amount at a destination."""
        routing = self.routing
        return (routing.uses[:, :, None] == np.arange(routing.amount.shape[1])).astype(float)

    @cached_property
    def weight(self) -> Floats:
        """[T, S] The factor on cash in the objective."""
        return np.outer(self.discount, self.probability)

    def received(self, plan: Plan) -> Floats:
        """[T, P, A, S]"""
        sent = (self.routing.amount * plan.share(d)[:, None] for d in self.stocks.piles)
        return np.stack([self.by_period(amount, plan.period_of) for amount in sent], axis=1)

    def from_stock(self, plan: Plan) -> tuple[Floats, Floats]:
        """The cash [T, S] and the loads [T, R, S] of what was stocked in earlier periods."""
        stocks, received = self.stocks, self.received(plan)
        _, released, closing = stocks.trace(received, self.shares_of(plan))
        loads = np.einsum("era,teas->trs", self.counts[stocks.target], released)
        loads += np.einsum("pra,tpas->trs", self.counts[stocks.piles], closing - received)
        return np.einsum("teas,teas->ts", stocks.earning, released), loads

    def shares_of(self, plan: Plan) -> Floats:
        """[T, E, S] A plan that does not say reclaims nothing."""
        shape = self.periods, len(self.stocks.source), len(self.probability)
        return np.zeros(shape) if plan.reclaimed is None else plan.reclaimed

    def flows(self, plan: Plan) -> tuple[Floats, list[tuple[Limit, Floats]]]:
        (cash, loads), (earned, carried) = super().flows(plan), self.from_stock(plan)
        for k, load in enumerate(carried.swapaxes(0, 1), len(self.resources)):
            loads[k] = loads[k][0], loads[k][1] + load
        return cash + earned, loads

    def priced_rates(self, prices: Floats) -> tuple[Floats, Floats]:
        """What a unit of each amount adds to the objective, at these prices [T, R, S]: on an arc
        [T, E, A, S], and in a closing stock [T, P, A, S].
        """
        stocks, charge = self.stocks, np.einsum("dra,trs->tdas", self.counts, prices)
        reclaiming = self.weight[:, None, None] * stocks.earning - charge[:, stocks.target]
        return reclaiming, -charge[:, stocks.piles]

    def best_exits(self, amount: Floats, prices: Floats) -> Iterator[tuple[int, Floats]]:
        """[n, P, S] What unmixed blocks [n, A, S] in stock can still earn after each period.

        It runs back from the last period to -1, which is the start.
        """
        reclaiming, holding = self.priced_rates(prices)
        later = np.zeros((len(amount), len(self.stocks.piles), len(self.probability)))
        for t in reversed(range(self.periods)):
            yield t, later
            later = (
                later + np.einsum("pas,nas->nps", holding[t], amount)
                if holding[t].any()
                else later.copy()
            )
            for arc, p in enumerate(self.stocks.source):
                leaving = np.einsum("as,nas->ns", reclaiming[t, arc], amount)
                np.maximum(later[:, p], leaving, out=later[:, p])
        yield -1, later

    def with_later_earnings(self, t: int, later: Floats) -> Routing:
        """The routing of a period, given its `best_exits`."""
        value = self.routing.value.copy()
        value[:, self.stocks.piles] += later / self.weight[t]
        return self.routing._replace(value=value)

    def processing_profit(self, prices: Floats) -> Floats:
        profit, by_limit = np.empty((self.periods, self.n_blocks)), self.by_limit(prices)
        for t, later in islice(self.best_exits(self.routing.amount, by_limit), self.periods):
            profit[t] = priced_value(
                self.with_later_earnings(t, later), t, self.weight[t], by_limit[t]
            )
        return profit

    def constant_terms(self, prices: Floats) -> Floats:
        *_, (_, at_start) = self.best_exits(self.stocks.opening, self.by_limit(prices))
        return np.append(super().constant_terms(prices), at_start.diagonal())

    def best_value(self) -> Floats:
        value, amount = super().best_value().copy(), self.routing.amount
        for d, arcs in zip(self.stocks.piles, self.stocks.leaves, strict=True):
            rates = np.unique(self.stocks.earning[:, arcs].reshape(-1, *amount.shape[1:]), axis=0)
            earned = (np.einsum("as,nas->ns", rate, amount) for rate in rates)
            value[:, d] += reduce(np.maximum, earned, np.zeros(self.cash.shape))
        return value

    def greatest_credit(self, d: int) -> Floats:
        """A stocked block may help its stockpile in every period, and then any that it feeds."""
        own, targets = (
            super().greatest_credit(d),
            self.stocks.target[self.stocks.piles[self.stocks.source] == d],
        )
        if not len(targets):
            return own
        return self.periods * own + np.max(
            [RoutedProblem.greatest_credit(self, to) for to in targets], axis=0
        )

    def greatest_loads(self) -> Floats:
        opening = np.abs(self.stocks.opening).sum(axis=0)
        return super().greatest_loads() + opening.max()

    def greatest_rate(self) -> float:
        return super().greatest_rate() + float(np.abs(self.stocks.earning).max())

    def worthless(self) -> Self:
        stocks = self.stocks._replace(earning=np.zeros_like(self.stocks.earning))
        return replace(super().worthless(), stocks=stocks)

    def routed_fields(self, **changes: Any) -> dict[str, Any]:
        """For a problem in which the stockpiles are destinations like any other."""
        return {own.name: getattr(self, own.name) for own in fields(RoutedProblem)} | changes
