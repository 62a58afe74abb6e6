"""Figures by period, fitted to a terminal: the annual plan in brief, or every place in full."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from pitwise.cli.terminal.console import plain
from pitwise.data.figures import ABSENT
from pitwise.models.base.profile import CASH_FLOW
from pitwise.reports.accounts.annual_plan import (
    FEED,
    ORE,
    STRIP_RATIO,
    WASTE,
    Section,
    name_of,
    times_of,
)
from pitwise.reports.wording import label, scale_for

PERIOD_WIDTH = 6
GUTTER = 3


@dataclass(frozen=True)
class Column:
    label: str
    figures: list[list[str]]
    """By period: P10, P50 and P90, or P50 alone."""
    wraps: bool = False

    @property
    def has_spread(self) -> bool:
        return len(self.figures[0]) > 1

    @property
    def cells(self) -> list[str]:
        widths = [max(map(len, texts)) for texts in zip(*self.figures, strict=True)]
        return [" ".join(map(str.rjust, row, widths)) for row in self.figures]

    @property
    def width(self) -> int:
        return max(map(len, [*(self.label.split() if self.wraps else [self.label]), *self.cells]))

    @property
    def header(self) -> str:
        return textwrap.fill(self.label, self.width, break_on_hyphens=False)

    def median(self) -> "Column":
        return replace(self, figures=[[row[len(row) // 2]] for row in self.figures])


def tables_of_place(
    place: str, rows: pd.DataFrame, width: int
) -> Iterator[tuple[str, list[Column]]]:
    """Titles and columns. Where room is short, labels wrap. Then quantities lose their P10 and
    P90, starting from the right, and money last.
    """
    groups = [g for _, g in rows.groupby("quantity", sort=False) if g["p50"].notna().any()]
    columns, narrowed = list(map(_column, groups)), False
    if _width(columns) > width:
        columns = [replace(column, wraps=True) for column in columns]
    for i in sorted(range(len(groups)), key=lambda i: (groups[i]["unit"].iloc[0] == "$", -i)):
        if _width(columns) > width and columns[i].has_spread:
            columns[i], narrowed = columns[i].median(), True
    if any(column.has_spread for column in columns):
        title = f"{place}: P10 / P50 / P90" + ", or P50 alone" * narrowed
    else:
        title = place + ": P50" * narrowed
    fitting: list[Column] = []
    for column in columns:
        if fitting and _width([*fitting, column]) > width:
            yield title, fitting
            fitting = []
        fitting.append(column)
    if fitting:
        yield title, fitting


def plan_in_brief(plan: pd.DataFrame, width: int) -> list[Column]:
    """The rows of the annual plan that matter most, as many as fit, in the plan's order."""
    times, columns = times_of(plan), dict[int, Column]()
    ranks = {n: _rank(row) for n, row in plan.iterrows() if row[times].dropna().any()}
    for n in sorted((n for n in ranks if ranks[n]), key=ranks.__getitem__):
        row = plan.loc[n]
        levels = dict.fromkeys(["p10", "p50", "p90"], row[times].astype(float))
        rows = pd.DataFrame(levels | {"quantity": name_of(row), "unit": row["unit"]})
        column = replace(_column(rows), wraps=True)
        if _width([*columns.values(), column]) <= width:
            columns[n] = column
    return [columns[n] for n in sorted(columns)]


def _rank(row: pd.Series) -> int:
    """From 1 for the most wanted, or 0 if the row is left to the report."""
    section, item = row["section"], row["item"]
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


def _width(columns: list[Column]) -> int:
    return PERIOD_WIDTH + sum(GUTTER + column.width for column in columns)


def _column(rows: pd.DataFrame) -> Column:
    """One number stands for three that agree in every period."""
    figures = rows[["p10", "p50", "p90"]]
    if figures["p10"].equals(figures["p90"]):
        figures = figures[["p50"]]
    quantity, unit = rows["quantity"].iloc[0], rows["unit"].iloc[0]
    known = figures.abs().fillna(0).to_numpy()
    divisor, prefix, decimals = scale_for(known.max(), unit)
    if not (unit or prefix or (known % 1).any()) or not known.any():
        decimals = 0  # A count, or nothing at all.
    texts = (figures / divisor).map(lambda x: ABSENT if math.isnan(x) else f"{x:z.{decimals}f}")
    name = label(quantity, prefix + unit if unit else "")
    if prefix and not unit:
        name += " (millions)"
    return Column(plain(name), texts.to_numpy().tolist())
