"""The LP bound at real size, by the decomposition of Bienstock and Zuckerberg (2010).

Each round solves the LP on a partition of the variables, prices the limits at its duals, finds the
best schedule at those prices as a maximum closure, and splits the partition by it. The Lagrangian
value of every round is a bound, so the run can stop at any time.
"""

from collections.abc import Callable

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.models.bounds.master import Master, NewMaster
from pitwise.models.bounds.partition import Partition
from pitwise.models.bounds.pits import nested_shells
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.bounds.restricted import Restricted
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.problem import Problem
from pitwise.models.order.closure import Closure, ClosureSolver, heaviest_pit
from pitwise.models.solver.deadline import Deadline

SHELLS = 24
"""Nested pits in the first partition."""
KEPT_CLOSURES = 2
"""When the master improves, the partition shrinks to its level sets, split by these last few."""
SLACK = 0.2
"""A master with cuts is solved to within this share of the remaining gap."""
FIRST_ELASTIC_COST = 1e2
"""What the master pays to break a hard limit. It rises while a limit stays broken."""
LAST_ELASTIC_COST = 1e14
PATIENCE = 30
"""Rounds in which neither the bound nor the master moves, before the decomposition gives up."""
ROUNDING = 4 * np.finfo(float).eps


def decompose(
    problem: Problem,
    deadline: Deadline,
    tolerance: float = 1e-7,
    on_bound: Callable[[float], None] = lambda bound: None,
    new_master: NewMaster = Master,
    near: Relaxation | None = None,
) -> Relaxation:
    """`near` is that of a similar problem, to start from.

    Raises `Infeasible` if not even a fractional schedule meets the hard limits.
    """
    limits = problem.all_limits
    best_prices = np.zeros_like(limits.lower)
    bound = problem.discount[0] * heaviest_pit(problem.precedence, problem.worth).ceiling
    bound += float(problem.constant_terms(best_prices).sum())
    on_bound(bound)
    partition = _first_partition(problem, deadline)
    master, solver = new_master(problem), ClosureSolver(problem.rules, problem.periods)
    if near:
        partition = partition.split_by_level(near.mined_by)
        prices = limits.admissible(near.prices)
        profit = problem.profit(prices)
        if closure := solver.solve(node_weights(profit), deadline):
            partition = partition.split(closure.members)
            if (value := lagrangian(closure, profit, problem.constant_terms(prices))) < bound:
                on_bound(bound := value)
                best_prices = prices
    tolerance = max(tolerance, master.least_tolerance)
    mined_by, attained, converged = problem.fixed[0].astype(float), -np.inf, False
    elastic_cost, gap = FIRST_ELASTIC_COST, 0.01 * abs(bound)
    recent: list[Bools] = []
    stalled, small = 0, 0.01 * problem.typical_worth

    while not converged and stalled < PATIENCE and elastic_cost <= LAST_ELASTIC_COST:
        # The first master is small, and without it there would be no schedule to start from.
        allowed = deadline if recent else Deadline(interrupt=deadline.interrupt)
        found = master.solve(Restricted(problem, partition, elastic_cost), allowed, SLACK * gap)
        if found is None:
            break
        reached = found.value - problem.overhead
        improved = reached > attained + 1e-9 * abs(found.value)
        if improved:
            mined_by, attained = found.level[partition.group_of], reached
        prices = limits.admissible(found.prices)
        profit = problem.profit(prices)
        closure = solver.solve(node_weights(profit), deadline)
        if closure is None:
            break
        stalled = 0 if improved else stalled + 1
        if (value := lagrangian(closure, profit, problem.constant_terms(prices))) < bound:
            bound, best_prices, stalled = value, prices, 0
            problem.refuse_bound(bound)
            on_bound(bound)

        refined, gap = partition.split(closure.members), bound - attained
        converged = gap <= tolerance * max(abs(bound), small) or (
            found.exact and len(refined) == len(partition)
        )
        if converged and found.misses.any():
            _check_feasible(problem, solver, prices, found.misses, deadline)
            elastic_cost, attained, converged = elastic_cost * 100, -np.inf, False
        recent = [*recent, closure.members][-KEPT_CLOSURES:]
        if improved:
            refined = partition.merge(found.level)
            for members in (*recent, *problem.fixed) if problem.rules.timed else recent:
                refined = refined.split(members)
        partition = refined
    return Relaxation(bound, mined_by, best_prices, converged)


def lagrangian(closure: Closure, profit: Floats, constants: Floats) -> float:
    """The bound at some prices. High ones cancel, so it allows for what rounding could lose."""
    rounded = np.abs(profit).sum(where=closure.members) + np.abs(constants).sum()
    return closure.ceiling + float(constants.sum() + ROUNDING * rounded)


def _first_partition(problem: Problem, deadline: Deadline) -> Partition:
    """By period, by nested pit, and by how soon a block can be reached."""
    forced, barred = problem.fixed
    soonest = np.minimum(problem.rules.earliest, problem.periods)
    key = nested_shells(problem, SHELLS, deadline) * (problem.periods + 1) + soonest
    return Partition.by_key(np.where(forced | barred, forced, 2 + key))


def node_weights(profit: Floats) -> Floats:
    """[T, N] What a block gains by being mined in period t and not in the next."""
    return -np.diff(profit, axis=0, append=0)


def _check_feasible(
    problem: Problem, solver: ClosureSolver, prices: Floats, misses: Bools, deadline: Deadline
) -> None:
    """Farkas's lemma: the hard limits cannot be met if every schedule loses at their prices."""
    limits, prices = problem.block_limits, prices[:, : problem.amounts.shape[1]]
    hard = np.isinf(np.where(prices > 0, limits.surplus_cost, limits.shortage_cost))
    prices = np.where(hard, prices, 0)
    closure = solver.solve(node_weights(-prices @ problem.amounts.T), deadline)
    dual_value = limits.dual_value(prices)
    if closure and closure.ceiling + dual_value.sum() < -1e-10 * np.abs(dual_value).sum():
        t, k = np.argwhere(misses)[0]
        raise Infeasible(
            f"no schedule meets the hard limits: {problem.column_names[k]} cannot be kept in "
            f"range in period {t + 1} together with the other limits"
        )
