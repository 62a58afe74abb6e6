"""The blocks that are worth scheduling, and nested pit shells that rank them.

A pit is a set of blocks that includes every block that its members need to have mined first. The
ultimate pit is the pit of the highest total value, and is found as a maximum closure. The candidate
blocks shrink a problem of N blocks before it is bounded or searched. The shells give a rough order
of mining, for a first plan and for the first partition of the LP's decomposition.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.data.order.phases import OUTSIDE
from pitwise.data.order.precedence import Precedence
from pitwise.models.core.problem import Problem
from pitwise.models.order.closure import ClosureSolver, maximum_closure
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import PARTS, in_parallel


def candidate_blocks(problem: Problem) -> Ints:
    """Return the blocks outside which some optimal plan, integer or fractional, mines nothing.

    Let g[b] be block b's undiscounted value, plus the most that its loads could save in penalties.
    Leaving out a block that was mined in period t then loses at most D[t] * g[b], where D is the
    discount factor. The candidates are the ultimate pit P under the values g.

    For any pit X, the union of X and P is a pit too, and is worth no more than P. So the part of X
    outside P has g(X - P) <= 0. Take a schedule that has mined the pit X[t] by period t, and leave
    out all its blocks outside P. With D[T] = 0 after the last period, the loss is at most

        sum over t of (D[t] - D[t + 1]) * g(X[t] - P),

    which is not positive, since D never rises. A block that could help to meet a hard limit, or
    that must be mined, gets a value high enough to keep it in P.
    """
    worth = problem.greatest_worth()
    needed = np.isinf(worth) | (problem.rules.latest < problem.periods)
    if problem.phase_rules:  # Any block of a phase may help to keep one of those rules.
        needed |= problem.precedence.phase_of != OUTSIDE
    worth[needed] = 2 * np.abs(worth[~needed]).sum() or 1
    kept = maximum_closure(problem.precedence, worth).members
    if not kept.any():  # One block at the surface spares every caller the empty problem.
        kept[np.argmin(np.diff(problem.precedence.above_start))] = True
    return np.flatnonzero(kept)


class Shell(NamedTuple):
    """The blocks that lie between two consecutive nested pits."""

    blocks: Ints
    rules: Precedence
    """The precedences among these blocks. Any other block that they need is in an earlier shell."""
    size: float
    """The capacity that the blocks take, or zero once the shell has proved impossible to split."""


def nested_shells(problem: Problem, count: int, deadline: Deadline) -> Ints:
    """[N] Return each block's shell, from 0 for the shell with the highest value for its size.

    A block's size is the share of the mine's capacity that it takes. For every n, shells 0 to n
    form a pit. The largest shells are split until there are `count`, or the deadline comes.

    To split a shell, each unit of size is charged the shell's mean value for a unit, so that the
    shell as a whole breaks even. The maximum closure under that charge is the richer part, which
    comes first. If it is empty or the whole shell, the shell cannot be split.
    """
    block_size = problem.capacity_share()
    worth = problem.worth
    shells = [
        Shell(np.arange(problem.n_blocks), problem.precedence.without_timing(), block_size.sum())
    ]

    def split(shell: Shell) -> list[Shell]:
        blocks, rules, size = shell
        after_charge = worth[blocks] - worth[blocks].sum() / size * block_size[blocks]
        pit = ClosureSolver(rules).solve(after_charge, deadline)
        if pit is None or pit.members.all() or not pit.members.any():
            return [shell._replace(size=0)]
        parts = np.flatnonzero(pit.members), np.flatnonzero(~pit.members)
        return [
            Shell(blocks[part], rules.subset(part), block_size[blocks[part]].sum())
            for part in parts
        ]

    while len(shells) < count and not deadline.expired:
        by_size = np.argsort([-shell.size for shell in shells], kind="stable")
        largest = [i for i in by_size[: min(PARTS, count - len(shells))] if shells[i].size]
        if not largest:
            break
        parts = dict(zip(largest, in_parallel(split, [shells[i] for i in largest]), strict=True))
        shells = [part for i, shell in enumerate(shells) for part in parts.get(i, [shell])]
    number = np.empty(problem.n_blocks, np.int32)
    for i, shell in enumerate(shells):
        number[shell.blocks] = i
    return number
