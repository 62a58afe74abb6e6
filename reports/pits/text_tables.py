"""The tables of shells and phases in words, for the terminal and the pages."""

import math
from collections.abc import Callable, Mapping

import pandas as pd

from pitwise.data.figures import ABSENT, figure, money

Lines = list[list[str]]
"""A header and its rows."""
Columns = Mapping[str, tuple[str, Callable[[float], str]]]
"""By a table's column: its heading, and how its numbers are written."""

SOURCES = {"schedule": "From the schedule", "shells": "From shells"}
FACTOR: Columns = {"factor": ("Factor", "{:g}".format)}
_share, _ratio, _whole = "{:.1%}".format, "{:.2f}".format, "{:.0f}".format


def pit_by_pit_lines(table: pd.DataFrame, unit: str) -> Lines:
    """The main columns."""
    npv = {"best_npv": ("Best NPV", money), "worst_npv": ("Worst NPV", money)}
    return _lines(table, {**FACTOR, **_rock(table, unit, brief=True), **npv})


def shell_lines(table: pd.DataFrame, unit: str) -> Lines:
    return _lines(table, {**FACTOR, **_rock(table, unit, brief=False), "value": ("Value", money)})


def case_lines(table: pd.DataFrame) -> Lines:
    columns = dict(FACTOR)
    for case in ("best", "worst"):
        columns[f"{case}_npv"] = f"{case.capitalize()} NPV", money
        columns |= {f"{case}_npv_{p}": (p.upper(), money) for p in ("p10", "p90")}
        columns[f"{case}_life"] = "Life", "{:.1f}".format
    return _lines(table, columns)


def phase_lines(table: pd.DataFrame, unit: str, brief: bool = False) -> Lines:
    columns = {"phase": ("Phase", _whole), **_rock(table, unit, brief)}
    columns |= {"workable": ("Workable", _share), "pieces": ("Pieces", _whole)}
    columns |= {"first_period": ("From period", _whole), "last_period": ("To period", _whole)}
    return _lines(table, columns)


def side_by_side(designs: pd.DataFrame) -> Lines:
    """A column for each design."""
    rows: Columns = {
        "objective": ("Objective of a bench-phase schedule", money),
        "npv": ("Expected NPV", money),
        "npv_p10": ("  P10", money),
        "npv_p90": ("  P90", money),
        "bound_without_phases": ("Bound without phases", money),
        "cost": ("Cost of the phases, at most", "{:.2%}".format),
        "least_workable": ("Least workable phase", _share),
        "most_pieces": ("Most pieces in a phase", _whole),
    }
    header = ["", *designs["design"].map(SOURCES)]
    return [header, *map(list, zip(*_lines(designs, rows), strict=True))]


def _rock(
    table: pd.DataFrame, unit: str, brief: bool
) -> dict[str, tuple[str, Callable[[float], str]]]:
    metals = [] if brief else [name for name in table if name.endswith(")")]
    return {
        "tonnes": (f"Rock ({unit})", figure),
        "ore": (f"Ore ({unit})", figure),
        "strip_ratio": ("Strip ratio", _ratio),
        **{name: (name, figure) for name in metals},
    }


def _lines(table: pd.DataFrame, columns: Columns) -> Lines:
    cells = (
        [heading, *(ABSENT if math.isnan(x) else write(x) for x in table[name].astype(float))]
        for name, (heading, write) in columns.items()
    )
    return list(map(list, zip(*cells, strict=True)))
