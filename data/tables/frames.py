"""Tables whose cells are already typed: DataFrames, Parquet files and workbooks."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.arrays import Ints
from pitwise.data.errors import InputError
from pitwise.data.tables.numerals import decimal_mark
from pitwise.data.tables.source import SAMPLE, Head, Source, find_head
from pitwise.data.tables.table import Table
from pitwise.data.text import suggestion


class Frame(Source):
    """A DataFrame. Its rows count from 0 unless `rows` numbers them."""

    def __init__(self, name: str, frame: pd.DataFrame, rows: Ints | None = None) -> None:
        if any(level and level not in frame.columns for level in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        super().__init__(name, [str(column).strip() for column in frame.columns], len(frame))
        self._frame, self._rows = frame, np.arange(len(frame)) if rows is None else rows

    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        cells = self._frame.iloc[:, list(name_at)].set_axis(list(name_at.values()), axis=1)
        decimal = decimal_mark(cells.head(SAMPLE).to_numpy().flat)
        return Table(self.name, cells, self._rows, "row", decimal)


class Parquet(Source):
    def __init__(self, path: Path) -> None:
        from pyarrow.parquet import ParquetFile

        with _reading(path, "Parquet"), ParquetFile(path) as file:
            super().__init__(str(path), file.schema_arrow.names, file.metadata.num_rows)

    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        from pyarrow.parquet import ParquetFile

        with _reading(self.name, "Parquet"), ParquetFile(self.name) as file:
            columns = file.read([self.header[at] for at in name_at])
            frame = columns.to_pandas(ignore_metadata=True)
        return Frame(self.name, frame)._read(dict(enumerate(name_at.values())), words)


def open_workbook(path: Path, sheet: str | None) -> Frame:
    """The named sheet, or else the one whose header is most like a table's that we read."""
    from openpyxl import load_workbook

    with (
        _reading(path, "xlsx"),
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        for page in book.worksheets:
            page.reset_dimensions()
        heads = {page.title: _head(page.values) for page in book.worksheets}
        sheet = _chosen(path, heads, sheet)
        cells, head = pd.DataFrame(list(book[sheet].values), dtype=object), heads[sheet]
    cells = cells.iloc[max([head.row, *head.annotations]) + 1 :]
    cells = cells.reindex(columns=range(len(head.names))).replace("", None).dropna(how="all")
    rows = cells.index.to_numpy() + 1
    frame = Frame(f"{path}, sheet {sheet}", cells.set_axis(head.names, axis=1), rows)
    frame.notes += head.notes
    return frame


def _head(rows: Iterable[Iterable[object]]) -> Head:
    texts = [["" if cell is None else str(cell) for cell in row] for row in islice(rows, SAMPLE)]
    return find_head(texts or [[]])


def _chosen(path: Path, heads: dict[str, Head], sheet: str | None) -> str:
    if sheet is not None:
        if sheet not in heads:
            raise InputError(f"{path}: no sheet {sheet!r}; {suggestion(sheet, heads)}")
        return sheet
    filled = {title: head.likeness[0] for title, head in heads.items() if head.names}
    if not filled:
        raise InputError(f"{path}: the workbook is empty")
    best = [title for title, familiar in filled.items() if familiar == max(filled.values())]
    if len(best) > 1:
        raise InputError(f"{path}: the table could be on {' or '.join(best)}; set blocks.sheet")
    return best[0]


@contextmanager
def _reading(path: object, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged file fails in any of these libraries' layers.
        raise InputError(f"{path}: cannot be read as {kind}: {error}") from None
