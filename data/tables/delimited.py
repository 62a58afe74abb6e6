"""Text files with a row on each line, and any usual separator between cells."""

import csv
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from io import BytesIO, StringIO
from itertools import islice

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.tables.feet import LONGEST_FOOT
from pitwise.data.tables.heads import SAMPLE, Head, Row, given_head, names_periods, own_head
from pitwise.data.tables.numerals import ABSENT, decimal_mark, is_number
from pitwise.data.tables.source import Source
from pitwise.data.tables.table import Table

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
SAMPLE_SIZE = 2**19  # Characters, after which a sample of very long rows ends early.
ROW = re.compile(
    rb"""(?: (?<![^,;\t|\ \n]) " (?:[^"]++|"")*+ " (?![^,;\t|\ \n]) | [^"\n]++ | " )*+ \n?""",
    re.VERBOSE,
)
"""A line, with any others that a quoted cell runs on to, whichever the separator is."""
THREE_DECIMALS = re.compile(rb"\.[0-9]{3}(?![0-9])")


class Delimited(Source):
    """UTF-8 text whose data begin on `first_line`. A space separator stands for any run of them."""

    def __init__(
        self,
        name: str,
        data: bytes,
        header: list[str],
        first_line: int,
        separator: str,
        decimal: str | None = None,
    ) -> None:
        super().__init__(name, header, data.count(b"\n") + 1 - first_line)
        self._data = data[sum(map(len, islice(BytesIO(data), first_line - 1))) :]
        self._first_line, self._separator = first_line, separator
        rows = [row for row in _split(_sample(self._data), separator) if self._has_content(row)]
        self._first_rows, self._stated_decimal = rows, decimal
        self._skip_foot(rows, self._last_rows())

    def _last_rows(self) -> list[tuple[int, Row]]:
        """The last rows that are neither blank nor comments, each with the offset of its start."""
        start = self._data.rfind(b"\n", 0, max(len(self._data) - SAMPLE_SIZE, 0)) + 1
        found = [row for row in ROW.finditer(self._data, start) if row[0].strip(b' \t\n,;|"')]
        found = found[-LONGEST_FOOT:]
        rows = _split((row[0].decode().rstrip("\n") for row in found), self._separator)
        return [
            (match.start(), row)
            for match, row in zip(found, rows, strict=True)
            if self._has_content(row) and not match[0].startswith(b"# ")
        ]

    def _has_content(self, row: Row) -> bool:
        return bool("".join(row).strip()) and not self._is_comment(row[0].encode(), len(row))

    def _end_at(self, position: int) -> None:
        self._data = self._data[:position]

    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        lines, widths, filled = np.fromiter(self._widths(), np.dtype((np.int64, 3))).T
        is_data = filled > 0
        if not is_data.any():
            return Table(self.name, pd.DataFrame(), lines[is_data])
        self._check_widths(lines[is_data], widths[is_data], filled[is_data])
        decimal = self._decimal_mark({at for at, name in name_at.items() if name in words})
        # Pandas takes any point for a decimal mark, so numbers stay text where it may be wrong.
        if self._separator == ",":
            are_points_in_doubt = decimal == ","
        else:
            are_points_in_doubt = not decimal and bool(THREE_DECIMALS.search(self._data))
        as_text = [at for at, name in name_at.items() if name in words or are_points_in_doubt]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Table names the bad cell.
            try:
                cells = pd.read_csv(
                    BytesIO(self._data),
                    sep=r"\s+" if self._separator == " " else self._separator,
                    decimal="," if decimal == "," and self._separator != "," else ".",
                    header=None,
                    usecols=list(name_at),
                    dtype=dict.fromkeys(as_text, str),  # As a category, `007` would become 7.
                    skiprows=np.flatnonzero(~is_data).tolist(),
                    skipinitialspace=True,
                    keep_default_na=False,
                    na_values={at: ABSENT for at, name in name_at.items() if name not in words},
                )
            except ValueError as error:
                raise InputError(f"{self.name}: cannot be read as a table: {error}") from None
        if len(cells) != is_data.sum():
            raise InputError(f"{self.name}: a quotation mark is not closed")
        cells = cells.astype(dict.fromkeys(as_text, "category")).rename(columns=name_at)
        table = Table(self.name, cells, lines[is_data], decimal=decimal)
        if are_points_in_doubt and not decimal:
            return self._with_decimal_mark(table, [c for c in name_at.values() if c not in words])
        return table

    def _decimal_mark(self, word_columns: set[int]) -> str | None:
        """The mark of the first rows. A name such as `1,5` counts only if no number shows it."""
        cells = [(at, cell) for row in self._first_rows for at, cell in enumerate(row)]
        return (
            self._stated_decimal
            or decimal_mark(cell for at, cell in cells if at not in word_columns)
            or decimal_mark(cell for at, cell in cells if at in word_columns)
        )

    def _with_decimal_mark(self, table: Table, columns: list[str]) -> Table:
        """Look in every row for the decimal mark that the first rows did not show.

        If none shows it, `8.800` is ambiguous among semicolons, which are the separator wherever
        the mark is a comma. Among other separators its point is taken for a decimal mark.
        """
        cells = [cell for column in columns for cell in table.cells[column].cat.categories]
        if mark := decimal_mark(cells):
            return replace(table, decimal=mark)
        if self._separator == ";":
            return replace(table, may_group_by_points=True)
        self._note_doubtful_point(cells)
        return table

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
        for line, row in enumerate(BytesIO(self._data), self._first_line):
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
        line = self._first_line
        try:
            for cells in reader:
                if cells and cells[-1].endswith("\n") and self._data.count(b'"') % 2:
                    raise csv.Error("a quotation mark is not closed")
                yield line, cells
                line = reader.line_num + self._first_line
        except csv.Error as error:
            raise InputError(f"{self.name}, line {line}: badly quoted row ({error})") from None


def open_delimited(
    name: str, data: bytes, header: Sequence[str] | None = None, decimal: str | None = None
) -> Delimited:
    """Find the separator and the header. A file without one has the columns in `header`."""
    lines = _sample(data)
    filled = [line for line in lines if line.strip(' \t\xa0,;|"')]
    tail = filled[len(filled) // 2 :]
    used = [mark for mark in ",;\t|" if 2 * sum(mark in line for line in tail) >= len(tail)]
    # The tail of a short table may be mostly notes, which need not have its separator.
    seen = [mark for mark in ",;\t|" if sum(mark in line for line in filled) > 1]
    if found := _likeliest_head(lines, dict.fromkeys([*used, *seen, *" " * (not used)])):
        separator, head = found
    else:
        separator = max([*used, " "], key=lambda mark: _share_of_numbers(_split(tail, mark)))
        rows = _split(lines, separator)
        if not any(cell.strip() for row in rows for cell in row):
            raise InputError(f"{name}: the file is empty")
        head = own_head(rows) or given_head(name, rows, header)
    first_line = 1 + sum(line.count("\n") + 1 for line in lines[: head.length])
    source = Delimited(name, data, head.names, first_line, separator, decimal)
    source.notes[:0] = head.notes
    source.figures_above = head.figures_above
    source.stated_grid = head.grid
    return source


def _likeliest_head(lines: list[str], separators: Iterable[str]) -> tuple[str, Head] | None:
    """The separator that gives the likeliest header, unless that header has only one name."""
    best, best_rank = None, (0, False, 0, 0)
    for mark in separators:
        if head := own_head(rows := _split(lines, mark)):
            familiar, words = head.likeness
            as_wide = sum(len(row) == len(rows[head.length - 1]) for row in rows)
            rank = familiar, names_periods(head.names), words, as_wide
            if best is None or rank > best_rank:
                best, best_rank = (mark, head), rank
    return best if best and len(best[1].names) > 1 else None


def _share_of_numbers(rows: Iterable[Row]) -> float:
    cells = [cell for row in rows for cell in row if cell.strip()]
    return sum(map(is_number, cells)) / max(len(cells), 1)


def _sample(data: bytes) -> list[str]:
    """The text of the first rows. A row has several lines if a quoted cell holds line breaks."""
    lines, size = [], 0
    for line in islice(filter(None, (row[0] for row in ROW.finditer(data))), SAMPLE):
        lines.append(line.decode().removesuffix("\n"))
        if (size := size + len(line)) > SAMPLE_SIZE and len(lines) > 5:
            break
    return lines


def first_lines(data: bytes, count: int) -> list[str]:
    return [line.decode().rstrip("\n") for line in islice(BytesIO(data), count)]


def _split(lines: Iterable[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = (re.sub(r"\s+", " ", line.strip().removeprefix("# ")) for line in lines)
    limit = csv.field_size_limit()
    return [_cells(line[:limit], separator) for line in lines]


def _cells(line: str, separator: str) -> list[str]:
    """Under the wrong separator, a quoted line break ends the row early."""
    return next(csv.reader(StringIO(line), delimiter=separator, skipinitialspace=True), [])
