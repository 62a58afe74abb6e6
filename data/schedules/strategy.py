"""A plan's strategy, which is the mine's life and its purchases, and the table that saves it.

A purchase is capacity that the case lets the optimiser buy, such as trucks. In a run folder,
`summary.json` holds the life, and `purchases.csv` has a row for each order:

    purchase,period,units
    truck,0,2
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pitwise.data.files.size_limits import MAX_PERIODS
from pitwise.data.files.text import read_text, suggestion
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.study import MAX_UNITS
from pitwise.data.tables.names import folded, matching_columns
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.ordinals import PERIODS
from pitwise.data.tables.table import FORMULA_GUARD
from pitwise.data.timeline import PERIOD_LABEL, TIME_0, Timeline


class Order(NamedTuple):
    """Some units of one purchase, which are paid for together."""

    purchase: str
    period: int
    """The period in which the units are paid for, counted from 1. Period 0 is time 0."""
    units: int


class Strategy(NamedTuple):
    """The decisions that hold for the whole mine, and for every realisation of the deposit."""

    life: int
    """The number of periods after which the mine closes."""
    orders: tuple[Order, ...] = ()
    """What is bought, in order of period, with at most one order for a purchase and a period."""

    @classmethod
    def of(cls, life: int, orders: Iterable[Order]) -> "Strategy":
        """The strategy with these orders, which may be unsorted, repeated or of no units."""
        units = Counter[tuple[int, str]]()
        for order in orders:
            units[order.period, order.purchase] += order.units
        merged = (Order(name, period, count) for (period, name), count in sorted(units.items()))
        return cls(life, tuple(order for order in merged if order.units))

    def fault(self, spec: CaseSpec, shortest_life: int) -> str | None:
        """Say why the case does not allow this strategy, or return None if it does."""
        if not shortest_life <= self.life <= spec.periods:
            return f"the case does not allow a life of {self.life} period(s)"
        return self.fault_of_orders(spec)

    def fault_of_orders(self, spec: CaseSpec) -> str | None:
        """Say why the case does not allow these orders, or return None if it does."""
        for name, period, _ in self.orders:
            if (keys := spec.purchases.get(name)) is None:
                hint = f"; {suggestion(name, spec.purchases)}" if spec.purchases else ""
                return f"the case has no purchase {name!r}{hint}"
            if period < keys.earliest:
                return f"{name} is paid for before purchases.{name}.earliest, in period {period}"
            if period >= self.life:
                return f"{name} is paid for in period {period}, too late to work before closure"
            if sum(order.units for order in self.orders if order.purchase == name) > keys.most:
                return f"purchases.{name}.most allows only {keys.most} unit(s)"
        return None

    def __str__(self) -> str:
        bought = ", ".join(
            f"{units} x {name} {f'in period {period}' if period else 'at time 0'}"
            for name, period, units in self.orders
        )
        return f"a life of {self.life}, with {bought or 'no purchases'}"


def order_table(strategy: Strategy) -> pd.DataFrame:
    """A row for each of the strategy's orders."""
    return pd.DataFrame(strategy.orders, columns=Order._fields)


def read_orders(path: Path, timeline: Timeline, saved_labels: Sequence[str] = ()) -> list[Order]:
    """Read a table of the form that `order_table` gives. Its periods may be given as dates.

    `saved_labels` are the labels of the periods of the run that wrote the table. A row is refused
    if its label is one of those, and is not that of its period, since only one was edited.
    """
    is_header_alone = len(read_text(path).strip().splitlines()) == 1
    if is_header_alone:
        return []
    source = open_table(path)
    purchase, period, units = columns = [source.column(name) for name in Order._fields]
    dates = matching_columns(PERIOD_LABEL, source.header)[:1]
    table = source.table([*columns, *dates], [purchase, *dates])
    table = table.with_dates_as_periods(period, timeline)
    codes, names = table.labels(purchase)
    periods = table.with_labels_as_numbers(period, PERIODS).integers(period, MAX_PERIODS)
    for column in dates:
        period_of = {folded(label): t for t, label in enumerate([TIME_0, *saved_labels])}
        label_codes, labels = table.labels(column, allow_missing=True)
        labelled = np.array([period_of.get(folded(label), -1) for label in labels])[label_codes]
        cause = "is not the row's period; put the date in the column period, and clear this cell"
        table.refuse((labelled >= 0) & (labelled != periods), column, cause)
    rows = zip(
        codes.tolist(), periods.tolist(), table.integers(units, MAX_UNITS).tolist(), strict=True
    )
    return [Order(FORMULA_GUARD.sub("", names[code]), *figures) for code, *figures in rows]
