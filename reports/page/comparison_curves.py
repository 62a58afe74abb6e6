"""The numbers behind a comparison's charts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

MOST_TIMES = 300
EARLIEST = 1e-3
"""In seconds. Anything sooner counts as this."""


def gaps_over_time(seeds: Sequence[pd.Series]) -> pd.DataFrame:
    """The `low`, `median` and `high` gap at each of `seconds`, from each seed's gaps by time.

    A seed's gap is infinite before its first schedule, and stays as it is after its last.
    """
    times = np.unique(np.concatenate([seed.index for seed in seeds]).clip(EARLIEST))
    if len(times) > MOST_TIMES:
        times = np.geomspace(times[0], times[-1], MOST_TIMES)
    gaps = np.array(
        [np.append(np.inf, seed)[seed.index.searchsorted(times, "right")] for seed in seeds]
    )
    low, median, high = gaps.min(axis=0), np.median(gaps, axis=0), gaps.max(axis=0)
    return pd.DataFrame({"seconds": times, "low": low, "median": median, "high": high})


def performance_profile(costs: pd.DataFrame, least: float) -> pd.DataFrame:
    """Dolan and Moré's profile: the share of instances on which a solver is within each ratio.

    `costs` has a row an instance and a column a solver, and is not finite where that one failed.
    A cost counts as at least `least`. An instance on which all failed is left out.
    The result has the same columns, and a row for each ratio at which one of them steps up.
    """
    costs = costs.where(np.isfinite(costs)).dropna(how="all").clip(lower=least)
    ratios = costs.div(costs.min(axis=1), axis=0).round(9)
    steps = np.unique(ratios.to_numpy()[ratios.notna().to_numpy()])
    shares = [(ratios <= step).mean() for step in steps]
    return pd.DataFrame(shares, index=steps, columns=costs.columns)
