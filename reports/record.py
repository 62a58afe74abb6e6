"""`RunTables`: the plain tables of a run, from which its report and its exports are made.

A run is one solved or evaluated plan. Its figures vary over the realisations, which are simulations
of the orebody. P10 and P90 are the 10th and 90th percentiles over them.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from pydantic import BaseModel

from pitwise.reports.wording import currency_in

STUDIES = ("holdout", "baseline", "baseline_holdout")
"""The names of the further evaluations that a run may have.

- `holdout` scores the run's plan on realisations that were held out of the optimisation.
- `baseline` scores a plan that was made for the average block model on the run's realisations.
- `baseline_holdout` scores that baseline plan on the held-out realisations.
"""
OPTIMISED_ON = "optimised_on"
"""The summary's key for the digests of the realisations that the plan was made for."""
STOCHASTIC_GAIN = "value_of_stochastic_plan"
"""The summary's key for the paired difference of the plan and the baseline, on the holdout."""


def npv_varies(summary: dict[str, Any]) -> bool:
    """Whether the NPV's P10 or P90 differs from its mean, so that the range is worth showing.

    P10 and P90 are not compared with each other, since a rare outcome can move the mean alone.
    """
    return not all(math.isclose(summary[key], summary["npv"]) for key in ("npv_p10", "npv_p90"))


def period_labels_in(summary: dict[str, Any], n_periods: int) -> list[str]:
    """The labels of a run's periods, such as "2028 H1", or their numbers if it has no calendar."""
    return summary.get("period_labels") or [str(number) for number in range(1, n_periods + 1)]


class ControlCost(BaseModel):
    """What one practical control takes from the objective, as `summary.json` records it."""

    control: str
    """The control's dotted key, such as "geometry.boundary"."""
    found: float
    """How much more the best plan that was found without the control is worth."""
    at_least: float
    """The control is proven to cost at least this."""
    at_most: float | None
    """The control is proven to cost at most this, or None if no bound was proved."""


@dataclass(frozen=True, eq=False)
class RunTables:
    """A run's summary and tables, which are the same whether fresh or read from a run folder.

    The fields from `annual_plan` on are empty if they do not apply to the run, or if an earlier
    release of pitwise wrote its folder without them.
    """

    summary: dict[str, Any]
    """The content of `summary.json`: the objective, the bound, the settings and the warnings."""
    periods: pd.DataFrame
    """The period table, with percentiles and limits for each place, quantity and period."""
    blocks: pd.DataFrame
    """A row for each block, with its position, contents and period, as `block_table` makes it."""
    history: pd.DataFrame
    """The best objective and the upper bound after each improvement, against the run's seconds."""
    operators: pd.DataFrame
    """Statistics for each kind of move among which the search chose."""
    studies: dict[str, pd.DataFrame]
    """The period table of each of the `STUDIES` that the run has, by the study's name."""
    annual_plan: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Expected tonnes, grades, metal and cash flows, with a column for each period."""
    by_destination: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The expected tonnes and grades that are mined, by destination and material."""
    grade_tonnage: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The mined tonnes at or above each cut-off grade, and their mean grade."""
    realisations: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each realisation's probability, NPV, penalty and objective."""
    case_keys: dict[str, Any] = field(default_factory=dict)
    """The content of the case file as it was solved, after any changes."""
    input_warnings: list[str] = field(default_factory=list)
    """The input warnings, which `pitwise check` also gives for the case."""

    purchases: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The units of each purchase that each period pays for."""
    reserves: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The ore that is mined, by class of reserve."""
    cash_by_realisation: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A study's operating cash, tax and net cash flow, by realisation and period."""
    cutoffs: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The table of cut-offs as it was solved, with a row for each period and place."""
    misses: pd.DataFrame = field(default_factory=pd.DataFrame)
    """How often each limit is missed, and by how much."""
    unseen: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The plan's objective in each realisation that it is known not to have been made for."""

    @property
    def currency(self) -> str:
        return currency_in(self.summary)

    @property
    def period_labels(self) -> list[str]:
        """Each period's label, which is its number unless the case has a calendar."""
        return period_labels_in(self.summary, self.n_periods)

    @property
    def n_periods(self) -> int:
        return int(self.periods["period"].max())
