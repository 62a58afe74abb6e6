"""The names of the files in a run folder, and the reading of its summary.

A run folder holds the results of solving or evaluating one case. A realisation is one simulated
version of the deposit. Exports are the files that the command `report` adds for other programs. The
files of a comparison of methods are named here too. `docs/reference/run-folder.md` lists the
columns.
"""

import json
import re
from pathlib import Path
from typing import Any

from pitwise.data.errors import InputError
from pitwise.data.files.text import read_text
from pitwise.data.schedules.decision_files import (
    CUTOFFS,
    CUTOFFS_AS_SOLVED,
    DESTINATIONS,
    POLICY,
    PURCHASES,
    STREAMS,
)
from pitwise.reports.record import STUDIES

FORMAT = 1
"""The version of the folder's layout, which the summary records. A later version is refused."""

SUMMARY = "summary.json"
"""The run's settings and headline figures, such as its objective, bound and gap."""
SCHEDULE = "schedule.csv"
"""The period in which each block is mined."""
SOLUTION = "schedule.sol"
"""The schedule in the format of the benchmark library MineLib, for its problems only."""
PERIODS = "periods.csv"
"""The mean, percentiles and limits of each quantity, by place (such as a plant) and period."""
HISTORY = "history.csv"
"""The time, objective and bound at each improvement."""
OPERATORS = "operators.csv"
"""How often the search called each of its operators, and what each operator gained."""
LIKELY_DESTINATIONS = "likely_destinations.csv"
"""Each mined block's most likely destination over the realisations, with its probability."""
BLOCKS = "scheduled_blocks.parquet"
"""The block table with each block's period, from which the report is drawn."""
ANNUAL_PLAN = "annual_plan.csv"
"""The expected tonnes, grades, metal and cash of each period."""
BY_DESTINATION = "mined_by_destination.csv"
GRADE_TONNAGE = "grade_tonnage.csv"
REALISATIONS = "npv_by_realisation.csv"
UNSEEN = "unseen_realisations.csv"
"""The plan's objective in the realisations that it was not optimised for."""
MISSES = "misses.csv"
"""How often each limit is missed, and by how much."""
RESERVES = "reserves.csv"
CASH_BY_REALISATION = "cash_by_realisation.csv"
INPUT_WARNINGS = "check_warnings.csv"
"""The warnings about the input that the command `check` would give."""
SOLVED_CASE = "solved_case.toml"
"""The case file as it was solved, after any option and changed keys were applied."""
CHECKPOINT = "checkpoint.npz"
"""The best plan and the LP relaxation, from which a later run can resume."""
REPORT = "report.html"
WORKBOOK = "periods.xlsx"
BLOCKS_CSV = "scheduled_blocks.csv"
BLOCKS_VTK = "scheduled_blocks.vtk"
BENCHES = "bench_by_period.csv"
JOB = "job.json"
"""The settings of a run that is part of a comparison or of a sweep of scenarios. The file also
marks that run as finished."""
COMPARISON = "comparison.md"
COMPARISON_FILES = ("runs.csv", "table.csv", "tests.csv", COMPARISON)
"""The tables of a comparison of methods, which lie in the comparison's own folder."""
COMPARISON_PAGE = "comparison.html"


def study_periods_file_name(study: str) -> str:
    """The file name of the period table of a study, which is a holdout or baseline test."""
    return f"periods_{study}.csv"


def surface_file_name(mine: int, period: int) -> str:
    """The file name of the ground surface after a period, as points. Mines count from 1."""
    return f"surface_mine{mine}_period{period:02}.xyz"


def drawing_file_name(mine: int, stage: str, number: str) -> str:
    """The file name of a DXF drawing of one mine's ground surface.

    `stage` is "period", "phase", "pushback" or "shell", and `number` says after which of those the
    ground is drawn. The number of a shell is its revenue factor.
    """
    return f"surface_mine{mine}_{stage}{number}.dxf"


def is_drawing(name: str, stage: str) -> bool:
    """Whether `drawing_file_name` could have made this file name for this kind of stage."""
    return bool(re.fullmatch(rf"surface_mine\d+_{stage}[\d.e+-]+\.dxf", name))


_TABLES = (PERIODS, HISTORY, OPERATORS, DESTINATIONS, LIKELY_DESTINATIONS, POLICY, STREAMS, BLOCKS)
_ACCOUNTS = (ANNUAL_PLAN, BY_DESTINATION, GRADE_TONNAGE, REALISATIONS, INPUT_WARNINGS, SOLVED_CASE)
_OF_A_STUDY = (PURCHASES, RESERVES, CASH_BY_REALISATION)
_OF_THE_RULE = (CUTOFFS, CUTOFFS_AS_SOLVED, MISSES, UNSEEN)
RUN_FILES = (
    SUMMARY,
    SCHEDULE,
    SOLUTION,
    *_TABLES,
    *_ACCOUNTS,
    *_OF_A_STUDY,
    *_OF_THE_RULE,
    REPORT,
    *map(study_periods_file_name, STUDIES),
)
"""The names of all the files that saving a run may write."""


def is_export(name: str) -> bool:
    """Whether this is the file name of one of a run's exports."""
    is_surface = re.fullmatch(r"surface_mine\d+_period\d+\.xyz", name)
    is_drawn = is_drawing(name, "period") or is_drawing(name, "phase")
    return name in (WORKBOOK, BLOCKS_CSV, BLOCKS_VTK, BENCHES) or bool(is_surface) or is_drawn


def is_run_file(name: str) -> bool:
    """Whether a file of this name describes one run, and so must go when a new run is saved.

    The checkpoint does not count, because the new run writes it before that run is saved.
    """
    return name in (*RUN_FILES, JOB) or is_export(name)


def read_summary(folder: Path) -> dict[str, Any]:
    """Read a run's `summary.json`. Refuse it unless it is a JSON object of a known format."""
    path = folder / SUMMARY
    try:
        summary = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(summary, dict):
        raise InputError(f"{path}: expected a JSON object")
    if (version := summary.get("format", FORMAT)) not in range(1, FORMAT + 1):
        raise InputError(f"{path}: format {version!r} is newer than {FORMAT}; upgrade pitwise")
    if "bound_kind" in summary:  # Earlier releases named the relaxation only at this key's start.
        summary.setdefault("relaxation", str(summary["bound_kind"]).partition(";")[0])
    return summary
