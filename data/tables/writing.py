"""A table as CSV text, quickly even if it has a row for each of millions of blocks."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

LONG = 50_000
"""Rows. Block tables repeat few values, so in a long one each is formatted only once."""


def plain_csv(table: pd.DataFrame) -> str:
    """As pandas writes it, without the index."""
    if len(table) < LONG or len(table.columns) < 2:
        text = table.to_csv(index=False, lineterminator="\n")
        # A carriage return in a name is quoted only if the lines end in one too.
        return table.to_csv(index=False, lineterminator="\r\n") if "\r" in text else text
    rows = pc.binary_join_element_wise(*(_cells(column) for _, column in table.items()), ",")
    return plain_csv(table[:0]) + "\n".join(rows.to_pylist()) + "\n"


def _cells(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        return pa.array(column.to_numpy()).cast(pa.string())
    codes, values = pd.factorize(column)
    texts = [_quoted(text) for text in np.asarray(values).astype(str).tolist()]
    return pa.array([*texts, ""]).take(codes % (len(texts) + 1))


def _quoted(text: str) -> str:
    needs_quotes = any(mark in text for mark in ',"\r\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text
