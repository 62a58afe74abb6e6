"""What every file format offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import check_memory
from pitwise.data.files.text import suggestion
from pitwise.data.tables import feet, names
from pitwise.data.tables.heads import Row
from pitwise.data.tables.micromine import StatedGrid
from pitwise.data.tables.numerals import has_ambiguous_point, number
from pitwise.data.tables.table import Table

BYTES_PER_CELL = 32  # The table, its arrays and their working copies.
SUM_TOLERANCE = 1e-4  # The share by which a rounded total may differ from the sum of its column.


class Source(ABC):
    """A table whose header is known, and whose columns are parsed on request."""

    def __init__(self, name: str, header: list[str], n_rows: int) -> None:
        self.name, self.header = name, header
        self.n_rows = n_rows
        """At most: blank rows may be counted."""
        self.notes: list[str] = []
        self.figures_above: Sequence[Sequence[str]] = ()
        """The skipped rows above the header that have several numbers."""
        self.stated_grid: StatedGrid | None = None
        """What a Micromine export says of its grid, under its header."""
        self.keeps_tables = False
        """Whether a table that is asked for again comes from memory."""
        self._kept: dict[tuple[tuple[str, ...], frozenset[str]], Table] = {}

    @property
    def first_columns(self) -> str:
        """The start of the header, for a message."""
        return ", ".join(self.header[:12])

    @property
    def named_notes(self) -> list[str]:
        """The notes, for a reader who must be told which file they speak of."""
        return [f"{self.name}: {note}" for note in self.notes]

    def column(self, name: str) -> str:
        """The header's own spelling of a name."""
        found = names.spellings(name, self.header)
        if not found:
            raise InputError(f"{self.name}: no column {name!r}; {suggestion(name, self.header)}")
        if len(found) > 1:
            raise InputError(f"{self.name}: the header names column {name!r} more than once")
        return found[0]

    def column_for(self, name: str, other_names: Collection[str]) -> str:
        """The column of this name, or else the only one that has one of its other names."""
        if names.spellings(name, self.header):
            return self.column(name)
        found = [column for column in self.header if names.plain(column) in other_names]
        if len(found) == 1:
            return found[0]
        cause = f"it could be {' or '.join(found)}" if found else f"it has {self.first_columns}"
        raise InputError(f"{self.name}: no column {name!r}; {cause}. Rename the right one")

    def table(self, columns: Sequence[str], words: Collection[str] = ()) -> Table:
        """These columns of every data row. Those among `words` stay text."""
        if (request := (tuple(columns), frozenset(words))) in self._kept:
            return self._kept[request]
        name_at = {self.header.index(self.column(c)): c for c in columns}
        needed = BYTES_PER_CELL * self.n_rows * (len(columns) + 3)
        check_memory(self.name, needed, f"it has {self.n_rows:,} rows")
        table = self._read(name_at, words)
        if not len(table.lines):
            raise InputError(f"{self.name}: there are no rows below the header")
        if self.keeps_tables:
            self._kept[request] = table
        return table

    def _note(self, note: str) -> None:
        """Add a note, unless an earlier reading of the same columns has."""
        if note not in self.notes:
            self.notes.append(note)

    def _note_doubtful_point(self, cells: Iterable[object]) -> None:
        """Say how `8.800` was read, in a table whose numbers do not show their decimal mark."""
        if cell := next(filter(has_ambiguous_point, cells), None):
            self._note(f"Took the point in {cell!r} for a decimal mark, not for a thousands mark.")

    def _skip_foot(self, first_rows: Sequence[Row], last_rows: Sequence[tuple[int, Row]]) -> None:
        """Leave out the totals and lines of text below the data, with a note.

        Neither argument has blank rows. Each of `last_rows` has the position that `_end_at` takes.
        """
        numeric = feet.number_columns(first_rows[: len(first_rows) // 4 + 1][:20])
        kept, foot = list(last_rows), []
        while len(kept) > 1 and (
            feet.is_labelled_foot(kept[-1][1], numeric) or self._is_sum(kept[-1][1], numeric)
        ):
            position, row = kept.pop()
            self._end_at(position)
            foot.append(" ".join(" ".join(row).split()))
        if foot:
            self.notes.append(
                f"Skipped {len(foot)} row(s) of totals or text at the foot, from {foot[-1][:60]!r}."
            )

    def _is_sum(self, last_row: Row, numeric: set[int]) -> bool:
        """Whether the last row is a total without a label: it sums one of the columns above it."""
        for at in feet.possible_sums(self.header, last_row, numeric):
            try:
                table = self._read({at: "sum"}, ())
                above = table.numbers("sum", allow_missing=True)[:-1]
            except InputError:
                continue
            total, expected = number(last_row[at], table.decimal), np.nansum(above)
            if len(above) > 1 and total and math.isclose(total, expected, rel_tol=SUM_TOLERANCE):
                return True
        return False

    def _end_at(self, position: int) -> None:
        """Forget the row at this position and all that follows it."""
        raise NotImplementedError

    @abstractmethod
    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        """The columns at these positions, under these names."""
