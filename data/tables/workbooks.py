"""A table on a sheet of an xlsx workbook."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError, warn
from pitwise.data.files.size_limits import check_memory
from pitwise.data.files.text import suggestion
from pitwise.data.tables.frames import Frame, reading
from pitwise.data.tables.heads import SAMPLE, Head, Row, given_head, names_periods, own_head
from pitwise.data.tables.numerals import Percentage
from pitwise.data.tables.sheet_cells import UnsavedFormula, Workbook, refuse_unsaved_formulas
from pitwise.data.tables.source import BYTES_PER_CELL
from pitwise.data.tables.table import Table

LAST_ROW = 1_048_576
TIGHTEST_PACKING = 100  # Sheets of real data unpack to 5 to 30 times their size.
SMALL, SLOW = 10e6, 200e6  # Bytes, unpacked.
BYTES_PER_BYTE = 4  # In memory, for each that is unpacked.
AS_CSV = "save the table as CSV"


class Sheet(Frame):
    """A sheet's table. Only the columns that are read need saved values for their formulas."""

    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        table = super()._read(name_at, words)
        for column, cells in table.cells.items():
            kinds = set(map(type, cells))
            if UnsavedFormula in kinds:
                refuse_unsaved_formulas(self.name, cells)
            if Percentage in kinds:
                shown = next(cell for cell in cells if isinstance(cell, Percentage))
                self._note(f"Column {column} has cells formatted as percentages, such as {shown}.")
            if str in kinds and column not in words and not table.decimal:
                self._note_doubtful_point(cells)
        return table


def open_workbook(path: Path, sheet: str | None, header: Sequence[str] | None) -> Sheet:
    """The named sheet, or else the one whose header is most like a table's that we read."""
    _check_unpacked_size(path)
    with reading(path, "xlsx"), closing(Workbook(path)) as book:
        tops = {title: list(islice(book.rows(title), SAMPLE)) for title in book.titles}
        samples = {title: list(map(_texts, rows)) for title, rows in tops.items()}
        heads = {
            title: own_head(rows, has_margins=True)
            for title, rows in samples.items()
            if any(map(any, rows))
        }
        if sheet is None:
            sheet = _likeliest(path, heads)
        elif sheet not in samples:
            raise InputError(f"{path}: no sheet {sheet!r}; {suggestion(sheet, samples)}")
        name = f"{path}, sheet {sheet}"
        if sheet not in heads:
            raise InputError(f"{name}: its first {SAMPLE} rows are empty")
        if heads[sheet] is None and header is None:  # Formulas may be why no header was found.
            refuse_unsaved_formulas(name, chain(*tops[sheet]))
        head = heads[sheet] or given_head(name, samples[sheet], header)
        for row, texts in zip(tops[sheet][: head.length], samples[sheet], strict=False):
            if texts[1 : len(head.names)] == head.names[1:]:
                refuse_unsaved_formulas(name, row)
        rows = dict(_data_rows(name, book.rows(sheet, head.length + 1, len(head.names)), head))
    cells = pd.DataFrame(list(rows.values()), columns=[*filter(None, head.names)], dtype=object)
    source = Sheet(name, cells, np.array(list(rows), int))
    source.notes[:0] = head.notes
    source.figures_above = head.figures_above
    source.stated_grid = head.grid
    return source


def _check_unpacked_size(path: Path) -> None:
    """The archive states each part's size, and is never unpacked beyond it."""
    with reading(path, "xlsx"), ZipFile(path) as archive:
        parts = archive.infolist()
    packed, unpacked = path.stat().st_size, sum(part.file_size for part in parts)
    swollen = (p for p in parts if p.file_size > TIGHTEST_PACKING * min(p.compress_size, packed))
    sizes = f"{path}: its {packed / 1e6:,.1f} MB unpack to {unpacked / 1e6:,.0f} MB"
    if sum(part.file_size for part in swollen) > SMALL:
        raise InputError(f"{sizes}, which is too much for a workbook of real data; {AS_CSV}")
    check_memory(path, BYTES_PER_BYTE * unpacked, AS_CSV)
    if unpacked > SLOW:
        warn(f"{sizes}, which may take minutes to read; to be quicker, {AS_CSV}.")


def _texts(row: Iterable[object]) -> Row:
    return ["" if cell is None else str(cell).strip() for cell in row]


def _likeliest(path: Path, heads: dict[str, Head | None]) -> str:
    if not heads:
        raise InputError(f"{path}: the workbook is empty, in the first {SAMPLE} rows of each sheet")
    familiar = {
        title: (head.likeness[0], names_periods(head.names)) if head else (0, False)
        for title, head in heads.items()
    }
    best = [title for title, count in familiar.items() if count == max(familiar.values())]
    if len(best) > 1:
        raise InputError(
            f"{path}: the table could be on {' or '.join(best)}; "
            f"{AS_CSV}, or for a block file set blocks.sheet"
        )
    return best[0]


def _data_rows(
    name: str, rows: Iterable[Sequence[object]], head: Head
) -> Iterator[tuple[int, list[object]]]:
    """The number and the named cells of each row that has any. Cells may lie far apart."""
    named = [at for at, column in enumerate(head.names) if column]
    count, previous = 0, None
    for number, row in enumerate(rows, head.length + 1):
        if number > LAST_ROW:
            raise InputError(f"{name}: has rows beyond {LAST_ROW:,}, the last that a sheet can")
        if row is previous:  # One blank tuple stands for all the rows of a gap.
            continue
        previous, cells = row, [None if row[at] == "" else row[at] for at in named]
        if cells.count(None) < len(cells):
            if (count := count + 1) % 1000 == 0:
                check_memory(name, BYTES_PER_CELL * count * len(cells), AS_CSV)
            yield number, cells
