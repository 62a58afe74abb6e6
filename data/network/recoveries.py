"""The recoveries of a plant: the shares of its feed's tonnes and metals that reach its product.

A metal's recovery is a constant, a formula that is evaluated for each block, a piecewise-linear
curve of the mean grade of a period's feed, or a hereditary attribute, which is any formula of that
feed's tonnes and grades. The last two make the product nonlinear in the feed.

A `BlockAmount` is something that blocks hold and that adds up in a mix, such as tonnes or metal.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pitwise.data import economics
from pitwise.data.blocks.model import Deposit
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import TONNES, BlockAmount, Flow, metal
from pitwise.data.schema.sections import RecoveryByAttribute

EMPTY_TONNES = 1e-6
"""A feed or stock of no more than this many tonnes counts as empty, and has no grade."""


class Recovery(NamedTuple):
    """One amount of a plant's product, as a share of an amount in its feed."""

    source: BlockAmount
    """The amount in the feed that the share is taken of."""
    shares: tuple[float, ...]
    """One constant share, or the shares at the `grades` of a curve, which is flat past its ends."""
    grades: tuple[float, ...] = (0.0,)
    """The feed grades at the curve's points, in rising order."""
    metal_in_a_tonne: float = 1.0
    """The amount of the source in a tonne of feed at a grade of 1."""
    attribute: str | None = None
    """If this names a hereditary attribute, the recovery is that attribute's value, clamped to a
    range. `grades` and `shares` then both hold the two ends of the range, and the curve through
    them is read at the attribute's value. So the bound can treat it like any other curve."""

    def of_feed(self, total: Callable[[Any, Flow], Floats]) -> Floats:
        """The amount in the product. `total` gives the plant's total of an amount in a flow."""
        source, tonnes = total(self.source, Flow.FEED), total(TONNES, Flow.FEED)
        if self.attribute:
            abscissa = total(self.attribute, Flow.ATTRIBUTE)
        else:
            fed = np.where(tonnes > EMPTY_TONNES, tonnes, np.inf)
            abscissa = source / fed / self.metal_in_a_tonne
        return source * np.interp(abscissa, self.grades, self.shares)


def recoveries(deposit: Deposit, plant: str) -> dict[BlockAmount, Recovery]:
    """The recovery of each amount in a plant's product: first its tonnes, and then its metals.

    The share of the tonnes is the plant's mass pull.
    """
    keys = deposit.spec.destinations[plant]
    by_amount = {TONNES: Recovery(TONNES, (keys.mass_pull,))}
    for name in filter(keys.recovery.__contains__, deposit.spec.metals):
        share = keys.recovery[name]
        if isinstance(share, str):
            # A formula gives each block its own recovery. So the source is the metal that is
            # recoverable from each block, and all of that reaches the product.
            label = f"{name} recovered at {plant}"
            recovery = Recovery(
                BlockAmount(label, economics.recovered_metal, (plant, name)), (1.0,)
            )
        elif isinstance(share, tuple):
            grades, shares = zip(*share, strict=True)
            in_a_tonne = economics.metal_in_a_tonne(deposit, name)
            recovery = Recovery(metal(name), shares, grades, in_a_tonne)
        elif isinstance(share, RecoveryByAttribute):
            ends = tuple(sorted(set(economics.recovery_range(deposit, plant, share.attribute))))
            recovery = Recovery(metal(name), ends, ends, attribute=share.attribute)
        else:
            recovery = Recovery(metal(name), (share,))
        by_amount[metal(name)] = recovery
    return by_amount
