"""A bound below the LP's for a bench-phase schedule, by branching on when benches are finished.

The LP mines a thin share of every bench of a phase at once, and so reaches deep ore early. But by
the end of a period, either a bench is finished, or none that waits for it has begun. Each side of
that choice is a set of windows, which the decomposition bounds. The worst leaf bounds them all.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from pitwise.data.kernels.arrays import Floats
from pitwise.data.order.precedence import NEVER, Precedence
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.problem import Problem, sum_by
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import in_parallel

Relax = Callable[[Problem, Deadline], Relaxation]
Choice = tuple[int, int, bool]
"""A bench-phase, a period, and whether the first is finished by the end of the second."""

EARLY = 3
"""The power of the discount that weighs a question's period."""


@dataclass(order=True)
class Leaf:
    rank: float
    """Minus its bound, so that a heap gives the worst first."""
    choices: tuple[Choice, ...]
    question: tuple[int, int] | None = field(compare=False)
    """The bench-phase and period to branch on next, unless its LP keeps the rule whole."""


class Tree:
    def __init__(self, problem: Problem, root: Relaxation, relax: Relax) -> None:
        """`problem` is linear, and has phases."""
        self._problem, self._relax, rules = problem, relax, problem.precedence
        count = rules.n_bench_phases
        marks = np.ones(rules.bench_phase_arcs.shape[1])
        arcs = sparse.csr_array((marks, tuple(rules.bench_phase_arcs)), (count, count))
        self._needs = np.isfinite(shortest_path(arcs, unweighted=True)).astype(float)
        """[B, B] One where the first is the second, or waits for it."""
        self._leaves = [Leaf(-root.bound, (), self._question(root.mined_by))]

    @property
    def bound(self) -> float:
        return -self._leaves[0].rank

    def grow(self, deadline: Deadline) -> bool:
        """Split the worst leaf. False if it cannot be."""
        leaf = self._leaves[0]
        if leaf.question is None:
            return False
        sides = [(*leaf.choices, (*leaf.question, is_finished)) for is_finished in (True, False)]
        one, other = in_parallel(lambda choices: self._leaf(choices, -leaf.rank, deadline), sides)
        heapq.heapreplace(self._leaves, one)
        heapq.heappush(self._leaves, other)
        return True

    def _leaf(self, choices: tuple[Choice, ...], ceiling: float, deadline: Deadline) -> Leaf:
        problem = replace(self._problem, precedence=self._rules(choices))
        if (problem.rules.earliest > problem.rules.latest).any():
            return Leaf(np.inf, choices, None)
        try:
            found = self._relax(problem, deadline)
        except Infeasible:
            return Leaf(np.inf, choices, None)
        return Leaf(-min(found.bound, ceiling), choices, self._question(found.mined_by))

    def _rules(self, choices: tuple[Choice, ...]) -> Precedence:
        rules = self._problem.precedence
        waiting, awaited = rules.bench_phase_arcs
        earliest, latest = (np.full(len(self._needs) + 1, end) for end in (0, NEVER))
        for bench_phase, t, is_finished in choices:
            if is_finished:
                latest[bench_phase] = min(latest[bench_phase], t)
            else:
                np.maximum.at(earliest, waiting[awaited == bench_phase], t + 1)
        return rules.within(earliest[rules.bench_phase_of], latest[rules.bench_phase_of])

    def _question(self, mined_by: Floats) -> tuple[int, int] | None:
        """The one for which either answer takes most from the fractional schedule, early first."""
        problem, count = self._problem, len(self._needs)
        group, size = problem.precedence.bench_phase_of % (count + 1), problem.bulk()[:, None]
        mined, left = (
            sum_by(group, size * share, count + 1)[:-1] for share in (mined_by.T, 1 - mined_by.T)
        )
        both_ways = np.minimum(self._needs @ left, self._needs.T @ mined - mined)
        if both_ways.max() < 1e-6 * size.mean():
            return None
        merit = both_ways * problem.discount**EARLY
        bench_phase, t = np.unravel_index(merit.argmax(), merit.shape)
        return int(bench_phase), int(t)
