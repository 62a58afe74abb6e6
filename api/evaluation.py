"""Scoring a schedule from any source."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from pitwise.data.arrays import Ints
from pitwise.data.case import Case
from pitwise.data.destination_table import read_destinations
from pitwise.data.errors import warn
from pitwise.data.matching import BlockFinder
from pitwise.data.schedules import Reading, read_schedule, read_sol
from pitwise.data.tables.frames import Frame
from pitwise.data.tables.opening import open_table
from pitwise.heuristics.downstream import downstream_of
from pitwise.heuristics.search import Findings
from pitwise.mine import Mine, PathArg, as_mine
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.models.problem import Plan
from pitwise.models.routing.problem import RoutedProblem
from pitwise.names import refuse_clashing_names
from pitwise.policy_files import read_policy
from pitwise.result import Result
from pitwise.run_folder import DESTINATIONS, POLICY, SCHEDULE, STREAMS, SUMMARY, read_summary

Schedule: TypeAlias = Result | pd.DataFrame | PathArg


def evaluate(case: Mine | PathArg, schedule: Schedule) -> Result:
    """Score a run folder, a `schedule.csv`, a MineLib `.sol`, a table or an earlier result.

    A table has `period`, and `x`, `y` and `z` or else `block`. A block without a row is not mined.
    Destinations that the schedule does not give are optimised.
    A schedule that breaks a hard rule is scored too: see `feasible` and `violations`.
    """
    clock, mine = Deadline(), as_mine(case)
    refuse_clashing_names(mine)
    plan, warnings = _read(mine, schedule)
    downstream = downstream_of(mine._problem)
    if plan.destination_of is None and plan.policy is None:
        plan = downstream.improved(downstream.completed(plan), thoroughly_by=clock)
    return Result(mine, plan, Findings(), clock, {"warnings": warnings} if warnings else {})


def read_plan(mine: Mine, schedule: Schedule) -> Plan:
    """A plan with whatever decisions the source holds."""
    return _read(mine, schedule)[0]


def read_periods(mine: Mine, schedule: Schedule) -> Ints:
    """The periods alone, from a schedule that may have been made for other realisations."""
    if isinstance(schedule, str | PathLike) and Path(schedule).is_dir():
        return _read_table(mine, Path(schedule, SCHEDULE), is_whole=True).period_of
    return read_plan(mine, schedule).period_of


def _read(mine: Mine, schedule: Schedule) -> tuple[Plan, list[str]]:
    """The plan, and the warnings that were given about it."""
    if isinstance(schedule, Result):
        same_shape = schedule._mine._problem.cash.shape == mine._problem.cash.shape
        if same_shape and schedule._mine._fingerprint == mine._fingerprint:
            return schedule._plan, []
        schedule = schedule.schedule
    if isinstance(schedule, pd.DataFrame):
        reading = _read_table(mine, schedule)
    elif (path := Path(schedule)).is_dir():
        return _read_folder(mine, path)
    elif path.suffix.lower() == ".sol":
        return _read_solution(mine, path), []
    else:
        is_of_a_run = path.name == SCHEDULE and path.with_name(SUMMARY).exists()
        reading = _read_table(mine, path, is_whole=is_of_a_run)
    return Plan(reading.period_of), reading.warnings


def _read_table(mine: Mine, table: pd.DataFrame | Path, is_whole: bool = False) -> Reading:
    source = open_table(table) if isinstance(table, Path) else Frame("the schedule table", table)
    reading = read_schedule(source, BlockFinder.of(mine._source), mine.periods, is_whole)
    for warning in reading.warnings:
        warn(warning)
    return reading


def _read_folder(mine: Mine, folder: Path) -> tuple[Plan, list[str]]:
    problem = mine._problem
    summary = read_summary(folder) if (folder / SUMMARY).exists() else {}
    period_of, ids, warnings = _read_table(mine, folder / SCHEDULE, is_whole=True)
    if "holdout" in summary:  # Its other decisions cover fewer realisations than the case has.
        return Plan(period_of), warnings
    if isinstance(problem, RoutedProblem) and (folder / DESTINATIONS).exists():
        mined, names = period_of < mine.periods, problem.destinations
        sent_to = read_destinations(folder / DESTINATIONS, ids, mined, mine.realisations, names)
        return Plan(period_of, sent_to), warnings
    if isinstance(problem, ComplexProblem) and (folder / POLICY).exists():
        assert isinstance(mine._source, Case)
        policy = read_policy(mine._source, problem, folder / POLICY, folder / STREAMS)
        return Plan(period_of, policy=policy), warnings
    return Plan(period_of), warnings


def _read_solution(mine: Mine, path: Path) -> Plan:
    """Destinations count only for PCPSP, whose own form this is."""
    problem = mine._problem
    names = problem.destinations if isinstance(problem, RoutedProblem) else ["0"]
    period_of, share = read_sol(path, mine._ids, mine.periods, len(names))
    if mine.model != "pcpsp":
        return Plan(period_of)
    whole = np.isin(share, (0, 1)).all()
    return Plan(period_of, share.argmax(axis=1)[:, None].astype(np.int8), None if whole else share)
