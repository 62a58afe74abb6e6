"""Profiles summarised over the realisations: the period table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pitwise.data.arrays import Floats
from pitwise.models.resources import TOLERANCE
from pitwise.reports.profile import Profile

PERCENTILES = {"p10": 0.1, "p50": 0.5, "p90": 0.9}


def period_table(profiles: Iterable[Profile], probability: Floats) -> pd.DataFrame:
    """A row for each place, quantity and period. P10 is the low end: the tenth percentile."""
    return pd.concat([_rows(profile, probability) for profile in profiles], ignore_index=True)


def spread(values: Floats, probability: Floats) -> dict[str, float]:
    """The percentiles and the mean of one value a realisation, leaving out NaN."""
    known = ~np.isnan(values)
    if not known.any():
        return dict.fromkeys([*PERCENTILES, "mean"], np.nan)
    order = np.argsort(values[known])
    values, weight = values[known][order], probability[known][order]
    # With equal weights, these ranks give numpy's default percentiles.
    rank = np.cumsum(weight) - weight / 2 - weight[0] / 2
    found = {name: np.interp(share * rank[-1], rank, values) for name, share in PERCENTILES.items()}
    return found | {"mean": np.average(values, weights=weight)}


def _rows(profile: Profile, probability: Floats) -> pd.DataFrame:
    values = np.broadcast_to(profile.values, (len(profile.values), len(probability)))
    rows = pd.DataFrame([spread(row, probability) for row in values])
    labels = {"place": profile.place, "quantity": profile.quantity, "unit": profile.unit}
    rows = pd.DataFrame(labels | {"period": np.arange(1, len(rows) + 1)}).join(rows)
    rows[["min", "max", "chance_of_miss"]] = np.nan
    if limit := profile.limit:
        rows["min"], rows["max"] = np.where(
            np.isinf([limit.lower, limit.upper]), np.nan, [limit.lower, limit.upper]
        )
        missed = limit.shortage(values) + limit.surplus(values) > TOLERANCE * np.abs(values)
        rows["chance_of_miss"] = missed @ probability
    return rows
