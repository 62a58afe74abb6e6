"""Schedules in and out.

In memory a schedule is `period_of` [N] (int32), counted from 0, with T for a block that is not
mined. Tables count from 1, with 0 for such a block. A `.sol` counts from 0 and leaves it out.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.minelib.rows import Rows
from pitwise.data.schedules.matching import BLOCK, BlockFinder, block_numbers
from pitwise.data.tables import names
from pitwise.data.tables.ordinals import PERIODS
from pitwise.data.tables.source import Source
from pitwise.data.tables.table import Table, outside

PERIOD = "period"
ROUNDING = 1e-3  # How far from 1 the fractions of a block in a published `.sol` may sum.


class Reading(NamedTuple):
    """What a schedule's table says of the N blocks of a case."""

    period_of: Ints
    ids: Ints
    """[N] What the tables of the same run folder call each block."""
    warnings: list[str]


def schedule_table(period_of: Ints, periods: int, xyz: Floats | None) -> pd.DataFrame:
    """A row for every block: its number, its centre (empty if unknown) and its period."""
    n_blocks = len(period_of)
    x, y, z = np.full((3, n_blocks), np.nan) if xyz is None else xyz.T
    period = np.where(period_of < periods, period_of + 1, 0)
    return pd.DataFrame({"block": np.arange(n_blocks), "x": x, "y": y, "z": z, "period": period})


def read_schedule(
    source: Source, blocks: BlockFinder, periods: int, is_whole: bool = False
) -> Reading:
    """The inverse of `schedule_table`, for rows in any order.

    A block without a row is not mined, unless the table `is_whole`, as that of a run folder is.
    Rows for what is not a block, such as air, are allowed as long as it is not mined.
    """
    column, keys = source.column_for(PERIOD, names.PERIODS), blocks.columns_in(source, is_whole)
    table = source.table([column, *keys.names], keys.mine).numbered(column, PERIODS)
    period, warnings = _periods(table, column, periods)
    block, doubts = blocks.find(table, keys, needed=period > 0)
    found = block >= 0
    period_of = np.full(len(blocks.ids), periods, np.int32)
    from_zero = np.where(period > 0, period - 1, periods)
    period_of[block[found]] = from_zero[found]
    cause = "differs from that of another part of the same block, which is mined whole"
    table.refuse(found & (period_of[block] != from_zero), column, cause)

    absent = np.bincount(block[found], minlength=len(period_of)) == 0
    lacks = f"{source.name} has no row for {absent.sum():,} of the {len(absent):,} blocks"
    if is_whole and absent.any():
        raise InputError(
            f"{lacks}, such as block {blocks.ids[absent.argmax()]}, so it is damaged or was made "
            "for other blocks; to take them as not mined, use a copy outside the run folder"
        )
    if absent.any() and not period.all():
        warnings.append(
            f"{lacks}, which are taken as not mined. It does list others as not mined: "
            "is it cut short, or do its periods count from 0?"
        )
    ids = blocks.ids.copy()
    if is_whole and BLOCK in table.cells:
        ids[block[found]] = block_numbers(table)[found]
    return Reading(period_of, ids, source.named_notes + doubts + warnings)


def _periods(table: Table, column: str, periods: int) -> tuple[Ints, list[str]]:
    """Each row's period from 1, or 0 if it is not mined, and a warning if blanks stand for 0."""
    period = table.numbers(column, allow_missing=True)
    blank, counting = np.isnan(period), "; periods count from 1, and 0 is for what is not mined"
    cause = f"is not a whole number from 0 to {periods}"
    table.refuse(~blank & outside(period, periods), column, cause, counting)
    table.refuse(blank & blank.all(), column, "is no period", ", and so is every other")
    if (period == 0).any():
        zero = table.place(int(np.argmax(period == 0)))
        hint = f", while {zero} has 0, which may then be a period"
        table.refuse(blank, column, "is no period", hint + counting)
    warning = f"{table.source} has no period in {blank.sum():,} row(s), taken as not mined."
    return np.nan_to_num(period).astype(np.int32), [warning] if blank.any() else []


def read_sol(path: str | Path, ids: Ints, periods: int, n_destinations: int) -> tuple[Ints, Floats]:
    """A MineLib solution: `period_of`, and each destination's share [N, D] of each block in `ids`.

    A mined block's shares are scaled to sum to exactly 1. Those of other blocks are 0.
    """
    rows = Rows.read(Path(path))
    columns = rows.columns("block", "destination", "period", "fraction")
    n_blocks = len(ids)
    block = pd.Index(ids).get_indexer(rows.ids(columns[0], "block", int(ids.max()) + 1))
    rows.refuse(block < 0, "this is not a block of the case")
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
