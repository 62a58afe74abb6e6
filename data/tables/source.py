"""What every file format offers."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import check_memory
from pitwise.data.files.text import suggestion
from pitwise.data.tables import names
from pitwise.data.tables.table import Table

BYTES_PER_CELL = 32  # The table, its arrays and their working copies.


class Source(ABC):
    """A table whose header is known, and whose columns are parsed on request."""

    def __init__(self, name: str, header: list[str], n_rows: int) -> None:
        self.name, self.header = name, header
        self.n_rows = n_rows
        """At most: blank rows may be counted."""
        self.notes: list[str] = []
        self.keeps_tables = False
        """Whether a table that is asked for again comes from memory."""
        self._kept: dict[tuple[tuple[str, ...], frozenset[str]], Table] = {}

    @property
    def first_columns(self) -> str:
        """The start of the header, for a message."""
        return ", ".join(self.header[:12])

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

    @abstractmethod
    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        """The columns at these positions, under these names."""
