"""Text files with a row on each line, and any usual separator between cells."""

import csv
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from io import BytesIO
from itertools import islice

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.tables.heads import SAMPLE, Row, given_head, own_head
from pitwise.data.tables.numerals import ABSENT, decimal_mark, is_number
from pitwise.data.tables.source import Source
from pitwise.data.tables.table import Table

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
SAMPLE_SIZE = 2**19  # Characters, after which a sample of very long rows ends early.


class Delimited(Source):
    """UTF-8 text whose data begin on `first_line`. A space separator stands for any run of them."""

    def __init__(
        self, name: str, data: bytes, header: list[str], first_line: int, separator: str
    ) -> None:
        super().__init__(name, header, data.count(b"\n") + 1 - first_line)
        self._data, self._first_line, self._separator = data, first_line, separator
        rows = _split(_sample(data, first_line - 1), separator)
        self.decimal = decimal_mark(cell for row in rows for cell in row)

    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        lines, widths, filled = np.fromiter(self._widths(), np.dtype((np.int64, 3))).T
        is_data = (filled > 0) & (lines >= self._first_line)
        if not is_data.any():
            return Table(self.name, pd.DataFrame(), lines[is_data])
        self._check_widths(lines[is_data], widths[is_data], filled[is_data])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Table names the bad cell.
            try:
                cells = pd.read_csv(
                    BytesIO(self._data),
                    sep=r"\s+" if self._separator == " " else self._separator,
                    decimal="," if self.decimal == "," and self._separator != "," else ".",
                    header=None,
                    usecols=list(name_at),
                    dtype={at: "category" for at, name in name_at.items() if name in words},
                    skiprows=np.flatnonzero(~is_data).tolist(),
                    skipinitialspace=True,
                    keep_default_na=False,
                    na_values={at: ABSENT for at, name in name_at.items() if name not in words},
                )
            except ValueError as error:
                raise InputError(f"{self.name}: cannot be read as a table: {error}") from None
        if len(cells) != is_data.sum():
            raise InputError(f"{self.name}: a quotation mark is not closed")
        table = cells.rename(columns=name_at)
        return Table(self.name, table, lines[is_data], decimal=self.decimal)

    def _check_widths(self, lines: np.ndarray, widths: np.ndarray, filled: np.ndarray) -> None:
        """Pandas would pad short rows. Blank cells past the header's end must be in every row."""
        expected = len(self.header)
        short = widths < expected
        long = (filled > expected) | (widths > widths.min())
        for bad, cause in (
            (short, "is the row cut short"),
            (long, f"a stray {SEPARATORS[self._separator]}"),
        ):
            if bad.any():
                row = bad.argmax()
                raise InputError(
                    f"{self.name}, line {lines[row]}: {widths[row]} cells where the header has "
                    f"{expected}; {cause}?"
                )

    def _widths(self) -> Iterator[tuple[int, int, int]]:
        """Each row's line, its number of cells, and their number up to the last filled one."""
        if b'"' in self._data:
            for line, cells in self._records():
                filled = len(cells)
                while filled and not cells[filled - 1].strip():
                    filled -= 1
                width = filled if self._separator == " " else len(cells)
                is_comment = filled > 0 and self._is_comment(cells[0].encode(), width)
                yield line, width, 0 if is_comment else filled
            return
        mark = self._separator.encode()
        for line, row in enumerate(BytesIO(self._data), 1):
            content = row.rstrip(mark + b" \t\n")
            width = len(row.split()) if mark == b" " else row.count(mark) + 1
            if not content or self._is_comment(content, width):
                yield line, 0, 0
            elif mark == b" ":
                yield line, width, width
            else:
                yield line, width, width - row.count(mark, len(content))

    def _is_comment(self, start: bytes, width: int) -> bool:
        """A whole row that begins with `#REF!` or `#12` is data."""
        return start[:1] == b"#" and (start[1:2] == b" " or width != len(self.header))

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's first line and its cells."""
        lines = (row.decode() for row in BytesIO(self._data))
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if cells and cells[-1].endswith("\n") and self._data.count(b'"') % 2:
                    raise csv.Error("a quotation mark is not closed")
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.name}, line {line}: badly quoted row ({error})") from None


def open_delimited(name: str, data: bytes, header: Sequence[str] | None = None) -> Delimited:
    """Find the separator and the header. A file without one has the columns in `header`."""
    lines = _sample(data)
    filled = [line for line in lines if line.strip(' \t\xa0,;|"')]
    tail = filled[len(filled) // 2 :]
    used = [mark for mark in ",;\t|" if 2 * sum(mark in line for line in tail) >= len(tail)]
    heads = {mark: head for mark in used or " " if (head := own_head(_split(lines, mark)))}
    separator = max(heads, key=lambda mark: heads[mark].likeness, default="")
    head = heads.get(separator)
    if head is None or len(head.names) < 2:
        separator = max([*used, " "], key=lambda mark: _share_of_numbers(_split(tail, mark)))
        rows = _split(lines, separator)
        if not any(cell.strip() for row in rows for cell in row):
            raise InputError(f"{name}: the file is empty")
        head = own_head(rows) or given_head(name, rows, header)
    source = Delimited(name, data, head.names, head.length + 1, separator)
    source.notes += head.notes
    return source


def _share_of_numbers(rows: Iterable[Row]) -> float:
    cells = [cell for row in rows for cell in row if cell.strip()]
    return sum(map(is_number, cells)) / max(len(cells), 1)


def _sample(data: bytes, skipped: int = 0) -> list[str]:
    lines, size = [], 0
    for line in islice(BytesIO(data), skipped, skipped + SAMPLE):
        lines.append(line.decode().rstrip("\n"))
        if (size := size + len(line)) > SAMPLE_SIZE and len(lines) > 5:
            break
    return lines


def first_lines(data: bytes, count: int) -> list[str]:
    return [line.decode().rstrip("\n") for line in islice(BytesIO(data), count)]


def _split(lines: Iterable[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = (re.sub(r"\s+", " ", line.strip().removeprefix("# ")) for line in lines)
    limit = csv.field_size_limit()
    return [
        next(csv.reader([line[:limit]], delimiter=separator, skipinitialspace=True))
        for line in lines
    ]
