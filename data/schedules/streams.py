"""Stream shares in and out: a row for each period, arc and realisation."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.table import Table


class Arcs(NamedTuple):
    names: Sequence[str]
    source: Ints
    target: Ints
    """[E] each, as indices into `names`."""


def stream_table(arcs: Arcs, shares: Floats) -> pd.DataFrame:
    """`shares` is [T, E, S]."""
    period, arc, realisation = np.indices(shares.shape).reshape(3, -1)
    source, target = (np.array(arcs.names)[end[arc]] for end in (arcs.source, arcs.target))
    columns = {"period": period + 1, "from": source, "to": target, "realisation": realisation + 1}
    return pd.DataFrame(columns | {"share": shares.ravel()})


def read_shares(
    path: Path, arcs: Arcs, shape: tuple[int, ...], normalised: Callable[[Floats], Floats]
) -> Floats:
    """The inverse of `stream_table`. Shares that `normalised` would change are refused."""
    if not shape[1]:
        return np.zeros(shape)
    table = open_table(path).table(["period", "from", "to", "realisation", "share"], ["from", "to"])
    arc_between = np.full((len(arcs.names),) * 2, -1)
    arc_between[arcs.source, arcs.target] = np.arange(shape[1])
    arc = arc_between[table.choices("from", arcs.names), table.choices("to", arcs.names)]
    table.refuse(arc < 0, "to", "is not fed by that node")
    keys = [from_one(table, "period", shape[0]), arc, from_one(table, "realisation", shape[2])]
    rows = one_row_each(table, keys, shape)
    shares = table.numbers("share")[rows]
    wrong = rows[np.abs(normalised(shares) - shares) > 1e-6]
    cause = "is not a share: a processor's sum to 1, and a stockpile's to at most 1"
    table.refuse(np.isin(np.arange(rows.size), wrong), "share", cause)
    return shares


def from_one(table: Table, column: str, highest: int) -> Ints:
    """A column that counts from 1, as numbers from 0."""
    number = table.integers(column, highest)
    table.refuse(number == 0, column, "is below 1")
    return number - 1


def one_row_each(table: Table, keys: Sequence[Ints], shape: tuple[int, ...]) -> Ints:
    """The row of every combination of keys."""
    cell = np.ravel_multi_index(tuple(keys), shape)
    table.refuse_repeats(cell)
    if len(cell) < np.prod(shape):
        period = np.setdiff1d(np.arange(np.prod(shape)), cell)[0] // np.prod(shape[1:])
        raise InputError(f"{table.source}: period {period + 1} lacks a row; is the file truncated?")
    return np.argsort(cell).reshape(shape)
