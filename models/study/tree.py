"""Branch and bound on a mine's strategy, which is its life and its purchases.

Each leaf of the tree is one life with a set of ways to buy, and the leaves cover every strategy. A
leaf's bound is that of `life_problem.py`, at the best multipliers found so far. So the highest
bound of any leaf holds for every plan, whenever the work stops.

The tree begins with a leaf for each life. It solves the LP of the longest life roughly, and that
solution's cash flows suggest a life. It does the same for that life, and for shorter ones for as
long as each is worth more than the last. From then on it always works on the leaf with the highest
bound. It works on the leaf's LP, in which fractions of units may be bought, until that leaf's bound
is well below another's. Each iteration on an LP solves one maximum closure, which gives a bound.
Once a leaf's LP is solved, the leaf is split at a fraction, or at any open choice if the solution
is whole. So only the LPs that matter are solved to the end.

A candidate is a single strategy whose LP has been solved, and which is ready for a search. Besides
the leaves that hold one strategy, the candidates include each LP's solution rounded to whole units.

Shapes use N blocks, T periods and U orders, each of which is a purchase in a given period.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pitwise.data.figures import money
from pitwise.data.schedules.strategy import Strategy
from pitwise.models.bounds.decomposition import first_partition
from pitwise.models.bounds.partition import Partition
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.problem import Problem
from pitwise.models.network.purchases import Purchases
from pitwise.models.order.closure import ClosureSolver
from pitwise.models.solver.deadline import Deadline
from pitwise.models.stockpiling.approximation import Approximation
from pitwise.models.study.decomposition import LinearBound, StudyDecomposition
from pitwise.models.study.life_problem import Guide, LifeProblem
from pitwise.models.study.master import Point, StudyMaster
from pitwise.models.study.order_ranges import OrderRanges
from pitwise.models.study.settings import StrategySettings

logger = logging.getLogger(__name__)

NO_FEASIBLE_STRATEGY = "no schedule meets the hard limits, whatever the life and the purchases"
LIVES_KEPT = 3
"""The arrays and the cuts of this many lives stay in memory."""
FIRST_LP_SHARE = 0.3
"""The first, rough LP takes at most this share of the time for the first candidate."""


@dataclass(eq=False)
class Node:
    """One life with a set of ways to buy, and what is known of its LP."""

    purchases: Purchases
    """The orders that a mine with this life may place."""
    ranges: OrderRanges
    bound: float = np.inf
    """An upper bound on every plan of the node's strategies."""
    guide: Guide | None = None
    """The best solution of the node's LP so far, or that of a similar node, or else None."""
    attained: float = -np.inf
    """The objective of that solution, if it is the node's own."""
    is_solved: bool = False
    """Whether work on the LP has ended, for a reason other than the deadline or a cutoff."""
    is_searched: bool = False
    """Whether the node is a candidate that has been handed out for a search."""

    @property
    def life(self) -> int:
        return self.purchases.shape[1]

    @property
    def strategy(self) -> Strategy:
        """The node's strategy. If it has several, this one buys the fewest units, and buys late."""
        return self.purchases.strategy_of(np.diff(self.ranges.fewest, axis=1, prepend=0))


class StrategyTree:
    """The leaves and the candidates of one case."""

    def __init__(
        self,
        leaves: Iterable[Node],
        problem_for: Callable[[int], Problem],
        settings: StrategySettings,
        on_bound: Callable[[float], None] = lambda bound: None,
    ) -> None:
        """Start from a leaf for each life, in rising order of life.

        `problem_for` builds the linear problem of a given life, whose purchases are still open. All
        lives must have the same blocks. `on_bound` is called with the tree's bound after each LP.
        """
        self._leaves, self._settings, self._on_bound = list(leaves), settings, on_bound
        self._longest_life = self._leaves[-1].life
        self.life_problem = lru_cache(LIVES_KEPT)(lambda life: LifeProblem(problem_for(life)))
        """Returns the `LifeProblem` of a given life."""
        self._solvers = lru_cache(LIVES_KEPT)(self._new_solvers)
        self._singles = {leaf.strategy: leaf for leaf in self._leaves if leaf.ranges.is_single}
        """The nodes that hold one strategy, whether or not they are leaves."""
        self._linear_bounds: dict[int, list[LinearBound]] = defaultdict(list)
        """For each life, the bound of every closure that has been solved."""
        self._best_node: Node | None = None
        """The node whose LP solution has the highest objective."""
        self._gross_value = 0.0
        """That solution's value before fixed costs and capital. An LP's tolerance is a share of
        this value, or of the same figure for the node's own bound if that is larger."""
        self.precision = 0.0
        """The sum of money to within which the last LP was to be solved."""
        self.lps_solved = 0
        self.is_settled = False
        """Whether the last call of `next_candidate` ended because no leaf that could be worked on
        had a bound above its answer's, to within `precision`."""

    @property
    def bound(self) -> float:
        """An upper bound on the objective of every plan, with any life and purchases."""
        return max(leaf.bound for leaf in self._leaves)

    def bound_apart_from(self, candidate: Node) -> float:
        """An upper bound on every plan whose strategy is not the candidate's."""
        return max((leaf.bound for leaf in self._leaves if leaf is not candidate), default=-np.inf)

    def next_candidate(
        self, deadline: Deadline, cutoff: float = -np.inf, max_lps: float = np.inf
    ) -> Node | None:
        """Return the most promising strategy that has not been searched, or None if it finds none.

        A strategy whose bound is at most `cutoff` does not count. The tree grows until it is
        settled, the deadline comes, or it has worked on `max_lps` LPs in all.
        """
        if not self.lps_solved:
            self._begin(deadline)
        while True:
            unsearched = (node for node in self._singles.values() if not node.is_searched)
            candidates = [node for node in unsearched if node.is_solved and node.bound > cutoff]
            best = max(candidates, key=lambda node: node.attained, default=None)
            target = best.bound + self.precision if best else cutoff
            top = max(filter(_is_open, self._leaves), key=self._priority, default=None)
            self.is_settled = top is None or top.bound <= target
            if top is None or self.is_settled:
                return best
            if deadline.expired or self.lps_solved >= max_lps:
                return best or self._hurried_candidate(cutoff)
            if top.is_solved:
                self._split(top)
            else:
                self._solve_and_round(top, deadline, target, self._end_of_turn(top))

    def first_guess(self, deadline: Deadline) -> Node | None:
        """Solve the first, rough LPs, and return the best of their solutions in whole units."""
        self._begin(deadline)
        return self._best_node and self._rounded(self._best_node)

    def bound_every_life(self, deadline: Deadline) -> None:
        """Solve one closure for each life that has no bound yet, so that the tree has a bound."""
        for leaf in self._leaves:
            if leaf.bound == np.inf and not deadline.expired:
                self._solve(leaf, deadline, cutoff=np.inf)

    def refuse_if_infeasible(self) -> None:
        """Raise `Infeasible` if every leaf has been shown to hold no feasible plan."""
        if self.bound == -np.inf:
            raise Infeasible(NO_FEASIBLE_STRATEGY)

    def record_bound(self, candidate: Node, bound: float) -> None:
        """Keep an upper bound that the search of a candidate has proved for its strategy."""
        candidate.bound = min(candidate.bound, bound)
        self._on_bound(self.bound)

    def _begin(self, deadline: Deadline) -> None:
        """Find a good life by rough LPs, so that its solution can guide the LPs of the others.

        A mine that must stay open for too long spreads out its work. So the period in which the
        running total of its discounted cash peaks is seldom before the end of the best life.
        """
        longest, rough = self._leaves[-1], self._settings.rough_tolerance
        if len(self._leaves) == 1:
            self._solve_and_round(longest, deadline, -np.inf)
            return
        best = self._solve(longest, deadline.share(FIRST_LP_SHARE), tolerance=rough)
        if best is None:
            return
        earned = np.cumsum(best.operating_cash * self.life_problem(longest.life).problem.discount)
        suggested = max(self._leaves, key=lambda leaf: earned[leaf.life - 1]).life
        for leaf in self._leaves[-2::-1]:
            if leaf.life <= suggested and not deadline.expired:
                self._solve(leaf, deadline, self._best_attained, rough)
                if leaf is not self._best_node:
                    break

    @property
    def _best_attained(self) -> float:
        return self._best_node.attained if self._best_node else -np.inf

    def _priority(self, leaf: Node) -> tuple[float, int]:
        """The highest bound comes first. Of equal bounds, the nearest to the best life does."""
        return leaf.bound, -abs(leaf.life - (self._best_node or leaf).life)

    def _end_of_turn(self, top: Node) -> float:
        """The bound at which work on the highest leaf stops, in favour of the next highest.

        It is halfway from the second highest bound down to the best LP solution, so that two leaves
        with similar bounds do not take turns after every closure. While any other leaf has no
        bound, a turn ends as soon as the LP has a solution.
        """
        others = (leaf.bound for leaf in self._leaves if leaf is not top and _is_open(leaf))
        rival = max(others, default=-np.inf)
        if rival == np.inf:
            return np.inf
        return (rival + self._best_attained) / 2 if rival > self._best_attained else -np.inf

    def _solve_and_round(
        self, leaf: Node, deadline: Deadline, cutoff: float, end_of_turn: float = -np.inf
    ) -> None:
        """Work on a leaf's LP, and once it is solved, on the LP of the nearest whole strategy."""
        self._solve(leaf, deadline, cutoff, end_of_turn=end_of_turn)
        if leaf.is_solved and leaf.bound > cutoff:
            single = self._rounded(leaf)
            if not single.is_solved and single.bound > cutoff:
                self._solve(single, deadline, cutoff)

    def _hurried_candidate(self, cutoff: float) -> Node | None:
        """The best LP solution so far, rounded, for a run that has no time to solve its LP."""
        single = self._rounded(self._best_node or max(self._leaves, key=lambda leaf: leaf.bound))
        return single if single.bound > cutoff and not single.is_searched else None

    def _rounded(self, node: Node) -> Node:
        """The node of the single strategy that is nearest to this node's LP solution."""
        units = self._guide_for(node).units
        return self._child(node, node.ranges.rounded(units))

    def _split(self, leaf: Node) -> None:
        """Replace a solved leaf by two, which buy fewer and more units than its LP by some time."""
        cost = [keys.cost + keys.fixed_cost for keys in leaf.purchases.keys.values()]
        halves = leaf.ranges.split(self._guide_for(leaf).units, np.maximum(cost, 1e-9))
        self._leaves.remove(leaf)
        self._leaves += [self._child(leaf, ranges) for ranges in halves]
        self._on_bound(self.bound)

    def _child(self, parent: Node, ranges: OrderRanges) -> Node:
        """The node of some of a parent's strategies, which inherits what is known of the parent."""
        child = Node(parent.purchases, ranges, parent.bound, self._guide_for(parent))
        if parent.is_solved and child.guide and ranges.holds(child.guide.units):
            child.attained, child.is_solved = parent.attained, True
        if ranges.is_single:
            known = self._singles.setdefault(child.strategy, child)
            if known.attained == -np.inf and not (known.is_solved or known.is_searched):
                known.guide, known.attained = child.guide, child.attained
                known.is_solved = child.is_solved
            child = known
        child.bound = min(child.bound, parent.bound)
        _tighten(child, self._linear_bounds[child.life])
        return child

    def _guide_for(self, node: Node) -> Guide:
        """The node's own guide, or else that of the best LP so far, adapted to the node's life."""
        if node.guide is None:
            life, best = self.life_problem(node.life), self._best_node
            node.guide = life.adapt(best.guide) if best and best.guide else life.first_guide()
        return node.guide

    def _solve(
        self,
        node: Node,
        deadline: Deadline,
        cutoff: float = -np.inf,
        tolerance: float = 0.0,
        end_of_turn: float = -np.inf,
    ) -> Point | None:
        """Work on a node's LP until it is solved, or its bound is down to `cutoff`.

        Once the LP has a solution, the work also ends if the bound is down to `end_of_turn`. A
        `tolerance` replaces that of the settings, and leaves the node unsolved.

        Returns the best fractional solution, if there is one.
        """
        guide = self._guide_for(node)
        master, solver = self._solvers(node.life)
        problem = master.problem
        partition = (
            Partition.by_level(guide.mined_by)
            if self._best_node
            else first_partition(problem, deadline)
        )
        decomposition = StudyDecomposition(master, solver, partition, guide)
        try:
            master.begin(node.ranges, guide, self.precision)
            has_bound = decomposition.bound_and_split(guide.prices.on_limits, deadline)
            decomposition.bound = min(decomposition.bound, node.bound)
            if has_bound and decomposition.bound > cutoff:
                gross = abs(decomposition.bound + problem.overhead) + 0.01 * problem.typical_worth
                gross = max(gross, self._gross_value)
                self.precision = precision = (tolerance or self._settings.tolerance) * gross
                if end_of_turn > -np.inf:
                    # A node that is far above the best LP solution needs only rough cuts at first.
                    lead = node.bound - self._best_attained
                    rough = min(self._settings.rough_tolerance * gross, lead / 2)
                    precision = max(precision, rough)
                # The first closure has given the scale of money, which the master now needs.
                master.begin(node.ranges, guide, precision)
                cutoff = max(cutoff, end_of_turn)
                decomposition.converge(deadline, absolute_tolerance=self.precision, cutoff=cutoff)
            node.bound = decomposition.bound
        except Infeasible:
            node.bound = -np.inf
        self.lps_solved += 1
        node.guide = decomposition.guide
        if decomposition.attained > -np.inf:  # Otherwise the guide's schedule is unchanged.
            node.attained = decomposition.attained
        is_unfinished = deadline.expired or node.bound <= cutoff
        node.is_solved = not tolerance and (decomposition.converged or not is_unfinished)
        self._learn_from(node, decomposition.linear_bounds)
        return master.best

    def _learn_from(self, node: Node, linear_bounds: list[LinearBound]) -> None:
        """Pass the bounds of a node's closures on to the other nodes of its life, and log it."""
        self._linear_bounds[node.life] += linear_bounds
        for other in (*self._leaves, *self._singles.values()):
            if other.life == node.life:
                _tighten(other, linear_bounds)
        if node.attained > self._best_attained:
            self._best_node = node
            self._gross_value = node.attained + self.life_problem(node.life).problem.overhead
        self._on_bound(self.bound)
        logger.debug(
            "After %d closures, %s has a bound of %s, and its LP reaches %s.",
            len(linear_bounds),
            node.strategy if node.ranges.is_single else f"a node with a life of {node.life}",
            money(node.bound),
            money(node.attained),
        )

    @cached_property
    def _approximation(self) -> Approximation:
        """The classes of like blocks, which all lives share."""
        return Approximation(self.life_problem(self._longest_life).problem)

    def _new_solvers(self, life: int) -> tuple[StudyMaster, ClosureSolver]:
        master = StudyMaster(self.life_problem(life), self._approximation)
        return master, ClosureSolver(master.problem.rules, life)


def _is_open(leaf: Node) -> bool:
    """Whether more work in the tree could lower the leaf's bound."""
    return not (leaf.ranges.is_single and (leaf.is_solved or leaf.is_searched))


def _tighten(node: Node, linear_bounds: list[LinearBound]) -> None:
    """Lower the node's bound to the best that these bounds of its life give for its purchases."""
    if linear_bounds:
        constants, gains = map(np.array, zip(*linear_bounds, strict=True))
        node.bound = min(node.bound, float((constants + node.ranges.highest(gains)).min()))
