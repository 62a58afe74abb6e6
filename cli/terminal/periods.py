"""The period table, fitted to a terminal: one table for each place, where there is room."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from pitwise.cli.terminal.console import plain
from pitwise.data.figures import ABSENT
from pitwise.reports.wording import label

PERIOD_WIDTH = 6
GUTTER = 3
PREFIXED = ("kt", "Mt", "kst", "Mst", "kg", "kg/t", "ppm", "ppb")
"""Units that take no further k or M."""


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


def _width(columns: list[Column]) -> int:
    return PERIOD_WIDTH + sum(GUTTER + column.width for column in columns)


def _column(rows: pd.DataFrame) -> Column:
    """One number stands for three that agree in every period."""
    figures = rows[["p10", "p50", "p90"]]
    if figures["p10"].equals(figures["p90"]):
        figures = figures[["p50"]]
    quantity, unit = rows["quantity"].iloc[0], rows["unit"].iloc[0]
    known = figures.abs().fillna(0).to_numpy()
    divisor, prefix, decimals = _scale_for(known.max(), unit)
    if not (unit or prefix or (known % 1).any()) or not known.any():
        decimals = 0  # A count, or nothing at all.
    texts = (figures / divisor).map(lambda x: ABSENT if math.isnan(x) else f"{x:z.{decimals}f}")
    name = label(quantity, prefix + unit if unit else "")
    if prefix and not unit:
        name += " (millions)"
    return Column(plain(name), texts.to_numpy().tolist())


def _scale_for(largest: float, unit: str) -> tuple[float, str, int]:
    """The divisor, its prefix and the decimals that show a column to about three figures."""
    divisor, prefix = 1.0, ""
    if unit not in PREFIXED and largest >= (1e4 if unit else 1e6):
        divisor, prefix = (1e6, "M") if largest >= 1e6 else (1e3, "k")
    digits = math.floor(math.log10(largest / divisor)) + 1 if largest > 0 else 1
    return divisor, prefix, max(3 - digits, 0)
