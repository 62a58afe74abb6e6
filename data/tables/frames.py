"""Tables whose cells are already typed: DataFrames and Parquet files."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import check_memory
from pitwise.data.kernels.arrays import Ints
from pitwise.data.tables.feet import LONGEST_FOOT
from pitwise.data.tables.heads import SAMPLE
from pitwise.data.tables.numerals import decimal_mark
from pitwise.data.tables.source import Source
from pitwise.data.tables.table import Table


class Frame(Source):
    """A DataFrame. Its rows count from 0 unless `rows` numbers them."""

    def __init__(self, name: str, frame: pd.DataFrame, rows: Ints | None = None) -> None:
        if any(level and level not in frame.columns for level in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        super().__init__(name, [str(column).strip() for column in frame.columns], len(frame))
        self._frame, self._rows = frame, np.arange(len(frame)) if rows is None else rows
        last = _texts(frame.tail(LONGEST_FOOT))
        self._skip_foot(
            [row for row in _texts(frame.head(LONGEST_FOOT)) if any(row)],
            [(at, row) for at, row in enumerate(last, len(frame) - len(last)) if any(row)],
        )

    def _end_at(self, position: int) -> None:
        self._frame, self._rows = self._frame.iloc[:position], self._rows[:position]

    def hashed(self) -> bytes:
        """Bytes that change whenever the header or a cell does."""
        other = self._frame.select_dtypes(exclude="number").astype(str)
        parts = (part for part in (self._frame.select_dtypes("number"), other) if not part.empty)
        rows = (
            pd.util.hash_pandas_object(part, index=False).to_numpy().tobytes() for part in parts
        )
        return repr(self.header).encode() + b"".join(rows)

    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        cells = self._frame.iloc[:, list(name_at)].set_axis(list(name_at.values()), axis=1)
        return _typed_table(self.name, cells, self._rows)


def _typed_table(name: str, cells: pd.DataFrame, rows: Ints) -> Table:
    return Table(name, cells, rows, "row", decimal_mark(cells.head(SAMPLE).to_numpy().flat))


def _texts(frame: pd.DataFrame) -> list[list[str]]:
    rows = frame.to_numpy(object)
    return [["" if pd.isna(cell) is True else str(cell).strip() for cell in row] for row in rows]


class Parquet(Source):
    def __init__(self, path: Path) -> None:
        from pyarrow.parquet import ParquetFile

        with reading(path, "Parquet"), ParquetFile(path) as file:
            super().__init__(str(path), file.schema_arrow.names, file.metadata.num_rows)
            self._nested = [field.name for field in file.schema_arrow if field.type.num_fields]

    def _read(self, name_at: dict[int, str], words: Collection[str]) -> Table:
        """Text is kept as categories, since a million rows may share one very long word."""
        from pyarrow.parquet import ParquetFile

        wanted = [self.header[at] for at in name_at]
        if nested := [column for column in wanted if column in self._nested]:
            raise InputError(f"{self.name}, column {nested[0]}: holds lists, not single values")
        with reading(self.name, "Parquet"), ParquetFile(self.name, read_dictionary=wanted) as file:
            check_memory(self.name, 3 * _unpacked_size(file.metadata, wanted))
            frame = file.read(wanted).to_pandas(ignore_metadata=True)
        cells = frame.set_axis(list(name_at.values()), axis=1)
        return _typed_table(self.name, cells, np.arange(len(cells)))


def _unpacked_size(metadata: Any, columns: Collection[str]) -> int:
    """The bytes of these Parquet columns. Values of a fixed length are not kept as categories."""
    return sum(
        metadata.row_group(group).column(at).total_uncompressed_size
        + metadata.row_group(group).num_rows * max(column.length, 0)
        for at, column in enumerate(map(metadata.schema.column, range(metadata.num_columns)))
        if column.path in columns
        for group in range(metadata.num_row_groups)
    )


@contextmanager
def reading(path: object, kind: str) -> Iterator[None]:
    """Silence a library's warnings about a file, and make its errors the user's to read."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged file fails in any of these libraries' layers.
        raise InputError(f"{path}: cannot be read as {kind}: {error}") from None
