"""Schedules in and out.

In memory a schedule is `period_of` [N] (int32), counted from 0, with T for a block that is not
mined. Tables count from 1, with 0 for such a block. A `.sol` counts from 0 and leaves it out.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.arrays import Floats, Ints
from pitwise.data.csv_file import CsvFile
from pitwise.data.errors import InputError
from pitwise.data.rows import Rows
from pitwise.data.table import Table, first_repeat, require_columns

COLUMNS = ["block", "period"]
ROUNDING = 1e-3  # How far from 1 the fractions of a block in a published `.sol` may sum.


def schedule_table(period_of: Ints, periods: int, xyz: Floats | None) -> pd.DataFrame:
    """A row for every block: its number, its centre (empty if unknown) and its period."""
    n_blocks = len(period_of)
    x, y, z = np.full((3, n_blocks), np.nan) if xyz is None else xyz.T
    period = np.where(period_of < periods, period_of + 1, 0)
    return pd.DataFrame({"block": np.arange(n_blocks), "x": x, "y": y, "z": z, "period": period})


def schedule_from_table(frame: pd.DataFrame, n_blocks: int, periods: int) -> Ints:
    """The inverse of `schedule_table`. Rows may come in any order."""
    source = "the schedule table"
    require_columns(source, [str(name) for name in frame.columns], COLUMNS)
    return _period_of(Table(source, frame, np.arange(len(frame)), "row"), n_blocks, periods)


def read_schedule_csv(path: str | Path, n_blocks: int, periods: int) -> Ints:
    """The schedule in a file of `schedule_table`'s form."""
    return _period_of(CsvFile(Path(path)).table(COLUMNS), n_blocks, periods)


def _period_of(table: Table, n_blocks: int, periods: int) -> Ints:
    block, period = table.integers("block", n_blocks - 1), table.integers("period", periods)
    if repeat := first_repeat(block):
        earlier, later = repeat
        raise InputError(
            f"{table.source}, {table.place(later)}: "
            f"block {block[later]} is also on {table.place(earlier)}"
        )
    if len(block) < n_blocks:
        missing = np.setdiff1d(np.arange(n_blocks), block)[0]
        raise InputError(
            f"{table.source}: no row for block {missing}; each of the {n_blocks:,} blocks "
            "needs one, with period 0 if it is not mined"
        )
    return np.where(period > 0, period - 1, periods).astype(np.int32)[np.argsort(block)]


def read_sol(
    path: str | Path, n_blocks: int, periods: int, n_destinations: int
) -> tuple[Ints, Floats]:
    """A MineLib solution: `period_of`, and each destination's share [N, D] of each block.

    A mined block's shares are scaled to sum to exactly 1. Those of other blocks are 0.
    """
    rows = Rows.read(Path(path))
    columns = rows.columns("block", "destination", "period", "fraction")
    block = rows.ids(columns[0], "block", n_blocks)
    destination = rows.ids(columns[1], "destination", n_destinations)
    period = rows.ids(columns[2], "period", periods)
    fraction = columns[3]
    rows.refuse(fraction < 0, "the fraction is negative")
    keys = (block * n_destinations + destination) * periods + period
    rows.refuse_repeats(keys, "block, destination and period")

    mined = fraction > 0
    period_of = np.full(n_blocks, periods, np.int32)
    np.minimum.at(period_of, block[mined], period[mined])
    rows.refuse(mined & (period != period_of[block]), "a block cannot be split between periods")
    total = np.bincount(block, fraction, n_blocks)[block]
    rows.refuse(
        mined & (np.abs(total - 1) > ROUNDING),
        "a block is mined whole or not at all, but this one's fractions do not sum to 1",
    )
    share = np.zeros((n_blocks, n_destinations))
    share[block[mined], destination[mined]] = fraction[mined] / total[mined]
    return period_of, share


def sol_text(period_of: Ints, periods: int, destination_of: Ints | None = None) -> str:
    """A MineLib solution. Without `destination_of` [N], every block goes to destination 0."""
    if destination_of is None:
        destination_of = np.zeros_like(period_of)
    mined = np.flatnonzero(period_of < periods)
    rows = np.column_stack([mined, destination_of[mined], period_of[mined]]).tolist()
    return "".join(f"{block} {destination} {period} 1\n" for block, destination, period in rows)
