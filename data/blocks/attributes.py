"""A block's own attributes, which are the same in every realisation."""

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

LABELS = {"earliest": PERIODS, "latest": PERIODS, "phase": PHASES}
"""The attributes whose numbers may be written as `Year 1` or `PB1`."""


@dataclass(frozen=True)
class Origin:
    """Where blocks came from, for messages."""

    words: str
    defaults: str
    """The key that supplies a value which such a block lacks."""
    files: tuple[str, ...] = ()
    """One, or one for each realisation. If there is any, the words lead up to a line's number."""

    def on(self, line: int, realisation: int) -> str:
        if not self.files:
            return self.words
        return f"{self.words} {line} of {self.files[realisation % len(self.files)]}"

    def for_each_of(self, count: int) -> np.ndarray:
        return np.full(count, self, object)


class Attributes(NamedTuple):
    """[N] each."""

    earliest: Ints
    latest: Ints
    """Periods from 0, as in `Precedence`."""
    extra_cost: Floats
    """Of mining a tonne."""
    domain: np.ndarray
    """The name of its rock domain, or ""."""
    phase: Ints
    """From the column of phases. NONE where nothing says."""
    origin: np.ndarray
    """Its `Origin`."""


def read_attributes(rows: BlockRows, block: Ints, tonnes: Floats, are_parts: bool) -> Attributes:
    """From rows, given each one's `block` and `tonnes`. The strictest window of a block holds."""
    table, columns, n_blocks = rows.table, rows.columns.attributes, block.max() + 1

    def numbers(role: str) -> Floats:
        numbered = table.numbered(columns[role], LABELS[role]) if role in LABELS else table
        return read_amounts(replace(rows, table=numbered), [columns[role]], np.inf, "")[:, 0]

    earliest = np.zeros(n_blocks, np.int32)
    latest = np.full(n_blocks, NEVER, np.int32)
    for role, end, strictest in ("earliest", earliest, np.maximum), ("latest", latest, np.minimum):
        if role in columns:
            period = np.nan_to_num(numbers(role))
            table.refuse(period % 1 > 0, columns[role], "is not a whole period")
            from_zero = np.minimum(period[period > 0] - 1, NEVER).astype(np.int32)
            strictest.at(end, block[period > 0], from_zero)

    cost = np.zeros(n_blocks)
    if "mining_cost" in columns:
        rate = numbers("mining_cost") / TONS[rows.spec.units.mass]
        table.refuse(np.isnan(rate) & (tonnes > 0), columns["mining_cost"], "is not a cost")
        weight = np.maximum(np.bincount(block, tonnes), 1e-300)
        cost += np.bincount(block, np.nan_to_num(rate) * tonnes) / weight

    domain, phase = np.full(n_blocks, "", object), np.full(n_blocks, NONE, np.int32)
    heaviest_last = np.argsort(tonnes, kind="stable")
    if "domain" in columns:
        codes, words = table.labels(columns["domain"], allow_missing=True)
        domain[block[heaviest_last]] = np.array(words, object)[codes[heaviest_last]]
    if "phase" in columns:
        phase[block[heaviest_last]] = phase_numbers(table, columns["phase"], numbers("phase"))[
            heaviest_last
        ]
    origin = Origin(
        f"the {'parent of the sub-block' if are_parts else 'block'} on {table.unit}",
        "blocks.if_missing",
        (Path(table.source).name,) if table.files is None else tuple(rows.layers),
    )
    return Attributes(earliest, latest, cost, domain, phase, origin.for_each_of(n_blocks))
