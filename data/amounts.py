"""The quantities that a case can limit, and the amount that each block adds to them.

A limit is a range for a period's total of some quantity, such as the tonnes that a mill is fed.
Besides limits on tonnes, metal and grade, a case file can state named limits in its `[limits]`
table, each with a formula for a block's amount. A `Deposit` is a set of blocks with the case file's
settings. It may also be a stockpile's opening stock, which is treated as one block.

Shapes use N blocks and S realisations (simulations of the deposit).
"""

from collections.abc import Iterator
from enum import Enum, IntEnum
from typing import NamedTuple

import numpy as np

from pitwise.data import economics
from pitwise.data.blocks.model import Deposit
from pitwise.data.dilution import as_ore, in_situ
from pitwise.data.formulas.on_blocks import evaluate_block_amounts
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.opening_stock import opening_stock
from pitwise.data.schema.sections import LimitKeys
from pitwise.data.schema.spec import CaseSpec


class Kind(IntEnum):
    """What a limit measures. `Quantity.name` relies on the order of the first four members."""

    MINED = 0
    """The tonnes that a pit mines."""
    TONNES = 1
    """The tonnes that a destination is fed, or that a stockpile holds."""
    METAL = 2
    """The metal that a destination recovers, or that a stockpile contains."""
    GRADE = 3
    """The mean grade of a destination's feed, or of a stockpile's stock."""
    NAMED = 4
    """The amount that an entry of the case file's `[limits]` table defines by a formula."""
    ATTRIBUTE = 5
    """A hereditary attribute: any function of a place's period totals, not a sum over blocks."""


class Span(Enum):
    """The periods that one row of a limit counts. Each value is a pattern for the limit's name."""

    PERIOD = "{}"
    SO_FAR = "{} so far"
    """The period and all those before it."""
    CHANGE = "change in {}"
    """The period, less what the rate of the period before it would give."""


class Quantity(NamedTuple):
    """The thing that one limit constrains."""

    place: str
    """The name of a mine, destination or stockpile. For `Kind.NAMED` it is the limit's name."""
    kind: Kind
    metal: str = ""
    """The metal of a limit on metal or grade. For `Kind.ATTRIBUTE` it is the attribute's name."""
    span: Span = Span.PERIOD

    @property
    def name(self) -> str:
        """The name that tables and messages use, such as "mill cu grade"."""
        return self.span.value.format(self._name_in_one_period)

    @property
    def _name_in_one_period(self) -> str:
        if self.kind == Kind.NAMED:
            return self.place
        if self.kind == Kind.ATTRIBUTE:
            return f"{self.place or 'mining'} {self.metal}"
        measure = ("mining tonnes", "tonnes", self.metal, f"{self.metal} grade")[self.kind]
        return f"{self.place} {measure}" if self.place else measure

    def is_flow(self, spec: CaseSpec) -> bool:
        """Whether the quantity grows with the length of a period, unlike a grade or a stock."""
        if self.kind in (Kind.TONNES, Kind.METAL):
            return self.place not in spec.stockpiles
        return self.kind in (Kind.MINED, Kind.NAMED)

    @property
    def is_rock(self) -> bool:
        """Whether the quantity is a tonnage of rock."""
        return self.kind in (Kind.MINED, Kind.TONNES)


def limits_stated_at(spec: CaseSpec, place: str) -> Iterator[tuple[Quantity, LimitKeys]]:
    """Yield the limits on tonnes, metal and grade that a case states at a destination or stockpile.

    The limit on tonnes is always yielded, even if it has neither a minimum nor a maximum.
    """
    node = spec.places[place]
    yield Quantity(place, Kind.TONNES), node.tonnes
    for kind, limits in ((Kind.METAL, node.metal), (Kind.GRADE, node.grade)):
        yield from ((Quantity(place, kind, metal), keys) for metal, keys in limits.items())


def amount_of(deposit: Deposit, quantity: Quantity) -> Floats:
    """[N, S] The amount that each block adds to a quantity, if the block goes to its place.

    A mean grade is not a sum over blocks, so this function does not give it.
    """
    if quantity.kind == Kind.NAMED:
        name = quantity.place
        formula = deposit.spec.limits[name].amount
        return evaluate_block_amounts(
            deposit, f"limits.{name}.amount", formula, blocks_counted_by(deposit, name)
        )
    if quantity.kind == Kind.METAL and quantity.place in deposit.spec.stockpiles:
        return economics.contained_metal(deposit, quantity.metal)
    if quantity.kind == Kind.METAL:
        return economics.recovered_metal(deposit, quantity.place, quantity.metal)
    return deposit.blocks.tonnes


def as_counted(deposit: Deposit, quantity: Quantity) -> Deposit:
    """The blocks as a limit on this quantity counts them: diluted, except at dumps and pits."""
    places = [quantity.place]
    if quantity.kind == Kind.NAMED:
        places = list(deposit.spec.limits[quantity.place].at or ())
    is_in_situ = quantity.kind == Kind.MINED or all(map(deposit.spec.is_dump, places))
    return in_situ(deposit) if is_in_situ else as_ore(deposit)


def blocks_counted_by(deposit: Deposit, limit: str) -> Bools | bool:
    """[N, S] Whether each block can count towards the named limit, or one answer for all blocks.

    A limit with the key `at` counts the blocks that can reach those destinations. Any other named
    limit counts all that is mined, and so never counts an opening stock.
    """
    places = deposit.spec.limits[limit].at
    if not places:
        return deposit.opening_stock_places is None
    return np.any([economics.can_reach(deposit, place) for place in places], axis=0)


def total_available(case: Deposit, quantity: Quantity) -> Floats:
    """[S] An upper bound on a quantity's total over all periods, in each realisation.

    It sums the positive amounts of all the blocks and opening stocks that can count towards the
    quantity. A minimum above this total can never be met.
    """
    total = np.zeros(case.blocks.n_realisations)
    for deposit in (case, *(opening_stock(case, pile) for pile in case.spec.stockpiles)):
        if quantity.kind == Kind.NAMED:
            counted = blocks_counted_by(deposit, quantity.place)
        else:
            counted = economics.can_reach(deposit, quantity.place)
        if np.any(counted):
            total += (
                counted * np.maximum(amount_of(as_counted(deposit, quantity), quantity), 0)
            ).sum(axis=0)
    return total
