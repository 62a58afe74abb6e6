"""The pit-by-pit table: what each pit shell holds, and its best-case and worst-case NPV.

The shell of revenue factor f is the ultimate pit when every selling price is multiplied by f, so
rising factors give nested pits. Planners use the table to choose a final pit. Every pit is valued
at the case's own prices. The best case mines it shell by shell, which reaches ore early. The worst
case mines it one whole bench at a time, which strips waste early. Both are estimates, not bounds.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pitwise.data.kernels.arrays import Ints
from pitwise.models.network.totals import sum_by
from pitwise.models.shells.best_and_worst import BestAndWorstCase
from pitwise.models.shells.revenue_shells import RevenueShells
from pitwise.reports.pits.contents import contents, with_strip_ratio
from pitwise.reports.risk import percentiles_and_mean

CASES = ("best", "worst")
"""The prefixes of the columns for the two orders of mining."""


def pit_by_pit(shells: RevenueShells, factors: Sequence[float], shell_of: Ints) -> pd.DataFrame:
    """A row for each revenue factor, for the whole pit of that factor with all the shells in it.

    `factors` rise, and `shell_of` has the index of the first factor whose pit holds each block, or
    `len(factors)` if none does. A row has the pit's expected contents and its undiscounted `value`.
    For each order of mining it has the life in periods, and the NPV as its mean and its 10th and
    90th percentiles over the realisations (simulations of the orebody).
    """
    n_shells = len(factors)
    blocks = np.flatnonzero(shell_of < n_shells)
    # If every shell is empty, one outside block is kept, so that the table still gets its columns.
    # Totals therefore have one more group, for blocks outside every shell, which is then dropped.
    if not len(blocks):
        blocks = np.zeros(1, int)
    case = shells.case.subset(blocks)
    shell_of = shell_of[blocks]
    problem, is_ore = shells.at_own_prices(blocks)
    table = with_strip_ratio(contents(case, shell_of, n_shells + 1, is_ore)[:n_shells].cumsum())
    table.insert(0, "blocks", np.bincount(shell_of, minlength=n_shells)[:n_shells].cumsum())
    table.insert(0, "factor", factors)
    table["value"] = sum_by(shell_of, problem.value, n_shells + 1)[:n_shells].cumsum()

    cases = BestAndWorstCase(problem, shell_of, case.blocks.cells[:, 2], n_shells + 1, case.spec)
    for name, mine_pit in zip(CASES, (cases.best, cases.worst), strict=True):
        outcomes = [mine_pit(shell) for shell in range(n_shells)]
        npv = pd.DataFrame(
            percentiles_and_mean(outcome.npv, case.probability) for outcome in outcomes
        )
        table[[f"{name}_npv", f"{name}_npv_p10", f"{name}_npv_p90"]] = npv[["mean", "p10", "p90"]]
        table[f"{name}_life"] = [outcome.life for outcome in outcomes]
    return table
