"""The attributes of a block that are the same in every realisation (simulation) of the deposit.

They are the block's time window, its extra mining cost, its slope domain, its phase (pushback), and
where it came from. All but the last are read from optional columns of the block table. N is the
number of blocks, and R the number of the table's rows.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pitwise.data.blocks.contents import read_amounts
from pitwise.data.blocks.rows import BlockRows
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.order.phases import phase_numbers
from pitwise.data.order.precedence import NEVER, NONE
from pitwise.data.tables.ordinals import PERIODS, PHASES
from pitwise.data.units import TONS

LABELLED_ATTRIBUTES = {"earliest": PERIODS, "latest": PERIODS, "phase": PHASES}
"""The attributes whose numbers may be written as labels, such as `Year 1` or `PB1`."""
PERIOD_IN_A_YEAR = {"earliest": min, "latest": max}
"""For each end of a time window, which of a calendar year's periods that year stands for."""


@dataclass(frozen=True)
class Origin:
    """Where some blocks came from, so that a message can point the user to a block."""

    description: str
    """A phrase such as "the filled waste", or "the block on line" if `files` is not empty."""
    defaults_key: str
    """The case-file key with which the user can supply a value that such a block lacks."""
    files: tuple[str, ...] = ()
    """The name of the block file, or of one file for each realisation. Empty if there is none."""

    def describe(self, line: int, realisation: int) -> str:
        """Describe the block on this line, as in "the block on line 12 of blocks.csv"."""
        if not self.files:
            return self.description
        return f"{self.description} {line} of {self.files[realisation % len(self.files)]}"

    def for_each_of(self, count: int) -> np.ndarray:
        """Return an array that gives this same object to each of `count` blocks."""
        return np.full(count, self, object)


class Attributes(NamedTuple):
    """The attributes of N blocks. Each field is an array [N]."""

    earliest: Ints
    """The first period in which the block may be mined, counted from 0."""
    latest: Ints
    """The period by which the block must be mined, counted from 0, or `NEVER` if it need not be."""
    extra_cost: Floats
    """The cost of mining a metric tonne of the block, on top of the case's `mining.cost`."""
    domain: np.ndarray
    """The name of the block's rock domain, which may have its own slope angle, or "" for none."""
    phase: Ints
    """The block's phase from 1, or 0 outside the pit. It is `NONE` if no column gives a phase."""
    origin: np.ndarray
    """The block's `Origin`."""


def read_attributes(
    rows: BlockRows, block_of_row: Ints, tonnes: Floats, are_sub_blocks: bool
) -> Attributes:
    """Read the attributes of the table's rows, and combine the rows of each block.

    `block_of_row` and `tonnes` are [R]. A block has several rows if the table lists sub-blocks, or
    has a row for each realisation. The block then takes the strictest time window of its rows,
    their tonnage-weighted mean cost, and the domain and phase of its heaviest row.

    The table counts periods from 1. A period that is 0 or missing sets no restriction.
    """
    table, columns = rows.table, rows.columns.attributes
    n_blocks = block_of_row.max() + 1

    def numbers(attribute: str) -> Floats:
        """Return an attribute's column [R] as numbers, with NaN where it is missing."""
        column, numbered = columns[attribute], table
        if choose := PERIOD_IN_A_YEAR.get(attribute):
            numbered = numbered.with_dates_as_periods(column, rows.spec.timeline, choose)
        if attribute in LABELLED_ATTRIBUTES:
            numbered = numbered.with_labels_as_numbers(column, LABELLED_ATTRIBUTES[attribute])
        return read_amounts(replace(rows, table=numbered), [column], np.inf, "")[:, 0]

    earliest = np.zeros(n_blocks, np.int32)
    latest = np.full(n_blocks, NEVER, np.int32)
    for attribute, window_end, strictest in (
        ("earliest", earliest, np.maximum),
        ("latest", latest, np.minimum),
    ):
        if attribute in columns:
            period = np.nan_to_num(numbers(attribute))
            table.refuse(period % 1 > 0, columns[attribute], "is not a whole period")
            period_index = np.minimum(period[period > 0] - 1, NEVER).astype(np.int32)
            strictest.at(window_end, block_of_row[period > 0], period_index)

    cost = np.zeros(n_blocks)
    if "mining_cost" in columns:
        cost_per_tonne = numbers("mining_cost") / TONS[rows.spec.units.mass]
        table.refuse(
            np.isnan(cost_per_tonne) & (tonnes > 0), columns["mining_cost"], "is not a cost"
        )
        block_tonnes = np.maximum(np.bincount(block_of_row, tonnes), 1e-300)
        cost += np.bincount(block_of_row, np.nan_to_num(cost_per_tonne) * tonnes) / block_tonnes

    domain = np.full(n_blocks, "", object)
    phase = np.full(n_blocks, NONE, np.int32)
    # When several rows are assigned to one block, the last assignment stays.
    heaviest_last = np.argsort(tonnes, kind="stable")
    if "domain" in columns:
        codes, words = table.labels(columns["domain"], allow_missing=True)
        domain[block_of_row[heaviest_last]] = np.array(words, object)[codes[heaviest_last]]
    if "phase" in columns:
        phase_of_row = phase_numbers(table, columns["phase"], numbers("phase"))
        phase[block_of_row[heaviest_last]] = phase_of_row[heaviest_last]
    origin = Origin(
        f"the {'parent of the sub-block' if are_sub_blocks else 'block'} on {table.row_noun}",
        "blocks.if_missing",
        (Path(table.source).name,) if table.files is None else tuple(rows.realisation_names),
    )
    return Attributes(earliest, latest, cost, domain, phase, origin.for_each_of(n_blocks))
