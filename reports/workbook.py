"""The period tables as an xlsx workbook."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font, PatternFill

from pitwise.reports.record import RunTables
from pitwise.reports.text import distinct
from pitwise.reports.wording import bound_meaning, foresight

LONGEST_TITLE = 27  # Excel allows 31 characters, and a repeated title gets a number.
EXCELS_OWN_TITLE = "History"
WIDEST_COLUMN = 60


def write_workbook(run: RunTables, path: Path) -> None:
    """The summary, a sheet for each place, and one for each study."""
    book = Workbook()
    book.remove(book.active)
    words = {"foresight": foresight(run.summary), "bound_meaning": bound_meaning(run.summary)}
    figures = _flat(run.summary | {key: text for key, text in words.items() if text})
    _add_sheet(book, "Summary", pd.DataFrame(figures, columns=["figure", "value"]))
    for place, rows in run.periods.groupby("place", sort=False):
        title = re.sub(r"[^\w -]", "_", place)[:LONGEST_TITLE] or "_"
        taken = [*book.sheetnames, *run.studies, EXCELS_OWN_TITLE]
        _add_sheet(book, distinct(title, taken), rows)
    for name, rows in run.studies.items():
        _add_sheet(book, name, rows)
    book.save(path)


def _flat(summary: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in summary.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            items = map(str, value) if isinstance(value, list) else [value]
            yield from ((prefix + key, item) for item in items)


def _add_sheet(book: Workbook, title: str, table: pd.DataFrame) -> None:
    sheet = book.create_sheet(title)
    for row in [table.columns, *table.itertuples(index=False)]:
        sheet.append([_storable(value) for value in row])
    for header, *cells in sheet.columns:
        header.font, header.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", "14324F")
        _format(cells, share=header.value == "chance_of_miss")
        texts = [cell.value for cell in (header, *cells) if cell.data_type == "s"]
        width = min(max(14, *map(len, texts)), WIDEST_COLUMN)
        sheet.column_dimensions[header.column_letter].width = width + 2
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions


def _storable(value: Any) -> Any:
    if isinstance(value, str):
        return ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
    return None if pd.isna(value) else value


def _format(cells: Iterable[Any], share: bool) -> None:
    for cell in cells:
        if isinstance(cell.value, str):
            cell.data_type = "s"  # Never a formula.
        elif isinstance(cell.value, float):
            cell.number_format = "0%" if share else _number_format(cell.value)


def _number_format(number: float) -> str:
    if abs(number) >= 1000 or number.is_integer():
        return "#,##0"
    return "0.000" if abs(number) >= 0.1 else "General"
