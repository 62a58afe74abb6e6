"""The main loop of adaptive large neighbourhood search (ALNS), which is the method `alns`.

It follows Section 4.1.2 of the report Les Cahiers du GERAD G-2015-93, for mines that choose each
block's period, and also its destination in each geological realisation. An iteration has four
steps:

1. A destroy method and a repair method are drawn, each with a probability in proportion to its
   weight. The weights favour the methods that often improve the plan and are quick.
2. The destroy method chooses about beta blocks. Beta, the removal size, grows while the search
   fails, and shrinks while it succeeds.
3. The repair method gives those blocks new periods and destinations.
4. The new plan is accepted as in simulated annealing: always if it is no worse, and otherwise with
   probability exp(change / temperature). A plan that breaks a hard limit is rejected.

As a departure, the run begins with the lenient stage of `leniency.py`, in which dual prices replace
the limits at the destinations. Without it, no quick repair can push poorer ore out of a full mill.

The `Walk` holds the current plan, and counts the work done on it. That count replaces the report's
running times, so that a seed gives the same run on any machine.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from pydantic import Field

from pitwise.heuristics.adaptive import roulette
from pitwise.heuristics.alns.destroy import DESTROYERS, DestroyMemory, PlanView
from pitwise.heuristics.alns.repair import REPAIRERS
from pitwise.heuristics.auto.cooling import cost_of_waiting
from pitwise.heuristics.core.parameters import Parameters, require_ordered
from pitwise.heuristics.core.search import OperatorStatistics, Search
from pitwise.heuristics.incumbent import Incumbent
from pitwise.heuristics.leniency import search_leniently
from pitwise.heuristics.walk import Walk
from pitwise.models.core.plan import Plan
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.subproblems.settings import SubMipSettings

RESIZE_EVERY = 20
"""The removal size is updated after this many iterations."""
REWEIGH_EVERY = 5
"""The weights of the destroy and repair methods are updated after this many iterations."""
SIZE_PER_GAP = 0.025
"""By default, the largest share of the blocks to remove is this multiple of the relative gap."""
MAX_DEFAULT_SHARE = 0.05
"""The default for the largest removal size is at most this share of the blocks."""
MIN_DEFAULT_BLOCKS = 5
"""The default for the largest removal size is at least this many blocks."""
LENIENT_ITERATIONS_PER_BLOCK = 20
"""Without a limit on iterations, the lenient stage is a share of this many for each block."""
WORK_PER_REMOVAL = 4
"""A destroy method is charged this much work for each block that it chooses."""


class AlnsParameters(Parameters):
    """The settings of ALNS.

    MP^t is the MIP that chooses the blocks to mine in period t, in the starting plan. DP^t is the
    MIP that chooses their destinations, in the starting plan and in the repair methods R6 and R7.
    """

    size_min: float = Field(
        0.0001, gt=0, le=1, description="The removal size is at least this share of the blocks."
    )
    size_max: float | None = Field(
        None,
        gt=0,
        le=1,
        description="The removal size is at most this share of the blocks, which by default is a "
        "fortieth of the gap, held between five blocks and 5%.",
    )
    reward: float = Field(
        3.0,
        ge=0,
        description="An operator's success rate counts this much in its weight (lambda).",
    )
    temperature: float = Field(
        0.5,
        gt=0,
        description="The temperature starts at this multiple of what a typical block loses by "
        "waiting one period.",
    )
    cooling: float = Field(
        0.99995, gt=0, lt=1, description="Each iteration multiplies the temperature by this factor."
    )
    patience: int = Field(
        10_000,
        ge=1,
        description="The search stops after this many iterations without a new best plan.",
    )
    lenient: float = Field(
        0.8,
        ge=0,
        le=1,
        description="Dual prices replace the limits at destinations for this first share of the "
        "run. The published method has 0.",
    )
    shortcuts: bool = Field(
        True,
        description="If false, each period's mining MIP (MP^t) and destination MIP (DP^t) is "
        "solved whole through Pyomo, with no node limit.",
    )
    mining_nodes: int = Field(
        SubMipSettings().mining_nodes,
        ge=1,
        description="Without a time limit, a period's mining MIP (MP^t) explores at most this many "
        "nodes.",
    )
    destination_nodes: int = Field(
        SubMipSettings().destination_nodes,
        ge=1,
        description="A period's destination MIP (DP^t) explores at most this many nodes.",
    )

    _sizes = require_ordered("size_min", "size_max")

    @property
    def sub_mips(self) -> SubMipSettings:
        return SubMipSettings(self.shortcuts, self.mining_nodes, self.destination_nodes)


def alns(search: Search[RoutedProblem], start: Plan, parameters: AlnsParameters) -> None:
    """Improve a starting plan by ALNS. One iteration is one destroy and one repair."""
    problem = search.problem
    engine = DestroyAndRepair(search, parameters)
    if parameters.lenient and not search.should_stop:
        walk = Walk(problem, start)
        length = search.iterations or LENIENT_ITERATIONS_PER_BLOCK * problem.n_blocks
        plan = search_leniently(
            search, walk, partial(engine.iterate, walk), length, parameters.lenient
        )
        ranks = [(score.feasible, score.objective) for score in map(problem.score, (start, plan))]
        start = plan if ranks[1] > ranks[0] else start
    with Incumbent(search, Walk(problem, start)) as incumbent:
        engine.begin_stage(incumbent.walk)
        stalled = 0  # This counts the iterations since the last new best plan.
        while stalled < parameters.patience and not search.should_stop:
            is_new_best = engine.iterate(incumbent.walk, incumbent.keep_if_best)
            stalled = 0 if is_new_best else stalled + 1


class DestroyAndRepair:
    """The iteration of ALNS, with the weights, removal size and temperature that it adapts."""

    def __init__(self, search: Search[RoutedProblem], parameters: AlnsParameters) -> None:
        self._search, self._parameters = search, parameters
        self._destroyers = [OperatorStatistics(name, score=1.0) for name in DESTROYERS]
        self._repairers = [OperatorStatistics(name, score=1.0) for name in REPAIRERS]
        search.findings.operators = self._destroyers + self._repairers
        self._memory = DestroyMemory(search.problem)
        self._size = max(parameters.size_min * search.problem.n_blocks, 1)
        first_period_cost = cost_of_waiting(search.problem)[0]
        self._temperature = parameters.temperature * first_period_cost
        self._failures = 0
        """The number of iterations that did not improve, since the size was last updated."""

    def begin_stage(self, walk: Walk) -> None:
        """Forget the objectives of earlier plans, since this walk may value plans differently.

        The weights, the removal size and the temperature carry over.
        """
        self._memory.best_objective_with[:] = -np.inf
        self._memory.record_plan(walk)

    def iterate(self, walk: Walk, is_new_best: Callable[[], bool]) -> bool:
        """Destroy and repair the walk's plan once, and return whether that gave a new best plan."""
        search, rng = self._search, self._search.rng
        destroy = _draw_operator(self._destroyers, rng)
        repair = _draw_operator(self._repairers, rng)
        saved = walk.snapshot()
        objective_before, work_before = walk.objective, walk.work
        blocks = DESTROYERS[destroy.operator](PlanView(walk, self._memory, rng), round(self._size))
        self._memory.removals[blocks] += 1
        work_between = walk.work
        REPAIRERS[repair.operator](search, walk, blocks)

        change = walk.objective - objective_before if walk.feasible else -np.inf
        if abs(change) <= walk.gain_tolerance:  # Rounding error is no change.
            change = 0.0
        if change < 0 and rng.random() >= np.exp(change / self._temperature):
            walk.go_back(saved)
            change = 0.0
        if change:
            self._memory.record_plan(walk)
        work_per_call = 200 + search.problem.n_blocks // 100
        removal_work = WORK_PER_REMOVAL * len(blocks)
        destroy.add(change, work_between - work_before + removal_work + work_per_call)
        repair.add(change, walk.work - work_between + work_per_call)
        self._failures += change <= 0
        search.findings.iterations += 1
        self._adapt(walk)
        return is_new_best()

    def _adapt(self, walk: Walk) -> None:
        """Cool the temperature, and update the weights and the removal size if they are due."""
        search, parameters = self._search, self._parameters
        self._temperature = max(self._temperature * parameters.cooling, walk.gain_tolerance)
        if search.findings.iterations % REWEIGH_EVERY == 0:
            update_weights(self._destroyers, parameters.reward)
            update_weights(self._repairers, parameters.reward)
        if search.findings.iterations % RESIZE_EVERY == 0:
            size_range = _size_range(search, walk, parameters)
            self._size = next_removal_size(self._size, self._failures, *size_range)
            self._failures = 0


def _size_range(search: Search, walk: Walk, parameters: AlnsParameters) -> tuple[float, float]:
    """Return the least and the greatest removal size, in blocks.

    Unless the user sets it, the greatest size follows the current plan's gap to the upper bound.
    Large repairs mend a poor plan quickly, but they only spoil a good plan. In the lenient stage
    the gap is an estimate, because the walk's objective then adds up gains of the Lagrangian.
    """
    blocks, bound = search.problem.n_blocks, search.relaxation.bound
    min_size = max(parameters.size_min * blocks, 1)
    if parameters.size_max is not None:
        return min_size, max(parameters.size_max * blocks, 1)
    gap = (bound - walk.objective) / max(abs(bound), walk.gain_tolerance or 1)
    size_for_gap = min(SIZE_PER_GAP * gap, MAX_DEFAULT_SHARE) * blocks
    return min_size, max(min_size, min(MIN_DEFAULT_BLOCKS, blocks), size_for_gap)


def next_removal_size(size: float, failures: int, min_size: float, max_size: float) -> float:
    """Return the next removal size, given how many of the last 20 iterations did not improve.

    The size doubles after 20 such failures, and halves after none. The GERAD report's text says
    the same, though its formula counts the improving iterations instead.
    """
    return float(np.clip(size * 2 ** (failures / 10 - 1), min_size, max_size))


def update_weights(operators: list[OperatorStatistics], reward: float) -> None:
    """Update the weight, or `score`, of each operator that has been called.

        weight = 10 ^ (1 + reward x improvements / calls) x fastest mean time / own mean time

    A mean time is the work of an operator's average call in the whole run. The power of ten is an
    inference, since the GERAD report's plain text shows no exponents. As a mere factor, the ten
    would cancel when the weights are turned into probabilities.
    """
    called = [operator for operator in operators if operator.calls]
    fastest = min(operator.work / operator.calls for operator in called)
    for operator in called:
        success = 1 + reward * operator.improvements / operator.calls
        operator.score = 10**success * fastest / (operator.work / operator.calls)


def _draw_operator(
    operators: list[OperatorStatistics], rng: np.random.Generator
) -> OperatorStatistics:
    """Draw an operator with a probability in proportion to its weight."""
    return operators[roulette(np.array([operator.score for operator in operators]), rng.random())]
