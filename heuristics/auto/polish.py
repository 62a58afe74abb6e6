"""Re-solve the faces between a few periods as a small MIP, with the rest of the schedule fixed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from pitwise.data.arrays import Bools, Floats
from pitwise.data.compiled import kernel
from pitwise.heuristics.auto.anneal import face_energy
from pitwise.heuristics.auto.sweep import MAX_CONE
from pitwise.heuristics.downstream import downstream_of
from pitwise.heuristics.search import Search
from pitwise.heuristics.state import COUNT, State, new_state, rollback, shift_cone
from pitwise.models import highs
from pitwise.models.bounds.decomposition import node_weights
from pitwise.models.deadline import Deadline
from pitwise.models.errors import Infeasible
from pitwise.models.parallel import WORKERS, in_parallel
from pitwise.models.partition import Partition
from pitwise.models.problem import Plan, Problem
from pitwise.models.restricted import Restricted
from pitwise.models.routing.problem import RoutedProblem

FACES = 3
FREE_NODES = (150, 400, 1000)
"""The neighbourhood's sizes. It grows when a pass over all faces finds nothing."""
BRANCH_NODES = 200
SMALL_MODEL = 200_000

Resolver = Callable[[Plan, Bools, Deadline], Plan]
"""Finds a good plan that differs from this one only at the free [T, N] "mined by" nodes."""


def polish(search: Search, passes: float = np.inf) -> None:
    """Improve the best plan until the largest neighbourhood fails, or the passes or time end."""
    findings, periods, resolve = search.findings, search.problem.periods, _resolver(search.problem)
    starts = np.arange(0, max(periods - 1, 1), FACES - 1)
    # Windows solved side by side lie far apart, so that their changes can usually be combined.
    rounds = np.array_split(starts, WORKERS)
    sizes = sorted({min(size, FACES * search.problem.n_blocks) for size in FREE_NODES})
    while resolve and sizes and passes > 0:
        before, passes = findings.objective, passes - 1
        for i in range(len(rounds[0])):
            if search.deadline.expired:
                return
            windows = [slice(r[i], r[i] + FACES) for r in rounds if i < len(r)]
            _polish_windows(search, resolve, windows, sizes[0])
        if findings.objective <= before + 1e-7 * abs(before):
            sizes.pop(0)


def repair(search: Search, plan: Plan) -> None:
    """Look for a feasible plan in ever larger neighbourhoods of an infeasible one."""
    downstream, flip_loss = downstream_of(search.problem), _flip_losses(search, plan)
    resolve = _resolver(search.problem) or partial(_resolve_periods, downstream.periods_only)
    for size in (500, 2000, 6000):
        if search.findings.plan is None and not search.deadline.expired:
            free = _cheapest(flip_loss, slice(None), size)
            search.offer(downstream.completed(resolve(plan, free, search.deadline)))


def _resolver(problem: Problem) -> Resolver | None:
    """Where destinations are decided too, only the full model will do, and only a small one."""
    if type(problem) is Problem:
        return partial(_resolve_periods, problem)
    from pitwise.models.extensive import ExtensiveForm, coefficients

    if not isinstance(problem, RoutedProblem) or coefficients(problem) > SMALL_MODEL:
        return None
    model = ExtensiveForm(problem)

    def resolve(plan: Plan, free: Bools, deadline: Deadline) -> Plan:
        plans = [plan]
        with suppress(Infeasible):
            model.solve(deadline, plans.append, plan, free, gap=1e-6, nodes=BRANCH_NODES)
        return plans[-1]

    return resolve


def _resolve_periods(problem: Problem, plan: Plan, free: Bools, deadline: Deadline) -> Plan:
    mined_by = plan.mined_by(problem.periods)
    partition = Partition.by_key(np.where(free, 1 + np.cumsum(free, axis=1), mined_by))
    groups = len(partition)
    level, loose = np.zeros(groups), np.zeros(groups, bool)
    level[partition.group_of], loose[partition.group_of] = mined_by, free

    program = Restricted(problem, partition).program
    program.lower[:groups][~loose] = program.upper[:groups][~loose] = level[~loose]
    solution = highs.solve(
        replace(program, integer=np.arange(len(program.gain)) < groups),
        deadline,
        start=highs.Start(np.arange(groups), level),
        mip_rel_gap=1e-7,
        mip_max_nodes=BRANCH_NODES,
        mip_feasibility_tolerance=1e-9,
    )
    if solution.x is None:
        return plan
    return Plan((solution.x[partition.group_of] < 0.5).sum(axis=0, dtype=np.int32))


def _polish_windows(search: Search, resolve: Resolver, windows: list[slice], size: int) -> None:
    plan = search.findings.plan
    assert plan is not None
    flip_loss = _flip_losses(search, plan)
    better = in_parallel(
        lambda w: resolve(plan, _cheapest(flip_loss, w, size), search.deadline),
        windows,
    )
    together = plan.period_of.copy()
    for other in better:
        search.offer(other)
        np.copyto(together, other.period_of, where=other.period_of != plan.period_of)
    search.offer(downstream_of(search.problem).completed(Plan(together)))


def _cheapest(flip_loss: Floats, faces: slice, size: int) -> Bools:
    """[T, N] The nodes of these faces that cost least to flip."""
    free = np.zeros(flip_loss.shape, bool)
    order = np.argsort(flip_loss[faces], axis=None, kind="stable")[:size]
    free[faces].flat[order] = True
    return free


def _flip_losses(search: Search, plan: Plan) -> Floats:
    """[T, N] The least that a cone loses, at the LP's prices, if it takes the node with it."""
    problem = search.problem
    weight = node_weights(problem.linear.profit(search.relaxation.prices))
    loss = np.full(weight.shape, np.inf)
    _price_cones(
        new_state(problem.bare(problem.periods), Plan(plan.period_of)),
        weight / face_energy(problem)[:, None],
        loss,
    )
    return loss


@kernel
def _price_cones(state: State, weight: Floats, loss: Floats) -> None:
    for block in range(len(state.period_of)):
        for later in range(2):
            face = state.committed[block] - 1 + later
            if 0 <= face < len(weight) and shift_cone(state, block, face + later, MAX_CONE):
                cone = state.moved[: state.trial[COUNT]]
                total = 0.0
                for member in cone:
                    total += weight[face, member] if later else -weight[face, member]
                for member in cone:
                    loss[face, member] = min(loss[face, member], abs(total))
            rollback(state)
