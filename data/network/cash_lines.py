"""All of a case's revenues and costs, as a list of cash lines.

A cash line is a rate times an account, and an account is the total of one amount at one point of
the mine, such as the tonnes that the mill is fed. In period t and realisation s,

    cash flow[t, s] = sum over lines of rate[t, s] * (total of the line's account)[t, s].

The evaluation of plans, the search, the upper bound and the nested pit shells all take their cash
from these lines, so a line that is added here reaches each of them. Only the `stockpiles` model
adds lines of its own, for the stock that it values at a mean.

A `Deposit` is a set of blocks with the case file's settings (`spec`). Shapes use N blocks, T
periods and S realisations (simulations of the deposit).
"""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from pitwise.data import economics
from pitwise.data.blocks.model import Deposit
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import EACH_PERIOD, TONNES, Account, BlockAmount, Flow, metal


class Heading(StrEnum):
    """The rows of a cash-flow statement, in order.

    Any other heading is a row of operating costs.
    """

    REVENUE = "revenue"
    BLOCK_VALUES = "block values"
    """The money that a destination's key `value` gives for whole blocks."""
    ATTRIBUTES = "priced attributes"
    """The money on hereditary attributes, which are functions of a place's totals in a period."""
    ROYALTIES = "royalties"
    SELLING = "selling"
    MINING = "mining"
    PROCESSING = "processing"
    TRANSPORT = "transport"
    REHANDLING = "rehandling"
    MEAN_STOCK = "stock at its mean value"
    """The lines that the `stockpiles` model adds, since it values stock at a mean value a tonne."""
    FIXED = "fixed costs"
    CLOSURE = "closure"
    SALVAGE = "salvage"
    TAX = "tax"
    """No cash line has this heading, since tax is not linear. The ledger works it out."""
    CAPITAL = "capital"
    WORKING_CAPITAL = "working capital"
    AFTERCARE = "aftercare, valued at closure"


IN_THE_NSR = (Heading.REVENUE, Heading.BLOCK_VALUES, Heading.ROYALTIES, Heading.SELLING)
"""The headings that make up the net smelter return (NSR), which is what the rock sells for."""
OUTSIDE_TAX = (Heading.CAPITAL, Heading.WORKING_CAPITAL, Heading.AFTERCARE)
"""The headings that are no part of the taxable income. Capital counts through its depreciation."""
NOT_OPERATING_COSTS = (
    Heading.REVENUE,
    Heading.BLOCK_VALUES,
    Heading.ATTRIBUTES,
    Heading.MEAN_STOCK,
    Heading.CLOSURE,
    Heading.SALVAGE,
    Heading.TAX,
    *OUTSIDE_TAX,
)
"""The headings that are left out of the operating costs."""


class CashLine(NamedTuple):
    """One revenue or cost: a rate times the total of an account."""

    heading: str
    """The row of the cash-flow statement that the line adds to."""
    account: Account
    """The total that the rate multiplies. It may be in any flow except a closing stock."""
    rate: Floats
    """[T, S or 1] The money for a unit of the account's amount. A cost is below zero.

    A rate on time, or on a hereditary attribute, is the same in all realisations.
    """
    follows_prices: bool = False
    """Whether the rate is multiplied by the revenue factor, which scales prices for pit shells."""

    @property
    def varies(self) -> bool:
        """Whether the rate changes from period to period."""
        return bool((self.rate != self.rate[0]).any())

    def at_revenue_factor(self, factor: float) -> "CashLine":
        """The line for valuing a pit shell, which is the ultimate pit at scaled prices.

        A shell has no periods, so the rate becomes its mean over the periods. A line on time, such
        as a fixed cost, is unchanged.
        """
        if self.account.flow == Flow.TIME:
            return self
        mean = self.rate.mean(axis=0) if self.varies else self.rate[0]
        rate = factor * mean if self.follows_prices else mean
        return self._replace(rate=np.broadcast_to(rate, self.rate.shape))


def cash_lines(deposit: Deposit) -> tuple[CashLine, ...]:
    """Return all of a case's cash lines.

    The capital of time 0 is in no period, so it has no line.
    """
    lines = tuple(line for source in SOURCES for line in source(deposit))
    for line in lines:
        _check(line)
    return lines


def _check(line: CashLine) -> None:
    """Refuse a line that the searches and bounds could not value as a plan's evaluation does."""
    _, flow, _, to = line.account
    if flow == Flow.CLOSING_STOCK:
        raise ValueError(f"{line.heading}: a closing stock cannot have a cash line")
    if to is not None and flow not in (Flow.MINED, Flow.PRODUCT, Flow.RECLAIMED):
        raise ValueError(f"{line.heading}: only what leaves a place goes to another")
    if flow in (Flow.TIME, Flow.ATTRIBUTE) and line.rate.shape[1] > 1:
        raise ValueError(f"{line.heading}: this rate must be the same in all realisations")


def in_statement_order(headings: Iterable[str]) -> list[str]:
    """Sort headings as `Heading` lists them.

    An unlisted heading comes just before the fixed costs.
    """
    rank: dict[str, float] = {heading: n for n, heading in enumerate(Heading)}
    return sorted(headings, key=lambda heading: rank.get(heading, rank[Heading.FIXED] - 0.5))


def lines_at(
    lines: Iterable[CashLine], flow: Flow, place: str | None, to: str | None = None
) -> list[CashLine]:
    """The lines whose accounts have exactly this flow, place and `to`."""
    return [line for line in lines if line.account[1:] == (flow, place, to)]


def lines_from_pits(lines: Iterable[CashLine], to: str | None = None) -> list[CashLine]:
    """The lines on all that the pits mine, or, given `to`, the lines on what they send there."""
    return [line for line in lines if line.account.flow == Flow.MINED and line.account.to == to]


def _at_pits(deposit: Deposit) -> Iterator[CashLine]:
    for pit in deposit.spec.pits:
        yield from _at_a_pit(deposit, pit)


def _at_a_pit(deposit: Deposit, pit: str) -> Iterator[CashLine]:
    """Yield a pit's mining cost, any extra cost from the block file, and its haulage to each place.

    A cost that differs by block is an amount of money in each block, with a rate of -1.
    """
    mining = deposit.spec.pits[pit].mining
    tonnes = Account(TONNES, Flow.MINED, pit)
    unit_rate = _rate(deposit, 1.0)
    if isinstance(mining.cost, str):
        cost = BlockAmount("mining cost", _mining_formula, (pit,))
        yield CashLine(Heading.MINING, tonnes._replace(amount=cost), -unit_rate)
    else:
        yield CashLine(Heading.MINING, tonnes, -_rate(deposit, mining.cost))
    if deposit.blocks.attributes.extra_cost.any():
        extra = BlockAmount("extra mining cost", _extra_mining_cost)
        yield CashLine(Heading.MINING, tonnes._replace(amount=extra), -unit_rate)
    for place, haulage in mining.transport.items():
        yield CashLine(Heading.TRANSPORT, tonnes._replace(to=place), -_rate(deposit, haulage))


def _at_destinations(deposit: Deposit) -> Iterator[CashLine]:
    for name in deposit.spec.destinations:
        yield from _at_a_destination(deposit, name)


def _at_a_destination(deposit: Deposit, name: str) -> Iterator[CashLine]:
    """Yield a destination's price and cost of feed, its block values, and its sales of metal.

    A formula gives an amount of money in each block, whose rate is then 1 or -1. A plant that feeds
    its product to another place sells no metal itself.
    """
    keys = deposit.spec.destinations[name]
    unit_rate = _rate(deposit, 1.0)
    for key, heading, sign in (("price", Heading.REVENUE, 1), ("cost", Heading.PROCESSING, -1)):
        if isinstance(stated := getattr(keys, key), str):
            amount = BlockAmount(f"{key} at {name}", economics.money_on_feed, (name, key))
            rate = unit_rate
        else:
            amount = TONNES
            rate = _rate(deposit, stated)
        feed = Account(amount, Flow.FEED, name)
        yield CashLine(heading, feed, sign * rate, follows_prices=heading == Heading.REVENUE)
    if keys.value is not None:
        value = BlockAmount(f"value at {name}", economics.given_value, (name,))
        yield CashLine(Heading.BLOCK_VALUES, Account(value, Flow.FEED, name), unit_rate)
    for metal_name in () if keys.feeds else keys.recovery:
        product = Account(metal(metal_name), Flow.PRODUCT, name)
        metal_keys = deposit.spec.metals[metal_name]
        price = economics.price(deposit, metal_name)
        selling_cost = keys.selling_cost.get(metal_name, metal_keys.selling_cost)
        yield CashLine(Heading.REVENUE, product, price, follows_prices=True)
        yield CashLine(
            Heading.ROYALTIES,
            product,
            price * (1 - metal_keys.royalty) - price,
            follows_prices=True,
        )
        yield CashLine(Heading.SELLING, product, -_rate(deposit, selling_cost))


def _at_stockpiles(deposit: Deposit) -> Iterator[CashLine]:
    """Yield the costs of putting a tonne on each stockpile, and of reclaiming a tonne."""
    for name, keys in deposit.spec.stockpiles.items():
        for flow, cost in ((Flow.STOCKED, keys.send_cost), (Flow.RECLAIMED, keys.reclaim_cost)):
            yield CashLine(Heading.REHANDLING, Account(TONNES, flow, name), -_rate(deposit, cost))


def _on_streams(deposit: Deposit) -> Iterator[CashLine]:
    """Yield the costs of carrying a tonne from a stockpile or plant to each place that it feeds."""
    for name, keys in deposit.spec.places.items():
        flow = Flow.RECLAIMED if name in deposit.spec.stockpiles else Flow.PRODUCT
        for target, cost in keys.transport.items():
            carried = Account(TONNES, flow, name, to=target)
            yield CashLine(Heading.TRANSPORT, carried, -_rate(deposit, cost))


def _on_attributes(deposit: Deposit) -> Iterator[CashLine]:
    """Yield the price of each hereditary attribute.

    An attribute whose mean price is not above zero is a cost, so a revenue factor leaves it alone.
    """
    for (place, name), keys in deposit.spec.attributes.items():
        account = Account(name, Flow.ATTRIBUTE, place)
        price = _rate(deposit, keys.price)
        yield CashLine(Heading.ATTRIBUTES, account, price, follows_prices=bool(price.mean() > 0))


def _on_time(deposit: Deposit) -> Iterator[CashLine]:
    """Yield the fixed cost and the capital of each period, which are paid whatever is mined."""
    spec = deposit.spec
    years = spec.timeline.years[:, None]
    yield CashLine(Heading.FIXED, EACH_PERIOD, -_rate(deposit, spec.fixed_cost) * years)
    yield CashLine(Heading.CAPITAL, EACH_PERIOD, -spec.capital_by_time[1:, None])


def _at_closure(deposit: Deposit) -> Iterator[CashLine]:
    """Yield what closing the mine costs and returns, all of which falls in the last period.

    Aftercare is spent in the years that follow. Its line has the sum in the last period that has
    the same present value.
    """
    spec = deposit.spec
    if (life := spec.life) is None:
        return
    discount = spec.timeline.followed_by(np.ones(len(life.aftercare))).discount(spec.discount_rate)
    aftercare = discount[spec.periods :] @ np.array(life.aftercare) / discount[spec.periods - 1]
    in_last_period = np.eye(spec.periods)[:, -1:]
    for heading, money in (
        (Heading.CLOSURE, -life.closure_cost),
        (Heading.SALVAGE, life.salvage),
        (Heading.WORKING_CAPITAL, life.working_capital),
        (Heading.AFTERCARE, -aftercare),
    ):
        yield CashLine(heading, EACH_PERIOD, money * in_last_period)


SOURCES = (
    _at_pits,
    _at_destinations,
    _at_stockpiles,
    _on_streams,
    _on_attributes,
    _on_time,
    _at_closure,
)
"""The functions that yield a case's cash lines. A new revenue or cost needs one more function."""


def _rate(deposit: Deposit, stated: float | tuple[float, ...]) -> Floats:
    """[T, 1] A rate from one number, or from a number for each period."""
    return deposit.spec.by_period(stated)[:, None]


def _mining_formula(deposit: Deposit, pit: str) -> Floats:
    """[N, S] Each block's cost by a pit's formula, which need not be valid in other pits."""
    index = list(deposit.spec.pits).index(pit)
    key_prefix, pit_keys = list(deposit.spec.pits_with_prefixes())[index]
    return economics.money_from_rate_formula(
        deposit, f"{key_prefix}mining.cost", str(pit_keys.mining.cost), deposit.in_pit(index)
    )


def _extra_mining_cost(deposit: Deposit) -> Floats:
    """[N, S] Each block's extra cost of mining, from the block file's column of costs per tonne."""
    return deposit.blocks.attributes.extra_cost[:, None] * deposit.blocks.tonnes
