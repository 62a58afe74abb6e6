"""The files of a run, and their format."""

import json
import re
from pathlib import Path
from typing import Any

from pitwise.data.errors import InputError
from pitwise.data.files.text import read_text
from pitwise.data.schedules.decision_files import DESTINATIONS, POLICY, STREAMS
from pitwise.reports.record import STUDIES

FORMAT = 1

SUMMARY = "summary.json"
SCHEDULE = "schedule.csv"
SOLUTION = "schedule.sol"
PERIODS = "periods.csv"
HISTORY = "history.csv"
OPERATORS = "operators.csv"
LIKELY = "likely_destinations.csv"
BLOCKS = "scheduled_blocks.parquet"
ANNUAL_PLAN = "annual_plan.csv"
BY_DESTINATION = "mined_by_destination.csv"
GRADE_TONNAGE = "grade_tonnage.csv"
REALISATIONS = "npv_by_realisation.csv"
DOUBTS = "check_warnings.csv"
SOLVED_CASE = "solved_case.toml"
CHECKPOINT = "checkpoint.npz"
REPORT = "report.html"
WORKBOOK = "periods.xlsx"
BLOCKS_CSV = "scheduled_blocks.csv"
BLOCKS_VTK = "scheduled_blocks.vtk"
BENCHES = "bench_by_period.csv"
JOB = "job.json"
"""In each run folder of a comparison or a sweep. It marks the run as done, with its settings."""
COMPARISON = "comparison.md"
COMPARISON_FILES = ("runs.csv", "table.csv", "tests.csv", COMPARISON)
COMPARISON_PAGE = "comparison.html"


def study_periods(study: str) -> str:
    return f"periods_{study}.csv"


def surface(mine: int, period: int) -> str:
    return f"surface_mine{mine}_period{period:02}.xyz"


def drawing(mine: int, stage: str, number: str) -> str:
    """Of the ground after a period, phase, pushback or shell."""
    return f"surface_mine{mine}_{stage}{number}.dxf"


def is_drawing(name: str, stage: str) -> bool:
    return bool(re.fullmatch(rf"surface_mine\d+_{stage}[\d.e+-]+\.dxf", name))


_TABLES = (PERIODS, HISTORY, OPERATORS, DESTINATIONS, LIKELY, POLICY, STREAMS, BLOCKS)
_ACCOUNTS = (ANNUAL_PLAN, BY_DESTINATION, GRADE_TONNAGE, REALISATIONS, DOUBTS, SOLVED_CASE)
RUN_FILES = (
    SUMMARY,
    SCHEDULE,
    SOLUTION,
    *_TABLES,
    *_ACCOUNTS,
    REPORT,
    *map(study_periods, STUDIES),
)
"""What saving a run may write."""


def is_export(name: str) -> bool:
    is_surface = re.fullmatch(r"surface_mine\d+_period\d+\.xyz", name)
    is_drawn = is_drawing(name, "period") or is_drawing(name, "phase")
    return name in (WORKBOOK, BLOCKS_CSV, BLOCKS_VTK, BENCHES) or bool(is_surface) or is_drawn


def is_of_a_run(name: str) -> bool:
    """Whether a file of this name describes one run, and so goes when another takes its place."""
    return name in (*RUN_FILES, JOB) or is_export(name)


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        summary = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(summary, dict):
        raise InputError(f"{path}: expected a JSON object")
    if (version := summary.get("format", FORMAT)) not in range(1, FORMAT + 1):
        raise InputError(f"{path}: format {version!r} is newer than {FORMAT}; upgrade pitwise")
    return summary
