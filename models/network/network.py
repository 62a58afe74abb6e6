"""A mine as a network: pits, stockpiles, plants and dumps, with its cash lines and its limits.

Mined blocks go from the pits to places, which are the stockpiles, plants and dumps. A stream
carries reclaimed stock, or a plant's product, from one place to another.

An amount is anything that a block holds and that adds up in a mix, such as tonnes or metal. An
account is one amount counted at one point, such as the tonnes fed to a mill. Money and limits are
both stated on accounts: a cash line is an account times a rate, and a limit bounds a weighted sum
of accounts.

The network says what can happen. A schedule and its `Routes` say what does happen, and the `Ledger`
adds up the result. Shapes use N blocks, T periods and S realisations (simulations of the orebody).
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.network.accounts import EACH_PERIOD, Account, BlockAmount, Flow
from pitwise.data.network.cash_lines import CashLine, Heading
from pitwise.data.network.recoveries import Recovery
from pitwise.data.schedules.strategy import Order
from pitwise.models.network.hereditary import HereditaryAttribute
from pitwise.models.network.limits import Limit
from pitwise.models.network.purchases import Purchases
from pitwise.models.network.tax import Tax

Stream = tuple[str, str]
"""A stream, given by the names of the place that it leaves and of the place that it enters."""


class AccountLimit(NamedTuple):
    """A limit, together with the accounts that it counts.

    The total of a period is `constant` plus the sum of coefficient x account over `terms`. The
    solvers use the same limit in array form: as a `Resource` if a block's contribution is known
    before scheduling, or as a `PlaceLimit` at the places of a mining complex.
    """

    limit: Limit
    terms: tuple[tuple[float, Account], ...]
    """The pairs of a coefficient and an account."""
    constant: Floats | float = 0.0
    """[T, S] The part of each period's total that no plan changes."""


class PlaceKind(Enum):
    """What a place does with rock: hold it for a later period, process it, or discard it."""

    STOCKPILE = auto()
    PLANT = auto()
    DUMP = auto()


@dataclass(frozen=True)
class Place:
    """A stockpile, plant or dump: anywhere that rock can be sent."""

    kind: PlaceKind
    feeds: tuple[str, ...] = ()
    """The names of the places to which this place has a stream."""
    recoveries: Mapping[BlockAmount, Recovery] = field(default_factory=dict)
    """For each amount in a plant's product, the rule by which it is recovered from the feed."""
    overflow: AccountLimit | None = None
    """The plant's limit on tonnes, if deliveries above it are stocked until there is room."""

    @property
    def is_stockpile(self) -> bool:
        """Whether the place is a stockpile."""
        return self.kind == PlaceKind.STOCKPILE

    @property
    def counted_flow(self) -> Flow:
        """What limits and attributes count here: a stockpile's closing stock, or else the feed."""
        return Flow.CLOSING_STOCK if self.is_stockpile else Flow.FEED


def _no_stock(stockpile: str, amount: Any) -> Floats:
    """The opening stock of a stockpile that starts empty."""
    return np.zeros(1)


class RockAmounts(NamedTuple):
    """Functions that look up an amount in the blocks or the opening stocks, when it is needed."""

    in_blocks: Callable[[Any], Floats]
    """Given an amount, this returns how much of it [N, S or 1] each block holds."""
    in_opening_stock: Callable[[str, Any], Floats] = _no_stock
    """Given a stockpile's name and an amount, this returns the stock [S] before the first
    period."""
    pit_of: Ints | None = None
    """[N] The index of each block's pit, or None if all blocks are in the first pit."""
    received: Callable[[str, Any], Any] = lambda place, amount: amount
    """Given a place's name and an amount, this returns the amount that the place receives from a
    block. The two differ where ore is diluted."""


@dataclass(frozen=True)
class Network:
    """All that is needed to follow a plan's rock from the pits, and to count its cash and loads."""

    periods: int
    rock: RockAmounts
    lines: tuple[CashLine, ...]
    """The cash lines, which hold all revenues and costs except the tax and the spending of time
    0."""
    account_limits: tuple[AccountLimit, ...]
    """The limits, each with the accounts that it counts."""
    places: Mapping[str, Place] = field(default_factory=dict)
    """The stockpiles, plants and dumps, by name."""
    pits: tuple[str, ...] = ("",)
    """The names of the pits. A case with a single, unnamed pit calls it ""."""
    initial_capital: float = 0.0
    """The capital that is spent at time 0, before the first period."""
    attributes: Mapping[tuple[str, str], HereditaryAttribute] = field(default_factory=dict)
    """The hereditary attributes, by the name of their place or pit and their own name. Each is a
    formula of a period's totals there."""

    working_capital: float = field(default=0.0, kw_only=True)
    """The working capital that is paid at time 0. A cash line returns it."""
    period_labels: tuple[str, ...] = field(default=(), kw_only=True)
    """The periods' dates, for messages, if the case has a calendar with a start."""
    tax: Tax | None = field(default=None, kw_only=True)
    purchases: Purchases | None = field(default=None, kw_only=True)
    """The capacity that may be bought. Nothing counts as bought until `with_orders` is called."""

    @property
    def initial_outlay(self) -> float:
        """All the money that is paid at time 0."""
        return self.initial_capital + self.working_capital

    def with_orders(self, orders: Iterable[Order]) -> "Network":
        """The network in which these orders are placed, and nothing more can be bought."""
        if self.purchases is None:
            return self
        units = self.purchases.units_of(orders)
        capital, fixed_cost = self.purchases.capital @ units, self.purchases.fixed_cost @ units
        lines = (
            CashLine(Heading.FIXED, EACH_PERIOD, -fixed_cost[:, None]),
            CashLine(Heading.CAPITAL, EACH_PERIOD, -capital[1:, None]),
        )
        return replace(
            self.with_limits(lambda limit: limit.with_added_capacity(units)),
            lines=(*self.lines, *lines),
            initial_capital=self.initial_capital + float(capital[0]),
            tax=self.tax and self.tax.with_capital(capital),
            purchases=None,
        )

    def attributes_at(self, name: str) -> dict[str, HereditaryAttribute]:
        """The hereditary attributes of one place or pit, by their own names."""
        return {own: attribute for (at, own), attribute in self.attributes.items() if at == name}

    @property
    def streams(self) -> list[Stream]:
        """Every stream, in the order of the places that the streams leave."""
        return [(name, target) for name, place in self.places.items() for target in place.feeds]

    def with_limits(self, change: Callable[[Limit], Limit]) -> "Network":
        """The same network with `change` applied to each limit."""
        changed = tuple(
            stated._replace(limit=change(stated.limit)) for stated in self.account_limits
        )
        return replace(self, account_limits=changed)

    def in_period(self, t: int) -> "Network":
        """The network of period t alone, before tax. No limit may have a constant."""
        period = slice(t, t + 1)
        lines = tuple(line._replace(rate=line.rate[period]) for line in self.lines)
        network = self.with_limits(lambda limit: limit.in_periods(period))
        return replace(network, periods=1, lines=lines, tax=None)

    def at_revenue_factor(self, factor: float) -> "Network":
        """The network with selling prices multiplied by this factor, for finding a pit shell.

        A shell has no periods, so a rate on an amount that varies by period is taken at its mean.
        """
        return replace(self, lines=tuple(line.at_revenue_factor(factor) for line in self.lines))

    def with_repeated_realisations(self, copies: int) -> "Network":
        """The network with its S realisations repeated, so that one ledger can value many plans.

        Each plan then takes S of the ledger's `copies` x S columns. The network must have no
        overflow, and no limit with a constant.
        """

        def repeated(array: Floats) -> Floats:
            return array if array.shape[-1] == 1 else np.tile(array, copies)

        rock = self.rock._replace(
            in_blocks=lambda amount: repeated(self.rock.in_blocks(amount)),
            in_opening_stock=lambda *key: repeated(self.rock.in_opening_stock(*key)),
        )
        lines = tuple(line._replace(rate=repeated(line.rate)) for line in self.lines)
        return replace(self, rock=rock, lines=lines)


class Routes(NamedTuple):
    """Where a plan sends its blocks, its stock and its products.

    Every model states its routing decisions in this form for the ledger, however it made them.
    """

    sent_to: Ints
    """[N, S] Each mined block's destination, as an index into `names`. Index -1 is the last
    name."""
    names: tuple[str, ...]
    """The names of the places to which blocks can be sent."""
    shares: Mapping[Stream, Floats] = MappingProxyType({})
    """For each stream, the share [T, S] that it carries: of a plant's product, or of the stock that
    a stockpile held when the period began."""
    split: Floats | None = None
    """[N, len(names)] If blocks are divided among destinations, each block's share at each
    destination. These shares then replace `sent_to`."""

    def subset(self, blocks: Ints) -> "Routes":
        """The routes of these blocks alone, with the same shares on the streams."""
        split = None if self.split is None else self.split[blocks]
        return self._replace(sent_to=self.sent_to[blocks], split=split)
