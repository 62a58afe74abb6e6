"""Cut-offs as grades: the grade at which one metal alone gives a block some net smelter return.

A recovery may depend on the grade, so the relation is read from the blocks themselves. The k-th
lowest grade among the blocks that a place accepts is matched with the k-th lowest amount of metal
that the place would sell from a ton. That is exact if the recovery is a constant or a formula of
that grade alone, and a fair average otherwise. Grades are diluted, as the place receives them, and
prices are the mean over the realisations. Shapes use T periods.
"""

from typing import NamedTuple, Self

import numpy as np

from pitwise.data import economics
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import Flow, metal
from pitwise.models.cutoffs.site import Site, rates_onward

POINTS = 201
"""A curve is drawn through this many quantiles of the blocks."""
FAR = 1e6
"""Beyond the richest block, a curve keeps that block's recovery, out to this many times as far."""


class GradeCurve(NamedTuple):
    """The net smelter return (NSR) that one metal gives a ton at one place, against its grade."""

    grade: Floats
    """The grades at the curve's points, in rising order."""
    payable: Floats
    """At each point, the units in a ton that the place is paid for."""
    rate: Floats
    """[T] What each of those units earns."""

    @classmethod
    def of(cls, site: Site, v: int, metal_name: str) -> Self | None:
        """The curve at place v, or None if the metal earns nothing there."""
        case, blocks = site.case, site.blocks
        sales = (
            line
            for line in site.ledger.network.lines
            if line.account[:2] == (metal(metal_name), Flow.PRODUCT) and line.account.to is None
        )
        for amount, rate in rates_onward(case, sales, site.names[v]).items():
            per_grade = economics.metal_in_a_tonne(case, metal_name) * site.ton
            grade = site.per_ton(blocks.true, v, {metal(metal_name): np.ones(1) / per_grade})
            payable = site.per_ton(blocks.true, v, {amount: np.ones(1)})
            if (is_counted := blocks.accepted[..., v] & (payable > 0)).any():
                grades, payables = (_points(values[is_counted]) for values in (grade, payable))
                by_realisation = np.broadcast_to(rate, (len(rate), len(case.probability)))
                return cls(grades, payables, by_realisation @ case.probability)
        return None

    @property
    def richest(self) -> float:
        """The highest grade of any block. The curve's last point lies far beyond it."""
        return float(self.grade[-2])

    def grade_at(self, nsr: Floats) -> Floats:
        """[T] The grade that gives each period's NSR. It is NaN where the metal earns nothing."""
        needed = nsr / np.where(self.rate > 0, self.rate, np.nan)
        return np.where(np.isfinite(needed), np.interp(needed, self.payable, self.grade), np.nan)

    def nsr_at(self, t: int, grade: float) -> float:
        """The NSR of this grade in period t."""
        return float(self.rate[t] * np.interp(grade, self.grade, self.payable))


def _points(values: Floats) -> Floats:
    quantiles = np.quantile(values, np.linspace(0, 1, POINTS))
    return np.concatenate([[0], quantiles, FAR * quantiles[-1:]])
