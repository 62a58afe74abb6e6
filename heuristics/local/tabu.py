"""TS: tabu search over single shifts, which may break the hard limits at a price."""

import numpy as np
from pydantic import Field

from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.auto.cooling import cost_of_waiting
from pitwise.heuristics.core.parameters import Parameters, ordered
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.core.totals import misses, reprice
from pitwise.heuristics.walk import Incumbent, Move, Walk, best_of
from pitwise.models.core.plan import Plan
from pitwise.models.solver.deadline import Deadline

ADJUST_EVERY = 10
"""The penalty doubles after this many infeasible iterations, and halves after as many feasible."""


class TabuParameters(Parameters):
    tenure_min: int = Field(20, ge=1, description="Fewest iterations that a return is tabu")
    tenure_max: int = Field(60, ge=1, description="Most iterations that a return is tabu")
    patience: int = Field(
        500, ge=1, description="Iterations without improvement before diversifying"
    )
    diversify: float = Field(0.02, gt=0, le=1, description="Share of the blocks moved to diversify")
    time_factor: float = Field(0.02, gt=0, description="Seconds allowed for each block and period")

    _tenures = ordered("tenure_min", "tenure_max")


def tabu_search(search: Search, start: Plan, parameters: TabuParameters) -> None:
    """An iteration is one shift. The paper stops on time, which `iterations` replaces."""
    problem, tabu = search.problem, Tabu(search, start, parameters)
    seconds = parameters.time_factor * problem.n_blocks * problem.periods
    own_limit = Deadline(seconds=seconds if search.iterations is None else np.inf)
    with tabu.incumbent as incumbent:
        run_best, stalled = -np.inf, 0
        while not search.spent and not own_limit.expired:
            tabu.shift()
            incumbent.step()
            improved = tabu.walk.feasible and tabu.walk.objective > run_best + tabu.walk.noise
            run_best, stalled = (tabu.walk.objective, 0) if improved else (run_best, stalled + 1)
            if stalled >= parameters.patience:
                tabu.diversify()
                run_best, stalled = -np.inf, 0


class Tabu:
    """A walk with a short-term memory of where blocks were, and a long-term one of how often."""

    def __init__(self, search: Search, start: Plan, parameters: TabuParameters) -> None:
        problem = search.problem
        self.walk = Walk(problem, start)
        self.incumbent = Incumbent(search, self.walk)
        self.tabu_until = np.zeros((problem.n_blocks, problem.periods + 1), np.int64)
        self.visits = np.zeros(self.tabu_until.shape, np.int32)
        self.visits[np.arange(problem.n_blocks), start.period_of] = 1
        self._parameters, self._rng = parameters, search.rng
        self._blocks = np.arange(problem.n_blocks, dtype=np.int32)
        self._unit_penalty = np.outer(
            cost_of_waiting(problem), problem.column_weights / problem.typical_amount
        )
        self._penalty, self._streak, self._iteration = 1.0, 0, 0

    def shift(self) -> None:
        """Make the best shift that is not tabu, or that is and gives the best schedule yet."""
        walk, self._iteration = self.walk, self._iteration + 1
        charged = self._charge(self._penalty)
        shifts = walk.shifts(self._blocks, 0, walk.problem.periods, fitting=False)
        self._charge(0)
        aspires = walk.objective - charged + shifts.gain > self.incumbent.objective + walk.noise
        free = self.tabu_until[shifts.block, shifts.period] < self._iteration
        if move := best_of(shifts.where(free | aspires)):
            self._make(move)
        self._streak = max(self._streak, 0) + 1 if walk.feasible else min(self._streak, 0) - 1
        if abs(self._streak) >= ADJUST_EVERY:
            self._penalty = float(np.clip(self._penalty * 2.0 ** -np.sign(self._streak), 1e-3, 1e6))
            self._streak = 0

    def diversify(self) -> None:
        """From the best schedule, shift blocks to the periods that they have visited least."""
        walk = self.walk
        walk.jump(self.incumbent.plan)
        for _ in range(int(np.ceil(self._parameters.diversify * len(self._blocks)))):
            some: Ints = self._rng.choice(self._blocks, min(len(self._blocks), 500), replace=False)
            shifts = walk.shifts(some, 0, walk.problem.periods)
            if move := best_of(shifts, -self.visits[shifts.block, shifts.period].astype(float)):
                self._make(move)

    def _make(self, move: Move) -> None:
        block, parameters = move.blocks[0], self._parameters
        tenure = self._rng.integers(parameters.tenure_min, parameters.tenure_max, endpoint=True)
        self.tabu_until[block, self.walk.period_of[block]] = self._iteration + tenure
        self.visits[block, move.periods[0]] += 1
        self.walk.make(move)

    def _charge(self, penalty: float) -> float:
        """Make the totals charge for hard limits at this rate. Returns the current charge."""
        totals, rate = self.walk.state.totals, penalty * self._unit_penalty
        np.copyto(totals.lagrangian.cap_below, rate, where=np.isinf(totals.limits.shortage_cost))
        np.copyto(totals.lagrangian.cap_above, rate, where=np.isinf(totals.limits.surplus_cost))
        reprice(totals)
        return float((rate * np.abs(misses(totals))).sum())
