"""Pits that frame the problem: the blocks worth considering, and nested shells within them."""

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.models.closure import ClosureSolver, heaviest_pit
from pitwise.models.deadline import Deadline
from pitwise.models.problem import Problem


def candidate_blocks(problem: Problem) -> Ints:
    """Blocks outside this pit stay in the ground in some optimal plan, whole or fractional.

    It is the ultimate pit after crediting each block with the most that its loads could save in
    penalties. A block that helps to meet a hard limit is always kept.
    """
    tariff, load = problem.tariff.without_reclaiming(), problem.load
    credit, needed = np.zeros(problem.n_blocks), np.zeros(problem.n_blocks, bool)
    for sign, cost in ((1, tariff.shortage_cost), (-1, tariff.surplus_cost)):
        for k, saving in enumerate((cost / problem.discount[:, None]).max(axis=0)):
            if np.isinf(saving):
                needed |= sign * load[:, k] > 0
            elif saving:
                credit += saving * np.maximum(sign * load[:, k], 0)
    worth = problem.value + credit
    worth[needed] = np.abs(worth).sum() + 1
    kept = heaviest_pit(problem.precedence, worth).members
    if not kept.any():  # One block at the surface spares every caller the empty problem.
        kept[np.argmin(np.diff(problem.precedence.above_start))] = True
    return np.flatnonzero(kept)


def bulk(problem: Problem) -> Floats:
    """[N] One positive measure of how much of the mine's capacity a block takes."""
    size = np.full(problem.n_blocks, 1e-3)
    for resource in problem.resources:
        amount = np.abs(resource.amount).mean(axis=1)
        capacity = resource.limit.upper[np.isfinite(resource.limit.upper)].sum()
        if capacity > 0:
            size += amount * problem.n_blocks / capacity
    return size


def nested_shells(problem: Problem, count: int, deadline: Deadline) -> Ints:
    """[N] The number of each block's shell, from 0 for the pit that pays the most for its bulk.

    The largest shell is split again and again, at the charge on bulk at which it breaks even.
    """
    size, solver = bulk(problem), ClosureSolver(problem.precedence)
    shell = np.zeros(problem.n_blocks, np.int32)
    settled = [False]
    while len(settled) < count and not all(settled):
        sizes, values = np.bincount(shell, size), np.bincount(shell, problem.value)
        largest = int(np.argmax(np.where(settled, 0, sizes)))
        pit = solver.solve(problem.value - values[largest] / sizes[largest] * size, deadline)
        if pit is None or deadline.expired:
            break
        outer = (shell == largest) & ~pit.members
        if outer.any() and (pit.members & (shell == largest)).any():
            shell[(shell > largest) | outer] += 1
            settled.insert(largest, False)
        else:
            settled[largest] = True
    return shell
