"""Destinations in and out: a row for each mined block, and a column for each realisation."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.schedules.matching import BLOCK, block_numbers
from pitwise.data.tables.opening import open_table


def destination_table(destination_of: Ints, mined: Bools, names: Sequence[str]) -> pd.DataFrame:
    """`destination_of` [N, S] holds indices into `names`."""
    choices = np.array(names, object)[destination_of[mined]]
    table = pd.DataFrame(choices, columns=_columns(destination_of.shape[1]), dtype="category")
    table.insert(0, "block", np.flatnonzero(mined))
    return table


def likely_destinations(
    destination_of: Ints, mined: Bools, names: Sequence[str], probability: Floats
) -> pd.DataFrame:
    """Each mined block's most likely destination, and the chance that it goes there."""
    sent_to = destination_of[mined] % len(names)
    chances = np.column_stack([(sent_to == d) @ probability for d in range(len(names))])
    return pd.DataFrame(
        {
            "block": np.flatnonzero(mined),
            "destination": np.array(names, object)[chances.argmax(axis=1)],
            "probability": chances.max(axis=1).round(12),
        }
    )


def read_destinations(
    path: Path, ids: Ints, mined: Bools, realisations: int, names: Sequence[str]
) -> Ints:
    """The inverse of `destination_table`, which calls the blocks `ids`. Those not mined get 0."""
    destination_of, columns = np.zeros((len(mined), realisations), np.int8), _columns(realisations)
    if not mined.any():
        return destination_of
    table = open_table(path).table([BLOCK, *columns], columns)
    block = pd.Index(ids).get_indexer(block_numbers(table))
    table.refuse(block < 0, BLOCK, "is not a block of this case")
    if len(missing := np.setdiff1d(np.flatnonzero(mined), block)):
        raise InputError(f"{path}: block {ids[missing[0]]} is mined, but has no row")
    destination_of[block] = np.column_stack([table.choices(column, names) for column in columns])
    return destination_of


def _columns(realisations: int) -> list[str]:
    return [f"s{s + 1}" for s in range(realisations)]
