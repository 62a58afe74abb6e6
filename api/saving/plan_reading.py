"""Reading a plan from any source: a run folder, a table, a MineLib `.sol` file or a result.

A schedule gives each block's period. A plan adds the routing, which says where blocks and stock are
sent, and a study's strategy, which is its life and purchases. A run folder, which is the folder
that `solve` writes, holds them all. Here `mine` is a `BuiltCase`, which holds the case and its
optimisation problem.
"""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.errors import InputError, warn
from pitwise.data.kernels.arrays import Ints
from pitwise.data.schedules.decision_files import CUTOFFS, PHASES, PURCHASES
from pitwise.data.schedules.matching import BlockFinder
from pitwise.data.schedules.periods import ScheduleReading, read_schedule
from pitwise.data.schedules.phases import with_phases_from
from pitwise.data.schedules.strategy import Strategy, read_orders
from pitwise.data.schema.presets import Routing
from pitwise.data.tables.frames import Frame
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.source import Source
from pitwise.mine import PathArg
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.table_reading import read_cutoffs, read_folder_cutoffs
from pitwise.result import Result, outcome_of
from pitwise.running.built_case import BuiltCase
from pitwise.running.strategies import with_best_strategy
from pitwise.saving.run_folder import SCHEDULE, SUMMARY, read_summary

Schedule: TypeAlias = Result | pd.DataFrame | PathArg
"""A result, a table, or the path of a run folder, a table's file or a MineLib `.sol` file."""


def read_plan(mine: BuiltCase, schedule: Schedule) -> Plan:
    """Read a schedule as a plan, with whatever routing comes with it."""
    return read_plan_and_warnings(mine, schedule)[0]


def read_unrouted_plan(mine: BuiltCase, schedule: Schedule) -> Plan:
    """Read a schedule as a plan without routing, so that it may be for other realisations."""
    if isinstance(schedule, str | PathLike) and Path(schedule).is_dir():
        return _read_folder(mine, Path(schedule), with_routing=False)[0]
    return read_plan(mine, schedule).routed_by(None)


def read_plan_to_follow(mine: BuiltCase, run: Schedule) -> tuple[Plan, list[str]]:
    """Read a run's schedule, life, purchases and table of cut-offs, and return them with warnings.

    Nothing that the run decided is chosen anew, so whatever the case does not allow is refused. The
    plan has no routing if the case follows no cut-offs, or if the run has no table.
    """
    if isinstance(run, Result):
        name, strategy = "the result", outcome_of(run).plan.strategy
        period_of, _, warnings = _read_table(mine, run.schedule)
    elif not isinstance(run, pd.DataFrame) and (folder := Path(run)).is_dir():
        name, strategy = str(folder), _saved_strategy(mine, folder)
        period_of, _, warnings = _read_table(mine, folder / SCHEDULE, is_whole=True)
    else:
        raise InputError("to follow a run, give its folder or its result, and not a schedule alone")
    if fault := _why_strategy_is_not_allowed(mine, period_of, strategy):
        raise InputError(f"{name}: cannot be followed in {mine.path}, since {fault}")
    strategy = mine.strategy and (strategy or mine.strategy)
    plan = Plan(np.minimum(period_of, strategy.life) if strategy else period_of, strategy=strategy)
    if isinstance(problem := mine.for_plan(plan).problem, CutoffProblem):
        site = problem.site.mined_by(plan)
        if not isinstance(run, Result):
            plan = plan.routed_by(read_folder_cutoffs(site, folder))
        elif len(run.cutoffs):
            plan = plan.routed_by(read_cutoffs(site, Frame(f"the result's {CUTOFFS}", run.cutoffs)))
    return replace(plan, phase_of=_designed_phases(mine, run)), list(warnings)


def _why_strategy_is_not_allowed(
    mine: BuiltCase, period_of: Ints, strategy: Strategy | None
) -> str | None:
    """Say why the case does not allow a schedule's life and purchases, or else return None."""
    if strategy is None or not isinstance(case := mine.stated, Case):
        return None
    if period_of[period_of < mine.periods].max(initial=0) >= strategy.life:
        return f"it mines after its life of {strategy.life} period(s)"
    return strategy.fault(case.spec, mine.lives[0])


def read_plan_and_warnings(mine: BuiltCase, schedule: Schedule) -> tuple[Plan, list[str]]:
    """Read a schedule as a plan, and return it with the warnings that reading it has issued."""
    plan, warnings = _read_without_phases(mine, schedule)
    return replace(plan, phase_of=_designed_phases(mine, schedule)), warnings


def phases_designed_by(run: Schedule) -> Source | None:
    """The table of the phases that a run designed, or None if it designed none."""
    if isinstance(run, Result):
        return Frame("the result's phases", run.phases) if len(run.phases) else None
    if isinstance(run, pd.DataFrame) or not Path(run, SUMMARY).is_file():
        return None
    return open_table(Path(run, PHASES)) if "designed_phases" in read_summary(Path(run)) else None


def _designed_phases(mine: BuiltCase, run: Schedule) -> Ints | None:
    """[N] The phases that a run designed, if the case leaves its phases to be designed."""
    if not (mine.phases_to_design and (table := phases_designed_by(run))):
        return None
    return with_phases_from(cast(Case, mine.stated), table).phase_of


def _read_without_phases(mine: BuiltCase, schedule: Schedule) -> tuple[Plan, list[str]]:
    """Read all of a plan but its phases. A `Result` keeps its routing only for the same problem."""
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
    if (fault := _why_strategy_is_not_allowed(mine, period_of, strategy)) is None:
        return Plan(np.minimum(period_of, strategy.life), strategy=strategy), []
    warn(warning := f"The schedule's life and purchases are chosen anew, since {fault}.")
    return with_best_strategy(mine, period_of), [warning]


def _read_strategy(mine: BuiltCase, folder: Path) -> Strategy | None:
    """A run folder's life and purchases, or None unless both it and the case are of a study."""
    return mine.strategy and _saved_strategy(mine, folder)


def _saved_strategy(mine: BuiltCase, folder: Path) -> Strategy | None:
    """Read the life and the purchases of a run folder, or return None if it is not of a study."""
    is_of_a_study = (folder / PURCHASES).exists() and (folder / SUMMARY).exists()
    if not (is_of_a_study and isinstance(case := mine.stated, Case)):
        return None
    summary = read_summary(folder)
    if type(life := summary.get("life")) is not int:
        raise InputError(f"{folder / SUMMARY}: life should be a whole number of periods")
    timeline, labels = case.spec.timeline, summary.get("period_labels") or ()
    return Strategy.of(life, read_orders(folder / PURCHASES, timeline, labels))


def refuse_forbidden_purchases(mine: BuiltCase, folder: Path) -> None:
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
    # The routing of a holdout's run covers fewer realisations, unless it is a table for them all.
    # That of a study's run may cover another life.
    fits_realisations = "holdout" not in summary or mine.problem.routing == Routing.CUTOFFS
    is_of_a_study = mine.strategy or (folder / PURCHASES).exists()
    has_other_life = is_of_a_study and summary.get("life") != branch.periods
    if with_routing and fits_realisations and not has_other_life:
        plan = branch.model.read_decisions(plan, folder, ids)
    return plan, [*warnings, *strategy_warnings]
