"""What every search method is handed: the problem, its budget, and a place for its findings.

A method is a function of a `Search`, a starting plan and its parameters. It reports plans through
`Search.offer`, which scores each from scratch and keeps the incumbent, the best feasible plan so
far. So an error in a method's own arithmetic cannot give a wrong objective or an infeasible result.
The objective is maximised, and the bound is an upper bound on it.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic

import numpy as np
from typing_extensions import TypeVar

from pitwise.heuristics.core.parameters import FullModelSettings
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.network.score import Score
from pitwise.models.proof.proof import Proof
from pitwise.models.solver.deadline import Deadline
from pitwise.models.subproblems.settings import SubMipSettings

FINISHING_MARGIN = 1.5
"""A search stops early by this many times the seconds that it takes to finish a plan's routing,
because a plan that is finished after the deadline is lost."""
CLOSED_GAP = 1e-9
"""A plan that is within this share of the bound is optimal, but for rounding."""

Searched = TypeVar("Searched", bound=Problem, default=Problem, covariant=True)


@dataclass
class OperatorStatistics:
    """What one operator of a method, such as one neighbourhood, has done in a run."""

    operator: str
    calls: int = 0
    improvements: int = 0
    """The number of calls that raised the objective."""
    gain: float = 0.0
    """The net change in the objective."""
    work: int = 0
    """The effort of all the calls, as a count of blocks moved and moves evaluated."""
    score: float = 0.0
    """The weight by which an adaptive method chooses this operator."""

    def add(self, change: float, work: int) -> None:
        """Record one call, with its change in the objective and its effort."""
        self.calls += 1
        self.improvements += bool(change > 0)
        self.gain += change
        self.work += work


@dataclass
class Findings:
    """The best that a run has found so far. Any thread may read it or add to it."""

    stage: str = "starting"
    """What the run is doing now, in words for the progress display."""
    incumbent: Plan | None = None
    """The feasible plan of the highest merit so far."""
    objective: float = -np.inf
    """The incumbent's objective."""
    merit: float = -np.inf
    """The incumbent's objective less its width penalty. Plans are ranked by this."""
    bound: float = np.inf
    """The lowest upper bound on the objective that has been proved."""
    least_infeasible: Plan | None = None
    """The plan that missed the hard limits least, of those seen while there was no incumbent."""
    infeasibility: float = np.inf
    """How far that plan misses the hard limits, counted in typical blocks."""
    history: list[tuple[float, float, float]] = field(default_factory=list)
    """The elapsed seconds, the objective and the bound, at each new incumbent or bound."""
    initial_objective: float | None = None
    """The objective of the method's starting plan, or None if that was infeasible."""
    iterations: int = 0
    """The iterations so far, in the method's own unit."""
    global_iterations: int = 0
    """The number of whole annealing runs, in the methods for a mining complex that restart."""
    operators: list[OperatorStatistics] = field(default_factory=list)
    has_stalled: bool = False
    """Whether the method stopped because it could improve neither the incumbent nor the bound."""
    seconds_to_finish: float = 0.0
    """The time that it last took to turn a surrogate's plan into a plan of the real problem."""
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def absolute_gap(self) -> float:
        """The bound less the incumbent's merit, as a sum of money."""
        return self.bound - self.merit

    def consider(
        self, problem: Problem, plan: Plan, width_penalty: Callable[[Plan], float], seconds: float
    ) -> Score:
        """Score a plan from scratch, and keep it if it is the best or the least infeasible.

        `width_penalty` gives a plan's width penalty, and `seconds` is the run's elapsed time. A
        plan that breaks a rule on single blocks, such as the precedence, is never kept.
        """
        score = problem.score(plan)
        if score.feasible:
            self.keep_if_best(plan, score.objective, score.objective - width_penalty(plan), seconds)
        elif self.incumbent is None and not problem.broken_rules(plan):
            infeasibility = problem.infeasibility(plan)
            with self._lock:
                if infeasibility < self.infeasibility:
                    self.least_infeasible, self.infeasibility = plan, infeasibility
        return score

    def keep_if_best(self, plan: Plan, objective: float, merit: float, seconds: float) -> None:
        """Keep a feasible plan that has been scored from scratch, if its merit is the highest."""
        with self._lock:
            if merit > self.merit:
                self.incumbent, self.objective, self.merit = plan, objective, merit
                self.history.append((seconds, objective, self.bound))

    def snapshot(self) -> "Findings":
        """A copy of the findings that stays the same while the search runs on."""
        with self._lock:
            operators = [replace(tally) for tally in self.operators]
            return replace(self, history=list(self.history), operators=operators)

    def record_bound(self, bound: float, seconds: float) -> None:
        """Keep an upper bound if it is the lowest so far. `seconds` is the run's elapsed time."""
        with self._lock:
            if bound < self.bound:
                self.bound = float(bound)
                self.history.append((seconds, self.objective, bound))

    def restate(self, restated: Callable[[float], float]) -> None:
        """Pass every objective that has been recorded through a function.

        A run uses this to align the last digits of its figures with the final score.
        """
        with self._lock:
            self.objective = restated(self.objective)
            self.initial_objective = self.initial_objective and restated(self.initial_objective)
            self.history = [
                (seconds, restated(objective), bound) for seconds, objective, bound in self.history
            ]

    def withdraw_bound(self) -> None:
        """Forget a bound that has proved false, in the history too."""
        with self._lock:
            self.bound = np.inf
            self.history = [(seconds, objective, np.inf) for seconds, objective, _ in self.history]


@dataclass(frozen=True)
class Search(Generic[Searched]):
    """One search of one problem. Copies that are made with `replace` share the `findings`."""

    problem: Searched
    relaxation: Relaxation
    """The LP relaxation's bound, fractional schedule and dual prices, which guide methods."""
    deadline: Deadline
    iterations: int | None
    """The user's limit on iterations, in the method's own unit, or None for no limit."""
    rng: np.random.Generator
    findings: Findings = field(default_factory=Findings)
    width_penalty: Callable[[Plan], float] = lambda plan: 0.0
    """The penalty on a plan's blocks that are too narrow to work. It affects the ranking of plans,
    and stays out of their objective."""
    sub_mips: SubMipSettings = field(default_factory=SubMipSettings)
    """The settings of the single-period MIPs that some methods solve."""
    full_model_settings: FullModelSettings = field(default_factory=FullModelSettings)
    offer_to_original: Callable[[Plan], Score] | None = None
    """If `problem` is a surrogate, a simpler problem on which to make moves, this function offers
    its plans to the search of the real problem."""
    proof: Proof | None = None
    """The cuts and branch and bound that tighten the LP bound, for a method that runs them."""
    gap: float = 0.0
    """The search may stop once the incumbent is within this share of the bound. Zero means that the
    user set no such gap."""
    cutoff: float = -np.inf
    """If this search runs inside another, the objective of that outer search's best plan. A plan
    that is no better is of no use."""

    @property
    def is_within_gap(self) -> bool:
        """Whether the user set a gap, and the incumbent is proven to be within it."""
        bound = self.findings.bound
        return bound - self.findings.objective <= self.gap * abs(bound) < np.inf and self.gap > 0

    @property
    def is_done(self) -> bool:
        """Whether the incumbent is optimal or within the user's gap, or `cutoff` is unbeatable."""
        bound = min(self.findings.bound, self.relaxation.bound)
        is_proven_best = bound - self.findings.merit <= CLOSED_GAP * abs(bound) < np.inf
        is_cut_off = np.isfinite(self.cutoff) and bound <= self.cutoff
        return is_proven_best or is_cut_off or self.is_within_gap

    @property
    def should_stop(self) -> bool:
        """Whether the gap is reached, the iterations are done, or only time to finish is left."""
        iterations_are_done = (
            self.iterations is not None and self.findings.iterations >= self.iterations
        )
        seconds_reserved = FINISHING_MARGIN * self.findings.seconds_to_finish
        return (
            iterations_are_done or self.is_within_gap or self.deadline.remaining <= seconds_reserved
        )

    def offer(self, plan: Plan) -> Score:
        """Score a plan from scratch, and keep it if it is the best feasible plan so far.

        A surrogate's plan is first turned into a plan of the real problem, whose score is returned.
        """
        if self.offer_to_original:
            stopwatch = Deadline()
            score = self.offer_to_original(plan)
            self.findings.seconds_to_finish = stopwatch.elapsed
            return score
        return self.findings.consider(self.problem, plan, self.width_penalty, self.deadline.elapsed)
