"""A block's own attributes, which are the same in every realisation."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pitwise.data.blocks.contents import read_amounts
from pitwise.data.blocks.rows import BlockRows
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.order.precedence import NEVER
from pitwise.data.units import TONS


class Attributes(NamedTuple):
    """[N] each."""

    earliest: Ints
    latest: Ints
    """Periods from 0, as in `Precedence`."""
    extra_cost: Floats
    """Of mining a tonne."""
    domain: np.ndarray
    """The name of its rock domain, or ""."""
    origin: np.ndarray
    """What a message calls it, with {line} for its line in the block file."""


def read_attributes(rows: BlockRows, block: Ints, tonnes: Floats) -> Attributes:
    """From rows, given each one's `block` and `tonnes`. The strictest window of a block holds."""
    table, columns, n_blocks = rows.table, rows.columns.attributes, block.max() + 1

    def numbers(role: str) -> Floats:
        return read_amounts(rows, [columns[role]], np.inf, "")[:, 0]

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

    domain = np.full(n_blocks, "", object)
    if "domain" in columns:
        codes, words = table.labels(columns["domain"], allow_missing=True)
        heaviest_last = np.argsort(tonnes, kind="stable")
        domain[block[heaviest_last]] = np.array(words, object)[codes[heaviest_last]]
    origin = f"the block on {table.unit} {{line}} of {Path(table.source).name}"
    return Attributes(
        earliest, latest, cost, domain, np.repeat(np.array([origin], object), n_blocks)
    )
