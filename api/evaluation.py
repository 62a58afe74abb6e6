"""Scoring a schedule from any source."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from pitwise.data.arrays import Ints
from pitwise.data.case import Case
from pitwise.data.destination_table import read_destinations
from pitwise.data.schedules import read_schedule, read_sol, schedule_from_table
from pitwise.heuristics.downstream import downstream_of
from pitwise.heuristics.search import Findings
from pitwise.mine import Mine, PathArg, as_mine
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.models.problem import Plan
from pitwise.models.routing.problem import RoutedProblem
from pitwise.policy_files import read_policy
from pitwise.result import Result
from pitwise.run_folder import DESTINATIONS, POLICY, SCHEDULE, STREAMS, SUMMARY, read_summary

Schedule: TypeAlias = Result | pd.DataFrame | PathArg


def evaluate(case: Mine | PathArg, schedule: Schedule) -> Result:
    """Score a run folder, a `schedule.csv`, a MineLib `.sol`, a table or an earlier result.

    Destinations that the schedule does not give are optimised.
    A schedule that breaks a hard rule is scored too: see `feasible` and `violations`.
    """
    clock, mine = Deadline(), as_mine(case)
    plan, downstream = read_plan(mine, schedule), downstream_of(mine._problem)
    if plan.destination_of is None and plan.policy is None:
        plan = downstream.improved(downstream.completed(plan), thoroughly_by=clock)
    return Result(mine, plan, Findings(), clock, {})


def read_plan(mine: Mine, schedule: Schedule) -> Plan:
    """A plan with whatever decisions the source holds."""
    problem, scope = mine._problem, (mine._ids, mine.periods)
    if isinstance(schedule, Result):
        same_shape = schedule._mine._problem.cash.shape == problem.cash.shape
        if same_shape and schedule._mine._fingerprint == mine._fingerprint:
            return schedule._plan
        schedule = schedule.schedule
    if isinstance(schedule, pd.DataFrame):
        return Plan(schedule_from_table(schedule, *scope))
    path = Path(schedule)
    if path.suffix.lower() == ".sol":
        return _read_solution(mine, path)
    if not path.is_dir():
        return Plan(read_schedule(path, *scope))
    summary = read_summary(path) if (path / SUMMARY).exists() else {}
    plan = Plan(read_schedule(path / SCHEDULE, *scope))
    if "holdout" in summary:  # Its other decisions cover fewer realisations than the case has.
        return plan
    if isinstance(problem, RoutedProblem) and (path / DESTINATIONS).exists():
        mined, names = plan.period_of < mine.periods, problem.destinations
        sent_to = read_destinations(path / DESTINATIONS, mine._ids, mined, mine.realisations, names)
        return Plan(plan.period_of, sent_to)
    if isinstance(problem, ComplexProblem) and (path / POLICY).exists():
        assert isinstance(mine._source, Case)
        return Plan(
            plan.period_of, policy=read_policy(mine._source, problem, path / POLICY, path / STREAMS)
        )
    return plan


def read_periods(mine: Mine, schedule: Schedule) -> Ints:
    """The periods alone, from a schedule that may have been made for other realisations."""
    if isinstance(schedule, str | PathLike) and Path(schedule).is_dir():
        schedule = Path(schedule, SCHEDULE)
    return read_plan(mine, schedule).period_of


def _read_solution(mine: Mine, path: Path) -> Plan:
    """Destinations count only for PCPSP, whose own form this is."""
    problem = mine._problem
    names = problem.destinations if isinstance(problem, RoutedProblem) else ["0"]
    period_of, share = read_sol(path, mine.n_blocks, mine.periods, len(names))
    if mine.model != "pcpsp":
        return Plan(period_of)
    whole = np.isin(share, (0, 1)).all()
    return Plan(period_of, share.argmax(axis=1)[:, None].astype(np.int8), None if whole else share)
