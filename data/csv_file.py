"""Comma-separated files as tables."""

import csv
import warnings
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.table import Table, require_columns
from pitwise.data.text import read_text


class CsvFile:
    """A file whose `header` is known, and whose columns are parsed on request."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._data = read_text(path).encode()
        self._header_line, names = next(
            ((line, cells) for line, cells in self._records() if "".join(cells).strip()), (0, [])
        )
        self.header = [name.strip() for name in names]
        if not self.header:
            raise InputError(f"{path}: the file is empty")
        if len(self.header) == 1:
            raise InputError(
                f"{path}, line {self._header_line}: expected column names separated by commas, "
                f"but found {self.header[0][:60]!r}"
            )

    def table(self, columns: list[str], words: Collection[str] = ()) -> Table:
        """These columns of every row that is not blank. Those among `words` stay text."""
        require_columns(str(self.path), self.header, columns)
        lines, widths = np.fromiter(self._widths(), np.dtype((np.int64, 2))).T
        is_data = (widths > 0) & (lines > self._header_line)
        self._check_widths(lines[is_data].tolist(), widths[is_data].tolist())
        name_at = {self.header.index(name): name for name in columns}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Table names the bad cell.
            cells = pd.read_csv(
                BytesIO(self._data),
                header=None,
                usecols=list(name_at),
                dtype={at: "category" for at, name in name_at.items() if name in words},
                skiprows=np.flatnonzero(~is_data).tolist(),
                skipinitialspace=True,
                na_filter=False,
            )
        return Table(str(self.path), cells.rename(columns=name_at), lines[is_data])

    def _check_widths(self, lines: list[int], widths: list[int]) -> None:
        if not lines:
            raise InputError(f"{self.path}: there are no rows below the header")
        for line, width in zip(lines, widths, strict=True):
            if width != len(self.header):
                short = width < len(self.header)
                raise InputError(
                    f"{self.path}, line {line}: {width} cells where the header has "
                    f"{len(self.header)}; {'is the row cut short' if short else 'a stray comma'}?"
                )

    def _widths(self) -> Iterator[tuple[int, int]]:
        """Each row's line and number of cells, 0 if all are blank. Pandas would pad short rows."""
        if b'"' in self._data:
            for line, cells in self._records():
                yield line, len(cells) if "".join(cells).strip() else 0
        else:
            for line, row in enumerate(BytesIO(self._data), 1):
                yield line, row.count(b",") + 1 if row.strip(b", \t\n") else 0

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's first line and its cells."""
        lines = (row.decode() for row in BytesIO(self._data))
        reader = csv.reader(lines, strict=True, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.path}, line {line}: badly quoted row ({error})") from None
