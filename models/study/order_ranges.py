"""A set of ways to buy equipment, as a node of the branch and bound on purchases.

There are J purchases, such as kinds of truck, and units can be paid for in T periods, of which the
first is time 0. A vector of `units` [U] has the number of each purchase that each period pays for,
with U = J * T. The set is stated on the running totals,

    fewest[j, p] <= units[j, 0] + ... + units[j, p] <= most[j, p],   units >= 0

because a branch on a running total decides both how many are bought and how soon.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints

WHOLE = 1e-6
"""A number of units that is this near to a whole number, or to a range, counts as on it."""


class OrderRanges(NamedTuple):
    """The range of each running total. Neither end ever falls from one period to the next."""

    fewest: Ints
    """[J, T] The fewest units of each purchase that are paid for by each period."""
    most: Ints
    """[J, T] The most units of each purchase that are paid for by each period."""

    @property
    def is_single(self) -> bool:
        """Whether the set holds just one way to buy."""
        return bool((self.fewest == self.most).all())

    def totals_of(self, units: Floats) -> Floats:
        """[J, T] The running totals of these units [U]."""
        return units.reshape(self.most.shape).cumsum(axis=1)

    def nearest_to(self, units: Floats) -> Floats:
        """[U] The units whose running totals are those of `units`, moved into their ranges."""
        totals = np.clip(self.totals_of(units), self.fewest, self.most)
        return np.diff(totals, axis=1, prepend=0).ravel()

    def holds(self, units: Floats) -> bool:
        """Whether these units [U], which may be fractions, lie within the ranges."""
        return bool(np.allclose(self.nearest_to(units), units, rtol=0, atol=WHOLE))

    def rounded(self, units: Floats) -> "OrderRanges":
        """The set that holds only the whole units which are nearest to these [U]."""
        totals = np.clip(np.rint(self.totals_of(units)), self.fewest, self.most).astype(int)
        totals = np.maximum.accumulate(totals, axis=1)
        return OrderRanges(totals, totals)

    def highest(self, gains: Floats) -> Floats:
        """[n] For each row of `gains` [n, U], the highest value of gains . units within the set.

        The sum of gain[p] * units[p] is the sum of (gain[p] - gain[p + 1]) * total[p]. So dynamic
        programming finds the best totals, period by period. Fractions of units could do no better,
        because the constraints are totally unimodular.
        """
        by_purchase = gains.reshape(len(gains), *self.most.shape).transpose(1, 2, 0)
        highest = np.zeros(len(gains))
        for gain, fewest, most in zip(by_purchase, self.fewest, self.most, strict=True):
            total = np.arange(most[-1] + 1)[:, None]
            best = np.zeros((len(total), len(gains)))
            for p, on_total in enumerate(-np.diff(gain, axis=0, append=0)):
                is_allowed = (fewest[p] <= total) & (total <= most[p])
                best = np.where(is_allowed, np.maximum.accumulate(best) + total * on_total, -np.inf)
            highest += best.max(axis=0)
        return highest

    def split(self, units: Floats, importance: Floats) -> tuple["OrderRanges", "OrderRanges"]:
        """Divide the set in two, at the running total of `units` [U] that most needs rounding.

        That is the total whose distance from a whole number, times its purchase's `importance` [J],
        is largest. A fraction usually persists over many periods, and the middle one of those
        halves the question of when to buy. If all the totals are whole, any that is not yet fixed
        is chosen.
        """
        totals = self.totals_of(units)
        need = (np.abs(totals - np.rint(totals)) + WHOLE) * importance[:, None]
        need = np.where(self.fewest < self.most, need, -1)
        j = int(need.max(axis=1).argmax())
        periods = np.flatnonzero(need[j] >= 0.9 * need[j].max())
        p = periods[(len(periods) - 1) // 2]
        limit = np.clip(np.floor(totals[j, p] + WHOLE), self.fewest[j, p], self.most[j, p] - 1)
        most, fewest = self.most.copy(), self.fewest.copy()
        most[j, : p + 1] = np.minimum(most[j, : p + 1], limit)
        fewest[j, p:] = np.maximum(fewest[j, p:], limit + 1)
        return self._replace(most=most), self._replace(fewest=fewest)
