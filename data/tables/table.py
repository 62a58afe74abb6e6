"""Named columns of cells that remember where they came from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.files.text import suggestion
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.tables.numerals import (
    PERCENT,
    Percentage,
    digits_and_symbol,
    has_ambiguous_point,
    number,
    price_and_unit,
    shows_mark,
)
from pitwise.data.tables.ordinals import Ordinals

FORMULA = r"(?='*[=+\-@\t\r])"
GUARD = re.compile(f"^'{FORMULA}")
"""The apostrophe that keeps a spreadsheet from reading text as a formula."""
AMBIGUOUS_PERCENTAGE = (
    "has a percent sign, so it could be the number before the sign or a hundredth of it; "
    "write the number that is meant, without the sign"
)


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
    decimal_remedy: str = (
        'set blocks.decimal to "." or "," for a block file, or else write it without a thousands '
        "mark and with more or fewer than three decimals"
    )
    may_group_by_points: bool = False
    """Whether `8.800` is as likely to mean 8800 as 8.8, since nothing shows the decimal mark."""
    per: str | None = None
    """In a table of prices, the one unit that a cell such as `$3.50/lb` may state."""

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

    def numbers(self, column: str, allow_missing: bool = False, unit: str | None = None) -> Floats:
        """A column of finite numbers, with NaN for missing ones if those are allowed.

        A cell such as `0.5%` is read only if the column's `unit` is "%" or "fraction".
        """
        cells = self.cells[column]
        if cells.dtype.kind in "iuf":
            numbers = cells.to_numpy(float, na_value=np.nan)
        else:
            numbers = self._parsed(column, unit)
        bad = np.isinf(numbers) if allow_missing else ~np.isfinite(numbers)
        self.refuse(bad, column, "is not a number")
        return numbers

    def has_percentages(self, column: str) -> bool:
        cells = self.cells[column]
        distinct = () if cells.dtype.kind in "iuf" else cells.unique()
        return any(digits_and_symbol(cell)[1] == PERCENT for cell in distinct)

    def _parsed(self, column: str, unit: str | None) -> Floats:
        """The numbers in a column that has text, with infinity for what is no number."""
        codes, distinct = pd.factorize(self.cells[column])
        cells = [*distinct, ""]  # A missing cell has the code -1.
        values = np.array([number(cell, self.decimal) for cell in cells])
        symbols = np.array([digits_and_symbol(cell)[1] for cell in cells])

        def refuse(bad: Bools | list[bool], cause: str) -> None:
            self.refuse(np.asarray(bad)[codes], column, cause)

        if np.isinf(values).any():
            first = cells[np.isinf(values).argmax()]
            if "," in str(first) and np.isfinite(number(first, ",")):
                cause = f"is not a number; its comma is ambiguous: {self.decimal_remedy}"
                refuse(np.isinf(values), cause)
        has_both_marks = self.decimal == "," and any(shows_mark(cell, ".") for cell in cells)
        if self.may_group_by_points or has_both_marks:
            cause = f"has a point that may mark decimals or thousands: {self.decimal_remedy}"
            refuse([has_ambiguous_point(cell) for cell in cells], cause)

        units = [price_and_unit(unicodedata.normalize("NFKC", _text(cell)))[1] for cell in cells]
        if stated := next((own for own in units if own not in ("", self.per)), None):
            cause = f"is a price per {stated}, but the metal's key per is {self.per!r}"
            refuse(
                [own == stated for own in units],
                cause if self.per else "is not a number; write it without its unit",
            )

        is_percent = symbols == PERCENT
        is_money = (symbols != "") & ~is_percent
        if is_money.any():
            currency = symbols[is_money][0]
            refuse(is_money & (unit is not None), f"is money, but the column's unit is {unit}")
            refuse(
                is_money & (symbols != currency), f"is not in {currency}, as others above it are"
            )
        if unit is None:
            is_stored = np.array([isinstance(cell, Percentage) for cell in cells])
            refuse(is_percent & ~is_stored, AMBIGUOUS_PERCENTAGE)
        elif unit not in (PERCENT, "fraction"):
            refuse(is_percent, f"is a percentage, but the column's unit is {unit}")
        if unit != PERCENT:
            for at in np.flatnonzero(is_percent):
                cell = cells[at]
                values[at] = cell.fraction if isinstance(cell, Percentage) else values[at] / 100
        return values[codes]

    def numbered(self, column: str, ordinals: Ordinals) -> "Table":
        """This table with numbers in place of a column's labels, such as `Year 1` or `PB1`."""
        if self.cells[column].dtype.kind in "iuf":
            return self
        codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
        plain, first = np.array(cells, object), None
        for at, cell in enumerate(cells):
            if ordinals.means_none(cell):
                plain[at] = 0
            elif label := ordinals.label(cell):
                first = first or (label.series, _text(cell))
                if label.series != first[0]:
                    cause = f"is not counted as {first[1]!r} is; label every {ordinals.noun} alike"
                    self.refuse(codes == at, column, cause)
                if label.number == 0:
                    cause = f"is no {ordinals.noun}: they count from 1, and 0 stands for none"
                    self.refuse(codes == at, column, cause)
                plain[at] = label.number
        return replace(self, cells=self.cells.assign(**{column: plain[codes]}))

    def integers(self, column: str, highest: int) -> Ints:
        """A column of whole numbers from 0 to `highest`."""
        numbers = self.numbers(column)
        self.refuse(outside(numbers, highest), column, f"is not a whole number from 0 to {highest}")
        return numbers.astype(np.int32)

    def labels(self, column: str, allow_missing: bool = False) -> tuple[Ints, list[str]]:
        """A column of words, as each row's index into a list of them.

        Programs that hold rock codes as numbers export 2 as `2.000`, which is the word "2".
        """
        codes, words = self._words(column, allow_missing)
        if all(re.fullmatch(r"(-?\d+(\.\d+)?)?", word) for word in words):
            words = [re.sub(r"\.0+$", "", word) for word in words]
        return codes, words

    def _words(self, column: str, allow_missing: bool = False) -> tuple[Ints, list[str]]:
        codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
        words = [GUARD.sub("", _text(cell)).strip() for cell in cells]
        if not allow_missing:
            self.refuse(np.array([not word for word in words])[codes], column, "is blank")
        return codes, words

    def choices(self, column: str, names: Sequence[str]) -> Ints:
        """A column of words, as each row's index into these names."""
        index = {quote + _text(name): i for quote in ("'", "") for i, name in enumerate(names)}
        codes, words = self._words(column)
        found = np.array([index.get(word, -1) for word in words])[codes]
        if (found < 0).any():
            hint = suggestion(words[codes[found.argmin()]], names)
            self.refuse(found < 0, column, f"is unknown; {hint}")
        return found


def _text(cell: object) -> str:
    """A cell as it would be typed: a rock code of 2.0 is "2"."""
    if pd.isna(cell) is True:
        return ""
    text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", str(cell).strip()))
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
