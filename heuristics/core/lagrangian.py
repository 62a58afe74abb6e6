"""What a period's total costs the search: the augmented Lagrangian of its limits.

A limit's cost has a kink at the limit, or a wall if it is hard. The augmented Lagrangian rounds
either off into a parabola of curvature rho, and tilts it by a price. As rho grows, it becomes the
exact cost.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Index
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.models.core.limit_table import LimitTable

EXACT_RHO = 1e30


class Lagrangian(NamedTuple):
    """Each is [T, K]."""

    rho: Floats
    inverse_rho: Floats
    price: Floats
    """The multiplier: the marginal cost when the total is at its limit."""
    cap_below: Floats
    cap_above: Floats
    """The most that a unit of shortage costs, and of surplus."""

    @classmethod
    def exact(cls, limits: LimitTable) -> "Lagrangian":
        """Charges soft limits exactly, and hard ones nothing."""
        rho = np.full(limits.lower.shape, EXACT_RHO)
        caps = np.nan_to_num([limits.shortage_cost, limits.surplus_cost], posinf=0)
        return cls(rho, 1 / rho, np.zeros_like(rho), *caps)

    def augment(self, limits: LimitTable, rho: Floats) -> None:
        """Charge every limit, hard or soft, with this curvature. Then `reprice` the totals."""
        self.rho[:], self.inverse_rho[:] = rho, 1 / rho
        self.cap_below[:], self.cap_above[:] = limits.shortage_cost, limits.surplus_cost


@inline
def price_and_cost(
    terms: Lagrangian, limits: LimitTable, t: int, k: Index, total: float
) -> tuple[float, float]:
    """The marginal price and the cost of a total."""
    inverse_rho = terms.inverse_rho[t, k]
    total += terms.price[t, k] * inverse_rho
    miss = total - min(max(total, limits.lower[t, k]), limits.upper[t, k])
    price = min(max(miss * terms.rho[t, k], -terms.cap_below[t, k]), terms.cap_above[t, k])
    return price, price * (miss - 0.5 * price * inverse_rho)


@kernel
def move_prices(terms: Lagrangian, limits: LimitTable, loads: Floats, step: Floats) -> None:
    """Each period's prices go this share [T] of the way to the marginal ones at these loads."""
    for t in range(len(step)):
        for k in range(terms.price.shape[1]):
            price, _ = price_and_cost(terms, limits, t, k, loads[t, k])
            terms.price[t, k] += step[t] * (price - terms.price[t, k])
