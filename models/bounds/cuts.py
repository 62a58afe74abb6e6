"""Rows that every whole schedule keeps, and a fractional one may break."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.models.core.limit_table import LimitTable


@dataclass(frozen=True, eq=False)
class Cut:
    """`weights @ mined_by[nodes] - constant` is at most the miss of one side of some limits.

    The miss is summed over `columns` and `periods`. At a stockpile it is the last closing stock.
    """

    nodes: Ints
    """Flat [T, N] indices."""
    weights: Floats
    constant: float
    columns: Ints
    periods: range
    is_shortage: bool


def misses_of(cuts: Sequence[Cut], limits: LimitTable) -> Bools:
    """[3, cuts, T * K] The shortages, surpluses and closing stocks that each counts."""
    counted = np.zeros((3, len(cuts), *limits.lower.shape), bool)
    for n, cut in enumerate(cuts):
        if cut.is_shortage:
            counted[0, n, cut.periods.start : cut.periods.stop, cut.columns] = True
        else:
            stocked = limits.is_stocked[cut.columns]
            counted[1, n, cut.periods.start : cut.periods.stop, cut.columns[~stocked]] = True
            counted[2, n, cut.periods[-1], cut.columns[stocked]] = True
    return counted.reshape(3, len(cuts), limits.lower.size)


def left_to_pay(limits: LimitTable, cuts: Sequence[Cut], duals: Floats) -> LimitTable:
    """The limits, with each cost less what the cuts charge for the same miss at these duals."""
    shortage, surplus, stock = (
        (duals @ counted).reshape(limits.lower.shape) for counted in misses_of(cuts, limits)
    )
    return limits._replace(
        shortage_cost=limits.shortage_cost - shortage,
        surplus_cost=limits.surplus_cost - surplus,
        holding_cost=limits.holding_cost - stock,
    )
