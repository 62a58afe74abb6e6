"""A proof under way: a tree for each period's pit, and one for the whole schedule.

The trees of single pits are small and quick, and their gains add up. They keep the LP's prices,
though, and miss what ties the periods together. The whole tree sees that, and is slow.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.bounds.master import NewMaster
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.penalties import DEAR, capped
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.proof.apexes import is_fraction
from pitwise.models.proof.periods import ByPeriod
from pitwise.models.proof.questions import EARLY
from pitwise.models.proof.tree import Tree
from pitwise.models.solver.deadline import Deadline

# Each is a share of the gap that is left.
WHOLE_SLACK, PIT_SLACK = 0.02, 0.004
"""To which the LPs of the leaves are solved."""
WHOLE_STALL, PIT_STALL = 0.02, 0.004
"""A tree is given up once the later half of its steps has gained less."""
FEWEST_STEPS = 8
LEAST_NEED = 1e-12
MOST_NODES = 2_000_000
"""Blocks times periods. A larger whole tree would take gigabytes, and a minute for each step."""
WIDEST_GAP, NARROWEST_GAP = 0.02, 1e-6
"""Shares of the bound. The gap counts as no more than the first, and as closed at the second."""


class Proof:
    def __init__(self, problem: Problem, root: Relaxation, new_master: NewMaster) -> None:
        """`problem` is linear, and `root` its LP."""
        self._problem, self._root = capped(problem, DEAR * problem.typical_worth), root
        self.lp_bound = root.bound
        self._whole = Tree(self._problem, root, new_master)
        self._pits: dict[int, Tree] | None = None
        self._pit_problems: dict[int, Problem] = {}
        self._others = np.inf
        """With the pits' trees, this bounds the schedule."""
        self._period_of: Ints | None = None

    @property
    def bound(self) -> float:
        return min(self.lp_bound, self._whole.bound, self._by_period)

    @property
    def progress(self) -> float:
        """What both kinds of tree have gained. The one that is behind may yet overtake."""
        lp = self.lp_bound
        return max(lp - self._whole.bound, 0) + max(lp - self._by_period, 0)

    @property
    def kind(self) -> str | None:
        """What has taken the bound below the LP's, if anything has."""
        if self.bound >= self.lp_bound:
            return None
        if self._by_period < self._whole.bound:
            return f"{_listed(list((self._pits or {}).values()))}, on each period's pit"
        return _listed([self._whole])

    @property
    def has_barely_begun(self) -> bool:
        """Whether it is too soon to tell what the pits will gain."""
        steps = [len(tree.history) - 1 for tree in (self._pits or {}).values()]
        return self._pits is None or (sum(steps) < 2 * FEWEST_STEPS and bool(self._next_pit()))

    @property
    def is_finished(self) -> bool:
        """Whether the gap is closed, or no tree gains any more."""
        is_closed = self._gap <= NARROWEST_GAP * abs(self.bound)
        return is_closed or (self._pits is not None and not (self._next_pit() or self._whole_gains))

    def know_of(self, period_of: Ints, objective: float) -> None:
        """A feasible plan. Nothing that is worth less need be looked at."""
        if objective > self._whole.floor:
            self._whole.floor, self._period_of = objective, period_of
            self._raise_the_pits_floors()

    def bounds(self, deadline: Deadline, work: float) -> Iterator[float]:
        """The bound after each step, until the proof, the time or the work ends."""
        while work > 0 and not (deadline.expired or self.is_finished):
            work -= self.step(deadline)
            yield self.bound

    def step(self, deadline: Deadline) -> int:
        """Grow the tree that promises most. Returns the work: how many periods it had."""
        if self._pits is None:
            with suppress(TimeoutError):
                self._plant_pits(deadline)
        elif tree := self._next_pit():
            tree.grow(deadline, PIT_SLACK * self._gap)
        else:
            self._whole.grow(deadline, WHOLE_SLACK * self._gap)
            return self._problem.periods
        return 1

    def guide(self, rng: np.random.Generator) -> Floats:
        """[T, N] A fractional schedule from high leaves, in which the best plan may well lie."""
        mined_by, place = self._root.mined_by.copy(), int(rng.geometric(0.5)) - 1
        if len(self._whole.history) > 2 and rng.random() < 0.7:
            leaf = self._whole.relaxation(place)
            return leaf.mined_by if leaf else mined_by
        for t, tree in (self._pits or {}).items():
            if rng.random() < 0.7 and (leaf := tree.relaxation(place)):
                mined_by[t] = leaf.mined_by[0]
        return mined_by

    @property
    def _by_period(self) -> float:
        return self._others + sum(tree.bound for tree in (self._pits or {}).values())

    @property
    def _gap(self) -> float:
        return min(self.bound - self._whole.floor, WIDEST_GAP * abs(self.bound))

    @property
    def _whole_gains(self) -> bool:
        """Enough to matter, and to catch up with the pits' bound within a few doublings."""
        whole, gap = self._whole, self._gap
        if self._problem.n_blocks * self._problem.periods > MOST_NODES:
            return False
        behind = whole.bound - self.bound
        is_promising = _recent_gain(whole) > max(WHOLE_STALL * gap, behind / 3)
        return whole.can_grow(WHOLE_SLACK * gap) and is_promising

    def _next_pit(self) -> Tree | None:
        least = PIT_STALL * self._gap
        growing = [
            tree
            for tree in (self._pits or {}).values()
            if tree.can_grow(PIT_SLACK * self._gap) and _recent_gain(tree) > least
        ]

        def gain_a_step(tree: Tree) -> float:
            to_gain = min(tree.bound - tree.floor, self._gap)
            return min(_recent_gain(tree), to_gain) / len(tree.history)

        return max(growing, key=gain_a_step, default=None)

    def _plant_pits(self, deadline: Deadline) -> None:
        """One for each period in which the LP mines a fraction."""
        problem, mined_by = self._problem, self._root.mined_by
        in_part = np.where(is_fraction(mined_by), 1 - mined_by, 0) @ problem.bulk()
        is_open, need = in_part > 0, in_part * problem.discount**EARLY + LEAST_NEED
        parts, pits = ByPeriod(problem, self._root.prices, need, deadline), {}
        for t in np.flatnonzero(is_open).tolist():
            self._pit_problems[t] = pit = parts.pit(t)
            prices = np.zeros_like(pit.all_limits.lower)
            pits[t] = Tree(
                pit, Relaxation(parts.ceilings[t], self._root.mined_by[[t]], prices, True)
            )
        self._pits, self._others = pits, parts.constant + parts.ceilings[~is_open].sum()
        self._raise_the_pits_floors()

    def _raise_the_pits_floors(self) -> None:
        if self._period_of is None:
            return
        for t, tree in (self._pits or {}).items():
            score = self._pit_problems[t].score(Plan((self._period_of > t).astype(np.int32)))
            if score.feasible:
                tree.floor = max(tree.floor, score.objective)


def _recent_gain(tree: Tree) -> float:
    """In the later half of its steps. It is too soon to tell after only a few."""
    steps = len(tree.history) - 1
    return np.inf if steps < FEWEST_STEPS else tree.history[steps // 2] - tree.bound


def _listed(trees: list[Tree]) -> str:
    *others, last = dict.fromkeys(own for tree in trees for own in tree.means) or ["branching"]
    return f"{', '.join(others)} and {last}" if others else last
