"""The numbers that block tables write where they have no value."""

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.schema.ground import Blocks
from pitwise.data.tables.table import Table

MISSING_CODES = (-99, -999, -9999, -99999, -999999, -9966699, -99.99, -999.99, -999.25)
HUGE_CODE = 1e20  # GSLIB writes -1e21 for a missing value, and Datamine -1e30.
NEGATIVE_REMEDY = '; list a code in blocks.missing, or set blocks.negative = "missing"'


def without_codes(table: Table, column: str, keys: Blocks, unit: str | None = None) -> Floats:
    """A column of amounts, with NaN for each blank and for each code that means missing.

    The `unit` of a grade or a fraction says what a percent sign in its cells means.
    """
    values = table.numbers(column, allow_missing=True, unit=unit)
    missing = np.isin(values, MISSING_CODES + keys.missing) | (np.abs(values) >= HUGE_CODE)
    if keys.negative == "missing":
        missing |= values < 0
    return np.where(missing, np.nan, values)


def in_rows(table: Table, rows: Bools | np.bool_) -> str:
    """The end of a note about the rows to which a rule was applied."""
    return f"in {rows.sum():,} row(s), first on {table.place(int(rows.argmax()))}"
