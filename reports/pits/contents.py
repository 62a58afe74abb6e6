"""The tonnes, ore, waste and metal in groups of blocks, such as pit shells or phases.

Every figure is an expected value over the S realisations (simulations of the orebody).
"""

import numpy as np
import pandas as pd

from pitwise.data import economics
from pitwise.data.case import Case
from pitwise.data.dilution import as_ore
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.units import TONNAGE_UNITS
from pitwise.models.network.totals import sum_by


def contents(case: Case, group_of: Ints, groups: int, is_ore: Bools) -> pd.DataFrame:
    """A row for each group, with its `tonnes`, `ore` and `waste`, and each metal in its ore.

    For the case's N blocks, `group_of` [N] has each block's group, from 0 to `groups` - 1, and
    `is_ore` [N, S] says whether it is ore in each realisation. Tonnages are in the unit of the
    case's results. Metal is contained metal, before recovery, in the unit in which it is sold. Ore
    is diluted, and waste is the rest of the tonnes.
    """

    def total(amount: Floats) -> Floats:
        """The expected total of an amount [N, S] in each group."""
        return sum_by(group_of, amount @ case.probability, groups)

    unit, diluted = TONNAGE_UNITS[case.spec.units.tonnage_unit], as_ore(case)
    tonnes, ore = case.blocks.tonnes / unit, diluted.blocks.tonnes / unit * is_ore
    columns = {
        "tonnes": total(tonnes),
        "ore": total(ore),
        "waste": total(tonnes - ore),
    }
    for name, metal in case.spec.metals.items():
        columns[f"{name} ({metal.per})"] = total(economics.contained_metal(diluted, name) * is_ore)
    return pd.DataFrame(columns)


def with_strip_ratio(table: pd.DataFrame) -> pd.DataFrame:
    """A copy of a table from `contents` with the ratio of waste to ore, or NaN without ore."""
    table = table.copy()
    table.insert(3, "strip_ratio", table["waste"] / table["ore"].replace(0, np.nan))
    return table
