"""Simulated annealing of a pit's phases (pushbacks) and their schedule together.

The aim is the scheduling problem's own objective, less penalties on narrow phases and rough walls.
There are N blocks, T periods and P phases. Period T means "not mined", and phase P "outside the
pit".

Each mine's blocks stand in one sequence from the top down, in which each bench begins
with the areas that are wanted soonest. A timetable says how far down that sequence each phase has
come by the end of each period. So a block's phase gives its period:

    period of a block = the number of periods t with reached[mine, phase, t] <= its position

No phase is ever deeper than an earlier phase. A block's predecessors lie higher, and in the same
phase or an earlier one, so the schedule keeps the slopes. A move either shifts a wall between two
phases, or changes the timetable. As in the annealing of a schedule alone, the limits on period
totals are charged by an augmented Lagrangian.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.order.precedence import Precedence
from pitwise.heuristics.auto.chain import Chain
from pitwise.heuristics.auto.cooling import CoolingSchedule
from pitwise.heuristics.auto.phase_penalty import (
    PhaseTracker,
    close_phase_trial,
    new_phase_tracker,
    phase_gain,
)
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.lagrangian import update_dual_prices
from pitwise.heuristics.core.rng import integer_below, uniform
from pitwise.heuristics.core.state import State, commit, gain, revise, rollback, shift_cone
from pitwise.heuristics.core.totals import refresh_costs
from pitwise.heuristics.phases.tidying import tidying_temperatures
from pitwise.heuristics.phases.walls import Walls, decide_wall_move, propose_wall_move
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.order.phase_rules import PhaseRules
from pitwise.models.solver.deadline import Deadline

INITIAL_WIDTH_PENALTY = 0.005
"""The penalty on a typical block in a too narrow part of its phase, at the start of a run. The unit
is what a typical block loses by waiting one period."""
FINAL_WIDTH_PENALTY = 2.0
"""The same penalty at the end of a run. It rises geometrically in between."""
RULE_HARDNESS = 0.6
"""The penalty on the rules for working phases ends where it is after this share of a schedule's
cooling. The walls need only suit those rules, and the schedule that follows keeps them."""
TIMETABLE_TEMPERATURE_FACTOR = 10.0
"""A change of the timetable moves many blocks, so its temperature is this many times higher."""
PASSES_PER_STEP = 10
"""The temperature and the width penalty are updated after this many passes over the blocks."""
PASSES_PER_REVISION = 20
"""A block's destinations are chosen anew about once in this many passes."""


class Timetable(NamedTuple):
    """How far down its mine's sequence of blocks each phase has come in each period."""

    sequence: Ints
    """[N] The blocks, mine by mine, and within a mine from the top down."""
    position: Ints
    """[N] Each block's position in `sequence`."""
    mine_of: Ints
    """[N] Each block's mine."""
    start: Ints
    """[mines + 1] The position at which each mine's blocks begin, followed by N."""
    reached: Ints
    """[mines, P, T] The first position that a phase has not reached by the end of a period."""
    longest_step: float
    """One move changes `reached` by less than this many positions, which is about one bench."""


class DesignChain(Chain):
    """An annealing run whose moves change the phases or their timetable.

    It keeps two search states: `walls.state` holds each block's phase, and `state` its period.
    """

    def __init__(
        self,
        problem: Problem,
        walls: Walls,
        rules: PhaseRules,
        period_of: Ints,
        priority: Floats,
        dual_prices: Floats,
        rng: np.random.Generator,
    ) -> None:
        """Start from the phases in `walls`, and a timetable close to the schedule `period_of`.

        Along each bench, the blocks are mined in the order of their `priority` [N].
        """
        self._walls, self._mines = walls, len(np.unique(rules.mine_of))
        phase_of, mine_of = walls.state.committed, rules.mine_of
        self._timetable = _timetable_near(problem, walls, mine_of, period_of, priority)
        reached = self._timetable.reached
        position = self._timetable.position
        outside = np.zeros_like(reached[:, :1])  # Phase P, outside the pit, reaches no block.
        periods = (np.hstack([reached, outside])[mine_of, phase_of] <= position[:, None]).sum(
            axis=1
        )
        start = routing_solver_for(problem).at_best_destinations(Plan(periods.astype(np.int32)))
        super().__init__(problem, start, dual_prices, rng)
        # The timetable keeps the slopes, so the schedule's state needs only the time windows.
        no_arcs = np.empty(0, np.int32)
        windows = Precedence.from_arcs(problem.n_blocks, no_arcs, no_arcs).with_windows(
            problem.rules.earliest, problem.rules.latest
        )
        self.state = self.state._replace(precedence=windows)
        self.widths = None  # The width penalty applies to the phases, and not to the periods.
        if rules.limits_the_pace:
            numbers = np.arange(reached.shape[1])
            self.phases = new_phase_tracker(rules, walls.state.period_of, numbers, start.period_of)

    def anneal_design(
        self, cooling: CoolingSchedule, passes: int, deadline: Deadline
    ) -> tuple[Ints, Ints]:
        """Anneal within these passes or this time, tidy, and return each block's phase and period.

        The run only cools, and never hardens its limits. So the schedule may miss them a little.
        """
        passes_done, progress = 0, 0.0
        while progress < 1:
            width_penalty = (
                INITIAL_WIDTH_PENALTY * (FINAL_WIDTH_PENALTY / INITIAL_WIDTH_PENALTY) ** progress
            )
            self._walls.widths.penalty[:] = width_penalty * self._walls.size
            if self.phases:
                self.phases.set_penalty(self._cost_of_waiting[0], progress * RULE_HARDNESS)
            self._step(cooling, progress * cooling.cooling_share, PASSES_PER_STEP)
            passes_done += PASSES_PER_STEP
            progress = max(passes_done / passes, deadline.used)
        for temperature in tidying_temperatures(self.problem, self._walls, self._mines, deadline):
            self._step(replace(cooling, initial_temperature=temperature), 0.0, 1)
        return self._walls.state.committed.copy(), self.state.committed.copy()

    def _make_passes(self, passes: int, exchange_share: float) -> None:
        """Make passes of this run's own moves, in place of the usual moves between periods."""
        unit = self._cost_of_waiting[0]
        revising = not self._routing_solver.decides_periods_only
        temperature = self.annealer.temperature / unit
        dual_step = self.annealer.dual_step
        for _ in range(passes):
            _design_pass(
                self.state,
                self._walls,
                self._timetable,
                self.phases,
                unit,
                temperature,
                dual_step,
                revising,
            )


def _timetable_near(
    problem: Problem, walls: Walls, mine_of: Ints, period_of: Ints, priority: Floats
) -> Timetable:
    """Return a timetable in which each phase mines as many blocks a period as in this schedule.

    A phase that would then lag behind a later phase is brought down to the same depth.
    """
    assert problem.benches is not None
    phase_of = walls.state.committed
    depth = -problem.benches.cells[:, 2]
    sequence = np.lexsort((priority, depth, mine_of))
    start = np.searchsorted(mine_of[sequence], np.arange(mine_of.max() + 2))
    reached = np.empty((len(start) - 1, walls.bias.shape[1] - 1, problem.periods), np.int64)
    for mine, phase in np.ndindex(reached.shape[:2]):
        positions = np.flatnonzero((mine_of[sequence] == mine) & (phase_of[sequence] == phase))
        mined = np.bincount(period_of[sequence[positions]], minlength=problem.periods)[
            : problem.periods
        ]
        reached[mine, phase] = np.append(start[mine], positions + 1)[mined.cumsum()]
    reached = np.maximum.accumulate(reached[:, ::-1], axis=1)[:, ::-1].copy()
    blocks_per_bench = len(sequence) / len(np.unique(depth))
    return Timetable(
        sequence,
        np.argsort(sequence),
        mine_of.astype(np.int64),
        start,
        reached,
        blocks_per_bench + 1,
    )


@kernel
def _design_pass(
    state: State,
    walls: Walls,
    timetable: Timetable,
    phases: PhaseTracker | None,
    unit: float,
    temperature: Floats,
    dual_step: Floats,
    revising: bool,
) -> None:
    """Try a wall move at every block and a change of every timetable entry.

    The walls count money in what a typical block loses by waiting one period, and `unit` is that
    sum in the objective's money. `temperature` [T] is in the walls' units. If `revising` is true, a
    mined block that has no wall move sometimes gets better destinations. At the end, each period's
    dual prices move the share `dual_step` [T] of the way to the limits' marginal costs.
    """
    periods = len(temperature)
    for block in range(len(state.committed)):
        if propose_wall_move(walls, block):
            period = min(state.committed[block], periods - 1)
            earned = gain(state) if _reschedule_moved_blocks(state, walls, timetable) else -np.inf
            if phases is not None:
                moved = walls.state.moved[: walls.state.trial.count]
                earned += phase_gain(phases, moved, state.period_of)
            accepted = decide_wall_move(walls, earned / unit, temperature[period])
            _commit_or_rollback(state, phases, accepted)
        elif (
            revising
            and state.committed[block] < periods
            and not integer_below(walls.random, PASSES_PER_REVISION)
        ):
            revise(state, block)
            _commit_or_rollback(state, phases, gain(state) > 0)
    for mine, phase, t in np.ndindex(timetable.reached.shape):
        _change_timetable(
            state,
            walls,
            timetable,
            phases,
            mine,
            phase,
            t,
            TIMETABLE_TEMPERATURE_FACTOR * unit * float(temperature[t]),
        )
    totals = state.totals
    update_dual_prices(totals.lagrangian, totals.limits, totals.committed, dual_step)
    refresh_costs(totals, 0, periods)


@inline
def _reschedule_moved_blocks(state: State, walls: Walls, timetable: Timetable) -> bool:
    """Add to the schedule's trial move the new period of each block that is changing phase.

    Returns False if a new period lies outside its block's time window.
    """
    _, phases, periods = timetable.reached.shape
    for block in walls.state.moved[: walls.state.trial.count]:
        phase, period = walls.state.period_of[block], periods
        if phase < phases:
            period = 0
            for reached in timetable.reached[timetable.mine_of[block], phase]:
                period += reached <= timetable.position[block]
        if period != state.committed[block] and not shift_cone(
            state, block, period, len(state.moved)
        ):
            return False
    return True


@inline
def _change_timetable(
    state: State,
    walls: Walls,
    timetable: Timetable,
    phases: PhaseTracker | None,
    mine: int,
    phase: int,
    t: int,
    temperature: float,
) -> None:
    """Try a random change of how deep a phase is at the end of period t.

    If the phase goes deeper, then earlier phases and later periods must be at least as deep. If it
    goes less deep, then later phases and earlier periods may be no deeper. The length of the step
    is log-uniform, and the change is accepted by the Metropolis rule.
    """
    reached = timetable.reached[mine]
    random = walls.random
    phase_of = walls.state.committed
    old = reached[phase, t]
    step = int(timetable.longest_step ** uniform(random))
    deeper = uniform(random) < 0.5
    new = min(
        max(old + (step if deeper else -step), timetable.start[mine]), timetable.start[mine + 1]
    )
    is_valid = True
    for block in timetable.sequence[min(old, new) : max(old, new)]:
        if deeper and phase_of[block] <= phase and state.committed[block] > t:
            is_valid &= shift_cone(state, block, t, len(state.moved))
        elif not deeper and phase_of[block] >= phase and state.committed[block] <= t:
            is_valid &= shift_cone(state, block, t + 1, len(state.moved))
    accepted = is_valid
    if is_valid and state.trial.count:
        earned = gain(state)
        if phases is not None:
            earned += phase_gain(phases, state.moved[: state.trial.count], state.period_of)
        accepted = earned > temperature * np.log(uniform(random))
    _commit_or_rollback(state, phases, accepted)
    if accepted:
        for other_phase, period in np.ndindex(reached.shape):
            if deeper and other_phase <= phase and period >= t:
                reached[other_phase, period] = max(reached[other_phase, period], new)
            elif not deeper and other_phase >= phase and period <= t:
                reached[other_phase, period] = min(reached[other_phase, period], new)


@inline
def _commit_or_rollback(state: State, phases: PhaseTracker | None, accepted: bool) -> None:
    if phases is not None:
        close_phase_trial(phases, accepted)
    if accepted:
        commit(state)
    else:
        rollback(state)
