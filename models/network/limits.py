"""Limits on a plan's totals in each period, and the penalties for missing them.

A limit keeps a load, such as the tonnes fed to a mill, within a range. In period t and realisation
s (one simulation of the orebody), a plan has

    shortage[t, s] = max(lower[t] - load[t, s], 0)
    surplus[t, s]  = max(load[t, s] - upper[t], 0)
    penalty[t, s]  = shortage_cost * shortage[t, s] + surplus_cost * surplus[t, s]

A shortage or a surplus is called a miss. Each side of the range is soft if its cost is finite, and
hard otherwise. A hard side adds no penalty, but a plan that misses it in any realisation is
infeasible. Shapes use T periods and S realisations.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pitwise.data.amounts import Kind, Quantity
from pitwise.data.figures import figure
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.sections import LimitKeys
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.units import TONS
from pitwise.models.network.purchases import added_capacity
from pitwise.models.network.stockpiles import Overflow

HARD = np.inf
"""The cost that marks a side of a limit as hard, so that it may not be missed."""


TOLERANCE = 1e-9
"""A hard side counts as met if it is missed by at most this share of its own size. This absorbs
rounding in sums."""

ROUNDING = 1e-13
"""A miss of at most this share of the largest load counts as zero. Otherwise a very high cost would
turn rounding errors into a sizeable penalty."""


@dataclass(frozen=True)
class Limit:
    """A range for a load in each period, and the cost of each unit outside that range.

    A limit has one row (constraint) for each period. The load of row t is usually the total of
    period t alone. With `period_weights` it is any weighted sum of the periods' totals. For
    example, a row of ones limits the total over the mine's life, and a row with -1 and 1 side by
    side limits the rise from one period to the next. Loads are [T, S], or [T, 1] where all
    realisations agree.
    """

    name: str
    lower: Floats
    """[T] The minimum of each row, or -inf where there is none."""
    upper: Floats
    """[T] The maximum of each row, or +inf where there is none."""
    shortage_cost: float = HARD
    """The undiscounted penalty for each unit below the minimum, or `HARD`."""
    surplus_cost: float = HARD
    """The undiscounted penalty for each unit above the maximum, or `HARD`."""
    overflow: Overflow | None = None
    """The stockpile that takes a plant's surplus, if it has one. The surplus then has no
    penalty."""
    quantity: Quantity | None = None
    """What the limit is on, in a case file's terms. It is None for a MineLib benchmark problem,
    whose files do not say."""
    ton: str = "t"
    """If the load is a mass of rock, the unit in which messages show it. Loads are in tonnes."""
    grade: float | None = None
    """For a limit on the grade of a blend, the grade g that it names. The load is then the sum of
    tonnes x (grade - g) over the blend's parts, and each finite side is zero."""
    scale: float = 0.0
    """If the terms of the load can cancel out, their typical size. It is added to the size of each
    side when `TOLERANCE` is applied, so that a side of zero has a tolerance too."""
    period_weights: Floats | None = None
    """[T, T] Entry [t, u] is the weight of period u's total in row t. None means the identity."""
    added_capacity: Floats | None = None
    """[T, U] What one unit of each of U orders, such as a truck that is bought at time 0, adds to
    `upper`. Nothing counts as bought until `with_added_capacity` fixes the units."""

    @classmethod
    def of(cls, quantity: Quantity, keys: LimitKeys, spec: CaseSpec) -> "Limit":
        """The limit that these keys of a case file state. A side without a cost is hard."""
        shortage_cost = HARD if keys.shortage_cost is None else keys.shortage_cost
        surplus_cost = HARD if keys.surplus_cost is None else keys.surplus_cost
        is_flow = quantity.is_flow(spec)
        lower, upper = spec.flow_bounds(keys) if is_flow else keys.bounds(spec.periods)
        if quantity.kind not in (Kind.NAMED, Kind.ATTRIBUTE):
            lower = np.where(lower > 0, lower, -np.inf)  # Tonnes and metal are never below zero.
        limit = cls(quantity.name, lower, upper, shortage_cost, surplus_cost, quantity=quantity)
        limit = replace(limit, added_capacity=added_capacity(spec, quantity))
        return replace(limit, ton=spec.units.mass) if quantity.is_rock else limit

    @property
    def has_finite_side(self) -> bool:
        """Whether any row has a finite minimum or maximum."""
        return bool(np.isfinite([self.lower, self.upper]).any())

    @property
    def key(self) -> Hashable:
        """An identifier among the limits of one case, which survives changes to the range."""
        return self.name, self.quantity, self.grade

    @property
    def links_periods(self) -> bool:
        return self.period_weights is not None

    @property
    def is_across_periods(self) -> bool:
        """Whether this is a case's `max_total`, `max_rise` or `max_fall`."""
        return self.links_periods and self.quantity is not None

    @property
    def limits_a_change(self) -> bool:
        """Whether some period's total lowers a load, as it does in a limit on a rise or a fall."""
        return self.period_weights is not None and bool((self.period_weights < 0).any())

    def load(self, totals: Floats) -> Floats:
        """The load of each row, from the total of each period."""
        return totals if self.period_weights is None else self.period_weights @ totals

    def with_added_capacity(self, units: Floats) -> "Limit":
        """The limit with its maximum raised by `units` [U] of the orders that add capacity."""
        if self.added_capacity is None:
            return self
        return replace(self, upper=self.upper + self.added_capacity @ units, added_capacity=None)

    def on_single_periods(self) -> "Limit":
        """A relaxation of the limit for code that sees one period at a time.

        A limit with `period_weights` may link periods, so it loses its range. Any other limit is
        returned as it is.
        """
        if self.period_weights is None:
            return self
        unlimited = np.full(len(self.upper), np.inf)
        return replace(self, lower=-unlimited, upper=unlimited, period_weights=None)

    def in_periods(self, periods: slice) -> "Limit":
        """The rows of `on_single_periods` for these periods alone, without any added capacity."""
        relaxed = self.on_single_periods()
        return replace(
            relaxed, lower=relaxed.lower[periods], upper=relaxed.upper[periods], added_capacity=None
        )

    def before_period(self, period: int) -> "Limit":
        """The limit with no range in this period or any later one.

        A limit with an overflow is unchanged, since its maximum decides what is stocked.
        """
        is_free = np.arange(len(self.lower)) >= period
        lower = np.where(is_free, -np.inf, self.lower)
        upper = np.where(is_free, np.inf, self.upper)
        return self if self.overflow else replace(self, lower=lower, upper=upper)

    def hard_part(self) -> "Limit":
        """The limit without its soft sides."""
        lower = np.where(self.shortage_cost == HARD, self.lower, -np.inf)
        upper = np.where(self.surplus_cost == HARD, self.upper, np.inf)
        return Limit(self.name, lower, upper, scale=self.scale, period_weights=self.period_weights)

    def shortage(self, load: Floats) -> Floats:
        """How far each load lies below the minimum, or zero."""
        return _ignoring_rounding(self.lower[:, None] - load, load)

    def surplus(self, load: Floats) -> Floats:
        """How far each load lies above the maximum, or zero."""
        return _ignoring_rounding(load - self.upper[:, None], load)

    def penalty(self, load: Floats) -> Floats:
        """The undiscounted cost of missing the soft sides."""
        cost = np.zeros_like(load)
        if self.shortage_cost < HARD:
            cost += self.shortage_cost * self.shortage(load)
        if self.surplus_cost < HARD:
            cost += self.surplus_cost * self.surplus(load)
        return cost

    def total_hard_miss(self, load: Floats) -> Floats:
        """The shortage plus the surplus on the hard sides, with no tolerance."""
        return np.add(*self.hard_misses(load, tolerance=0))

    def violations(
        self, load: Floats, tolerance: float = TOLERANCE, labels: Sequence[str] = ()
    ) -> list[str]:
        """One sentence for each hard side and period that is missed, on its worst realisation.

        `labels` are the periods' dates, if the case has a calendar.
        """
        sides = ("below its minimum", self.lower), ("above its maximum", self.upper)
        return [
            f"{self._miss_in_words(miss[t].max(), side, bound[t])} in period {t + 1}"
            + (f", {labels[t]}" if labels else "")
            + (f" (realisation {miss[t].argmax() + 1})" if (load != load[:, :1]).any() else "")
            for (side, bound), miss in zip(sides, self.hard_misses(load, tolerance), strict=True)
            for t in np.flatnonzero(miss.any(axis=1)).tolist()
        ]

    def _miss_in_words(self, miss: float, side: str, bound: float) -> str:
        if self.grade is None:
            return f"{self.name} is {self._with_unit(miss)} {side} of {self._with_unit(bound)}"
        return f"{self.name} is {side} of {self.grade:g}, by {self._with_unit(miss)} x grade,"

    def _with_unit(self, amount: float) -> str:
        """An amount as text in the case's unit. Plain tonnes are shown without the unit's name."""
        has_unit = self.ton != "t" or self.grade is not None
        return figure(amount / TONS[self.ton], 2) + f" {self.ton}" * has_unit

    def hard_misses(self, load: Floats, tolerance: float = TOLERANCE) -> tuple[Floats, Floats]:
        """The shortage and the surplus, each zero unless its side is hard and beyond tolerance."""

        def if_violated(miss: Floats, side: Floats, cost: float) -> Floats:
            allowed = tolerance * (np.abs(np.nan_to_num(side, posinf=0, neginf=0)) + self.scale)
            return miss * (cost == HARD) * (miss > allowed[:, None])

        return (
            if_violated(self.shortage(load), self.lower, self.shortage_cost),
            if_violated(self.surplus(load), self.upper, self.surplus_cost),
        )


def stacked_period_weights(limits: Sequence[Limit], periods: int) -> Floats:
    """[limits, T, T] Each limit's `period_weights`. It is empty if none of them links periods."""
    identity = np.eye(periods)
    if not any(limit.links_periods for limit in limits):
        return np.empty((0, periods, periods))
    stated = (limit.period_weights for limit in limits)
    return np.array([identity if weights is None else weights for weights in stated])


def _ignoring_rounding(miss: Floats, load: Floats) -> Floats:
    """The misses, with zero for any that is negative or is within `ROUNDING` of zero."""
    return np.where(miss > ROUNDING * np.fmax.reduce(np.abs(load), axis=0), miss, 0)


def typical_magnitude(amount: Floats) -> float:
    """The mean absolute value of the entries that are not zero, or 1 if all are zero."""
    return float(np.abs(amount).sum() / np.count_nonzero(amount)) if amount.any() else 1.0
