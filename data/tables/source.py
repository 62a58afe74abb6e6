"""What every file format offers, and how its header is told from titles and descriptions."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pitwise.data.errors import InputError
from pitwise.data.tables import names
from pitwise.data.tables.numerals import is_number
from pitwise.data.tables.table import Table
from pitwise.data.text import suggestion

SAMPLE = 200  # Rows that are looked at to work out a file's layout.
ANNOTATION = re.compile(r"(variable\W*)?(description|type|default|unit)s?\W*", re.IGNORECASE)


class Source(ABC):
    """A table whose header is known, and whose columns are parsed on request."""

    def __init__(self, name: str, header: list[str], n_rows: int) -> None:
        self.name, self.header = name, header
        self.n_rows = n_rows
        """At most: blank rows may be counted."""
        self.notes: list[str] = []

    def column(self, name: str) -> str:
        """The header's own spelling of a name."""
        found = names.spellings(name, self.header)
        if not found:
            raise InputError(f"{self.name}: no column {name!r}; {suggestion(name, self.header)}")
        if len(found) > 1:
            raise InputError(f"{self.name}: the header names column {name!r} more than once")
        return found[0]

    def table(self, columns: Sequence[str], words: Collection[str] = ()) -> Table:
        """These columns of every data row. Those among `words` stay text."""
        table = self._read({self.header.index(self.column(c)): c for c in columns}, words)
        if not len(table.lines):
            raise InputError(f"{self.name}: there are no rows below the header")
        return table

    @abstractmethod
    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        """The columns at these positions, under these names."""


class Head(NamedTuple):
    """The top of a table. Of two readings of one file, the greater is the likelier."""

    likeness: tuple[int, int]
    row: int
    names: list[str]
    annotations: list[int]
    """The rows between the header and the data that describe the columns."""

    @property
    def notes(self) -> list[str]:
        count = len(self.annotations)
        return [f"Skipped {count} row(s) of descriptions under the header."] if count else []


def find_head(rows: Sequence[Sequence[str]]) -> Head:
    """The header is the first row with the most familiar names, and then the most words."""
    likeness = [_likeness(row) for row in rows]
    at = likeness.index(max(likeness))
    header = [cell.strip().removeprefix("'") for cell in rows[at]]
    while header and not header[-1]:
        header.pop()
    if header:
        header[0] = header[0].lstrip("# ")
    annotations = []
    for row, cells in enumerate(rows[at + 1 :], at + 1):
        if "".join(cells).strip():
            if any(map(is_number, cells)) and not ANNOTATION.fullmatch(cells[0].strip()):
                break
            annotations.append(row)
    return Head(likeness[at], at, header, annotations)


def _likeness(cells: Sequence[str]) -> tuple[int, int]:
    words = [cell for cell in cells if cell.strip() and not is_number(cell)]
    familiar = len(names.FAMILIAR.intersection(map(names.plain, words)))
    return (familiar if familiar > 1 else 0), len(words)
