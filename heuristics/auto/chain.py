"""One annealing run: cool under an augmented Lagrangian, then harden the limits period by period.

Tight limits freeze a search that must respect them at every move. A small rho lets blocks flow
through full periods, while the prices hold each total near its limit. Raising rho from the first
period to the last repairs the schedule: what a period cannot hold moves on to the next.
"""

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.auto.cooling import Cooling, cost_of_waiting
from pitwise.heuristics.auto.steering import width_charge
from pitwise.heuristics.auto.sweep import new_annealer, sweep
from pitwise.heuristics.auto.widths import Widths, new_widths
from pitwise.heuristics.catalogue import side_of
from pitwise.heuristics.core.totals import reprice
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline

LAST_SWEEPS = 8
MOST_PRICE_STEP = 0.5
"""For the limits that a flow keeps, whose prices move once a step and not once a sweep."""
STEPS = 1000
"""How often a run sets its temperature and rho."""
FEWEST_HARDENING_STEPS = 60
"""A run that is out of time still hardens, over this many sweeps."""


class Chain:
    """A schedule under annealing."""

    def __init__(self, problem: Problem, plan: Plan, prices: Floats, rng: np.random.Generator):
        self._true_side, self._start, self.sweeps = side_of(problem), plan, 0
        self.seconds_to_finish = 0.0
        """What its last plan's other decisions took, after the annealing."""
        self.problem = self._true_side.stand_in(plan)
        self._side = side_of(self.problem)
        self.state = self._side.state_at(plan)
        revising = self._side.prepare(self.state, prices, rng)
        rest = self._true_side.exploring.settled_rest
        self.annealer = new_annealer(problem.n_blocks, problem.periods, revising, rest, rng)
        self._waiting = cost_of_waiting(problem)
        self._rho_unit = np.outer(self._waiting, problem.column_weights / problem.typical_amount**2)
        self._charge = width_charge(problem)
        self.widths = self._new_widths()
        limits = problem.all_limits
        prices = prices[:, : limits.lower.shape[1]]
        self.state.totals.lagrangian.price[:] = np.clip(
            prices, -limits.shortage_cost, limits.surplus_cost
        )

    def _new_widths(self) -> Widths | None:
        if self.problem.benches and self._charge.any():
            return new_widths(self.problem.benches, self._charge.copy(), self.state)
        return None

    def compile(self) -> None:
        """Have the kernel ready, so that the clock of a run counts only its sweeps."""
        self._sweep(0, 0.0)

    def anneal(self, cooling: Cooling, sweeps: int, deadline: Deadline) -> Plan:
        """Run the whole course in these sweeps or this time, whichever is less."""
        done, progress = 0, 0.0
        while progress < 1:
            # A step takes a fixed share of the sweeps, or of those that the time would allow.
            affordable = deadline.rate(done) * deadline.seconds if deadline.timed else sweeps
            pace = 1 if deadline.expired else int(np.clip(min(sweeps, affordable) / STEPS, 1, 50))
            self._step(cooling, progress, pace)
            done += pace
            self.sweeps += pace
            hurried = max(progress, cooling.share) + (1 - cooling.share) / FEWEST_HARDENING_STEPS
            progress = min(max(done / sweeps, deadline.used), hurried)
        for _ in range(LAST_SWEEPS):  # The move that would mend a limit may have been resting.
            if self._side.is_feasible(self.state):
                break
            self.annealer.rest[:] = 0
            self._step(cooling, 1.0, 1)
        finishing = Deadline()
        plan = self._true_side.finished(self._side.plan_of(self.state), self._start)
        self.seconds_to_finish = finishing.elapsed
        return plan

    def _step(self, cooling: Cooling, progress: float, sweeps: int) -> None:
        hardness = cooling.hardness(progress, self.problem.periods)
        self.state.totals.lagrangian.augment(
            self.state.totals.limits, self._rho_unit * cooling.rho(hardness)[:, None]
        )
        reprice(self.state.totals)
        self.annealer.temperature[:] = self._waiting * cooling.temperature(progress)
        self.annealer.price_step[:] = cooling.price_step * (hardness == 0)
        in_all = 1 - (1 - self.annealer.price_step) ** sweeps
        self._side.augment(
            self.state, self._waiting * cooling.rho(hardness), np.minimum(in_all, MOST_PRICE_STEP)
        )
        if self.widths:
            self.widths.charge[:] = self._charge * cooling.steering(progress)
        self._sweep(sweeps, cooling.exchange_share * hardness.any())

    def _sweep(self, sweeps: int, exchange_share: float) -> None:
        sweep(self.state, self.annealer, self.widths, sweeps, exchange_share)
