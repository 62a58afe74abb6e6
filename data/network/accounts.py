"""Amounts that blocks hold, and the accounts in which a plan's ledger adds them up.

A mine is a network of places: pits, stockpiles, plants and dumps. An account is one amount at one
point of that network, such as the tonnes that the mill is fed. The ledger, in
`models/network/ledger.py`, totals each account by period and realisation. All cash flows and limits
are stated on accounts.

A `Deposit` is a set of blocks with the case file's settings, or a stockpile's opening stock as one
block. Shapes use N blocks and S realisations (simulations of the deposit).
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, cast

import numpy as np

from pitwise.data import economics
from pitwise.data.blocks.model import Deposit
from pitwise.data.dilution import as_ore, in_situ
from pitwise.data.kernels.arrays import Floats


@dataclass(frozen=True)
class BlockAmount:
    """Something that a block holds, and that adds up when blocks are mixed.

    Tonnes, contained metal, hours of milling and the money that a formula gives are all amounts.
    Two amounts are the same if they have the same function and arguments.
    """

    name: str = field(compare=False)
    """A label for the amount, which plays no part in comparisons."""
    function: Callable[..., Floats]
    """The function that takes a deposit and the `arguments`, and returns the amounts [N, S]."""
    arguments: tuple[Hashable, ...] = ()

    def of(self, deposit: Deposit) -> Floats:
        """[N, S] The amount in each block, or in an opening stock."""
        return self.function(deposit, *self.arguments)

    def times(self, share: float) -> "BlockAmount":
        """This amount multiplied by a constant share, such as a recovery."""
        return (
            self if share == 1 else BlockAmount(f"{share:g} x {self.name}", _share, (self, share))
        )

    def without_share(self) -> tuple["BlockAmount", float]:
        """Undo `times`, and return the original amount with the share that multiplied it."""
        if self.function is not _share:
            return self, 1.0
        amount, share = cast(tuple[BlockAmount, float], self.arguments)
        original, earlier_share = amount.without_share()
        return original, share * earlier_share


def _share(deposit: Deposit, amount: BlockAmount, share: float) -> Floats:
    return amount.of(deposit) * share


class Flow(Enum):
    """The point at a place where an amount is counted."""

    MINED = auto()
    """What leaves a pit, before any dilution."""
    FEED = auto()
    """What a plant or a dump takes in: from the pits, from stockpiles and from other plants."""
    PRODUCT = auto()
    """What a plant recovers from its feed, to sell or to pass on."""
    STOCKED = auto()
    """What enters a stockpile."""
    RECLAIMED = auto()
    """What leaves a stockpile."""
    CLOSING_STOCK = auto()
    """What a stockpile holds at the end of the period."""
    ATTRIBUTE = auto()
    """A hereditary attribute: any function of a place's totals in a period.

    An example is the acid that a blend needs. The account's amount is the attribute's name.
    """
    TIME = auto()
    """The passing of a period, whose total is always 1. Its account has no amount and no place."""


class Account(NamedTuple):
    """One amount, counted in one flow at one place."""

    amount: Any
    """What is counted. In a case's network this is a `BlockAmount`, or an attribute's name.

    A network that is made from a problem's arrays, with no case behind it, uses its own keys.
    """
    flow: Flow
    place: str | None = None
    """The name of the place. None stands for all the pits together."""
    to: str | None = None
    """If this names another place, only what `place` sends there is counted."""


def _tonnes(deposit: Deposit) -> Floats:
    return deposit.blocks.tonnes


TONNES = BlockAmount("tonnes", _tonnes)
"""The mass of a block, in metric tonnes."""
EACH_PERIOD = Account(None, Flow.TIME)
"""The account that fixed costs and capital are charged to, once in every period."""


def metal(name: str) -> BlockAmount:
    """The amount of a metal that a block contains, in the unit in which the metal is sold."""
    return BlockAmount(name, economics.contained_metal, (name,))


def delivered(amount: Any, place: str) -> Account:
    """The account of what goes to a place straight from the pits."""
    return Account(amount, Flow.MINED, to=place)


def received(deposit: Deposit, place: str, amount: BlockAmount) -> BlockAmount:
    """The part of a block's amount that reaches the named place, after any dilution and loss."""
    return amount if deposit.spec.is_dump(place) else diluted(deposit, amount)


def diluted(deposit: Deposit, amount: BlockAmount) -> BlockAmount:
    """A block's amount after the case's dilution and ore loss, if it has any."""
    return BlockAmount(amount.name, _as_ore, (amount,)) if deposit.spec.has_dilution else amount


def undiluted(deposit: Deposit, amount: BlockAmount) -> BlockAmount:
    """A block's amount in situ, as an amount that `diluted` leaves as it is."""
    if not deposit.spec.has_dilution:
        return amount
    return BlockAmount(f"{amount.name} in situ", _in_situ, (amount,))


def _as_ore(deposit: Deposit, amount: BlockAmount) -> Floats:
    return amount.of(as_ore(deposit))


def _in_situ(deposit: Deposit, amount: BlockAmount) -> Floats:
    return amount.of(in_situ(deposit))


def as_mined(deposit: Deposit, account: Account) -> BlockAmount:
    """The amount that mining a block adds to an account of the flow `MINED`.

    It is zero for the blocks of other pits, and for an opening stock. The one exception is the
    tonnes of all the pits together, which are returned as plain `TONNES`.
    """
    is_every_pit = account.place is None or len(deposit.spec.pits) == 1
    if is_every_pit and account.amount == TONNES:
        return TONNES
    pit = None if is_every_pit else list(deposit.spec.pits).index(account.place or "")
    name = f"{account.amount.name} mined" + ("" if is_every_pit else f" at {account.place}")
    return BlockAmount(name, _in_pit, (account.amount, pit))


def _in_pit(deposit: Deposit, amount: BlockAmount, pit: int | None) -> Floats:
    """[N, S] The amount in the blocks of the pit with this index, or of every pit if it is None."""
    if (
        deposit.opening_stock_places is not None
    ):  # An opening stock was mined before the first period.
        return np.zeros(deposit.blocks.tonnes.shape)
    content = amount.of(deposit)
    return content if pit is None else np.where(deposit.in_pit(pit), content, 0.0)
