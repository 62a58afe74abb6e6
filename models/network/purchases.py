"""The capacity that a mine may buy, as arrays: what each order costs, and what it adds to limits.

A purchase, such as a truck, is bought in whole units. With J purchases and T periods, units can be
paid for at time 0 or in any period but the last. That makes U = J * T possible orders. A vector of
`units` [U] has the number bought in each, where entry j * T + p is for purchase j. It is paid for
at time 0 if p is 0, and otherwise in the p-th period. Money and capacity are linear in that vector.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitwise.data.amounts import Kind, Quantity
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.schedules.strategy import Order, Strategy
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.study import PurchaseKeys
from pitwise.data.schema.study_rules import MINING
from pitwise.data.timeline import Timeline
from pitwise.data.units import TONS


@dataclass(frozen=True, eq=False)
class Purchases:
    """The orders that a mine with a life of T periods may place."""

    keys: Mapping[str, PurchaseKeys]
    """The case file's table of each purchase, by name."""
    timeline: Timeline
    past_periods: int = -1
    """In a replan, the last period in which it is too late to change what is paid for. It is -1
    if the run is no replan."""
    past_orders: tuple[Order, ...] = ()
    """What was paid for up to that period."""

    @property
    def shape(self) -> tuple[int, int]:
        """(J, T), to which a vector of units can be reshaped."""
        return len(self.keys), len(self.timeline.years)

    @cached_property
    def capital(self) -> Floats:
        """[T + 1, U] The capital for one unit of each order, at time 0 and in each period."""
        periods = self.shape[1]
        costs = np.array([keys.cost for keys in self.keys.values()], float)
        return np.tile(np.eye(periods + 1, periods), len(costs)) * np.repeat(costs, periods)

    @cached_property
    def fixed_cost(self) -> Floats:
        """[T, U] What one unit of each order costs to keep in each period."""
        return self.while_working([keys.fixed_cost for keys in self.keys.values()])

    @property
    def most_by_period(self) -> Ints:
        """[J, T] The most units of each purchase that can have been paid for by each period."""
        period = np.arange(self.shape[1])
        most = [keys.most * (period >= keys.earliest) for keys in self.keys.values()]
        allowed = np.array(most, int).reshape(self.shape)
        return np.where(period <= self.past_periods, self.fewest_by_period, allowed)

    @property
    def fewest_by_period(self) -> Ints:
        """[J, T] The units of each purchase that the past has paid for by each period."""
        return self.units_of(self.past_orders).reshape(self.shape).cumsum(axis=1).astype(int)

    def while_working(self, yearly: Sequence[float]) -> Floats:
        """[T, U] What a unit of each order gives in each period, at these `yearly` rates [J]."""
        columns = [
            amount * self.timeline.years_within(begin, begin + (keys.lasts or np.inf))
            for amount, keys in zip(yearly, self.keys.values(), strict=True)
            for begin in self.timeline.ends[:-1] + keys.lead
        ]
        return np.reshape(columns, (len(columns), self.shape[1])).T

    def units_of(self, orders: Iterable[Order]) -> Floats:
        """[U] The vector of units that places these orders."""
        units = np.zeros(self.shape)
        for name, period, count in orders:
            units[list(self.keys).index(name), period] += count
        return units.ravel()

    def strategy_of(self, units: Floats) -> Strategy:
        """The strategy with this life, and with these units [U], which must be whole."""
        counts = np.rint(units).astype(int).reshape(self.shape).tolist()
        orders = (
            Order(name, period, count)
            for name, by_period in zip(self.keys, counts, strict=True)
            for period, count in enumerate(by_period)
        )
        return Strategy.of(self.shape[1], orders)


def added_capacity(spec: CaseSpec, quantity: Quantity) -> Floats | None:
    """[T, U] What a unit of each order adds to the maximum of a quantity, or None if none adds."""
    if quantity.kind not in (Kind.MINED, Kind.NAMED, Kind.TONNES) or not quantity.is_flow(spec):
        return None
    yearly = [keys.adds.get(quantity.place or MINING, 0.0) for keys in spec.purchases.values()]
    unit = TONS[spec.units.mass] if quantity.is_rock else 1
    purchases = Purchases(spec.purchases, spec.timeline)
    return unit * purchases.while_working(yearly) if any(yearly) else None
