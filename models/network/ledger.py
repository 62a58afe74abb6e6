"""The ledger of a plan: every amount and every cash line, by place, period and realisation.

An amount is anything that adds up in a mix of blocks, such as tonnes or metal. A place is a
stockpile, plant or dump, and a stream leads from one place to another. An account is one amount
counted at one point, such as the tonnes fed to a mill, and a cash line is an account times a rate.
For each amount, period t and realisation (simulation of the orebody), the ledger applies

    arrivals[v, t]   = what v receives from the pits in t + sum over u of carried[u, v, t]
    product[v, t]    = recovery * arrivals[v, t]                            at a plant v
    carried[v, w, t] = share[v, w, t] * product[v, t]                       from a plant v
    carried[v, w, t] = share[v, w, t] * stock[v, t - 1]                     from a stockpile v
    stock[v, t]      = stock[v, t - 1] + arrivals[v, t] - sum over w of carried[v, w, t]

where u, v and w are places, `share` is the plan's decision for a stream, and the recovery may
depend on the feed's tonnes and mean grades. What a plant or a stockpile receives from the pits is
diluted. A plant with an overflow stockpile processes its arrivals less what it stocks, plus what it
reclaims.

This is the reference statement of how rock moves and of what it earns. The objective, the misses of
the limits and the reports' tables are all read from it. The search's compiled code, the bounds'
linear forms and the Pyomo models restate these rules, and are tested against the ledger.

Shapes use N blocks, S realisations and T periods.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.network.accounts import Account, Flow, delivered
from pitwise.data.network.cash_lines import CashLine
from pitwise.models.network.hereditary import HereditaryAttribute
from pitwise.models.network.limits import Limit
from pitwise.models.network.network import AccountLimit, Network, Routes
from pitwise.models.network.stockpiles import StockFlows, mixed_stock
from pitwise.models.network.totals import Grouping


class Ledger:
    """The totals of one plan on one network.

    Totals are [T, S], or [T, 1] where all realisations agree. None of them is discounted. Each
    account is added up when it is first read, from the accounts that lie upstream of it.
    """

    def __init__(self, network: Network, period_of: Ints, routes: Routes | None = None) -> None:
        """Open the ledger of a schedule and its routes.

        `period_of` gives each block's period from 0, or T if the block is not mined. It is [N], or
        [N, S] if each column holds a different plan. `routes` may be None if the network counts
        nothing by destination.
        """
        self.network, self.routes = network, routes
        self._period_of = period_of.reshape(len(period_of), -1)
        self._totals: dict[Account, Floats] = {}
        self._hauled_by_amount: dict[Any, Floats] = {}

    def total(self, account: Account) -> Floats:
        """The account's total in each period and realisation."""
        if account not in self._totals:
            self._totals[account] = self._add_up(account)
        return self._totals[account]

    @cached_property
    def entries(self) -> list[tuple[CashLine, Floats]]:
        """Each cash line whose rate is not always zero, with the money that it yields."""
        lines = (line for line in self.network.lines if line.rate.any())
        return [(line, line.rate * self._total_or_zero(line.account)) for line in lines]

    @cached_property
    def cash_before_tax(self) -> Floats:
        """The sum of `entries`. It excludes the spending of time 0."""
        return sum((money for _, money in self.entries), self._zeros)

    @cached_property
    def tax(self) -> Floats:
        """The tax that is paid."""
        return self.network.tax.paid(self.cash_before_tax) if self.network.tax else self._zeros

    @cached_property
    def cash(self) -> Floats:
        """The net cash flow, after tax. It excludes the spending of time 0."""
        return self.cash_before_tax - self.tax

    def received(self, amount: Any, place: str) -> Floats:
        """What a place receives straight from the pits, after any dilution and ore loss."""
        return self.total(delivered(self.network.rock.received(place, amount), place))

    @cached_property
    def loads(self) -> list[tuple[Limit, Floats]]:
        """Each limit of the network, with the load that the plan puts on it."""
        return [
            (stated.limit, stated.limit.load(self._limited_total(stated)))
            for stated in self.network.account_limits
        ]

    def attribute_faults(self) -> Iterator[str]:
        """Yield a sentence for each period in which a hereditary attribute has no value.

        A hereditary attribute is a formula of a place's totals, so it can divide by zero, for
        example. A plan with such a fault is infeasible.
        """
        for (name, _), attribute in self.network.attributes.items():
            yield from attribute.faults(*self._held_and_product(name, attribute))

    def lowest_sent(self, amount: Any, place: str) -> Floats:
        """[T, S] The smallest amount in any one of the blocks that each period sends to a place.

        With a grade as the amount, this is the cut-off grade that the plan applies. It is NaN where
        the period sends no block. The ledger must hold one plan, and no block may be split.
        """
        assert self.routes is not None
        is_sent = self.routes.sent_to == self.routes.names.index(place)
        rock = self.network.rock
        values = np.where(is_sent, rock.in_blocks(rock.received(place, amount)), np.inf)
        mined_by_period = (self._period_of[:, 0] == t for t in range(self.network.periods))
        minimum = np.array([values[mined].min(axis=0, initial=np.inf) for mined in mined_by_period])
        return np.where(np.isinf(minimum), np.nan, minimum)

    def _limited_total(self, account_limit: AccountLimit) -> Floats:
        """The weighted sum of accounts that a limit counts in each period."""
        terms = (factor * self._total_or_zero(account) for factor, account in account_limit.terms)
        return sum(terms, self._zeros + account_limit.constant)

    def _total_or_zero(self, account: Account) -> Floats:
        """The account's total, with zero where a hereditary attribute has no value.

        Such an attribute thus earns nothing and adds to no load. `attribute_faults` reports it.
        """
        total = self.total(account)
        return np.nan_to_num(total) if account.flow == Flow.ATTRIBUTE else total

    def _add_up(self, account: Account) -> Floats:
        """Compute an account's total by the rule for its flow."""
        amount, flow, name, to = account
        if flow == Flow.TIME:
            return np.ones((self.network.periods, 1))
        if flow == Flow.MINED:
            return self._mined(amount, name, to)
        assert name is not None
        if flow == Flow.ATTRIBUTE:
            attribute = self.network.attributes[name, amount]
            return attribute.value_at(*self._held_and_product(name, attribute))
        if flow == Flow.FEED:
            return self._feed(amount, name)
        if to is not None:
            return self._carried(amount, name, to)
        if flow == Flow.PRODUCT:
            return self._product(amount, name)
        stock = self._stock(amount, name)
        return {
            Flow.STOCKED: stock.stocked,
            Flow.RECLAIMED: stock.reclaimed,
            Flow.CLOSING_STOCK: stock.closing,
        }[flow]

    def _mined(self, amount: Any, pit: str | None, to: str | None) -> Floats:
        """What one pit mines, or all pits if `pit` is None. With `to`, only what goes there."""
        if to is None:
            by_pit = self._by_pit(self._by_period_and_pit.sums(self.network.rock.in_blocks(amount)))
        else:
            assert self.routes is not None
            by_pit = self._hauled(amount)[:, :, self.routes.names.index(to)]
        return by_pit.sum(axis=1) if pit is None else by_pit[:, self.network.pits.index(pit)]

    def _hauled(self, amount: Any) -> Floats:
        """[T, pits, places, S] How much of an amount each pit sends to each place."""
        assert self.routes is not None
        if amount not in self._hauled_by_amount:
            content, split = self.network.rock.in_blocks(amount), self.routes.split
            if split is None:
                sums = self._by_period_pit_and_place.sums(content)
            else:
                sums = self._by_period_and_pit.sums(split[:, :, None] * content[:, None])
            by_place = sums.reshape(-1, len(self.routes.names), sums.shape[-1])
            self._hauled_by_amount[amount] = self._by_pit(by_place)
        return self._hauled_by_amount[amount]

    def _arrivals(self, amount: Any, name: str) -> Floats:
        """What reaches a place from the pits, and along the streams that lead to it."""
        sources = (source for source, target in self.network.streams if target == name)
        carried = (self._carried(amount, source, name) for source in sources)
        return sum(carried, self.received(amount, name))

    def _feed(self, amount: Any, name: str) -> Floats:
        """What a plant or dump takes in, after any overflow has been stocked or reclaimed."""
        arrivals = self._arrivals(amount, name)
        if self.network.places[name].overflow is None:
            return arrivals
        stock = self._stock(amount, name)
        return arrivals - stock.stocked + stock.reclaimed

    def _product(self, amount: Any, name: str) -> Floats:
        """What a plant recovers from its feed. It is zero for an amount that is not recovered."""
        if (recovery := self.network.places[name].recoveries.get(amount)) is None:
            return self._zeros
        return recovery.of_feed(lambda fed, flow: self._total_or_zero(Account(fed, flow, name)))

    def _carried(self, amount: Any, source: str, target: str) -> Floats:
        """What a stream carries: its share of a plant's product, or of a period's opening stock."""
        share = self._share(source, target)
        if not self.network.places[source].is_stockpile:
            return share * self.total(Account(amount, Flow.PRODUCT, source))
        closing = self.total(Account(amount, Flow.CLOSING_STOCK, source))
        opening = np.broadcast_to(
            self.network.rock.in_opening_stock(source, amount), closing[0].shape
        )
        return share * np.vstack([opening, closing[:-1]])

    def _share(self, source: str, target: str) -> Floats:
        assert self.routes is not None
        return self.routes.shares[source, target]

    def _stock(self, amount: Any, name: str) -> StockFlows:
        """The flows through a stockpile, or through the overflow stockpile in front of a plant."""
        place = self.network.places[name]
        if place.overflow:
            limit, ((_, delivered_tonnes),), _ = place.overflow
            assert limit.overflow is not None
            content = self.total(delivered_tonnes._replace(amount=amount))
            return limit.overflow.flows(self.total(delivered_tonnes), limit.upper, content)
        shares = (self._share(name, target) for target in place.feeds)
        opening = self.network.rock.in_opening_stock(name, amount)
        return mixed_stock(opening, self._arrivals(amount, name), sum(shares, self._zeros))

    def _held_and_product(self, name: str, attribute: HereditaryAttribute) -> tuple[Floats, Floats]:
        """The totals [amounts, T, S] that an attribute of the named place or pit is a formula of.

        The first are a place's feed or closing stock, or all that a pit mines. The second are the
        product. They are zero if the formula does not read them, since a product may itself depend
        on the attribute, as its recovery.
        """

        def totals(flow: Flow) -> list[Floats]:
            return [self.total(Account(amount, flow, name)) for amount in attribute.amounts]

        place = self.network.places.get(name)
        held = totals(place.counted_flow if place else Flow.MINED)
        product = totals(Flow.PRODUCT) if attribute.reads_product else [self._zeros] * len(held)
        both = np.array(np.broadcast_arrays(*held, *product))
        return both[: len(held)], both[len(held) :]

    def _by_pit(self, sums: Floats) -> Floats:
        """Reshape sums by period and pit to [T, pits, ...], and drop period T, the unmined rock."""
        return sums.reshape(-1, len(self.network.pits), *sums.shape[1:])[:-1]

    @cached_property
    def _period_and_pit(self) -> Ints:
        """[N, S or 1] Each block's group, numbered as period x the number of pits + pit."""
        pit_of = self.network.rock.pit_of
        return self._period_of * len(self.network.pits) + (0 if pit_of is None else pit_of[:, None])

    @cached_property
    def _by_period_and_pit(self) -> Grouping:
        return Grouping(self._period_and_pit, (self.network.periods + 1) * len(self.network.pits))

    @cached_property
    def _by_period_pit_and_place(self) -> Grouping:
        assert self.routes is not None
        places = len(self.routes.names)
        groups = (self.network.periods + 1) * len(self.network.pits) * places
        return Grouping(self._period_and_pit * places + self.routes.sent_to % places, groups)

    @property
    def _zeros(self) -> Floats:
        return np.zeros((self.network.periods, 1))
