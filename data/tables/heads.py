"""The top of a table: its header, told from titles, descriptions and data."""

import re
from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from pitwise.data.errors import InputError
from pitwise.data.tables import names
from pitwise.data.tables.micromine import StatedGrid, stated_grid
from pitwise.data.tables.numerals import is_number, is_word
from pitwise.data.tables.ordinals import PERIODS

SAMPLE = 200  # Rows that are looked at to work out a file's layout.
CALENDAR_YEARS = range(1950, 2200)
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
    fits: bool = True
    """Whether it is as wide as the rows of data are."""
    grid: StatedGrid | None = None
    figures_above: Sequence[Row] = ()
    """The skipped rows above the header that have several numbers."""


def own_head(rows: Sequence[Row], has_margins: bool = False) -> Head | None:
    """The header is the first row with the most familiar names, and then the most words.

    None if that row is only a title, or is itself data. A sheet `has_margins`, where remarks
    may stand beside the table.
    """
    likeness = [_likeness(row) for row in rows]
    with_figures = [at for at, row in enumerate(rows) if _holds_figures(row)]
    for at in range(with_figures[-1] if with_figures else len(rows), len(rows)):
        if not likeness[at][0]:  # This is a line of text at the foot.
            likeness[at] = 0, 0
    if any(words for _, words in likeness):
        head = _head_at(likeness.index(max(likeness)), rows, has_margins)
    else:
        head = None
    if head and (head.likeness[0] or names_periods(head.names) or head.fits):
        return head
    return _head_by_period(rows, with_figures, has_margins) or head


def _head_by_period(rows: Sequence[Row], with_figures: list[int], has_margins: bool) -> Head | None:
    """A table by period may have so few columns that its title has more words than its header."""
    for at in with_figures[:-1]:
        header = _header(rows[at])
        if len(periods := periods_across(header)) > 1:
            header[min(periods) - 1] = header[min(periods) - 1] or "period"
            return Head(_likeness(header), header, at + 1, [])
        if is_number(header[0]):
            break
    for at in range(with_figures[-1] if with_figures else 0):
        may_be = names_periods(rows[at]) and _width(rows[at]) > 1 and not is_number(rows[at][0])
        if may_be and (head := _head_at(at, rows, has_margins)):
            return head
    return None


def periods_across(header: Row) -> dict[int, int]:
    """By position, the periods or calendar years of a header whose columns count through them."""
    numbers = {}
    for at, cell in enumerate(header):
        if label := PERIODS.label(cell):
            numbers[at] = label.number
        elif is_number(cell):
            numbers[at] = int(cell) if re.fullmatch("[0-9]{1,4}", cell) else -1
    first = next(iter(numbers.values()), -1)
    is_a_run = [*numbers.values()] == [*range(first, first + len(numbers))]
    starts_well = first == 1 or first in CALENDAR_YEARS or (first == 0 and names_periods(header))
    return numbers if is_a_run and starts_well and 0 not in numbers else {}


def names_periods(row: Row) -> bool:
    return any(names.plain(cell) in names.PERIODS for cell in row)


def _header(row: Row) -> list[str]:
    return [cell.strip().removeprefix("'") for cell in row[: _width(row)]]


def _head_at(at: int, rows: Sequence[Row], has_margins: bool) -> Head | None:
    """None if this row is only a title, or is itself data."""
    likeness, header = _likeness(rows[at]), _header(rows[at])
    header[0] = header[0].lstrip("# ")
    first = next((r for r in range(at + 1, len(rows)) if _holds_figures(rows[r])), len(rows))
    skipped = sum(_width(row) > 0 for row in rows[at + 1 : first])
    notes = [f"Skipped {skipped} row(s) of descriptions under the header."] if skipped else []
    if grid := stated_grid(rows, first, len(header)):
        first += grid.n_rows
        notes.append(
            f"Took {grid.n_rows} row(s) under the header for the grid, and not for blocks."
        )
    data = [row for row in rows[first:] if _width(row)]
    is_familiar, fits = likeness[0] > 0, True
    if data:
        fits = median_low(map(_width, data)) <= len(header) <= max(map(len, data))
        is_title = not (is_familiar or fits or (has_margins and len(header) > 2))
        is_among_data = _numbered(data[0]) in map(_numbered, rows[:at])
        if is_title or is_among_data or not _stands_out(header, data[0]):
            return None
    elif any(map(is_number, header)) or not (is_familiar or sum(map(any, rows)) == 1):
        return None
    above = [row for row in rows[:at] if sum(map(is_number, row)) > 1]
    return Head(likeness, header, first, notes, fits, grid, above)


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
    over_numbers = (
        is_word(name) and (is_number(cell) or (names_periods([name]) and bool(PERIODS.label(cell))))
        for name, cell in zip(header, data, strict=False)
    )
    needed = 1 if names_periods(header) else 2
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
