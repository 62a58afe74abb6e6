"""Laying out a plan's figures by period, so that they fit the width of the terminal.

Each table has a row for each period and a column for each quantity. `plan_in_brief` picks the main
expected figures of the annual plan, which is the table of tonnes, grades and cash by period.
`tables_of_place` shows every quantity of one place, such as a pit or a plant, with its P10, P50 and
P90. Those are the 10th, 50th and 90th percentiles over the simulated versions of the deposit.

All widths are in characters.
"""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from pitwise.cli.terminal.console import printable
from pitwise.data.figures import ABSENT
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV
from pitwise.reports.accounts.annual_plan import (
    FEED,
    ORE,
    STRIP_RATIO,
    WASTE,
    Section,
    name_of,
    time_columns,
)
from pitwise.reports.wording import label, scale_for

SUMS_OF_MONEY = (CASH_FLOW, CUMULATIVE_NPV)
PERIOD_WIDTH = 6
"""The width of the first column, if it holds the period's number. Callers allow for any more."""
GUTTER = 3
"""The space between two columns."""


@dataclass(frozen=True)
class Column:
    """One quantity's column of a table, with its figures already written as text."""

    label: str
    figures: list[list[str]]
    """For each period, either the three texts of P10, P50 and P90, or a single text."""
    wraps: bool = False
    """Whether the label may be broken over several lines, to make the column narrower."""

    @property
    def has_spread(self) -> bool:
        """Whether the column shows P10 and P90 beside P50."""
        return len(self.figures[0]) > 1

    @property
    def cells(self) -> list[str]:
        """Each period's figures as one string, aligned with those of the other periods."""
        widths = [max(map(len, texts)) for texts in zip(*self.figures, strict=True)]
        return [" ".join(map(str.rjust, row, widths)) for row in self.figures]

    @property
    def width(self) -> int:
        """The width of the widest cell or of the label. A label that wraps counts word by word."""
        return max(map(len, [*(self.label.split() if self.wraps else [self.label]), *self.cells]))

    @property
    def header(self) -> str:
        """The label, wrapped to the column's width."""
        return textwrap.fill(self.label, self.width, break_on_hyphens=False)

    def median(self) -> "Column":
        """The same column with P50 alone."""
        return replace(self, figures=[[row[len(row) // 2]] for row in self.figures])


def tables_of_place(
    place: str, rows: pd.DataFrame, width: int
) -> Iterator[tuple[str, list[Column]]]:
    """Yield the title and the columns of each table that is needed to show one place.

    `rows` are the place's rows of the period table, one for each quantity and period. While the
    columns do not fit in `width`, these steps are taken in order:

    1. The labels wrap.
    2. One quantity after another loses its P10 and P90, from the right, with sums of money last.
    3. The columns are split among several tables.
    """
    groups = [
        group for _, group in rows.groupby("quantity", sort=False) if group["p50"].notna().any()
    ]
    columns = list(map(_column, groups))
    narrowed = False
    if _table_width(columns) > width:
        columns = [replace(column, wraps=True) for column in columns]
    for i in sorted(
        range(len(groups)), key=lambda i: (groups[i]["quantity"].iloc[0] in SUMS_OF_MONEY, -i)
    ):
        if _table_width(columns) > width and columns[i].has_spread:
            columns[i], narrowed = columns[i].median(), True
    if any(column.has_spread for column in columns):
        title = f"{place}: P10 / P50 / P90" + ", or P50 alone" * narrowed
    else:
        title = place + ": P50" * narrowed
    fitting: list[Column] = []
    for column in columns:
        if fitting and _table_width([*fitting, column]) > width:
            yield title, fitting
            fitting = []
        fitting.append(column)
    if fitting:
        yield title, fitting


def plan_in_brief(plan: pd.DataFrame, width: int) -> list[Column]:
    """Turn the most important rows of the annual plan into columns, as many as fit in `width`.

    `plan` is the annual plan, with a row for each item and a column for each period. The chosen
    items keep the order that they have there.
    """
    times = time_columns(plan)
    columns = dict[int, Column]()
    priorities = {n: _priority(row) for n, row in plan.iterrows() if row[times].dropna().any()}
    for n in sorted((n for n in priorities if priorities[n]), key=priorities.__getitem__):
        row = plan.loc[n]
        # The expected value is passed as all three percentiles, so `_column` shows it once.
        percentiles = dict.fromkeys(["p10", "p50", "p90"], row[times].astype(float))
        rows = pd.DataFrame(percentiles | {"quantity": name_of(row), "unit": row["unit"]})
        column = replace(_column(rows), wraps=True)
        if _table_width([*columns.values(), column]) <= width:
            columns[n] = column
    return [columns[n] for n in sorted(columns)]


def _priority(row: pd.Series) -> int:
    """The priority of a row of the annual plan, where 1 is the highest and 0 means never shown.

    The order is cash flow, what is mined, sales, plant feed, other processing figures, and stock.
    The HTML report shows the rows that are left out here.
    """
    section = row["section"]
    item = row["item"]
    wanted = (
        section == Section.VALUE and item == CASH_FLOW,
        section == Section.MINING
        and (item in (ORE, WASTE) or not row["unit"])
        and item != STRIP_RATIO,
        section == Section.SALES,
        section == Section.PROCESSING and item == FEED,
        section == Section.PROCESSING,
        section == Section.STOCK,
    )
    return wanted.index(True) + 1 if any(wanted) else 0


def _table_width(columns: list[Column]) -> int:
    """The width of a table that has these columns after the period's."""
    return PERIOD_WIDTH + sum(GUTTER + column.width for column in columns)


def _column(rows: pd.DataFrame) -> Column:
    """Make the column of one quantity from its rows, one for each period.

    The figures are scaled to thousands or millions where that helps. If P10 equals P90 in every
    period, the column shows P50 alone.
    """
    figures = rows[["p10", "p50", "p90"]]
    if figures["p10"].equals(figures["p90"]):
        figures = figures[["p50"]]
    quantity = rows["quantity"].iloc[0]
    unit = rows["unit"].iloc[0]
    magnitudes = figures.abs().fillna(0).to_numpy()
    divisor, prefix, decimals = scale_for(magnitudes.max(), unit)
    if not (unit or prefix or (magnitudes % 1).any()) or not magnitudes.any():
        decimals = 0  # The figures are whole numbers without a unit, or are all zero.
    texts = (figures / divisor).map(lambda x: ABSENT if math.isnan(x) else f"{x:z.{decimals}f}")
    name = label(quantity, prefix + unit if unit else "")
    if prefix and not unit:
        name += " (millions)"
    return Column(printable(name), texts.to_numpy().tolist())
