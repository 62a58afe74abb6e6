"""Writing tables into an Excel workbook, with text always stored as text.

The library XlsxWriter saves each formula together with its value. So a program that reads the
workbook without recalculating it still sees the figures.
"""

import re
from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from xlsxwriter import Workbook

MAX_COLUMN_WIDTH = 60
"""A column is widened to fit at most this many characters."""
FORBIDDEN_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#14324F"}


class Formula(NamedTuple):
    """A live cell."""

    text: str
    """The formula, without its equals sign."""
    value: float
    """What the formula comes to."""


class Book:
    """A workbook that is being written."""

    def __init__(self, path: Path) -> None:
        self._path, self._content = path, BytesIO()
        self._book = Workbook(self._content, {"in_memory": True, "nan_inf_to_errors": True})
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    @property
    def titles(self) -> list[str]:
        """The titles of the sheets so far."""
        return [sheet.name for sheet in self._book.worksheets()]

    def save(self) -> None:
        """Write the file."""
        self._book.close()
        self._path.write_bytes(self._content.getvalue())

    def add_table(self, title: str, table: pd.DataFrame) -> Any:
        """Add a table as a new sheet, with a frozen header and filters, and return the sheet."""
        sheet = self.add_sheet(title, list(table.columns), table.to_numpy(object).tolist())
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        return sheet

    def add_sheet(
        self,
        title: str,
        header: Sequence[Any],
        rows: Sequence[Sequence[Any]],
        styles: Sequence[Mapping[str, Any]] | None = None,
    ) -> Any:
        """Add a sheet with a header and rows, and return it. `styles` has a format for each row.

        By default a number's format suits its size. A column's header is aligned like its figures.
        """
        sheet = self._book.add_worksheet(title)
        for column, (name, *cells) in enumerate(zip(header, *rows, strict=True)):
            texts = [cell for cell in (name, *cells) if isinstance(cell, str)]
            sheet.set_column(column, column, min(max([14, *map(len, texts)]), MAX_COLUMN_WIDTH) + 2)
            self._write(
                sheet, 0, column, name, HEADER | {"align": "left" if len(texts) > 1 else "right"}
            )
            for row, cell in enumerate(cells):
                style = styles[row] if styles else _number_style(cell, name == "chance_of_miss")
                self._write(sheet, row + 1, column, cell, style)
        return sheet

    def _write(
        self, sheet: Any, row: int, column: int, cell: Any, style: Mapping[str, Any]
    ) -> None:
        if isinstance(cell, str):
            style = {name: setting for name, setting in style.items() if name != "num_format"}
        if (key := tuple(style.items())) not in self._formats:
            self._formats[key] = self._book.add_format(dict(style))
        cell_format = self._formats[key]
        if isinstance(cell, Formula):
            sheet.write_formula(row, column, f"={cell.text}", cell_format, float(cell.value))
        elif not isinstance(cell, str):
            sheet.write(row, column, None if pd.isna(cell) else cell, cell_format)
        elif (text := FORBIDDEN_CHARACTERS.sub("\ufffd", cell)).startswith("<r>"):
            # XlsxWriter would take this for markup of its own, unless it comes in pieces.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], cell_format)
        else:
            sheet.write_string(row, column, text, cell_format)


def _number_style(cell: Any, is_percentage: bool) -> dict[str, str]:
    """Excel's format for a number: whole if it is large, and with three decimals unless tiny."""
    if not isinstance(cell, float):
        return {}
    if is_percentage:
        return {"num_format": "0%"}
    if abs(cell) >= 1000 or cell.is_integer():
        return {"num_format": "#,##0"}
    return {"num_format": "0.000"} if abs(cell) >= 0.1 else {}
