"""Trying the plans of saved runs on a case that differs a little from their own.

A sweep solves several scenarios of one case, and a scenario may do better with another's plan. A
plan is each block's period, with a routing that says where blocks and stock are sent. Each plan is
first scored with its own routing. The most promising plans are then rerouted, which optimises the
routing for the new case and keeps the periods.

Here `mine` is a `BuiltCase`, which holds the new case and its optimisation problem. If that case
has a minimum mining width, a mined block that meets the width is called workable, and the search
subtracts a width penalty for the other mined blocks.
"""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pitwise.data.errors import InputError, PitwiseWarning
from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.auto.width_penalty import width_penalty_of
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.starts.warm_start import best_plan_with_same_periods
from pitwise.models.core.plan import Plan
from pitwise.running.built_case import BuiltCase
from pitwise.running.supervision import start_clock
from pitwise.saving.plan_reading import read_plan, read_unrouted_plan

MAX_REROUTED = 3
"""At most this many feasible plans, and as many infeasible plans, are rerouted for a case.
Rerouting a plan takes far longer than scoring it."""
REROUTING_SHARE = 0.05
"""The share of a scenario's time limit that rerouting one plan may take."""


class Trial(NamedTuple):
    """A saved run's plan, with its scores on the case on which it was tried."""

    folder: Path
    """The folder of the run that the plan came from."""
    plan: Plan
    feasible: bool
    objective: float
    merit: float
    """The objective less the width penalty. The case's own search ranks plans by this value."""
    workable: float
    """The share of the mined tonnes that is workable, or 1 if the case has no width penalty."""


class Trials:
    """Scores and reroutes the plans of other runs on one case."""

    def __init__(self, mine: BuiltCase, time_limit: float | None) -> None:
        self._mine = mine
        self._time_limit = time_limit

    def score_saved_plan(self, folder: Path) -> Trial | None:
        """Score the plan in a run folder without rerouting it. Only missing routing is filled in.

        The result is None if `read_transferable_plan` finds no plan there that this case allows.
        """
        if (plan := read_transferable_plan(self._mine, folder)) is None:
            return None
        mine = self._mine.for_plan(plan)
        return self._score(mine, folder, routing_solver_for(mine.problem).fill_routing(plan))

    def reroute(self, trial: Trial) -> Trial:
        """The trial with the best feasible routing found for its periods, or else unchanged."""
        deadline = start_clock(self._time_limit, None).share(REROUTING_SHARE)
        mine = self._mine.for_plan(trial.plan)
        plan = best_plan_with_same_periods(mine.problem, trial.plan, deadline)
        return self._score(mine, trial.folder, plan) if plan else trial

    def feasible_plans(self, folders: Iterable[Path]) -> list[Trial]:
        """Try the plans in these run folders, and return the trials that are feasible here.

        The feasible plans of the highest merit are returned both rerouted and as they were. The
        first few infeasible plans are rerouted too, since that may make them feasible. List the
        folders of the most similar scenarios first.
        """
        tried = [trial for folder in folders if (trial := self.score_saved_plan(folder))]
        feasible = sorted(
            (trial for trial in tried if trial.feasible), key=lambda trial: -trial.merit
        )
        infeasible = [trial for trial in tried if not trial.feasible]
        promising = _first_distinct_schedules(feasible) + _first_distinct_schedules(infeasible)
        return [trial for trial in map(self.reroute, promising) if trial.feasible] + feasible

    def _score(self, mine: BuiltCase, folder: Path, plan: Plan) -> Trial:
        """Score a plan on `mine`, which is this case with the plan's life and purchases."""
        problem, plan = mine.problem, replace(plan, strategy=mine.strategy)
        score = problem.score(plan, mine.model.ledger(plan))
        workable = 1.0
        penalty = 0.0
        if problem.benches and problem.benches.penalty_weight:  # The case has a width penalty.
            workable = problem.benches.workable_share(
                plan.period_of, problem.periods, problem.tonnes
            )
            penalty = self._width_penalty(mine, plan)
        merit = score.objective - penalty
        return Trial(folder, plan, score.feasible, score.objective, merit, workable)

    def _width_penalty(self, mine: BuiltCase, plan: Plan) -> float:
        """The plan's width penalty, as a search that starts from this plan would count it.

        A search leaves out the blocks that no optimal plan needs, so it does not penalise the
        narrow blocks along the ultimate pit's wall. To penalise them here would favour the smallest
        pit.
        """
        blocks = np.union1d(self._useful_blocks, np.flatnonzero(plan.period_of < mine.periods))
        return width_penalty_of(mine.problem.subset(blocks))(plan.subset(blocks))

    @cached_property
    def _useful_blocks(self) -> Ints:
        """The indices of the blocks that an optimal plan of this case may need."""
        return self._mine.model.useful_blocks(self._mine.candidates)


def _first_distinct_schedules(trials: list[Trial]) -> list[Trial]:
    """The first `MAX_REROUTED` trials, skipping any whose periods repeat an earlier trial's."""
    by_schedule: dict[bytes, Trial] = {}
    for trial in trials:
        by_schedule.setdefault(trial.plan.period_of.tobytes(), trial)
    return list(by_schedule.values())[:MAX_REROUTED]


def read_transferable_plan(mine: BuiltCase, folder: Path) -> Plan | None:
    """Read the plan in another scenario's run folder as a plan of this case.

    If the saved routing does not fit this case, only the periods are read. The result is None if
    those cannot be read either, or if they break a rule of order such as a slope or a time window.
    The plan may still break limits, such as a plant's capacity.
    """
    readers = (lambda: read_plan(mine, folder), lambda: read_unrouted_plan(mine, folder))
    for read in readers:
        with (
            suppress(InputError),
            warnings.catch_warnings(action="ignore", category=PitwiseWarning),
        ):
            plan = read()
            if not mine.for_plan(plan).problem.broken_rules(plan):
                return plan
    return None
