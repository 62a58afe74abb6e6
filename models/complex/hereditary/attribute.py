"""A hereditary attribute as a compiled mining complex holds it.

A hereditary attribute is a formula of the totals at one stockpile, plant, dump or pit in a
period, such as the acid that a blend consumes. The base class evaluates the formula.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.complex.flowsheet import Flowsheet
from pitwise.models.network.hereditary import HereditaryAttribute


@dataclass(frozen=True)
class PricedAttribute(HereditaryAttribute):
    """An attribute's formula, with its name, its place, its price and its scale."""

    name: str
    place: int
    """The index of the attribute's place among the V places of the complex. The pits are numbered
    after the places, so an attribute of pit p has V + p."""
    price: Floats
    """[T] The undiscounted money for a unit of the attribute in each period. A cost is negative."""
    recovered_amounts: tuple[int, ...] = ()
    """The indices of the amounts whose recovery at the place is this attribute."""
    size: float = 1.0
    """How much a typical block changes the attribute. It is the scale for misses of its limit."""


def product_of(
    flowsheet: Flowsheet, attributes: Iterable[PricedAttribute], place: int, feed: Floats
) -> Floats:
    """[A, S] The product that a plant makes of this feed [A, S]. A pit has no product.

    Each recovery curve is read at the feed's mean grade, unless it belongs to one of `attributes`.
    """
    if place >= len(flowsheet.is_stockpile):
        return np.zeros_like(feed)
    abscissas = np.nan_to_num(flowsheet.grades(feed))
    for attribute in attributes:
        for a in attribute.recovered_amounts if attribute.place == place else ():
            abscissas[a - 1] = np.nan_to_num(attribute.value_at(feed, np.zeros_like(feed)))
    curves = zip(flowsheet.curve_grade[place], flowsheet.curve_recovery[place], strict=True)
    recoveries = [np.interp(x, *curve) for x, curve in zip(abscissas, curves, strict=True)]
    mass_pull = np.full(feed.shape[1], flowsheet.mass_pull[place])
    return feed[flowsheet.made_from[place]] * np.array([mass_pull, *recoveries])
