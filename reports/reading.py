"""Reading the tables of a run folder back, and refusing files that are missing or damaged.

A run folder holds what `solve` or `evaluate` saved: `summary.json`, CSV tables, and a Parquet table
of the blocks. The report can be rebuilt from these files alone, perhaps after a user has edited
them. So each is checked here, and a fault is raised as an `InputError` that names the file.
"""

import csv
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow import ArrowException
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pitwise.data.errors import InputError
from pitwise.data.files.text import read_text
from pitwise.data.schema.spec import DEFAULT_CURRENCY
from pitwise.data.timeline import PERIOD_LABEL
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, MINE
from pitwise.reports.accounts import reserves
from pitwise.reports.accounts.annual_plan import LABELS, TOTALS
from pitwise.reports.accounts.material import MODEL
from pitwise.reports.blocks import CELL, CENTRE, SIZE
from pitwise.reports.record import ControlCost
from pitwise.reports.risk import PERCENTILES
from pitwise.reports.text import without_formula_guards

ColumnTypes = dict[str, type]
"""The columns that a CSV file must have, each with the type of its values."""
PERIODS: ColumnTypes = {"place": str, "quantity": str, "unit": str, "period": int} | dict.fromkeys(
    ["p10", "p50", "p90", "mean", "min", "max", "chance_of_miss"], float
)
"""The period table has a row for each place, quantity (such as tonnes fed) and period."""
HISTORY: ColumnTypes = dict.fromkeys(["seconds", "objective", "bound"], float)
"""The history has a row for each improvement of the best objective or of the upper bound."""
OPERATORS: ColumnTypes = {"operator": str} | dict.fromkeys(
    ["calls", "improvements", "gain", "work", "score"], float
)
"""The table of operators has a row for each kind of move among which the search chose."""
GRADE_TONNAGE: ColumnTypes = dict.fromkeys(["metal", "grade_unit", "tonnes_unit"], str) | {
    "cut_off": float,
    **{f"{name}_{level}": float for name in ("tonnes", "grade") for level in PERCENTILES},
}
"""The grade-tonnage curves have a row for each metal and cut-off grade."""
MODEL_CURVES: ColumnTypes = {
    f"{MODEL}{name}_{level}": float for name in ("tonnes", "grade") for level in PERCENTILES
}
"""The curves of the whole block model, which earlier releases did not write."""
PURCHASES: ColumnTypes = {"purchase": str, "period": int, "units": int}
CASH_BY_REALISATION: ColumnTypes = {"realisation": int, "period": int} | dict.fromkeys(
    ["operating_cash", "tax", "cash_flow"], float
)
REALISATIONS: ColumnTypes = {"realisation": int} | dict.fromkeys(
    ["probability", "npv", "penalty", "objective"], float
)
"""This table has the plan's value in each realisation (simulation of the orebody)."""
UNSEEN: ColumnTypes = {"digest": str, "probability": float, "objective": float}
"""This table has the plan's value in each realisation that it was not optimised for."""


class _PairedDifference(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="forbid")

    realisations: int
    difference: float
    low: float | None
    high: float | None


class _Study(BaseModel):
    """The keys of `summary.json` that describe one plan on one set of realisations.

    A run has these keys, and so has each of its studies. A study scores the plan on held-out
    realisations, or scores a baseline plan that was made for the average block model.
    """

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    realisations: int
    feasible: bool
    violations: list[str]
    objective: float
    penalty: float
    npv: float
    npv_p10: float
    npv_p50: float
    npv_p90: float


class _Summary(_Study):
    """The keys of `summary.json` whose types are checked. Any other key is ignored."""

    name: str
    model: str
    seconds: float
    bound: float | None
    gap: float | None
    warnings: list[str] = []
    workable: float | None = None
    npv_true_grades: float | None = None
    bound_without_phases: float | None = None
    cost_of_phases: float | None = None
    control_costs: list[ControlCost] = Field(default=[], strict=False)
    designed_phases: int | None = None
    capital: float | None = None
    currency: str = Field(default=DEFAULT_CURRENCY, min_length=1)
    life: int | None = None
    life_years: float | None = None
    period_labels: list[str] = []
    npv_before_tax: float | None = None
    irr: float | None = None
    payback: float | None = None
    base_plan: float | None = None
    objective_followed: float | None = None
    value_of_stochastic_plan: _PairedDifference | None = None
    changes: str = ""
    inputs: dict[str, str] = {}
    holdout: _Study | None = None
    baseline: _Study | None = None
    baseline_holdout: _Study | None = None


def check_summary(path: Path, summary: dict[str, Any]) -> None:
    """Refuse a summary that lacks a required key, or has a value of the wrong type.

    `summary` is the parsed content of the file at `path`, which the error message names.
    """
    try:
        _Summary.model_validate(summary)
    except ValidationError as error:
        fault = error.errors()[0]
        raise _damaged(path, f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None


def read_table(
    path: Path, columns: ColumnTypes, optional: ColumnTypes | None = None
) -> pd.DataFrame:
    """Read these columns of a CSV file with these types, and then any `optional` ones that it has.

    A blank cell is NaN in a column of floats, and empty in a column of text. Any apostrophe that
    was written to keep a spreadsheet from running text as a formula is removed.
    """
    text = read_text(path)
    header = _header(text)
    columns = columns | {name: kind for name, kind in (optional or {}).items() if name in header}
    blanks = {name: [""] for name, kind in columns.items() if kind is not str}
    try:
        table = pd.read_csv(
            StringIO(text),
            usecols=list(columns),
            dtype=str,  # The float parser of pandas 2 can miss the last digit.
            keep_default_na=False,
            na_values=blanks,
        ).astype(columns)
    except (ValueError, OverflowError) as error:
        raise _damaged(path, error) from None
    return without_formula_guards(table[list(columns)])


def read_periods(path: Path) -> pd.DataFrame:
    """Read a period table, and refuse it unless every quantity has a row for every period.

    The mine's cash flow and cumulative NPV must both be there. The rows of the cash flow give the
    number of periods.
    """
    table = read_table(path, PERIODS, {PERIOD_LABEL: str})
    periods_by_quantity = table.groupby(["place", "quantity"])["period"].agg(set).to_dict()
    all_periods = set(range(1, len(periods_by_quantity.get((MINE, CASH_FLOW), {1})) + 1))
    quantities = {*periods_by_quantity, (MINE, CASH_FLOW), (MINE, CUMULATIVE_NPV)}
    if any(periods_by_quantity.get(key) != all_periods for key in quantities):
        raise _damaged(path, "rows are missing")
    return table


def read_annual_plan(path: Path, period_labels: list[str]) -> pd.DataFrame:
    """Read the annual plan, which has a column for time 0 and for each period.

    A whole table ends with the row of the cumulative NPV, so any other last row means that the file
    has been cut short.
    """
    figures = [*TOTALS, "0", *period_labels]
    table = read_table(path, dict.fromkeys(LABELS, str) | dict.fromkeys(figures, float))
    if table.empty or table["item"].iloc[-1] != CUMULATIVE_NPV:
        raise _damaged(path, "rows are missing")
    return table


def read_by_destination(path: Path) -> pd.DataFrame:
    """Read the table of the tonnes and grades that are mined, by destination and material.

    The names of its numeric columns depend on the case's metals, so they are taken from the header.
    """
    header = _header(read_text(path))
    if len(header) < 3:
        raise _damaged(path, "columns are missing")
    labels: ColumnTypes = {"destination": str, "material": str}
    return read_table(path, labels | dict.fromkeys(header[2:], float))


def read_reserves(path: Path) -> pd.DataFrame:
    """Read the reserves table, whose columns depend on the case's metals."""
    labels: ColumnTypes = dict.fromkeys(reserves.LABELS, str)
    others: ColumnTypes = {
        name: str if name.endswith("_unit") or name == "basis" else float
        for name in _header(read_text(path))
        if name not in labels
    }
    if not {"tonnes", "tonnes_p10", "tonnes_p90", "tonnes_unit", "basis"} <= others.keys():
        raise _damaged(path, "columns are missing")
    return read_table(path, labels | others)


def read_cutoffs(path: Path) -> pd.DataFrame:
    """Read the table of cut-offs, whose columns depend on the case's metals."""
    labels: ColumnTypes = {"period": int, "destination": str}
    needed: ColumnTypes = dict.fromkeys(["nsr", "cost", "operating_nsr"], float)
    columns: ColumnTypes = {
        name: str if name == PERIOD_LABEL else float for name in _header(read_text(path))
    }
    return read_table(path, columns | labels | needed)


def _header(text: str) -> list[str]:
    return next(csv.reader(StringIO(text)), [])


def read_blocks(path: Path, n_periods: int) -> pd.DataFrame:
    """Read the block table, which has a row for each block, from a Parquet file.

    The table is refused if it is empty, lacks a needed column, or has a period outside 0 (not
    mined) to `n_periods`.
    """
    try:
        table = pd.read_parquet(BytesIO(path.read_bytes()), page_checksum_verification=True)
    except (OSError, ValueError, ArrowException) as error:
        cause = getattr(error, "strerror", None) or "not a whole Parquet file"
        raise _damaged(path, cause) from None
    needed = {"block", "period", *CENTRE, *(CELL + SIZE if CELL[0] in table else [])}
    if table.empty or needed - set(table) or not table["period"].isin(range(n_periods + 1)).all():
        raise _damaged(path, "not this run's blocks")
    return table


def _damaged(path: Path, cause: object) -> InputError:
    """The error to raise for a file that cannot be used."""
    return InputError(
        f"{path}: missing or damaged ({cause}); write the run again with solve or evaluate --out"
    )
