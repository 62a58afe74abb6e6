"""One run of simulated annealing on a mine schedule, with its limits in an augmented Lagrangian.

A limit is a range for a period's total, or load, such as the tonnes mined or milled. Tight limits
freeze a search that must respect them at every move. So each limit is replaced by the cost

    (rho / 2) * distance(load + dual_price / rho, [lower, upper])^2

If the limit is soft, the slope of this cost is capped at the limit's penalty for a unit of shortage
or surplus. A run has two stages:

    1. Cooling. The temperature falls. A small rho lets blocks flow through full periods, while
       the dual prices are updated to hold each load near its limit.
    2. Hardening. Rho rises until the limits hold exactly, in the first period first and in the
       last period last. What a period cannot hold moves on to the next, which repairs the plan.

Some routing solvers choose the destinations afresh after a run. They may ask that the limits at
the destinations be left out of the hardening, since the new routing will make those hold.

The length of a run is counted in passes, each of which tries the moves of every block once. Shapes
use T periods and K limit columns, where a column is one limit in one geological realisation.
"""

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.auto.annealing_pass import annealing_pass, new_annealer
from pitwise.heuristics.auto.cooling import CoolingSchedule, cost_of_waiting
from pitwise.heuristics.auto.parameters import DEFAULTS, AnnealingSettings
from pitwise.heuristics.auto.phase_penalty import PhaseTracker
from pitwise.heuristics.auto.width_penalty import width_penalty_by_block
from pitwise.heuristics.auto.widths import WidthTracker, new_width_tracker
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.totals import keeps_hard_limits, refresh_all_costs
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline

MAX_PASSES_PER_STEP = 50
"""The temperature and rho are updated after at most this many passes."""


class Chain:
    """One annealing run, from a starting plan and the dual prices [T, K] of the LP relaxation.

    Moves are made on the problem's surrogate, which is a simpler problem on which they are quick to
    evaluate. Most problems are their own surrogate. A routing solver makes the decisions other than
    periods, such as where each block is sent.
    """

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        dual_prices: Floats,
        rng: np.random.Generator,
        settings: AnnealingSettings = DEFAULTS.annealing,
    ):
        self.settings = settings
        self._original_solver = routing_solver_for(problem)
        self._start = plan
        self.passes = 0
        """The number of passes made so far."""
        self.seconds_to_finish = 0.0
        """The time that it took to route the final schedule, after the annealing."""
        self.problem = self._original_solver.surrogate(plan)
        """The surrogate on which the moves are made."""
        self._routing_solver = routing_solver_for(self.problem)
        self.state = self._routing_solver.state_at(plan)
        revising = self._routing_solver.prepare_for_annealing(self.state, dual_prices, rng)
        exploration = self._original_solver.exploration
        self.annealer = new_annealer(
            problem.n_blocks,
            problem.periods,
            revising,
            exploration.unchanged_routing_wait,
            rng,
            settings,
        )
        self._cost_of_waiting = cost_of_waiting(problem)
        self._rho_unit = np.outer(
            self._cost_of_waiting,
            self.problem.column_probabilities / self.problem.typical_amount**2,
        )
        """[T, K] The unit of rho. It counts money in what a typical block loses by waiting one
        period, and loads in typical blocks. It also weighs each column by its probability."""
        self._soft_rho_factor = exploration.soft_rho_factor
        self._n_hardened = problem.amounts.shape[1] if exploration.soft_rho_factor else None
        """This many of the first limit columns are hardened, which are those on mining. The rest
        are at the destinations. With None, all the columns are hardened."""
        self._width_penalty = width_penalty_by_block(problem)
        """Each block's full penalty for being mined in a place that is too narrow to work."""
        self.widths = self._new_widths()
        self.phases: PhaseTracker | None = None
        """The tracker of any rules on working phases, which a subclass sets."""
        limits = self.problem.all_limits
        dual_prices = dual_prices[:, : limits.lower.shape[1]]
        self.state.totals.lagrangian.dual_price[:] = np.clip(
            dual_prices, -limits.shortage_cost, limits.surplus_cost
        )

    def _new_widths(self) -> WidthTracker | None:
        """Return a tracker of the width penalty for the current schedule, or None without one."""
        if self.problem.benches and self._width_penalty.any():
            return new_width_tracker(self.problem.benches, self._width_penalty.copy(), self.state)
        return None

    def compile(self) -> None:
        """Compile the kernel now, so that the clock of a run counts only its passes."""
        self._make_passes(0, 0.0)

    def anneal(self, cooling: CoolingSchedule, passes: int, deadline: Deadline) -> Plan:
        """Cool and harden within these passes or this time, whichever ends first.

        Returns a plan of the original problem, which may still be infeasible. Hardening is never
        skipped, so a run can go a little past its budget.
        """
        passes_done, progress = 0, 0.0
        while progress < 1:
            # A step takes a fixed share of the passes, or of as many as the time would allow.
            affordable_passes = (
                deadline.rate(passes_done) * deadline.seconds if deadline.timed else passes
            )
            even_share = min(passes, affordable_passes) / self.settings.steps
            step_passes = (
                1 if deadline.expired else int(np.clip(even_share, 1, MAX_PASSES_PER_STEP))
            )
            self._step(cooling, progress, step_passes)
            passes_done += step_passes
            self.passes += step_passes
            # A late run may skip the rest of the cooling, but must harden in small steps.
            max_progress = (
                max(progress, cooling.cooling_share)
                + (1 - cooling.cooling_share) / self.settings.min_hardening_steps
            )
            progress = min(max(passes_done / passes, deadline.used), max_progress)
        # A move that would mend a limit may have been waiting, so these passes try every move.
        for _ in range(self.settings.repair_passes):
            if self._keeps_hardened_limits():
                break
            self.annealer.passes_to_wait[:] = 0
            self._step(cooling, 1.0, 1)
        stopwatch = Deadline()
        plan = self._original_solver.lift_from_surrogate(
            self._routing_solver.plan_of(self.state), self._start
        )
        self.seconds_to_finish = stopwatch.elapsed
        return plan

    def _keeps_hardened_limits(self) -> bool:
        if self.phases and self.phases.standing.miss:
            return False
        if self._n_hardened is None:
            return self._routing_solver.is_feasible(self.state)
        loads = self.state.totals.committed[:, : self._n_hardened]
        return keeps_hard_limits(self.problem.block_limits, np.ascontiguousarray(loads))

    def _step(self, cooling: CoolingSchedule, progress: float, passes: int) -> None:
        """Set the temperature, rho and width penalty for this progress, and make some passes.

        `progress` goes from 0 to 1 over the run. A period's dual prices stop moving once that
        period begins to harden. Cones are exchanged in pairs only during hardening.
        """
        hardness = cooling.hardness(progress, self.problem.periods)
        rho = self._rho_unit * cooling.rho(hardness)[:, None]
        if self._soft_rho_factor:
            soft = np.s_[:, self._n_hardened :]
            rho[soft] = self._rho_unit[soft] * cooling.initial_rho * self._soft_rho_factor
        self.state.totals.lagrangian.augment(self.state.totals.limits, rho)
        refresh_all_costs(self.state.totals)
        self.annealer.temperature[:] = self._cost_of_waiting * cooling.temperature(progress)
        self.annealer.dual_step[:] = cooling.dual_step * (hardness == 0)
        # A routing with limits of its own moves their dual prices once for all of these passes.
        compound_dual_step = 1 - (1 - self.annealer.dual_step) ** passes
        self._routing_solver.update_lagrangian(
            self.state,
            self._cost_of_waiting * cooling.rho(hardness),
            np.minimum(compound_dual_step, self.settings.max_routing_dual_step),
        )
        if self.widths:
            self.widths.penalty[:] = self._width_penalty * cooling.width_share(progress)
        self._make_passes(passes, cooling.exchange_share * hardness.any())

    def _make_passes(self, passes: int, exchange_share: float) -> None:
        annealing_pass(self.state, self.annealer, self.widths, self.phases, passes, exchange_share)
