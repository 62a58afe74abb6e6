"""Schedules in and out.

In memory a schedule is `period_of` [N] (int32), counted from 0, with T for a block that is not
mined. Tables count from 1, with 0 for such a block. A `.sol` counts from 0 and leaves it out.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.arrays import Floats, Ints
from pitwise.data.errors import InputError
from pitwise.data.minelib.rows import Rows
from pitwise.data.tables.frames import Frame
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.table import Table, first_repeat

COLUMNS = ["block", "period"]
HIGHEST_ID = np.iinfo(np.int32).max
ROUNDING = 1e-3  # How far from 1 the fractions of a block in a published `.sol` may sum.


def schedule_table(period_of: Ints, periods: int, xyz: Floats | None) -> pd.DataFrame:
    """A row for every block: its number, its centre (empty if unknown) and its period."""
    n_blocks = len(period_of)
    x, y, z = np.full((3, n_blocks), np.nan) if xyz is None else xyz.T
    period = np.where(period_of < periods, period_of + 1, 0)
    return pd.DataFrame({"block": np.arange(n_blocks), "x": x, "y": y, "z": z, "period": period})


def schedule_from_table(frame: pd.DataFrame, ids: Ints, periods: int) -> Ints:
    """The inverse of `schedule_table`, for blocks with these ids. Rows may come in any order."""
    return _period_of(Frame("the schedule table", frame).table(COLUMNS), ids, periods)


def read_schedule(path: str | Path, ids: Ints, periods: int) -> Ints:
    """The schedule in a file with `schedule_table`'s columns."""
    return _period_of(open_table(Path(path)).table(COLUMNS), ids, periods)


def listed_blocks(table: Table, ids: Ints) -> Ints:
    """Each row's block, as an index into `ids`, or -1 if it is not among them."""
    block = table.integers("block", HIGHEST_ID)
    if repeat := first_repeat(block):
        earlier, later = repeat
        raise InputError(
            f"{table.source}, {table.place(later)}: "
            f"block {block[later]} is also on {table.place(earlier)}"
        )
    return pd.Index(ids).get_indexer(block)


def _period_of(table: Table, ids: Ints, periods: int) -> Ints:
    """Rows for what is not a block, such as air, are allowed as long as it is not mined."""
    block, period = listed_blocks(table, ids), table.integers("period", periods)
    table.refuse((block < 0) & (period > 0), "block", "is not a block of this case")
    if len(missing := np.setdiff1d(np.arange(len(ids)), block)):
        raise InputError(
            f"{table.source}: no row for block {ids[missing[0]]}; each of the {len(ids):,} blocks "
            "needs one, with period 0 if it is not mined"
        )
    period_of = np.empty(len(ids), np.int32)
    period_of[block[block >= 0]] = np.where(period > 0, period - 1, periods)[block >= 0]
    return period_of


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
