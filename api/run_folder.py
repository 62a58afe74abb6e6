"""The files of a run, and their format."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pitwise.data.errors import InputError
from pitwise.data.text import read_text
from pitwise.reports.record import STUDIES

FORMAT = 1

SUMMARY = "summary.json"
SCHEDULE = "schedule.csv"
SOLUTION = "schedule.sol"
PERIODS = "periods.csv"
HISTORY = "history.csv"
OPERATORS = "operators.csv"
DESTINATIONS = "destinations.csv"
LIKELY = "likely_destinations.csv"
POLICY = "policy.csv"
STREAMS = "streams.csv"
BLOCKS = "scheduled_blocks.parquet"
CHECKPOINT = "checkpoint.npz"
REPORT = "report.html"
WORKBOOK = "periods.xlsx"
BLOCKS_CSV = "scheduled_blocks.csv"
BLOCKS_VTK = "scheduled_blocks.vtk"
OPTIONAL = (POLICY, STREAMS, DESTINATIONS, LIKELY, SOLUTION, OPERATORS)
EXPORTS = (WORKBOOK, BLOCKS_CSV, BLOCKS_VTK)
SURFACES = "surface_mine[0-9]*_period[0-9]*.xyz"


def study_periods(study: str) -> str:
    return f"periods_{study}.csv"


def surface(mine: int, period: int) -> str:
    return f"surface_mine{mine}_period{period:02}.xyz"


def remove_stale(folder: Path, written: Iterable[str]) -> None:
    """Remove what an earlier run left, and the exports that were made from it."""
    surfaces = (path.name for path in folder.glob(SURFACES))
    for name in {*OPTIONAL, *EXPORTS, *map(study_periods, STUDIES), *surfaces} - set(written):
        if (folder / name).is_file():
            (folder / name).unlink()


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
