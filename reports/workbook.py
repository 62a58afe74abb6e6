"""The annual plan and the period tables as an xlsx workbook."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

from pitwise.data.assumptions.notation import flattened, written
from pitwise.reports.accounts.annual_plan import Section, name_of, times_of
from pitwise.reports.record import RunTables
from pitwise.reports.text import distinct
from pitwise.reports.wording import bound_meaning, foresight

LONGEST_TITLE = 27  # Excel allows 31 characters, and a repeated title gets a number.
EXCELS_OWN_TITLE = "History"
WIDEST_COLUMN = 60


def write_workbook(run: RunTables, path: Path) -> None:
    """The annual plan, the summary and the assumptions, and then each place and each study."""
    book = Workbook()
    book.remove(book.active)
    if len(run.annual_plan):
        _add_annual_plan(book, run.annual_plan)
    words = {"foresight": foresight(run.summary), "bound_meaning": bound_meaning(run.summary)}
    figures = _flat(run.summary | {key: text for key, text in words.items() if text})
    _add_sheet(book, "Summary", pd.DataFrame(figures, columns=["figure", "value"]))
    keys = [
        (key, v if isinstance(v, int | float) else written(v))
        for key, v in flattened(run.case_keys)
    ]
    if keys:
        _add_sheet(book, "Assumptions", pd.DataFrame(keys, columns=["key", "value"], dtype=object))
    if len(run.by_destination):
        _add_sheet(book, "Mined by destination", run.by_destination)
    for place, rows in run.periods.groupby("place", sort=False):
        title = re.sub(r"[^\w -]", "_", place)[:LONGEST_TITLE] or "_"
        taken = [*book.sheetnames, *run.studies, EXCELS_OWN_TITLE]
        _add_sheet(book, distinct(title, taken), rows)
    for name, rows in run.studies.items():
        _add_sheet(book, name, rows)
    book.save(path)


def _add_annual_plan(book: Workbook, plan: pd.DataFrame) -> None:
    times = times_of(plan)
    labels = {"Section": plan["section"], "Item": plan.apply(name_of, axis=1), "Unit": plan["unit"]}
    figures = plan[["total", *times]].set_axis(["Total", *map(int, times)], axis=1)
    sheet = _add_sheet(book, "Annual plan", pd.DataFrame(labels).join(figures))
    is_first_of_section = plan["section"] != plan["section"].shift()
    for n, row in enumerate(sheet.iter_rows(min_row=2)):
        largest = figures.iloc[n, 1:].abs().max()
        shown = "#,##0" if largest >= 1000 else "#,##0.000"
        for cell in row:
            cell.number_format = f"{shown};({shown})" if cell.data_type == "n" else "General"
            cell.font = Font(bold=plan["section"][n] == Section.VALUE)
            cell.border = Border(top=Side("thin") if is_first_of_section[n] else None)
    for header in sheet[1][len(labels) :]:
        header.alignment = Alignment(horizontal="right")
    sheet.column_dimensions["C"].width = 8
    sheet.freeze_panes, sheet.auto_filter.ref = "E2", None
    sheet.page_setup.orientation, sheet.print_title_cols = "landscape", "A:C"


def _flat(summary: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in summary.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            items = map(str, value) if isinstance(value, list) else [value]
            yield from ((prefix + key, item) for item in items)


def _add_sheet(book: Workbook, title: str, table: pd.DataFrame) -> Any:
    sheet = book.create_sheet(title)
    for row in [table.columns, *table.itertuples(index=False)]:
        sheet.append([_storable(value) for value in row])
    for cell in chain(*sheet.iter_rows()):
        if isinstance(cell.value, str):
            cell.data_type = "s"  # Never a formula, as `=a` would be, or an error, as `#N/A` would.
    for header, *cells in sheet.columns:
        header.font, header.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", "14324F")
        _format(cells, share=header.value == "chance_of_miss")
        texts = [cell.value for cell in (header, *cells) if cell.data_type == "s"]
        width = min(max([14, *map(len, texts)]), WIDEST_COLUMN)
        sheet.column_dimensions[header.column_letter].width = width + 2
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    return sheet


def _storable(value: Any) -> Any:
    if isinstance(value, str):
        return ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
    return None if pd.isna(value) else value


def _format(cells: Iterable[Any], share: bool) -> None:
    for cell in cells:
        if isinstance(cell.value, float):
            cell.number_format = "0%" if share else _number_format(cell.value)


def _number_format(number: float) -> str:
    if abs(number) >= 1000 or number.is_integer():
        return "#,##0"
    return "0.000" if abs(number) >= 0.1 else "General"
