"""The results of a sweep as plain tables, and the text table of what each scenario changes.

A sweep solves many scenarios of one case. A scenario gives new values to some keys of the case
file, or multiplies them by factors, and may apply an option. An option is a named set of changes
that the case file defines, such as a bigger mill. The base case is the case without any change.

The sweep's table has a row for each scenario. Its columns are `run` (the run's folder), `option`,
one for each varied key, the `FIGURES`, and then `status`, `reason`, `workable` and `life`.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import pandas as pd

from pitwise.data.assumptions.notation import format_value
from pitwise.data.figures import ABSENT, money
from pitwise.data.schema.spec import DEFAULT_CURRENCY

FIGURES = ("objective", "npv", "npv_p10", "npv_p90", "bound", "gap", "base_plan")
"""The columns that are copied from each run's summary.

`base_plan` is the scenario's objective if every block is still mined when the base case mines it,
and only the routing is chosen anew. It is NaN if that breaks a hard rule.
"""
NO_OPTION = "(no option)"
"""The label of the case without an option, whose `option` is "" in the table."""


class Status(StrEnum):
    """How a scenario's run ended."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    """The scenario is proven to have no feasible schedule."""
    NOT_FOUND = "no schedule found"
    """The search found no feasible schedule, though one may exist."""
    FAILED = "failed"
    """The run ended in an error."""


@dataclass(frozen=True, eq=False)
class SweepTables:
    """Everything from which a sweep's page and its ranking of options are made."""

    name: str
    """The name of the case."""
    table: pd.DataFrame
    """A row for each scenario, as in `sweep.csv`."""
    factors: list[str]
    """The varied keys whose columns hold factors on the case's value, and not values."""
    centre: dict[str, Any]
    """The option and the value of each varied key in the scenario nearest to the base case.

    A chart that varies some keys holds the other keys at these values.
    """
    base_row: dict[str, Any]
    """The base case's row. The base case is always solved, but `table` need not include it."""
    realisations: list[pd.DataFrame | None]
    """For each row, the objective in each realisation (simulation of the orebody), or None if the
    scenario was not solved."""
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The keys of the case that each option, value or factor changed, as in `sweep_changes.csv`."""
    warnings: tuple[str, ...] = ()
    has_min_width: bool = False
    """Whether any scenario has a minimum mining width. Only then does the page show `workable`, the
    share of the mined tonnes that meets the width."""

    currency: str = DEFAULT_CURRENCY

    @property
    def keys(self) -> list[str]:
        """The dotted keys of the case file that the sweep varies."""
        return varied_keys(self.table)

    def rows_varying(self, *free: str) -> pd.DataFrame:
        """The rows that agree with `centre` in all its columns but the `free` ones."""
        fixed = {name: value for name, value in self.centre.items() if name not in free}
        is_at_centre = [self.table[name] == value for name, value in fixed.items()]
        return self.table[pd.concat(is_at_centre, axis=1).all(axis=1)] if fixed else self.table

    def value_label(self, key: str, value: Any) -> str:
        """The label of one value of a varied key: "3.5", or "x 1.2" for a factor."""
        return "x " * (key in self.factors) + (format_value(value) or "not set")


def varied_keys(table: pd.DataFrame) -> list[str]:
    """The keys that a sweep varies, whose columns lie between `option` and the `FIGURES`."""
    names = list(table.columns)
    return names[names.index("option") + 1 : names.index(FIGURES[0])]


def option_label(name: str) -> str:
    """The option's name, or `NO_OPTION` if the name is empty."""
    return name or NO_OPTION


def scenario_lines(
    table: pd.DataFrame, base: float | None = None, currency: str = DEFAULT_CURRENCY
) -> list[list[str]]:
    """The sweep's table as a header and rows of text. An unsolved scenario shows its status.

    If `base`, the objective of the base case, is given, each scenario's change from it is shown and
    split in two:

        objective - base = (base_plan - base) + (objective - base_plan)

    The first term is the change if the base case's schedule is kept. The second term is what
    planning anew wins back.
    """
    labels = ["option"] * bool(table["option"].any()) + varied_keys(table)
    columns = {"Objective": table["objective"]}
    if base is None:
        columns["Base plan"] = table["base_plan"]
    else:
        columns |= {"NPV": table["npv"], "P10": table["npv_p10"], "P90": table["npv_p90"]}
        columns["Change"] = table["objective"] - base
        columns["If the plan is kept"] = table["base_plan"] - base
        columns["Re-planning wins"] = table["objective"] - table["base_plan"]
    divisor, unit = money_unit(table["objective"], currency)
    lines = [[*labels, *(f"{name} ({unit})" for name in columns), "Gap"]]
    for n, row in table.iterrows():
        names = [
            option_label(row[key]) if key == "option" else format_value(row[key]) for key in labels
        ]
        amounts = [in_unit(column[n], divisor) for column in columns.values()]
        if row["status"] != Status.SOLVED:
            amounts[0] = row["status"]
        lines.append([*names, *amounts, ABSENT if pd.isna(row["gap"]) else f"{row['gap']:z.2%}"])
    if "life" in table:
        lives = (ABSENT if pd.isna(life) else f"{life:.0f}" for life in table["life"])
        lines = [[*line, life] for line, life in zip(lines, ["Life", *lives], strict=True)]
    return lines


def money_unit(sums: pd.Series, currency: str) -> tuple[float, str]:
    """The divisor and the unit in which to show these sums: millions if any reaches ten million."""
    return (1e6, f"M{currency}") if sums.abs().max() >= 1e7 else (1.0, currency)


def in_unit(amount: float, divisor: float) -> str:
    """Format a sum of money over a divisor from `money_unit`. NaN is shown as a dash."""
    if pd.isna(amount):
        return ABSENT
    return f"{amount / divisor:z,.2f}" if divisor > 1 else money(amount)
