"""Scoring a schedule from any source."""

from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pitwise.data.schedules import read_schedule_csv, read_sol, schedule_from_table
from pitwise.heuristics.search import Findings
from pitwise.mine import Mine, PathArg, as_mine
from pitwise.models.deadline import Deadline
from pitwise.models.problem import Plan
from pitwise.result import Result
from pitwise.run_folder import SCHEDULE, check_format

Schedule: TypeAlias = Result | pd.DataFrame | PathArg


def evaluate(case: Mine | PathArg, schedule: Schedule) -> Result:
    """Score a run folder, a `schedule.csv`, a MineLib `.sol`, a table or an earlier result.

    A schedule that breaks a hard rule is scored too: see `feasible` and `violations`.
    """
    clock, mine = Deadline(), as_mine(case)
    return Result(mine, read_plan(mine, schedule), Findings(), clock, {})


def read_plan(mine: Mine, schedule: Schedule) -> Plan:
    size = mine.n_blocks, mine.periods
    if isinstance(schedule, Result):
        schedule = schedule.schedule
    if isinstance(schedule, pd.DataFrame):
        return Plan(schedule_from_table(schedule, *size))
    path = Path(schedule)
    if path.suffix.lower() == ".sol":
        return Plan(read_sol(path, *size, n_destinations=1)[0])
    if path.is_dir():
        check_format(path)
        path /= SCHEDULE
    return Plan(read_schedule_csv(path, *size))
