"""Reading back what a run wrote, and refusing what has been damaged since."""

import csv
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow import ArrowException
from pydantic import BaseModel, ConfigDict, ValidationError

from pitwise.data.errors import InputError
from pitwise.data.files.text import read_text
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, MINE
from pitwise.reports.accounts.annual_plan import LABELS, TOTALS
from pitwise.reports.blocks import CELL, CENTRE, SIZE
from pitwise.reports.risk import PERCENTILES
from pitwise.reports.text import unguarded

ColumnTypes = dict[str, type]
PERIODS: ColumnTypes = {"place": str, "quantity": str, "unit": str, "period": int} | dict.fromkeys(
    ["p10", "p50", "p90", "mean", "min", "max", "chance_of_miss"], float
)
HISTORY: ColumnTypes = dict.fromkeys(["seconds", "objective", "bound"], float)
OPERATORS: ColumnTypes = {"operator": str} | dict.fromkeys(
    ["calls", "improvements", "gain", "work", "score"], float
)
GRADE_TONNAGE: ColumnTypes = dict.fromkeys(["metal", "grade_unit", "tonnes_unit"], str) | {
    "cut_off": float,
    **{f"{name}_{level}": float for name in ("tonnes", "grade") for level in PERCENTILES},
}
REALISATIONS: ColumnTypes = {"realisation": int} | dict.fromkeys(
    ["probability", "npv", "penalty", "objective"], float
)


class _Study(BaseModel):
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
    capital: float | None = None
    irr: float | None = None
    payback: float | None = None
    base_plan: float | None = None
    changes: str = ""
    inputs: dict[str, str] = {}
    holdout: _Study | None = None
    baseline: _Study | None = None
    baseline_holdout: _Study | None = None


def check_summary(path: Path, summary: dict[str, Any]) -> None:
    try:
        _Summary.model_validate(summary)
    except ValidationError as error:
        first = error.errors()[0]
        raise _damaged(path, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def read_table(path: Path, columns: ColumnTypes) -> pd.DataFrame:
    text = read_text(path)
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
    return unguarded(table[list(columns)])


def read_periods(path: Path) -> pd.DataFrame:
    table = read_table(path, PERIODS)
    listed = table.groupby(["place", "quantity"])["period"].agg(set).to_dict()
    expected = set(range(1, len(listed.get((MINE, CASH_FLOW), {1})) + 1))
    needed = {*listed, (MINE, CASH_FLOW), (MINE, CUMULATIVE_NPV)}
    if any(listed.get(key) != expected for key in needed):
        raise _damaged(path, "rows are missing")
    return table


def read_annual_plan(path: Path, n_periods: int) -> pd.DataFrame:
    figures = [*TOTALS, *map(str, range(n_periods + 1))]
    table = read_table(path, dict.fromkeys(LABELS, str) | dict.fromkeys(figures, float))
    if table.empty or table["item"].iloc[-1] != CUMULATIVE_NPV:
        raise _damaged(path, "rows are missing")
    return table


def read_by_destination(path: Path) -> pd.DataFrame:
    """Its columns of figures are named after the case's metals."""
    header = next(csv.reader(StringIO(read_text(path))), [])
    if len(header) < 3:
        raise _damaged(path, "columns are missing")
    labels: ColumnTypes = {"destination": str, "material": str}
    return read_table(path, labels | dict.fromkeys(header[2:], float))


def read_blocks(path: Path, n_periods: int) -> pd.DataFrame:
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
    return InputError(
        f"{path}: missing or damaged ({cause}); write the run again with solve or evaluate --out"
    )
