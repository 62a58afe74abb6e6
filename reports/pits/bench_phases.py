"""A bench-phase schedule as tables, from one mine's rows of the block table."""

import pandas as pd

from pitwise.reports.blocks import tonnes_column
from pitwise.reports.geometry import PitTable


def bench_by_period(pit: PitTable) -> pd.DataFrame:
    """The tonnes that each period takes from each bench of each phase. A bench is its floor."""
    blocks = pit.blocks.assign(bench=pit.origin[2] + (pit.cells[:, 2] - 0.5) * pit.size[2])
    mined = blocks[blocks["period"] > 0].round({"bench": 6})
    totals = mined.groupby(["phase", "bench", "period"], as_index=False)[
        tonnes_column(blocks)
    ].sum()
    return totals.sort_values(["phase", "period", "bench"], ascending=[True, True, False])


def phase_by_period(pit: PitTable) -> pd.DataFrame:
    """The `tonnes`, the `top` and `floor` of the benches worked, and the number `sunk`: begun."""
    benches = bench_by_period(pit)
    benches["is_begun"] = ~benches.duplicated(["phase", "bench"])
    table = benches.groupby(["phase", "period"], as_index=False).agg(
        tonnes=(tonnes_column(benches), "sum"),
        top=("bench", "max"),
        floor=("bench", "min"),
        sunk=("is_begun", "sum"),
    )
    return table.assign(top=table["top"] + pit.size[2])
