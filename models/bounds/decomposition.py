"""The LP bound of a full-size mine, by the decomposition of Bienstock and Zuckerberg (2010).

The LP has a variable x[t, b] for each of T periods and N blocks: the share of block b that is mined
by the end of period t. It has very many precedence constraints x[i] <= x[j], and few side
constraints, which are the hard or soft limits on each period's totals, in K columns. So an optimal
x takes few distinct values, and the algorithm looks for the groups of variables that share a value.
It keeps a partition of the variables, and repeats these steps:

1. Solve the restricted master, which is the LP with one variable for each group (`restricted.py`).
   Its solution is a fractional schedule, whose objective is a lower bound on the LP's optimum.
2. Relax the limits at the master's dual prices. What is left is a maximum closure problem, whose
   optimum is an upper bound on the LP's optimum (`lagrangian.py`).
3. Split each group into its variables inside that closure, and those outside.

If step 3 splits no group, the closure is itself constant on the groups. By LP duality, the master's
optimum is the highest Lagrangian value of any such schedule at these dual prices. So the two bounds
meet, and the LP is solved. When the master improves, groups of equal value are merged, which keeps
it small. The upper bound of every iteration is valid, so the algorithm can stop at any time.

A coarse partition may have no schedule that meets the hard limits. So the master's hard limits are
elastic: it may miss them at a cost, which rises for as long as it ends by missing any. The upper
bounds do not depend on that cost for their validity.
"""

from collections.abc import Callable

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.models.bounds.cuts import Cut
from pitwise.models.bounds.lagrangian import LagrangianSolution, node_weights, solve_lagrangian
from pitwise.models.bounds.master import Master, MasterFactory
from pitwise.models.bounds.partition import Partition
from pitwise.models.bounds.pits import nested_shells
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.bounds.restricted import RestrictedProgram
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.problem import Problem
from pitwise.models.network.limits import TOLERANCE
from pitwise.models.order.closure import ClosureSolver, maximum_closure
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import run_both

SHELLS = 24
"""The first partition divides the blocks into at most this many nested pit shells."""
KEPT_CLOSURES = 2
"""After groups have been merged, they are split again by this many of the latest closures."""
MASTER_TOLERANCE_SHARE = 0.2
"""A master that is not solved exactly is solved to within this share of the remaining gap."""
FIRST_ELASTIC_COST = 1e2
"""The master's first cost for missing a hard limit, in the master's scaled units."""
ELASTIC_COST_FACTOR = 100
"""The elastic cost rises by this factor whenever the master converges with a hard limit missed."""
LAST_ELASTIC_COST = 1e14
"""The decomposition gives up if the elastic cost rises above this."""
MAX_STALLED_ITERATIONS = 30
"""The decomposition gives up after this many iterations in a row that improve neither bound."""


def decompose(
    problem: Problem,
    deadline: Deadline,
    tolerance: float = 1e-7,
    on_bound: Callable[[float], None] = lambda bound: None,
    new_master: MasterFactory = Master,
    warm_start: Relaxation | None = None,
) -> Relaxation:
    """Solve a linear problem's LP relaxation to a relative `tolerance`, or until the deadline.

    `on_bound` is called with each better upper bound. `warm_start` is the result of a similar
    problem of the same shape, and supplies the first partition and dual prices. Raises `Infeasible`
    if it finds that not even a fractional schedule meets the hard limits.
    """
    partition, bound = run_both(
        lambda: (
            Partition.by_level(warm_start.mined_by)
            if warm_start
            else first_partition(problem, deadline)
        ),
        lambda: _first_bound(problem, on_bound),
    )
    solver = ClosureSolver(problem.rules, problem.periods)
    decomposition = Decomposition(problem, new_master(problem), solver, partition, bound, on_bound)
    if warm_start:
        decomposition.bound_and_split(warm_start.dual_prices, deadline)
    decomposition.converge(deadline, tolerance)
    return decomposition.relaxation


class Decomposition:
    """The state of the algorithm on one LP, which can be stopped and resumed."""

    def __init__(
        self,
        problem: Problem,
        master: Master,
        solver: ClosureSolver,
        partition: Partition,
        bound: float,
        on_bound: Callable[[float], None] = lambda bound: None,
    ) -> None:
        """Start from a partition, and from an upper bound that is known already."""
        self.problem, self._master, self._solver, self._on_bound = problem, master, solver, on_bound
        master.forget_schedules()
        self.partition = self._separate_fixed(partition)
        self.bound = bound
        """The lowest upper bound so far."""
        self.mined_by = problem.fixed[0].astype(float)
        """[T, N] The best fractional schedule. At first it mines only what must be mined."""
        self.attained = -np.inf
        """That schedule's objective less any elastic cost, or minus infinity if it is not known."""
        self.dual_prices = np.zeros_like(problem.all_limits.lower)
        """[T, K] The dual prices that gave the lowest upper bound."""
        self.converged = False
        self.cuts: list[Cut] = []
        """Valid inequalities to add to the LP. They may change between calls of `converge`."""
        self.cut_duals = np.zeros(0)
        """The duals of those cuts in the latest master."""
        self.last_lagrangian: LagrangianSolution | None = None
        """The Lagrangian solution whose flow the closure solver now holds, or else None."""
        self._recent_closures: list[Bools] = []

    @classmethod
    def from_relaxation(
        cls, start: Relaxation, problem: Problem, master: Master, solver: ClosureSolver
    ) -> "Decomposition":
        """Continue from an earlier result, such as a parent node's, whose bound holds here too.

        The new decomposition reports that result's dual prices and schedule until it has its own.
        """
        resumed = cls(problem, master, solver, Partition.by_level(start.mined_by), start.bound)
        resumed.dual_prices, resumed.mined_by = start.dual_prices, start.mined_by
        return resumed

    @property
    def relaxation(self) -> Relaxation:
        """The result so far."""
        return Relaxation(
            self.bound, self.mined_by, self.dual_prices, self.converged, self.attained
        )

    def bound_and_split(
        self, dual_prices: Floats, deadline: Deadline, cut_duals: Floats | None = None
    ) -> bool:
        """Carry out steps 2 and 3 at these dual prices [T, K]. Return False if time runs out.

        Raises `Infeasible` if the problem can tell that no feasible schedule is worth so little.
        """
        self.last_lagrangian = lagrangian = self._solve_lagrangian(dual_prices, deadline, cut_duals)
        if lagrangian is None:
            return False
        if lagrangian.bound < self.bound:
            self.bound, self.dual_prices = lagrangian.bound, lagrangian.dual_prices
            self._refuse_if_bound_is_too_low()
            self._on_bound(self.bound)
        self.partition = self.partition.split(lagrangian.members)
        self._recent_closures = [*self._recent_closures, lagrangian.members][-KEPT_CLOSURES:]
        return True

    def converge(
        self,
        deadline: Deadline,
        tolerance: float = 0,
        absolute_tolerance: float = 0,
        cutoff: float = -np.inf,
    ) -> None:
        """Iterate until the upper bound is close to the best fractional schedule's objective.

        Close means within the share `tolerance` of the bound, or else within a sum of money, which
        is `absolute_tolerance`.

        The loop also ends, without converging, at the deadline, when it stalls, or when the bound
        is down to `cutoff`. Raises `Infeasible` if the hard limits cannot be met.
        """
        problem, tolerance = self.problem, max(tolerance, self._master.min_tolerance)
        self.attained, self.converged = -np.inf, False
        elastic_cost = FIRST_ELASTIC_COST
        gap = 0.01 * abs(self.bound)  # This guess only sets the first master's tolerance.
        stalled = 0
        while (
            not self.converged
            and stalled < MAX_STALLED_ITERATIONS
            and elastic_cost <= LAST_ELASTIC_COST
        ):
            # The very first master ignores the time limit. It is small, and without it there would
            # be no fractional schedule for a search to start from.
            master_deadline = (
                deadline if self._recent_closures else Deadline(interrupt=deadline.interrupt)
            )
            partition, bound_before = self.partition, self.bound
            restricted = RestrictedProgram(problem, partition, elastic_cost, self.cuts)
            if (
                solution := self._master.solve(
                    restricted, master_deadline, MASTER_TOLERANCE_SHARE * gap
                )
            ) is None:
                return
            self.cut_duals = solution.cut_duals
            objective = solution.value - problem.overhead
            if has_improved := objective > self.attained + 1e-9 * abs(solution.value):
                self.mined_by, self.attained = solution.level[partition.group_of], objective
            if (
                not self.bound_and_split(solution.dual_prices, deadline, solution.cut_duals)
                or self.bound <= cutoff
            ):
                return
            stalled = 0 if has_improved or self.bound < bound_before else stalled + 1
            gap = self.bound - self.attained
            scale = max(abs(self.bound), 0.01 * problem.typical_worth)
            # If the closure split no group of an exactly solved master, that master is optimal.
            is_optimal = solution.exact and len(self.partition) == len(partition)
            self.converged = is_optimal or self._is_close(
                max(tolerance * scale, absolute_tolerance)
            )
            if self.converged and solution.hard_misses.any():
                self._refuse_if_infeasible(solution.hard_misses, deadline)
                elastic_cost = elastic_cost * ELASTIC_COST_FACTOR
                self.attained, self.converged = -np.inf, False
            if has_improved:
                self.partition = self._separate_fixed(partition.merge(solution.level))
                for members in self._recent_closures:
                    self.partition = self.partition.split(members)

    def _is_close(self, tolerance: float) -> bool:
        """Whether the upper bound is within this sum of money of the LP's optimum."""
        return self.bound - self.attained <= tolerance

    def _solve_lagrangian(
        self, dual_prices: Floats, deadline: Deadline, cut_duals: Floats | None
    ) -> LagrangianSolution | None:
        return solve_lagrangian(
            self.problem, self._solver, dual_prices, deadline, self.cuts, cut_duals
        )

    def _refuse_if_bound_is_too_low(self) -> None:
        self.problem.raise_if_proven_infeasible(self.bound)

    def _separate_fixed(self, partition: Partition) -> Partition:
        """Split off the variables that time windows fix at 1 or 0, so that they fix no others."""
        forced, barred = self.problem.fixed
        return partition.split(forced).split(barred) if self.problem.rules.timed else partition

    def _refuse_if_infeasible(self, is_missed: Bools, deadline: Deadline) -> None:
        """Raise `Infeasible` if the latest dual prices are a Farkas certificate of infeasibility.

        Keep only the dual prices p that are on hard limits. A positive p is on a maximum and a
        negative p is on a minimum, so every schedule that meets the hard limits has

            sum of p * (limit - load) >= 0.

        A maximum closure gives the highest value of that sum over all schedules, integer or
        fractional. If it is negative, none meets the hard limits. `is_missed` [T, K] marks the
        limits that the master missed, and the message names the first.
        """
        assert self.last_lagrangian is not None
        problem, limits = self.problem, self.problem.block_limits
        dual_prices = self.last_lagrangian.dual_prices[:, : problem.amounts.shape[1]]
        self.last_lagrangian = None  # The closure below replaces the solver's flow.
        is_hard = np.isinf(np.where(dual_prices > 0, limits.surplus_cost, limits.shortage_cost))
        dual_prices = np.where(is_hard, dual_prices, 0)
        closure = self._solver.solve(node_weights(-problem.dual_charges(dual_prices)), deadline)
        dual_value = limits.lagrangian_constants(dual_prices)
        # A plan may miss a hard limit by its tolerance, even where that limit is zero.
        one_block = np.abs(dual_prices) @ problem.typical_amount[: dual_prices.shape[1]]
        allowance = TOLERANCE * (np.abs(dual_value).sum() + one_block.sum())
        if closure and closure.upper_bound + dual_value.sum() < -allowance:
            t, k = np.argwhere(is_missed)[0]
            raise Infeasible(
                f"no schedule meets the hard limits: {problem.column_names[k]} cannot be kept in "
                f"range in period {t + 1} together with the other limits"
            )


def _first_bound(problem: Problem, on_bound: Callable[[float], None]) -> float:
    """Report and return a quick upper bound: the ultimate pit, all mined in the first period.

    The ultimate pit is the pit of the highest undiscounted value, with each block's cash at its
    most favourable cash weight. With discount factors D that never rise, and D[T] = 0, a schedule
    earns at most the sum of (D[t] - D[t + 1]) * (value of the pit mined by period t). No pit is
    worth more than the ultimate pit, and those factors add up to D[0]. Penalties only subtract.
    """
    bound = (
        problem.discount[0]
        * maximum_closure(problem.precedence, problem.weighted_worth()).upper_bound
    )
    # Add what does not depend on the schedule, such as fixed costs and opening stocks.
    bound += float(problem.constant_terms(np.zeros_like(problem.all_limits.lower)).sum())
    on_bound(bound)
    return bound


def first_partition(problem: Problem, deadline: Deadline) -> Partition:
    """Group each period's variables by their block's nested shell and its earliest period.

    The variables that are fixed at 0 have the key 0, and those that are fixed at 1 have the key 1.
    """
    forced, barred = problem.fixed
    earliest = np.minimum(problem.rules.earliest, problem.periods)
    key = nested_shells(problem, SHELLS, deadline) * (problem.periods + 1) + earliest
    return Partition.by_key(np.where(forced | barred, forced, 2 + key))
