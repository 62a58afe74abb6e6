"""The further bounds of a run with phases: one without them, and a tighter one with them."""

from collections.abc import Callable

import numpy as np

from pitwise.heuristics.core.search import Findings
from pitwise.models.bounds.branching import Tree
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline
from pitwise.running.posed import PosedMine

TOLERANCE = 2e-4
"""Of each of these bounds. Branching stops when the gap is twice this."""
UNTIMED_SPLITS, SWEEPS_A_SPLIT = 40, 50


def bound_without_phases(free: PosedMine, deadline: Deadline) -> float:
    return free.relax(deadline, TOLERANCE, lambda bound: None).bound


def tighten(
    mine: PosedMine,
    root: Relaxation,
    findings: Findings,
    deadline: Deadline,
    sweeps: int | None,
    on_bound: Callable[[float], None],
) -> None:
    """Branch until the bound meets the best plan. `sweeps` is the user's limit on the search."""

    def relax(problem: Problem, by: Deadline) -> Relaxation:
        return mine.model.relax(problem, np.arange(problem.n_blocks), by, TOLERANCE)

    tree = Tree(mine.problem.linear.among(mine.candidates), root.among(mine.candidates), relax)
    splits = np.inf if deadline.timed else UNTIMED_SPLITS
    if sweeps is not None:
        splits = min(splits, sweeps // SWEEPS_A_SPLIT)
    while splits > 0 and not deadline.expired:
        if tree.bound - findings.objective <= 2 * TOLERANCE * abs(tree.bound) or not tree.grow(
            deadline
        ):
            return
        on_bound(tree.bound)
        splits -= 1
