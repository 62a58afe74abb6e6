"""The LP bound at real size, by the decomposition of Bienstock and Zuckerberg (2010).

Each round solves the LP on a partition of the variables, prices the limits at its duals, finds the
best schedule at those prices as a maximum closure, and splits the partition by it. The Lagrangian
value of every round is a bound, so the run can stop at any time.
"""

from collections.abc import Callable

import numpy as np

from pitwise.data.arrays import Bools, Floats
from pitwise.models import highs
from pitwise.models.bounds.pits import nested_shells
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.closure import Closure, ClosureSolver, heaviest_pit
from pitwise.models.deadline import Deadline
from pitwise.models.errors import Infeasible
from pitwise.models.partition import Partition
from pitwise.models.problem import Problem
from pitwise.models.restricted import Restricted

SHELLS = 24
"""Nested pits in the first partition."""
KEPT_CLOSURES = 2
"""When the master improves, the partition shrinks to its level sets, split by these last few."""
FIRST_ELASTIC_COST = 1e2
"""What the master pays to break a hard limit. It rises while a limit stays broken."""


def decompose(
    problem: Problem,
    deadline: Deadline,
    tolerance: float = 1e-7,
    on_bound: Callable[[float], None] = lambda bound: None,
) -> Relaxation:
    """Raises `Infeasible` if not even a fractional schedule meets the hard limits."""
    shape = (problem.periods, problem.n_blocks)
    partition = Partition.by_key(np.broadcast_to(nested_shells(problem, SHELLS, deadline), shape))
    solver = ClosureSolver(problem.precedence, problem.periods)
    best_prices = np.zeros_like(problem.tariff.lower)
    bound = problem.discount[0] * heaviest_pit(problem.precedence, problem.value).ceiling
    on_bound(bound)
    mined_by, attained, converged = np.zeros(shape), -np.inf, False
    elastic_cost = FIRST_ELASTIC_COST
    recent: list[Bools] = []

    while not converged:
        master = Restricted(problem, partition, elastic_cost)
        # The first master is small, and without it there would be no schedule to start from.
        allowed = deadline if recent else Deadline(interrupt=deadline.interrupt)
        solution = highs.solve(master.program, allowed)
        if solution.x is None or not solution.optimal:
            break
        level = solution.x[: len(partition)]
        mined_by = level[partition.group_of]
        prices = problem.tariff.admissible(master.prices(solution.duals))
        closure = _best_schedule(problem, solver, prices, problem.value, deadline)
        if closure is None:
            break
        if closure.ceiling < bound:
            bound, best_prices = closure.ceiling, prices
            on_bound(bound)

        value = solution.objective * master.money
        refined = partition.split(closure.members)
        converged = bound - value <= tolerance * abs(bound) or len(refined) == len(partition)
        if converged and (misses := master.misses(solution.x)).any():
            _check_feasible(problem, solver, prices, misses, deadline)
            elastic_cost, attained, converged = elastic_cost * 100, -np.inf, False
        recent = [*recent, closure.members][-KEPT_CLOSURES:]
        if value > attained + 1e-9 * abs(value):
            attained, refined = value, partition.merge(level)
            for members in recent:
                refined = refined.split(members)
        partition = refined
    return Relaxation(bound, mined_by, best_prices, converged)


def node_weights(problem: Problem, prices: Floats, value: Floats) -> Floats:
    """[T, N] What a block gains by being mined in period t and not t + 1, at these prices."""
    profit = np.outer(problem.discount, value) - prices @ problem.load.T
    return -np.diff(profit, axis=0, append=0)


def _best_schedule(
    problem: Problem, solver: ClosureSolver, prices: Floats, value: Floats, deadline: Deadline
) -> Closure | None:
    """The best schedule when limits are replaced by prices. Its ceiling is the Lagrangian value."""
    closure = solver.solve(node_weights(problem, prices, value), deadline)
    if closure is None:
        return None
    return Closure(closure.members, closure.ceiling + float(problem.tariff.rent(prices).sum()))


def _check_feasible(
    problem: Problem, solver: ClosureSolver, prices: Floats, misses: Bools, deadline: Deadline
) -> None:
    """Farkas's lemma: the hard limits cannot be met if every schedule loses at their prices."""
    tariff = problem.tariff
    hard = np.isinf(np.where(prices > 0, tariff.surplus_cost, tariff.shortage_cost))
    prices = np.where(hard, prices, 0)
    closure = _best_schedule(problem, solver, prices, np.zeros(problem.n_blocks), deadline)
    if closure and closure.ceiling < -1e-10 * np.abs(tariff.rent(prices)).sum():
        t, k = np.argwhere(misses)[0]
        raise Infeasible(
            f"no schedule meets the hard limits: {problem.column_names[k]} cannot be kept in "
            f"range in period {t + 1} together with the other limits"
        )
