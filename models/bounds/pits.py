"""Pits that frame the problem: the blocks worth considering, and nested shells within them."""

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.models.core.problem import Problem
from pitwise.models.order.closure import ClosureSolver, heaviest_pit
from pitwise.models.solver.deadline import Deadline


def candidate_blocks(problem: Problem) -> Ints:
    """Blocks outside this pit stay in the ground in some optimal plan, whole or fractional.

    It is the ultimate pit after crediting each block with the most that its loads could save in
    penalties. A block that helps to meet a hard limit, or must be mined, is always kept.
    """
    worth = problem.greatest_worth()
    needed = np.isinf(worth) | (problem.rules.latest < problem.periods)
    worth[needed] = 2 * np.abs(worth[~needed]).sum() or 1
    kept = heaviest_pit(problem.precedence, worth).members
    if not kept.any():  # One block at the surface spares every caller the empty problem.
        kept[np.argmin(np.diff(problem.precedence.above_start))] = True
    return np.flatnonzero(kept)


def nested_shells(problem: Problem, count: int, deadline: Deadline) -> Ints:
    """[N] The number of each block's shell, from 0 for the pit that pays the most for its bulk.

    The largest shell is split again and again, at the charge on bulk at which it breaks even.
    """
    size, solver = problem.bulk(), ClosureSolver(problem.precedence.untimed())
    shell = np.zeros(problem.n_blocks, np.int32)
    settled = [False]
    while len(settled) < count and not all(settled):
        sizes, values = np.bincount(shell, size), np.bincount(shell, problem.worth)
        largest = int(np.argmax(np.where(settled, 0, sizes)))
        pit = solver.solve(problem.worth - values[largest] / sizes[largest] * size, deadline)
        if pit is None or deadline.expired:
            break
        outer = (shell == largest) & ~pit.members
        if outer.any() and (pit.members & (shell == largest)).any():
            shell[(shell > largest) | outer] += 1
            settled.insert(largest, False)
        else:
            settled[largest] = True
    return shell
