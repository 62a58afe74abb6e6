"""A sweep as plain tables, and what each change in it costs."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import pandas as pd

from pitwise.data.assumptions.notation import written
from pitwise.data.figures import ABSENT, money

FIGURES = ("objective", "npv", "npv_p10", "npv_p90", "bound", "gap", "base_plan")
NO_OPTION = "(no option)"


class Status(StrEnum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    NOT_FOUND = "no schedule found"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class SweepTables:
    name: str
    table: pd.DataFrame
    """As `sweep.csv`."""
    factors: list[str]
    """The keys whose columns hold factors, and not values."""
    centre: dict[str, Any]
    """The option and the keys of the scenario nearest to the unchanged case."""
    unchanged: dict[str, Any]
    """That case's own row, which the table may not have."""
    realisations: list[pd.DataFrame | None]
    """For each row that was solved, its objective in each realisation."""
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What each variant changed, as `sweep_changes.csv`."""
    warnings: tuple[str, ...] = ()
    has_width: bool = False
    """Whether any scenario has a working width, so that the workable shares matter."""

    @property
    def keys(self) -> list[str]:
        return varied_keys(self.table)

    def along(self, *free: str) -> pd.DataFrame:
        """The rows that differ from the centre in these columns only."""
        fixed = {name: point for name, point in self.centre.items() if name not in free}
        is_at = [self.table[name] == point for name, point in fixed.items()]
        return self.table[pd.concat(is_at, axis=1).all(axis=1)] if fixed else self.table

    def point(self, key: str, value: Any) -> str:
        return "x " * (key in self.factors) + (written(value) or "not set")


def varied_keys(table: pd.DataFrame) -> list[str]:
    names = list(table.columns)
    return names[names.index("option") + 1 : names.index(FIGURES[0])]


def option_label(name: str) -> str:
    return name or NO_OPTION


def scenario_lines(table: pd.DataFrame, base: float | None = None) -> list[list[str]]:
    """A header and rows of text. With the `base` objective, each change is split in two."""
    labels = ["option"] * bool(table["option"].any()) + varied_keys(table)
    columns = {"Objective": table["objective"]}
    if base is None:
        columns["Base plan"] = table["base_plan"]
    else:
        columns |= {"NPV": table["npv"], "P10": table["npv_p10"], "P90": table["npv_p90"]}
        columns["Change"] = table["objective"] - base
        columns["If the plan is kept"] = table["base_plan"] - base
        columns["Re-planning wins"] = table["objective"] - table["base_plan"]
    divisor, unit = money_unit(table["objective"])
    lines = [[*labels, *(f"{name} ({unit})" for name in columns), "Gap"]]
    for n, row in table.iterrows():
        names = [option_label(row[key]) if key == "option" else written(row[key]) for key in labels]
        sums = [in_unit(column[n], divisor) for column in columns.values()]
        if row["status"] != Status.SOLVED:
            sums[0] = row["status"]
        lines.append([*names, *sums, ABSENT if pd.isna(row["gap"]) else f"{row['gap']:z.2%}"])
    return lines


def money_unit(sums: pd.Series) -> tuple[float, str]:
    return (1e6, "M$") if sums.abs().max() >= 1e7 else (1.0, "$")


def in_unit(amount: float, divisor: float) -> str:
    if pd.isna(amount):
        return ABSENT
    return f"{amount / divisor:z,.2f}" if divisor > 1 else money(amount)
