"""The public function `evaluate`, which scores a given schedule, or follows a run's whole plan.

A schedule gives each block's period. A plan adds the routing, which says where blocks and stock are
sent. Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem.
"""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pitwise.data.assumptions.inputs import Inputs
from pitwise.data.case import Case
from pitwise.data.errors import warn
from pitwise.data.schedules.decision_files import CUTOFFS
from pitwise.data.schema.presets import Routing
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.mine import CaseArg, PathArg, build_case, changes_of, request_of
from pitwise.models.core.plan import Plan
from pitwise.models.destinations.decisions import SplitBlocks
from pitwise.models.solver.deadline import Deadline
from pitwise.reports.record import OPTIMISED_ON
from pitwise.result import Result
from pitwise.running.built_case import BuiltCase
from pitwise.running.foresight import add_followed_value
from pitwise.running.outcome import Following, Outcome
from pitwise.running.strategies import routed_schedule
from pitwise.saving.plan_reading import (
    Schedule,
    phases_designed_by,
    read_plan_and_warnings,
    read_plan_to_follow,
    refuse_forbidden_purchases,
)
from pitwise.saving.run_folder import SCHEDULE, SUMMARY, read_summary


def evaluate(
    case: CaseArg,
    schedule: Schedule,
    *,
    option: str | None = None,
    changes: Mapping[str, Any] | None = None,
    follow: bool = False,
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
        follow: Whether to apply the run's schedule, life, purchases and table of cut-offs
            unchanged, as a site would. The case may then have other realisations or prices, and
            `schedule` must be a `Result` or a run folder.

    Raises:
        InputError: The case or the schedule cannot be read, or the schedule does not fit the case's
            blocks.
    """
    clock = Deadline()  # It never expires, and only measures the time.
    if follow or phases_designed_by(schedule):
        mine = _case_for_run(case, option, changes, schedule, follow)
    else:
        mine = build_case(case, option, changes)
    outcome = (_follow if follow else _score)(mine, schedule, clock)
    if outcome.mine.phases_to_design:
        warn(warning := "The schedule comes with no phases, so no rule on phases is checked.")
        outcome.warnings.append(warning)
    outcome.seconds = clock.elapsed
    return Result(outcome)


def _score(mine: BuiltCase, schedule: Schedule, clock: Deadline) -> Outcome:
    mine.model.refuse_clashing_names()
    if isinstance(schedule, str | PathLike):
        path = Path(schedule)
        refuse_forbidden_purchases(mine, path.parent if path.name == SCHEDULE else path)
    plan, warnings = read_plan_and_warnings(mine, schedule)
    outcome = Outcome(mine, _routed(mine, plan, clock), warnings=warnings)
    add_followed_value(outcome, clock)
    return outcome


def _follow(mine: BuiltCase, run: Schedule, clock: Deadline) -> Outcome:
    mine.model.refuse_clashing_names()
    plan, warnings = read_plan_to_follow(mine, run)
    seen = _summary_of(run).get(OPTIMISED_ON)
    if plan.routing is None and mine.problem.routing == Routing.CUTOFFS:
        warn(warning := f"The run has no {CUTOFFS}, so a table is fitted to these realisations.")
        warnings.append(warning)
        seen = None
    following = Following(seen if isinstance(seen, str) else None)
    return Outcome(mine, _routed(mine, plan, clock), warnings=warnings, following=following)


def _routed(mine: BuiltCase, plan: Plan, clock: Deadline) -> Plan:
    """The plan with whatever routing it lacks."""
    if plan.routing is None:
        return replace(routed_schedule(mine, plan, clock), phase_of=plan.phase_of)
    if isinstance(plan.routing, SplitBlocks):  # Split blocks are scored just as given.
        return plan
    return routing_solver_for(mine.for_plan(plan).problem).fill_routing(plan)


def _case_for_run(
    case: CaseArg,
    option: str | None,
    changes: Mapping[str, Any] | None,
    run: Schedule,
    follow: bool,
) -> BuiltCase:
    """The case with the keys that a run needs, where the case leaves them unsaid.

    To `follow` the run it gets `routing = "cutoffs"`, unless its model has a fixed rule of its own.
    If the run designed phases and the case names none, it gets their count.
    """
    request = request_of(case).with_changes(changes_of(option, changes))
    inputs = Inputs(read_once=True)
    if not isinstance(source := request.read_source(inputs), Case):
        return request.build(inputs)
    if follow and not (source.routing.is_fixed or source.spec.routing):
        request = request.with_changes(changes_of(None, {"routing": "cutoffs"}))
    keys = source.spec.phases
    has_phases = request.phases is not None or (keys and (keys.file or keys.column or keys.count))
    if phases_designed_by(run) and not has_phases:
        request = request.designing_phases(_summary_of(run)["designed_phases"])
    return request.build(inputs)


def _summary_of(run: Result | PathArg) -> dict[str, Any]:
    if isinstance(run, Result):
        return run.summary
    return read_summary(Path(run)) if Path(run, SUMMARY).exists() else {}
