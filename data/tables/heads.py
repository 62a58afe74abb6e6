"""The top of a table: its header, told from titles, descriptions and data."""

import re
from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from pitwise.data.errors import InputError
from pitwise.data.tables import names
from pitwise.data.tables.numerals import is_number, is_word

SAMPLE = 200  # Rows that are looked at to work out a file's layout.
ANNOTATION = re.compile(r"(variable\W*)?(description|type|default|unit)s?\W*", re.IGNORECASE)

Row = Sequence[str]


class HeaderError(InputError):
    """A table's columns have no names, or the wrong number of them."""


class Head(NamedTuple):
    """Of two readings of one file, that with the greater `likeness` is the likelier."""

    likeness: tuple[int, int]
    names: list[str]
    length: int
    """The number of rows above the data."""
    notes: list[str]


def own_head(rows: Sequence[Row], has_margins: bool = False) -> Head | None:
    """The header is the first row with the most familiar names, and then the most words.

    None if that row is only a title, or is itself data. A sheet `has_margins`, where remarks
    may stand beside the table.
    """
    likeness = [_likeness(row) for row in rows]
    if not any(words for _, words in likeness):
        return None
    at = likeness.index(max(likeness))
    header = [cell.strip().removeprefix("'") for cell in rows[at][: _width(rows[at])]]
    header[0] = header[0].lstrip("# ")
    first = next((r for r in range(at + 1, len(rows)) if _holds_figures(rows[r])), len(rows))
    data = [row for row in rows[first:] if _width(row)]
    is_familiar = likeness[at][0] > 0
    if data:
        fits = median_low(map(_width, data)) <= len(header) <= max(map(len, data))
        is_title = not (is_familiar or fits or (has_margins and len(header) > 2))
        is_among_data = _numbered(data[0]) in map(_numbered, rows[:at])
        if is_title or is_among_data or not _stands_out(header, data[0]):
            return None
    elif any(map(is_number, header)) or not (is_familiar or sum(map(any, rows)) == 1):
        return None
    skipped = sum(_width(row) > 0 for row in rows[at + 1 : first])
    notes = [f"Skipped {skipped} row(s) of descriptions under the header."] if skipped else []
    return Head(likeness[at], header, first, notes)


def given_head(source: str, rows: Sequence[Row], header: Sequence[str] | None) -> Head:
    """The head of a table without a header of its own, whose columns `header` must name."""
    filled = [row for row in rows if _width(row)]
    width = max(map(_width, filled[len(filled) // 2 :]))
    if header is None:
        raise HeaderError(
            f"{source}: expected a header of column names, separated like the rows below it, but "
            f"it begins {' '.join(filled[0]).strip()[:60]!r}. If it has no header, add one; or for "
            f'a block file name its {width} column(s) in the case: blocks.header = ["x", "y", ...]'
        )
    first = next((r for r, row in enumerate(rows) if _is_data(row, width)), len(rows))
    data = [row for row in rows[first:] if _width(row)] or filled
    margin = min(next(i for i, cell in enumerate(row) if cell.strip()) for row in data)
    if len(header) == width - margin:
        header = [*[""] * margin, *header]
    if not width <= len(header) <= max(map(len, data)):
        raise HeaderError(
            f"{source}: has {width} column(s), but blocks.header names {len(header)}; "
            "name every column, in order"
        )
    titles = sum(_width(row) > 0 for row in rows[:first])
    notes = [f"Skipped {titles} row(s) of titles above the data."] if titles else []
    return Head((0, 0), list(header), first, notes)


def _stands_out(header: Row, data: Row) -> bool:
    """A header may have numbers for names, but then it also has words where the data have none.

    One is enough in a table by period, whose other columns may be numbered.
    """
    over_numbers = (is_word(a) and is_number(b) for a, b in zip(header, data, strict=False))
    needed = 1 if "period" in map(names.plain, header) else 2
    return not any(map(is_number, header)) or sum(over_numbers) >= needed


def _is_data(row: Row, width: int) -> bool:
    """A title has more words than numbers, and rarely has a cell for every column."""
    words = sum(map(is_word, row))
    figures = sum(bool(cell.strip()) for cell in row) - words
    return figures > words or (figures > 0 and _width(row) == width)


def _holds_figures(row: Row) -> bool:
    return any(map(is_number, row)) and not ANNOTATION.fullmatch(row[0].strip())


def _numbered(row: Row) -> list[bool]:
    return [is_number(cell) for cell in row[: _width(row)]]


def _width(row: Row) -> int:
    """The number of cells up to the last filled one."""
    return next((i for i in range(len(row), 0, -1) if row[i - 1].strip()), 0)


def _likeness(row: Row) -> tuple[int, int]:
    """A row that begins with a number is data, whatever a case has called its destinations."""
    words = [cell for cell in row if is_word(cell)]
    familiar = len(names.FAMILIAR.intersection(map(names.plain, words)))
    return (familiar if familiar > 1 and not is_number(row[0]) else 0), len(words)
