"""What the cells of an xlsx workbook hold: values, percentages, or formulas without a value."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from pitwise.data.errors import InputError
from pitwise.data.tables.numerals import Percentage

FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >]")
RESULT_OTHER_THAN_ZERO = re.compile(rb"</f><v>(?!0?</v>)")


@dataclass(frozen=True)
class UnsavedFormula:
    """A formula that no spreadsheet has worked out, as when a script wrote the workbook."""

    coordinate: str

    def __str__(self) -> str:
        """It stands for a number while the table's header and foot are being found."""
        return "0"


def refuse_unsaved_formulas(sheet: str, cells: Iterable[object]) -> None:
    for cell in cells:
        if isinstance(cell, UnsavedFormula):
            raise InputError(
                f"{sheet}, cell {cell.coordinate}: its formula has no saved value; open the "
                "workbook in a spreadsheet program, recalculate it and save it"
            )


class Workbook:
    """Openpyxl gives either formulas or their values, so a file that has both is opened twice."""

    def __init__(self, path: Path) -> None:
        has_formulas, self._zero_is_unsaved = _survey_formulas(path)
        with ExitStack() as files:
            self._values = _load(path, files, data_only=True)
            self._formulas = _load(path, files, data_only=False) if has_formulas else None
            self._files = files.pop_all()
        self.titles: list[str] = [page.title for page in self._values.worksheets]

    def close(self) -> None:
        self._files.close()

    def rows(
        self, title: str, first_row: int = 1, width: int | None = None
    ) -> Iterator[Sequence[object]]:
        """One and the same object stands for all the rows of a gap."""
        part = {"min_row": first_row, "max_col": width}
        saved = self._values[title].iter_rows(**part)
        typed = self._formulas[title].iter_rows(**part) if self._formulas else repeat(None)
        previous, contents = None, []
        for cells, formulas in zip(saved, typed, strict=False):
            if cells is not previous:
                previous, contents = cells, [*map(self._content, cells, formulas or repeat(None))]
            yield contents

    def _content(self, cell: Any, typed: Any) -> object:
        value = cell.value
        if typed is not None and typed.data_type == "f":
            is_empty_text = cell.data_type == "str"
            if (value is None and not is_empty_text) or self._zero_is_unsaved:
                return UnsavedFormula(typed.coordinate)
        if type(value) in (int, float) and _shows_percent(cell.number_format):
            return Percentage(value)
        return value


def _load(path: Path, files: ExitStack, data_only: bool) -> Any:
    from openpyxl import load_workbook

    file = files.enter_context(path.open("rb"))
    book = load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    files.enter_context(closing(book))
    for page in book.worksheets:
        page.reset_dimensions()
    return book


def _survey_formulas(path: Path) -> tuple[bool, bool]:
    """Whether a workbook has formulas, and whether a 0 merely holds the place of their values.

    XlsxWriter saves 0 for every formula, and asks for all to be worked out when the file is opened.
    """
    has_formulas = has_results = asks_for_results = False
    with ZipFile(path) as archive:
        for part in archive.namelist():
            if part.endswith("workbook.xml"):
                asks_for_results = b'fullCalcOnLoad="1"' in archive.read(part)
            elif "worksheets/" in part and FORMULA_TAG.search(xml := archive.read(part)):
                has_formulas = True
                has_results |= RESULT_OTHER_THAN_ZERO.search(xml) is not None
    return has_formulas, asks_for_results and not has_results


@cache
def _shows_percent(number_format: str | None) -> bool:
    """A quoted or escaped percent sign is only a label, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format or "")
