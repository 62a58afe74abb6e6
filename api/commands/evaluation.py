"""The public function `evaluate`, and the reading of a schedule from any source.

A schedule gives each block's period. A plan adds the routing, which says where blocks and stock are
sent. A run folder, which is the folder that `solve` writes, holds both. Here `mine` is a
`BuiltCase`, which holds the case and its optimisation problem. Shapes use N blocks.
"""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.errors import InputError, warn
from pitwise.data.kernels.arrays import Ints
from pitwise.data.schedules.decision_files import PURCHASES
from pitwise.data.schedules.matching import BlockFinder
from pitwise.data.schedules.periods import ScheduleReading, read_schedule
from pitwise.data.schedules.strategy import Strategy, read_orders
from pitwise.data.tables.frames import Frame
from pitwise.data.tables.opening import open_table
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.mine import CaseArg, PathArg, build_case
from pitwise.models.core.plan import Plan
from pitwise.models.destinations.decisions import SplitBlocks
from pitwise.models.solver.deadline import Deadline
from pitwise.result import Result, outcome_of
from pitwise.running.built_case import BuiltCase
from pitwise.running.outcome import Outcome
from pitwise.running.strategies import routed_schedule, with_best_strategy
from pitwise.saving.run_folder import SCHEDULE, SUMMARY, read_summary

Schedule: TypeAlias = Result | pd.DataFrame | PathArg
"""A result, a table, or the path of a run folder, a table's file or a MineLib `.sol` file."""


def evaluate(
    case: CaseArg,
    schedule: Schedule,
    *,
    option: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Result:
    """Score a given schedule on a case, and return a `Result` that has no bound.

    Destinations that the schedule does not give are optimised. So are a study's life and purchases,
    unless the schedule is a `Result` or a run folder that has them. A schedule that breaks a hard
    rule is scored too: see the result's `feasible` and `violations`.

    Args:
        case: A `Mine`, or any case that `read` takes.
        schedule: An earlier `Result`, a DataFrame, or the path of a run folder, of a table such as
            `schedule.csv`, or of a MineLib `.sol` file. A table has the column `period`, counted
            from 1, and either `x`, `y` and `z` or else `block`. A block with period 0, or without a
            row, is not mined.
        option: The name of one of the case's `[options]` to apply, as in `read`.
        changes: New values for the case's dotted keys, as in `read`.

    Raises:
        InputError: The case or the schedule cannot be read, or the schedule does not fit the case's
            blocks.
    """
    clock = Deadline()  # It never expires, and only measures the time.
    mine = build_case(case, option, changes)
    mine.model.refuse_clashing_names()
    if isinstance(schedule, str | PathLike):
        path = Path(schedule)
        _refuse_forbidden_purchases(mine, path.parent if path.name == SCHEDULE else path)
    plan, warnings = _read_plan_and_warnings(mine, schedule)
    mine = mine.for_plan(plan)
    if plan.routing is None:
        plan = routed_schedule(mine, plan, clock)
    elif not isinstance(plan.routing, SplitBlocks):  # Split blocks are scored just as given.
        plan = routing_solver_for(mine.problem).fill_routing(plan)
    return Result(Outcome(mine, plan, seconds=clock.elapsed, warnings=list(warnings)))


def read_plan(mine: BuiltCase, schedule: Schedule) -> Plan:
    """Read a schedule as a plan, with whatever routing comes with it."""
    return _read_plan_and_warnings(mine, schedule)[0]


def read_unrouted_plan(mine: BuiltCase, schedule: Schedule) -> Plan:
    """Read a schedule as a plan without routing, so that it may be for other realisations."""
    if isinstance(schedule, str | PathLike) and Path(schedule).is_dir():
        return _read_folder(mine, Path(schedule), with_routing=False)[0]
    return read_plan(mine, schedule).routed_by(None)


def _read_plan_and_warnings(mine: BuiltCase, schedule: Schedule) -> tuple[Plan, list[str]]:
    """Read a schedule as a plan, and return it with the warnings that reading it has issued.

    A `Result` keeps its routing only if it is a result of the same problem.
    """
    strategy = None
    if isinstance(schedule, Result):
        earlier = outcome_of(schedule)
        same_shape = earlier.mine.problem.cash.shape == mine.problem.cash.shape
        if same_shape and earlier.mine.fingerprint == mine.fingerprint:
            return earlier.plan, []
        schedule, strategy = schedule.schedule, earlier.plan.strategy
    if isinstance(schedule, pd.DataFrame):
        reading = _read_table(mine, schedule)
    elif (path := Path(schedule)).is_dir():
        return _read_folder(mine, path)
    elif path.suffix.lower() == ".sol":
        plan = mine.model.read_solution(path)
        return _with_strategy(mine, plan.period_of, None) if mine.strategy else (plan, [])
    else:
        is_of_a_run = path.name == SCHEDULE and path.with_name(SUMMARY).exists()
        reading = _read_table(mine, path, is_whole=is_of_a_run)
        strategy = _read_strategy(mine, path.parent) if is_of_a_run else None
    plan, warnings = _with_strategy(mine, reading.period_of, strategy)
    return plan, [*reading.warnings, *warnings]


def _with_strategy(
    mine: BuiltCase, period_of: Ints, strategy: Strategy | None
) -> tuple[Plan, list[str]]:
    """A schedule as a plan with a life and purchases, if the case has any, and with any warning.

    `strategy` is the one that came with the schedule. The best one is chosen if there is none, or
    if the case does not allow it.
    """
    if mine.strategy is None:
        return Plan(period_of), []
    if strategy is None:
        return with_best_strategy(mine, period_of), []
    fault = strategy.fault(cast(Case, mine.stated).spec, mine.lives[0])
    if period_of[period_of < mine.periods].max(initial=0) >= strategy.life:
        fault = f"it mines after its life of {strategy.life} period(s)"
    if fault is None:
        return Plan(np.minimum(period_of, strategy.life), strategy=strategy), []
    warn(warning := f"The schedule's life and purchases are chosen anew, since {fault}.")
    return with_best_strategy(mine, period_of), [warning]


def _read_strategy(mine: BuiltCase, folder: Path) -> Strategy | None:
    """Read the life and the purchases of a run folder, or return None if it is not of a study."""
    if (
        mine.strategy is None
        or not (folder / PURCHASES).exists()
        or not (folder / SUMMARY).exists()
    ):
        return None
    summary = read_summary(folder)
    if type(life := summary.get("life")) is not int:
        raise InputError(f"{folder / SUMMARY}: life should be a whole number of periods")
    timeline, labels = cast(Case, mine.stated).spec.timeline, summary.get("period_labels") or ()
    return Strategy.of(life, read_orders(folder / PURCHASES, timeline, labels))


def _refuse_forbidden_purchases(mine: BuiltCase, folder: Path) -> None:
    """Refuse a run folder whose table of purchases the case does not allow."""
    strategy = _read_strategy(mine, folder)
    if strategy and (fault := strategy.fault_of_orders(cast(Case, mine.stated).spec)):
        raise InputError(
            f"{folder / PURCHASES}: {fault}. To have the purchases chosen anew, evaluate a copy of "
            f"{SCHEDULE} that lies outside the run folder"
        )


def _read_table(
    mine: BuiltCase, table: pd.DataFrame | Path, is_whole: bool = False
) -> ScheduleReading:
    """Read the periods in a table, and issue any warnings about it.

    `is_whole` says that the table should have a row for every block, as that of a run folder has.
    """
    source = open_table(table) if isinstance(table, Path) else Frame("the schedule table", table)
    timeline = mine.source.spec.timeline if isinstance(mine.source, Case) else None
    reading = read_schedule(source, BlockFinder.of(mine.source), mine.periods, is_whole, timeline)
    for warning in reading.warnings:
        warn(warning)
    return reading


def _read_folder(
    mine: BuiltCase, folder: Path, with_routing: bool = True
) -> tuple[Plan, list[str]]:
    """Read the plan in a run folder, and return it with the warnings about it."""
    summary = read_summary(folder) if (folder / SUMMARY).exists() else {}
    period_of, ids, warnings = _read_table(mine, folder / SCHEDULE, is_whole=True)
    plan, strategy_warnings = _with_strategy(mine, period_of, _read_strategy(mine, folder))
    branch = mine.for_plan(plan)
    # The routing of a holdout's run covers fewer realisations, and that of a study's run may cover
    # another life.
    is_of_a_study = mine.strategy or (folder / PURCHASES).exists()
    has_other_life = is_of_a_study and summary.get("life") != branch.periods
    if with_routing and "holdout" not in summary and not has_other_life:
        plan = branch.model.read_decisions(plan, folder, ids)
    return plan, [*warnings, *strategy_warnings]
