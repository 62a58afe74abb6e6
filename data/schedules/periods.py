"""Writing and reading schedules, as tables and as `.sol` files of the benchmark library MineLib.

A schedule gives the period in which each of N blocks is mined. With T periods (the argument
`periods`), its three forms count differently:

    form                             periods       a block that is not mined
    `period_of` [N], int32           0 to T - 1    has period T
    a table                          1 to T        has period 0
    a `.sol` file                    0 to T - 1    has no row

A table may come from any tool, or from a run folder, which is where a run saves its results. A case
is the user's description of the mine, and D is its number of destinations.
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
from pitwise.data.tables.table import Table, outside_whole_range
from pitwise.data.timeline import Timeline

PERIOD = "period"
FRACTION_SUM_TOLERANCE = 1e-3
"""How far from 1 a block's fractions may sum in a `.sol`, since published files round them."""


class ScheduleReading(NamedTuple):
    """What a schedule's table says of the N blocks of a case."""

    period_of: Ints
    """[N] Each block's period from 0, or T if the block is not mined."""
    ids: Ints
    """[N] The number by which the other tables of the same run folder call each block.

    These differ from the case's numbers if the blocks have been exported in a new order since.
    """
    warnings: list[str]


def schedule_table(period_of: Ints, periods: int, xyz: Floats | None) -> pd.DataFrame:
    """Return a row for every block: its index, its centre (empty if unknown) and its period."""
    n_blocks = len(period_of)
    x, y, z = np.full((3, n_blocks), np.nan) if xyz is None else xyz.T
    period = np.where(period_of < periods, period_of + 1, 0)
    return pd.DataFrame({"block": np.arange(n_blocks), "x": x, "y": y, "z": z, "period": period})


def read_schedule(
    source: Source,
    blocks: BlockFinder,
    periods: int,
    is_from_run_folder: bool = False,
    timeline: Timeline | None = None,
) -> ScheduleReading:
    """Read a schedule from a table whose rows may be in any order.

    `blocks` matches rows to the case's blocks, by coordinates or by number. A block without a row
    is not mined. If `is_from_run_folder` is true, the table belongs to a run folder and must list
    every block. A row that matches no block, such as a row for air, is allowed as long as it is not
    mined. The rows of a block's sub-blocks must all have the same period. With a `timeline`,
    periods may be given by their dates.
    """
    column = source.column_for(PERIOD, names.PERIODS)
    keys = blocks.columns_in(source, is_from_run_folder)
    table = source.table([column, *keys.names], keys.mine)
    table = table.with_dates_as_periods(column, timeline) if timeline else table
    table = table.with_labels_as_numbers(column, PERIODS)
    period, warnings = _periods(table, column, periods)
    block, matching_warnings = blocks.find(table, keys, needed=period > 0)
    is_matched = block >= 0
    period_of = np.full(len(blocks.ids), periods, np.int32)
    zero_based_period = np.where(period > 0, period - 1, periods)
    period_of[block[is_matched]] = zero_based_period[is_matched]
    cause = "differs from that of another part of the same block, which is mined whole"
    table.refuse(is_matched & (period_of[block] != zero_based_period), column, cause)

    absent = np.bincount(block[is_matched], minlength=len(period_of)) == 0
    missing_rows_text = (
        f"{source.name} has no row for {absent.sum():,} of the {len(absent):,} blocks"
    )
    if is_from_run_folder and absent.any():
        raise InputError(
            f"{missing_rows_text}, such as block {blocks.ids[absent.argmax()]}, so it is damaged "
            "or was made for other blocks; to take them as not mined, use a copy outside the run "
            "folder"
        )
    if absent.any() and not period.all():
        warnings.append(
            f"{missing_rows_text}, which are taken as not mined. It does list others as not mined: "
            "is it cut short, or do its periods count from 0?"
        )
    ids = blocks.ids.copy()
    if is_from_run_folder and BLOCK in table.cells:
        ids[block[is_matched]] = block_numbers(table)[is_matched]
    return ScheduleReading(period_of, ids, source.named_notes + matching_warnings + warnings)


def _periods(table: Table, column: str, periods: int) -> tuple[Ints, list[str]]:
    """Return each row's period from 1, or 0 if it is not mined, and a warning if any is blank.

    A blank means that the block is not mined. Blanks are refused if every cell is blank, or if
    another row has 0, because the table might then count its periods from 0.
    """
    period = table.numbers(column, allow_missing=True)
    blank = np.isnan(period)
    counting_hint = "; periods count from 1, and 0 is for what is not mined"
    cause = f"is not a whole number from 0 to {periods}"
    table.refuse(~blank & outside_whole_range(period, periods), column, cause, counting_hint)
    table.refuse(blank & blank.all(), column, "is no period", ", and so is every other")
    if (period == 0).any():
        first_zero = table.row_location(int(np.argmax(period == 0)))
        hint = f", while {first_zero} has 0, which may then be a period"
        table.refuse(blank, column, "is no period", hint + counting_hint)
    warning = f"{table.source} has no period in {blank.sum():,} row(s), taken as not mined."
    return np.nan_to_num(period).astype(np.int32), [warning] if blank.any() else []


def read_sol(path: str | Path, ids: Ints, periods: int, n_destinations: int) -> tuple[Ints, Floats]:
    """Read a MineLib solution, and return `period_of` and the shares [N, D] of the destinations.

    Each row is `block destination period fraction`, and `ids` [N] is the number by which the file
    calls each block. A block may be split between destinations, but not between periods. A mined
    block's shares are scaled to sum to exactly 1, and the shares of other blocks are 0.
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
        mined & (np.abs(total - 1) > FRACTION_SUM_TOLERANCE),
        "a block is mined whole or not at all, but this one's fractions do not sum to 1",
    )
    share = np.zeros((n_blocks, n_destinations))
    share[block[mined], destination[mined]] = fraction[mined] / total[mined]
    return period_of, share


def sol_text(period_of: Ints, periods: int, destination_of: Ints | None = None) -> str:
    """Return the text of a MineLib solution, with one destination for each mined block.

    Without `destination_of` [N], every block goes to destination 0.
    """
    if destination_of is None:
        destination_of = np.zeros_like(period_of)
    mined = np.flatnonzero(period_of < periods)
    rows = np.column_stack([mined, destination_of[mined], period_of[mined]]).tolist()
    return "".join(f"{block} {destination} {period} 1\n" for block, destination, period in rows)
