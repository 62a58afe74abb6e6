"""Results as terminal tables."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import JustifyMethod
from rich.table import Table

from pitwise.cli.terminal.console import out, plain, say
from pitwise.data.figures import ABSENT, money

if TYPE_CHECKING:
    import pandas as pd

    from pitwise import Result

PERIOD_WIDTH = 8
GUTTER = 3
PREFIXED = ("kt", "Mt", "kst", "Mst", "kg", "kg/t", "ppm", "ppb")
"""Units that take no further k or M."""
Column = tuple[str, list[str]]


def show_result(result: "Result") -> None:
    from pitwise.reports.record import npv_varies

    for note in result.summary.get("notes", ()):
        say(f"Note: {note}")
    spread = npv_varies(result.summary)
    for place, rows in result.periods.groupby("place", sort=False):
        columns = [_column(group) for _, group in rows.groupby("quantity", sort=False)]
        for fitting in _fitted(columns, out.width):
            out.print(_period_table(f"{place}: P10 / P50 / P90" if spread else place, fitting), "")
    out.print(_gap_table(result.summary, spread))
    if result.holdout or result.baseline:
        _show_studies(result)


def _show_studies(result: "Result") -> None:
    from pitwise.reports import studies
    from pitwise.result import tables_of

    record = tables_of(result)
    for title, plans in studies.groups(record):
        header, *rows = studies.side_by_side(record, plans)
        table = new_table(title, *header)
        table.min_width = len(title)
        for row in rows:
            table.add_row(*map(plain, row))
        out.print(table)
    say(studies.RISK_NOTE)


def new_table(title: str, *headers: str, numbers: bool = True) -> Table:
    """A table whose first column names the rows, and whose others hold numbers or text."""
    table = Table(title=plain(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for i, header in enumerate(headers):
        justify: JustifyMethod = "right" if i and numbers else "left"
        table.add_column(plain(header), justify=justify, overflow="fold")
    return table


def text_table(title: str, lines: list[list[str]]) -> Table:
    """A header and its rows. Headers wrap, and cells are never cut."""
    header, *rows = [list(map(plain, line)) for line in lines]
    table = new_table(title, *header)
    for column, name, *cells in zip(table.columns, header, *rows, strict=True):
        column.width = max(map(len, [*name.split(), *cells]))
    table.collapse_padding = True
    table.width = sum(column.width or 0 for column in table.columns) + 2 * len(header)
    for row in rows:
        table.add_row(*row)
    return table


def percent(fraction: float | None) -> str:
    return ABSENT if fraction is None else f"{fraction:.3%}"


def _fitted(columns: list[Column], width: int) -> Iterator[list[Column]]:
    """The columns in order, as many to a table as the terminal has room for."""
    fitting: list[Column] = []
    used = PERIOD_WIDTH
    for header, cells in columns:
        needed = GUTTER + max(map(len, [*header.splitlines(), *cells]))
        if fitting and used + needed > width:
            yield fitting
            fitting, used = [], PERIOD_WIDTH
        fitting.append((header, cells))
        used += needed
    yield fitting


def _period_table(title: str, quantities: list[Column]) -> Table:
    headers, columns = zip(*quantities, strict=True)
    table = new_table(title, "Period", *headers)
    table.show_edge, table.min_width = False, len(title)
    for period, cells in enumerate(zip(*columns, strict=True), 1):
        table.add_row(str(period), *cells)
    return table


def _column(rows: "pd.DataFrame") -> Column:
    """A quantity's header and cells. One number stands for three that agree in every period."""
    figures = rows[["p10", "p50", "p90"]]
    if figures["p10"].equals(figures["p90"]):
        figures = figures[["p50"]]
    unit = rows["unit"].iloc[0]
    divisor, prefix, decimals = _scale_for(figures.abs().fillna(0).to_numpy().max(), unit)
    texts = (figures / divisor).map(lambda x: ABSENT if math.isnan(x) else f"{x:z.{decimals}f}")
    width = max(map(len, texts.to_numpy().flat))
    unit = prefix + unit
    header = rows["quantity"].iloc[0] + (f" ({unit})" if unit else "")
    return header, [" ".join(text.rjust(width) for text in row) for row in texts.to_numpy()]


def _scale_for(largest: float, unit: str) -> tuple[float, str, int]:
    """The divisor, its prefix and the decimals that show a column to about three figures."""
    divisor, prefix = 1.0, ""
    if unit not in PREFIXED and largest >= 1e4:
        divisor, prefix = (1e6, "M") if largest >= 1e6 else (1e3, "k")
    digits = math.floor(math.log10(largest / divisor)) + 1 if largest > 0 else 1
    return divisor, prefix, max(3 - digits, 0)


def _gap_table(summary: dict[str, Any], spread: bool) -> Table:
    table = new_table("", summary["name"], summary.get("method", "evaluated"))
    table.add_row("Expected NPV", money(summary["npv"]))
    if spread:
        for name in ("p10", "p50", "p90"):
            table.add_row(f"  {name.upper()}", money(summary[f"npv_{name}"]))
    if "npv_true_grades" in summary:
        table.add_row("  at true stockpile grades", money(summary["npv_true_grades"]))
    if summary["penalty"]:
        table.add_row("Expected penalties", money(summary["penalty"]))
    table.add_row("Objective", money(summary["objective"]), style="bold")
    if summary["bound"] is not None:
        table.add_row(f"Proven upper bound ({summary['bound_kind']})", money(summary["bound"]))
        table.add_row("Gap", percent(summary["gap"]), style="bold")
    if summary.get("workable") is not None:
        table.add_row("Workable", f"{summary['workable']:.1%}")
    table.add_row("Seconds", f"{summary['seconds']:.1f}")
    return table
