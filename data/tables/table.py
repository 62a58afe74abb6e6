"""A table's cells as they were read, and their conversion to checked numbers and words.

The reader of every file format produces a `Table`. It remembers the line that each row came from,
so that an error names the file, the line, the column and the cell. Callers take one column at a
time, as numbers, as integers, or as indices into a list of names.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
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
    parse_number,
    price_and_unit,
    shows_decimal_mark,
)
from pitwise.data.tables.ordinals import Ordinals
from pitwise.data.timeline import Timeline

FORMULA_START = r"(?='*[=+\-@\t\r])"
"""A lookahead for text that a spreadsheet would take for a formula, such as `=mill` or `-x`.

Apostrophes may come first, so that text which already begins with one survives a round trip.
"""
FORMULA_GUARD = re.compile(f"^'{FORMULA_START}")
"""Matches the apostrophe in `'=mill`, which keeps a spreadsheet from seeing a formula."""
AMBIGUOUS_PERCENTAGE = (
    "has a percent sign, so it could be the number before the sign or a hundredth of it; "
    "write the number that is meant, without the sign"
)


@dataclass(frozen=True, eq=False)
class Table:
    """Some named columns of a table, with the origin of each row."""

    source: str
    """What messages call the table, which is usually the path of its file."""
    cells: pd.DataFrame
    lines: Ints
    """For each row, the number of its line or row in the file."""
    row_noun: str = "line"
    """The word that messages put before such a number: "line" or "row"."""
    decimal: str | None = None
    """The decimal mark, "." or ",", or None if it is unknown."""
    files: pd.Categorical | None = None
    """Each row's file, if the table joins several files."""
    decimal_remedy: str = (
        'set blocks.decimal to "." or "," for a block file, or else write it without a thousands '
        "mark and with more or fewer than three decimals"
    )
    """The advice that ends a message about an ambiguous decimal mark."""
    may_group_by_points: bool = False
    """Whether `8.800` is as likely to mean 8800 as 8.8, since nothing shows the decimal mark."""
    per: str | None = None
    """In a table of prices, the only unit that a cell such as `$3.50/lb` may state."""

    def row_location(self, row: int) -> str:
        """Say where a row came from, for a message: for example, "line 12"."""
        file = "" if self.files is None else f" of {self.files[row]}"
        return f"{self.row_noun} {self.lines[row]}{file}"

    def refuse(self, bad: Bools, column: str, cause: str, hint: str = "") -> None:
        """Raise an `InputError` at the first row that `bad` marks, if there is such a row.

        The message quotes the row's cell in `column`, and goes on with `cause` and then `hint`. For
        a blank cell it says that the cell is blank, in place of the quotation and `cause`.
        """
        if bad.any():
            row = int(bad.argmax())
            cell = _text(self.cells[column].iloc[row])[:60]
            fault = f"{cell!r} {cause}" if cell else "the cell is blank or missing"
            raise InputError(
                f"{self.source}, {self.row_location(row)}, column {column}: {fault}{hint}"
            )

    def refuse_repeats(self, keys: Ints) -> None:
        """Refuse the first row whose key is that of an earlier row. `keys` has one for each row."""
        if repeat := first_repeat(keys):
            earlier, later = map(self.row_location, repeat)
            raise InputError(f"{self.source}, {later}: repeats {earlier}")

    def numbers(self, column: str, allow_missing: bool = False, unit: str | None = None) -> Floats:
        """Return a column of finite numbers, with NaN for missing values if those are allowed.

        `unit` is the column's unit, if it has one. The text `0.5%` gives 0.5 if the unit is
        "%", gives 0.005 if it is "fraction", and is otherwise refused. In a column without a unit,
        a workbook's cell that is shown as a percentage gives the fraction that it stores.
        """
        cells = self.cells[column]
        if cells.dtype.kind in "iuf":
            numbers = cells.to_numpy(float, na_value=np.nan)
        else:
            numbers = self._parse_numbers(column, unit)
        bad = np.isinf(numbers) if allow_missing else ~np.isfinite(numbers)
        self.refuse(bad, column, "is not a number")
        return numbers

    def has_percentages(self, column: str) -> bool:
        """Whether any cell of the column has a percent sign, or is shown with one in a workbook."""
        cells = self.cells[column]
        distinct = () if cells.dtype.kind in "iuf" else cells.unique()
        return any(digits_and_symbol(cell)[1] == PERCENT for cell in distinct)

    def _parse_numbers(self, column: str, unit: str | None) -> Floats:
        """Return the numbers in a column that has text, with infinity for a cell that is no number.

        Each distinct cell is parsed once. A cell is refused if its decimal mark is ambiguous, if it
        is a price per the wrong unit, if its currency differs from that of the cells above, or if
        its currency or percent sign does not suit the column's `unit`.
        """
        codes, distinct = pd.factorize(self.cells[column])
        cells = [*distinct, ""]  # A missing cell has the code -1.
        values = np.array([parse_number(cell, self.decimal) for cell in cells])
        symbols = np.array([digits_and_symbol(cell)[1] for cell in cells])

        def refuse(bad: Bools | list[bool], cause: str) -> None:
            self.refuse(np.asarray(bad)[codes], column, cause)

        if np.isinf(values).any():
            first_bad_cell = cells[np.isinf(values).argmax()]
            if "," in str(first_bad_cell) and np.isfinite(parse_number(first_bad_cell, ",")):
                cause = f"is not a number; its comma is ambiguous: {self.decimal_remedy}"
                refuse(np.isinf(values), cause)
        has_both_marks = self.decimal == "," and any(
            shows_decimal_mark(cell, ".") for cell in cells
        )
        if self.may_group_by_points or has_both_marks:
            cause = f"has a point that may mark decimals or thousands: {self.decimal_remedy}"
            refuse([has_ambiguous_point(cell) for cell in cells], cause)

        price_units = [
            price_and_unit(unicodedata.normalize("NFKC", _text(cell)))[1] for cell in cells
        ]
        if wrong_unit := next(
            (price_unit for price_unit in price_units if price_unit not in ("", self.per)), None
        ):
            cause = f"is a price per {wrong_unit}, but the metal's key per is {self.per!r}"
            refuse(
                [price_unit == wrong_unit for price_unit in price_units],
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
            is_stored_as_fraction = np.array([isinstance(cell, Percentage) for cell in cells])
            refuse(is_percent & ~is_stored_as_fraction, AMBIGUOUS_PERCENTAGE)
        elif unit not in (PERCENT, "fraction"):
            refuse(is_percent, f"is a percentage, but the column's unit is {unit}")
        if unit != PERCENT:
            for at in np.flatnonzero(is_percent):
                cell = cells[at]
                values[at] = cell.fraction if isinstance(cell, Percentage) else values[at] / 100
        return values[codes]

    def with_labels_as_numbers(self, column: str, ordinals: Ordinals) -> "Table":
        """Return this table with numbers in place of a column's labels, such as `Year 1` or `PB1`.

        `ordinals` holds the words for periods or for phases. A cell such as `Not mined` becomes 0,
        and a cell that is no label stays as it is. A column that mixes series, such as years and
        quarters, is refused. So is a label with the number 0.
        """
        if self.cells[column].dtype.kind in "iuf":
            return self
        codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
        numbers = np.array(cells, object)
        first_label = (
            None  # The series and the text of the first label, which the others must match.
        )
        for at, cell in enumerate(cells):
            if ordinals.means_none(cell):
                numbers[at] = 0
            elif label := ordinals.label(cell):
                first_label = first_label or (label.series, _text(cell))
                if label.series != first_label[0]:
                    cause = (
                        f"is not counted as {first_label[1]!r} is; "
                        f"label every {ordinals.noun} alike"
                    )
                    self.refuse(codes == at, column, cause)
                if label.number == 0:
                    cause = f"is no {ordinals.noun}: they count from 1, and 0 stands for none"
                    self.refuse(codes == at, column, cause)
                numbers[at] = label.number
        return replace(self, cells=self.cells.assign(**{column: numbers[codes]}))

    def with_dates_as_periods(
        self, column: str, timeline: Timeline, choose: Callable[[list[int]], int] | None = None
    ) -> "Table":
        """Return this table with periods' numbers in place of dates, such as `2028 H1` or `2029`.

        A year may hold several periods. `choose` then picks one, and without it the cell is
        refused. A year after the last period becomes the number after the last, if there is a
        `choose`. Any other cell stays as it is.
        """
        codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
        named = [timeline.periods_named(cell) for cell in cells]
        if all(periods is None for periods in named):
            return self
        numbers, labels = np.array(cells, object), timeline.labels
        for at, periods in enumerate(named):
            if periods is None:
                continue
            if len(periods) == 1 or (periods and choose):
                numbers[at] = (choose or min)(periods)
            elif periods:
                choices = " or ".join(labels[period - 1] for period in periods)
                self.refuse(codes == at, column, f"has several periods; write {choices}")
            elif choose and _text(cells[at]) > str(timeline.start):
                numbers[at] = len(labels) + 1
            else:
                cause = f"is outside the calendar, which runs from {labels[0]} to {labels[-1]}"
                self.refuse(codes == at, column, cause)
        return replace(self, cells=self.cells.assign(**{column: numbers[codes]}))

    def integers(self, column: str, highest: int) -> Ints:
        """Return a column of whole numbers from 0 to `highest`, and refuse any other cell."""
        numbers = self.numbers(column)
        self.refuse(
            outside_whole_range(numbers, highest),
            column,
            f"is not a whole number from 0 to {highest}",
        )
        return numbers.astype(np.int32)

    def labels(self, column: str, allow_missing: bool = False) -> tuple[Ints, list[str]]:
        """Return a column of words, as each row's index into a list of words, and then that list.

        Programs that hold rock codes as numbers export 2 as `2.000`. So if every word is a number,
        a decimal part of zeros is dropped. The list may then hold the same word twice.
        """
        codes, words = self._words(column, allow_missing)
        if all(re.fullmatch(r"(-?\d+(\.\d+)?)?", word) for word in words):
            words = [re.sub(r"\.0+$", "", word) for word in words]
        return codes, words

    def _words(self, column: str, allow_missing: bool = False) -> tuple[Ints, list[str]]:
        """Return each row's index into the distinct cells of a column, and the text of those."""
        codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
        words = [FORMULA_GUARD.sub("", _text(cell)).strip() for cell in cells]
        if not allow_missing:
            self.refuse(np.array([not word for word in words])[codes], column, "is blank")
        return codes, words

    def choices(self, column: str, names: Sequence[str]) -> Ints:
        """Return a column of words as each row's index into `names`, and refuse any other word.

        A word may differ from its name in letter case, unless two of the names differ only so.
        """
        index = {quote + _text(name): i for quote in ("'", "") for i, name in enumerate(names)}
        caseless = [_text(name).casefold() for name in names]
        any_case = {name: i for i, name in enumerate(caseless) if caseless.count(name) == 1}
        codes, words = self._words(column)
        chosen = np.array([index.get(w, any_case.get(w.casefold(), -1)) for w in words])[codes]
        if (chosen < 0).any():
            hint = suggestion(words[codes[chosen.argmin()]], names)
            self.refuse(chosen < 0, column, f"is unknown; {hint}")
        return chosen


def _text(cell: object) -> str:
    """Return a cell as a user would type it: the rock code 2.0 is "2", and a missing cell is ""."""
    if pd.isna(cell) is True:
        return ""
    text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", str(cell).strip()))
    return text.removesuffix(".0") if isinstance(cell, float) else text


def outside_whole_range(numbers: Floats, highest: int) -> Bools:
    """Mark the numbers that are not among 0, 1, ..., `highest`."""
    return (numbers < 0) | (numbers > highest) | (numbers != np.floor(numbers))


def first_repeat(keys: Ints) -> tuple[int, int] | None:
    """Return the earlier and the later row of the first repeated key, or None if none repeats."""
    repeated = pd.Index(keys).duplicated()
    if not repeated.any():
        return None
    later = int(repeated.argmax())
    return int(np.argmax(keys == keys[later])), later
