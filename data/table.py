"""Named columns of cells that remember where they came from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pitwise.data.arrays import Bools, Floats, Ints
from pitwise.data.errors import InputError
from pitwise.data.text import suggestion


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were read. Row i stood at `unit` number `lines[i]` of `source`."""

    source: str
    cells: pd.DataFrame
    lines: Ints
    unit: str = "line"

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def refuse(self, bad: Bools, column: str, cause: str) -> None:
        """Raise at the first bad row, if there is one, quoting its cell."""
        if bad.any():
            row = int(bad.argmax())
            cell = str(self.cells[column].iloc[row]).strip()
            fault = f"{cell!r} {cause}" if cell else "the cell is blank"
            raise InputError(f"{self.source}, {self.place(row)}, column {column}: {fault}")

    def numbers(self, column: str) -> Floats:
        """A column of finite numbers."""
        cells = self.cells[column]
        if cells.dtype.kind not in "iuf":
            cells = pd.to_numeric(cells.astype(str).str.strip(), errors="coerce")
        numbers = cells.to_numpy(float, na_value=np.nan)
        self.refuse(~np.isfinite(numbers), column, "is not a number")
        return numbers

    def integers(self, column: str, highest: int) -> Ints:
        """A column of whole numbers from 0 to `highest`."""
        numbers = self.numbers(column)
        self.refuse(outside(numbers, highest), column, f"is not a whole number from 0 to {highest}")
        return numbers.astype(np.int32)

    def labels(self, column: str) -> tuple[Ints, list[str]]:
        """A column of words, as each row's index into a list of them."""
        codes, cells = pd.factorize(self.cells[column], use_na_sentinel=False)
        words = [str(cell).strip() for cell in cells]
        self.refuse(np.array([not word for word in words])[codes], column, "is blank")
        return codes, words

    def choices(self, column: str, names: Sequence[str]) -> Ints:
        """A column of words, as each row's index into these names."""
        index = {unguarded(name).strip(): i for i, name in enumerate(names)}
        codes, words = self.labels(column)
        found = np.array([index.get(unguarded(word), -1) for word in words])[codes]
        if (found < 0).any():
            self.refuse(
                found < 0, column, f"is unknown; {suggestion(words[codes[found.argmin()]], names)}"
            )
        return found


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from reading text as a formula."""
    return cell.removeprefix("'")


def require_columns(source: str, header: list[str], needed: list[str]) -> None:
    """Raise unless the header has each needed column exactly once."""
    for name in needed:
        if name not in header:
            raise InputError(f"{source}: no column {name!r}; {suggestion(name, header)}")
        if header.count(name) > 1:
            raise InputError(f"{source}: the header names column {name!r} more than once")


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
