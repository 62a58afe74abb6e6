"""A run as plain tables: all that a report or an export is made from."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

STUDIES = ("holdout", "baseline", "baseline_holdout")


def npv_varies(summary: dict[str, Any]) -> bool:
    """Whether its percentiles say more than its mean. A rare outcome moves only the mean."""
    return not all(math.isclose(summary[key], summary["npv"]) for key in ("npv_p10", "npv_p90"))


@dataclass(frozen=True, eq=False)
class RunTables:
    """The same whether it comes from a result or from a run folder."""

    summary: dict[str, Any]
    periods: pd.DataFrame
    blocks: pd.DataFrame
    """See `block_table`."""
    history: pd.DataFrame
    operators: pd.DataFrame
    studies: dict[str, pd.DataFrame]
    """The period table of each of `STUDIES` that the run has."""
    annual_plan: pd.DataFrame = field(default_factory=pd.DataFrame)
    """It and the rest are empty where they do not apply, or an earlier release made the run."""
    by_destination: pd.DataFrame = field(default_factory=pd.DataFrame)
    grade_tonnage: pd.DataFrame = field(default_factory=pd.DataFrame)
    realisations: pd.DataFrame = field(default_factory=pd.DataFrame)
    case_keys: dict[str, Any] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    """The warnings of `check`."""

    @property
    def n_periods(self) -> int:
        return int(self.periods["period"].max())
