"""A plan's cash, line by line. Each line is worked out from the case, and none is a remainder."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from functools import partial
from typing import NamedTuple

from pitwise.data import economics
from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Floats
from pitwise.models.base.feed import Fed


class Line(StrEnum):
    REVENUE = "revenue"
    BLOCK_VALUES = "block values"
    ATTRIBUTES = "priced attributes"
    ROYALTIES = "royalties"
    SELLING = "selling"
    MINING = "mining"
    PROCESSING = "processing"
    TRANSPORT = "transport"
    REHANDLING = "rehandling"
    MEAN_STOCK = "stock at its mean value"
    FIXED = "fixed costs"
    CAPITAL = "capital"


OPERATING_COSTS = (
    Line.ROYALTIES,
    Line.SELLING,
    Line.MINING,
    Line.PROCESSING,
    Line.TRANSPORT,
    Line.REHANDLING,
    Line.FIXED,
)

Entry = tuple[Line, Floats]
"""[T, S or 1] Undiscounted. What is paid is below zero."""


class Output(NamedTuple):
    """Of one destination. Each array is [T, S]."""

    tonnes: Floats
    """Of feed."""
    sold: dict[str, Floats]
    """By metal."""


def summed(entries: Iterable[Entry]) -> dict[Line, Floats]:
    """In the order of a statement, and without the lines that are zero throughout."""
    lines: dict[Line, Floats] = {}
    for line, cash in entries:
        lines[line] = lines.get(line, 0) + cash
    return {line: lines[line] for line in Line if line in lines and lines[line].any()}


def at_destination(case: Case, name: str, output: Output, fed: Fed) -> Iterator[Entry]:
    spec, keys = case.spec, case.spec.destinations[name]
    for key, line, sign in (("price", Line.REVENUE, 1), ("cost", Line.PROCESSING, -1)):
        if isinstance(rate := getattr(keys, key), str):
            yield line, sign * fed(name, partial(economics.on_feed, destination=name, key=key))
        else:
            yield line, sign * spec.by_period(rate)[:, None] * output.tonnes
    if keys.value is not None:
        yield Line.BLOCK_VALUES, fed(name, partial(economics.given_value, destination=name))
    for metal, amount in output.sold.items():
        revenue, terms = amount * economics.price(case, metal), spec.metals[metal]
        selling_cost = spec.by_period(keys.selling_cost.get(metal, terms.selling_cost))
        yield Line.REVENUE, revenue
        yield Line.ROYALTIES, -terms.royalty * revenue
        yield Line.SELLING, -selling_cost[:, None] * amount
