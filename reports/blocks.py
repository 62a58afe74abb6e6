"""The block model beside its schedule."""

import numpy as np
import pandas as pd

from pitwise.data.blocks.grid import grid_cells, grid_steps
from pitwise.data.case import Case
from pitwise.data.minelib.instance import MineLibInstance
from pitwise.data.units import TONNAGE_UNITS

CENTRE, CELL, SIZE = ["x", "y", "z"], ["i", "j", "k"], ["dx", "dy", "dz"]
IN_PIT = "pit_probability"
CHANGE = "change"
"""How a block's period differs from another run's. The first category is for neither plan."""
MEAN_GRADE = "mean "
"""How the name of a grade column begins."""


def block_table(
    source: Case | MineLibInstance, schedule: pd.DataFrame, likely: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A table of all blocks, with their cells, sizes, mean contents and likely destinations."""
    table = schedule.copy()
    if isinstance(source, Case):
        sizes = np.array([pit.blocks.size for pit in source.spec.pits.values()], float)
        table[CELL] = source.blocks.cells
        table[SIZE] = sizes[source.pit_of]
        unit, tonnes = source.spec.units.tonnage, source.blocks.tonnes @ source.probability
        if unit == "t":
            table["tonnes"] = tonnes.round(6)
        else:
            table[f"tonnes ({unit})"] = (tonnes / TONNAGE_UNITS[unit]).round(9)
        for metal, spec in source.spec.metals.items():
            grade = source.blocks.grades[metal] @ source.probability
            table[f"{MEAN_GRADE}{metal} ({spec.unit})"] = grade.round(9)
        for name, value in source.blocks.values.items():
            table[f"value at {name}"] = (value @ source.probability).round(6)
    elif source.xyz is not None:
        size = grid_steps(source.xyz)
        table[CELL], table[SIZE] = grid_cells(source.xyz, size), size
    return table if likely is None or likely.empty else table.merge(likely, on="block", how="left")


def placed(case: Case, **columns: np.ndarray) -> pd.DataFrame:
    """A row for every block: its number and centre, these columns, and any mine's name."""
    table = pd.DataFrame(
        {"block": case.ids, **dict(zip(CENTRE, case.xyz.T, strict=True)), **columns}
    )
    return table if case.mine_of is None else table.assign(mine=case.mine_of)


def tonnes_column(blocks: pd.DataFrame) -> str:
    return next(name for name in blocks if name.startswith("tonnes"))


def grade_columns(blocks: pd.DataFrame) -> list[str]:
    return [name for name in blocks if name.startswith(MEAN_GRADE)]
