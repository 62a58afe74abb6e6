"""Named columns of cells that remember where they came from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.files.text import suggestion
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.tables.numerals import number

FORMULA = r"(?='*[=+\-@\t\r])"
GUARD = re.compile(f"^'{FORMULA}")
"""The apostrophe that keeps a spreadsheet from reading text as a formula."""


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were read. Row i stood at `unit` number `lines[i]` of `source`."""

    source: str
    cells: pd.DataFrame
    lines: Ints
    unit: str = "line"
    decimal: str | None = None
    files: pd.Categorical | None = None
    """Each row's file, if there are several."""
    comma_remedy: str = 'set blocks.decimal to "." or ","'

    def place(self, row: int) -> str:
        file = "" if self.files is None else f" of {self.files[row]}"
        return f"{self.unit} {self.lines[row]}{file}"

    def refuse(self, bad: Bools, column: str, cause: str, hint: str = "") -> None:
        """Raise at the first bad row, if there is one, quoting its cell."""
        if bad.any():
            row = int(bad.argmax())
            cell = _text(self.cells[column].iloc[row])[:60]
            fault = f"{cell!r} {cause}" if cell else "the cell is blank or missing"
            raise InputError(f"{self.source}, {self.place(row)}, column {column}: {fault}{hint}")

    def refuse_repeats(self, keys: Ints) -> None:
        """Raise at the first row whose key came before."""
        if repeat := first_repeat(keys):
            earlier, later = map(self.place, repeat)
            raise InputError(f"{self.source}, {later}: repeats {earlier}")

    def numbers(self, column: str, allow_missing: bool = False) -> Floats:
        """A column of finite numbers, with NaN for missing ones if those are allowed."""
        cells, hint = self.cells[column], ""
        if cells.dtype.kind in "iuf":
            numbers = cells.to_numpy(float, na_value=np.nan)
        else:
            codes, distinct = pd.factorize(cells)
            numbers = np.array([*(number(cell, self.decimal) for cell in distinct), np.nan])[codes]
            if "," in str(cells.iloc[np.isinf(numbers).argmax()]):
                hint = f"; its comma is ambiguous: {self.comma_remedy}"
        bad = np.isinf(numbers) if allow_missing else ~np.isfinite(numbers)
        self.refuse(bad, column, "is not a number", hint)
        return numbers

    def integers(self, column: str, highest: int) -> Ints:
        """A column of whole numbers from 0 to `highest`."""
        numbers = self.numbers(column)
        self.refuse(outside(numbers, highest), column, f"is not a whole number from 0 to {highest}")
        return numbers.astype(np.int32)

    def labels(self, column: str, allow_missing: bool = False) -> tuple[Ints, list[str]]:
        """A column of words, as each row's index into a list of them."""
        codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
        words = [GUARD.sub("", _text(cell)).strip() for cell in cells]
        if not allow_missing:
            self.refuse(np.array([not word for word in words])[codes], column, "is blank")
        return codes, words

    def choices(self, column: str, names: Sequence[str]) -> Ints:
        """A column of words, as each row's index into these names."""
        index = {quote + _text(name): i for quote in ("'", "") for i, name in enumerate(names)}
        codes, words = self.labels(column)
        found = np.array([index.get(word, -1) for word in words])[codes]
        if (found < 0).any():
            hint = suggestion(words[codes[found.argmin()]], names)
            self.refuse(found < 0, column, f"is unknown; {hint}")
        return found


def _text(cell: object) -> str:
    """A cell as it would be typed: a rock code of 2.0 is "2"."""
    if pd.isna(cell) is True:
        return ""
    text = unicodedata.normalize("NFC", str(cell).strip())
    return text.removesuffix(".0") if isinstance(cell, float) else text


def outside(numbers: Floats, highest: int) -> Bools:
    """Which numbers are not among 0, 1, ..., `highest`."""
    return (numbers < 0) | (numbers > highest) | (numbers != np.floor(numbers))


def first_repeat(keys: Ints) -> tuple[int, int] | None:
    """The first row whose key came before, as (the earlier row, that row)."""
    repeated = pd.Index(keys).duplicated()
    if not repeated.any():
        return None
    later = int(repeated.argmax())
    return int(np.argmax(keys == keys[later])), later
