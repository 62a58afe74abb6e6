"""A run as plain tables: all that a report or an export is made from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

STUDIES = ("holdout", "baseline", "baseline_holdout")


@dataclass(frozen=True, eq=False)
class Record:
    """The same whether it comes from a result or from a run folder."""

    summary: dict[str, Any]
    periods: pd.DataFrame
    blocks: pd.DataFrame
    """See `block_table`."""
    history: pd.DataFrame
    operators: pd.DataFrame
    studies: dict[str, pd.DataFrame]
    """The period table of each of `STUDIES` that the run has."""

    @property
    def n_periods(self) -> int:
        return int(self.periods["period"].max())
