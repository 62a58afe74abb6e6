"""How often a plan misses each of its limits, and by how much.

A `Profile` is one quantity at one place, such as a mill's feed, for each period and realisation
(simulation of the orebody), with any limit on it. A miss is a shortage below that limit's minimum,
or a surplus above its maximum.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pitwise.data.kernels.arrays import Floats
from pitwise.models.base.profile import Profile
from pitwise.models.network.limits import HARD, TOLERANCE
from pitwise.reports.page.markup import format_number
from pitwise.reports.wording import label

COLUMNS: dict[str, type] = {
    **dict.fromkeys(["place", "quantity", "unit", "side", "kind"], str),
    **dict.fromkeys(["chance", "periods", "mean_miss", "worst_miss"], float),
}
"""The columns of the table, with their types."""
NOTE = (
    "The chance is that of a miss in at least one period. The other figures count only the "
    "realisations, or the periods, that have a miss."
)


def miss_table(profiles: Iterable[Profile], probability: Floats) -> pd.DataFrame:
    """A row for each side of a limit that is missed in any period and realisation.

    `side` is "min" or "max", and `kind` is "hard" or "soft". `chance` is the probability of a miss
    in some period, and `periods` is the mean number of periods that such a realisation misses.
    """
    rows = []
    for profile in profiles:
        if (limit := profile.limit) is None:
            continue
        values = np.broadcast_to(profile.values, (len(profile.values), len(probability)))
        for side, miss, cost in (
            ("min", limit.shortage(values), limit.shortage_cost),
            ("max", limit.surplus(values), limit.surplus_cost),
        ):
            if (is_missed := miss > TOLERANCE * np.abs(values)).any():
                chance = is_missed.any(axis=0) @ probability
                periods = is_missed.sum(axis=0) @ probability
                mean = (miss * is_missed).sum(axis=0) @ probability / periods
                names = profile.place, profile.quantity, profile.unit
                kind = "hard" if cost == HARD else "soft"
                rows.append((*names, side, kind, chance, periods / chance, mean, miss.max()))
    return pd.DataFrame(rows, columns=list(COLUMNS))


def miss_lines(misses: pd.DataFrame) -> list[list[str]]:
    """The table as a header and rows of text."""
    header = ["Limit", "Chance", "Periods", "Mean miss", "Worst miss"]
    return [header] + [
        [
            f"{row.place} {label(row.quantity, row.unit)}, {row.kind} {row.side}",
            f"{row.chance:.0%}",
            f"{row.periods:.1f}",
            format_number(row.mean_miss),
            format_number(row.worst_miss),
        ]
        for row in misses.itertuples()
    ]
