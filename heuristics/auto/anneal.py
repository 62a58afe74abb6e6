"""One annealing run: cool with springs for limits, then harden the springs period by period.

Tight limits freeze a search that must respect them at every move. Springs let blocks flow through
full periods, and prices that follow the springs hold each load near its limit. Hardening from the
first period to the last repairs the schedule: what a period cannot hold moves on to the next.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitwise.data.arrays import Floats
from pitwise.heuristics.auto.sweep import new_annealer, sweep
from pitwise.heuristics.auto.widths import new_widths
from pitwise.heuristics.downstream import downstream_of
from pitwise.heuristics.ledger import set_springs
from pitwise.heuristics.state import new_state, plan_of
from pitwise.models.deadline import Deadline
from pitwise.models.problem import Plan, Problem

STEPS = 1000
"""How often a run sets its temperature and springs."""
FEWEST_HARDENING_STEPS = 60
"""A run that is out of time still hardens, over this many sweeps."""
LEAST_RATE = 0.02
"""Temperatures follow the discount rate, down to this one."""


@dataclass(frozen=True)
class Cooling:
    """Temperatures and stiffnesses are in units of `face_energy`, loads in typical blocks."""

    hot: float = 0.2
    cold: float = 0.006
    soft: float = 0.05
    """The springs' stiffness while cooling."""
    price_step: float = 0.03
    share: float = 0.85
    """The part of the run spent cooling."""
    exchange_share: float = 0.7
    """The part of the moves that are exchanges, while hardening."""
    first_steering: float = 0.05

    def temperature(self, progress: float) -> float:
        return float(self.hot * (self.cold / self.hot) ** min(progress / self.share, 1))

    def hardness(self, progress: float, periods: int) -> Floats:
        """[T] From 0 to 1: a wave that passes over the periods after the cooling."""
        wave = (progress - self.share) / (1 - self.share) / 0.95
        return np.clip((wave - np.linspace(0, 0.7, periods)) / 0.3, 0, 1)

    def steering(self, progress: float) -> float:
        """The share of the charge on unworkable blocks. All of it at once would freeze them."""
        return float(self.first_steering ** max(1 - progress / self.share, 0))

    def stiffness(self, hardness: Floats) -> Floats:
        return np.where(hardness < 1, self.soft * (1e3 / self.soft) ** hardness, 1e18)


def face_energy(problem: Problem) -> Floats:
    """[T] What a typical block loses by waiting one period: the scale of a move's gain."""
    discount = problem.discount
    rate = 1 - (discount[-1] / discount[0]) ** (1 / max(problem.periods - 1, 1))
    return (np.abs(problem.worth).mean() or 1.0) * max(rate, LEAST_RATE) * discount


def width_charge(problem: Problem) -> Floats:
    """[N] What each block costs the search if it is mined and not workable."""
    weight = problem.layout.weight if problem.layout else 0.0
    return weight * face_energy(problem)[0] * problem.tonnes / (problem.tonnes.mean() or 1)


def steering(problem: Problem) -> Callable[[Plan], float]:
    """A plan's whole charge for its unworkable blocks."""
    layout, charge = problem.layout, width_charge(problem)
    if layout is None or not layout.weight:
        return lambda plan: 0.0

    def total(plan: Plan) -> float:
        return float(
            charge[(plan.period_of < problem.periods) & ~layout.workable(plan.period_of)].sum()
        )

    return total


class Chain:
    """A schedule under annealing."""

    def __init__(self, problem: Problem, plan: Plan, prices: Floats, rng: np.random.Generator):
        self.problem, self.sweeps = problem, 0
        self.state = new_state(problem, plan)
        self._downstream = downstream_of(problem)
        revising = self._downstream.prepare(self.state, rng)
        self.annealer = new_annealer(problem.n_blocks, problem.periods, revising, rng)
        self._energy = face_energy(problem)
        self._spring_unit = np.outer(self._energy, problem.column_weights / problem.block_load**2)
        self._charge = width_charge(problem)
        self.widths = (
            new_widths(problem.layout, self._charge.copy(), self.state)
            if problem.layout and self._charge.any()
            else None
        )
        tariff = problem.full_tariff
        prices = prices[:, : tariff.lower.shape[1]]
        self.state.ledger.price[:] = np.clip(prices, -tariff.shortage_cost, tariff.surplus_cost)

    def compile(self) -> None:
        """Have the kernel ready, so that the clock of a run counts only its sweeps."""
        sweep(self.state, self.annealer, self.widths, 0, 0.0)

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
        return self._downstream.improved(plan_of(self.problem, self.state))

    def _step(self, cooling: Cooling, progress: float, sweeps: int) -> None:
        hardness = cooling.hardness(progress, self.problem.periods)
        set_springs(self.state.ledger, self._spring_unit * cooling.stiffness(hardness)[:, None])
        self.annealer.temperature[:] = self._energy * cooling.temperature(progress)
        self.annealer.price_step[:] = cooling.price_step * (hardness == 0)
        if self.widths:
            self.widths.charge[:] = self._charge * cooling.steering(progress)
        sweep(
            self.state, self.annealer, self.widths, sweeps, cooling.exchange_share * hardness.any()
        )
