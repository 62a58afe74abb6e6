"""The stages of a run on a study, which is a case with a tax, or a life or purchases to choose.

The study is "open" while its strategy is unchosen. A strategy is a life with its purchases.
`models/study/tree.py` bounds every strategy, and hands out the most promising as candidates. A
candidate is searched by an inner run, which has the ordinary stages of `execution.py`, on a branch,
which is the case with that strategy built in.

1. A rough plan is made at once, so that a run which is cut short has something to show.
2. The tree grows until no strategy's LP beats the best candidate's, or its share of the time ends.
On a large mine that takes a while, so its first LPs are rounded to a better rough plan.
3. If the mine is small, several candidates get short trial searches, since whole blocks may then
suit another strategy than the LP's best. A very small mine is handed whole to HiGHS.
4. The best strategy gets the main search.
5. Time that is left goes to the tree, and to any candidate that could still beat the incumbent.

The method `exact` takes none of steps 2 to 5, since its MIP chooses the strategy itself. A
published method, which is one from the literature, takes no trials and no step 5. The incumbent is
the best feasible plan so far. Plans are ranked by merit, which is the objective less any penalty
for narrow workings.
"""

import logging
from dataclasses import replace
from typing import cast

import numpy as np

from pitwise.data.figures import money
from pitwise.data.schedules.strategy import Strategy
from pitwise.heuristics.auto.parameters import AutoParameters
from pitwise.heuristics.auto.width_penalty import width_penalty_of
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.starts.guided import guided_plan
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.plan import Plan
from pitwise.models.solver.deadline import Deadline
from pitwise.models.study.tree import Node
from pitwise.running.bound_check import ROUNDING_TOLERANCE, corrected_for_rounding
from pitwise.running.built_case import Branch, BuiltCase
from pitwise.running.execution import Execution, relaxation_of
from pitwise.running.facts import RunFacts
from pitwise.running.outcome import Outcome
from pitwise.running.run import Run
from pitwise.running.strategies import (
    branch_of,
    most_generous_strategy,
    rerouted_for_tax,
    strategy_tree,
)
from pitwise.running.supervision import finite_or_none

logger = logging.getLogger(__name__)

LPS_PER_TRIAL = 5
"""Without a time limit, each trial search allows the tree this many more LPs."""
REROUTING_SHARE = 0.04
"""This share of a search's time is kept for rerouting its plan at the plan's own tax."""


class StrategySearch(Execution):
    """A run on an open study. Its plans hold all the blocks, and each carries its strategy."""

    def __init__(self, run: Run, deadline: Deadline, relaxation: Relaxation | None) -> None:
        """`relaxation` is ignored, since no one LP bounds every strategy."""
        super().__init__(run, deadline, relaxation_of(run.mine, deadline))
        self._settings = run.parameters.strategy_settings
        self._inner: Execution | None = None
        """The inner run that is under way, or that ended last."""
        self._earlier_iterations = 0
        """The iterations of the inner runs before that one."""
        self._relaxations: dict[Strategy | None, Relaxation] = {}
        """The solved LP of each strategy that has been searched."""
        self._lp_bound = np.inf
        self._bound_kind: str | None = None

    def on_all_blocks(self, plan: Plan) -> Plan:
        return plan

    def catch_up(self) -> None:
        """Take over the inner run's stage, iterations and plans."""
        if (inner := self._inner) is None:
            return
        found, strategy = inner.findings.snapshot(), inner.mine.strategy
        self.findings.stage = found.stage
        self.findings.iterations = self._earlier_iterations + found.iterations
        self.findings.global_iterations = found.global_iterations
        self.findings.operators = found.operators
        if self.findings.initial_objective is None:
            self.findings.initial_objective = found.initial_objective
        for own, theirs, whole in (
            (self.findings, found, inner.on_all_blocks),
            (self.rough_findings, inner.rough_findings.snapshot(), lambda plan: plan),
        ):
            if theirs.incumbent and theirs.merit > own.merit:
                plan = replace(whole(theirs.incumbent), strategy=strategy)
                own.keep_if_best(plan, theirs.objective, theirs.merit, self.deadline.elapsed)
            if theirs.least_infeasible and theirs.infeasibility < own.infeasibility:
                own.least_infeasible = replace(whole(theirs.least_infeasible), strategy=strategy)
                own.infeasibility = theirs.infeasibility

    def work(self) -> None:
        """Carry out every stage up to the end of the last search."""
        mine = self.mine
        self._useful_blocks = mine.model.useful_blocks(mine.candidates)
        try:
            self._find_rough_plan(mine.problem.subset(self._useful_blocks))
            if (start := self.run.initial_plan) and not self.run.method.is_published:
                self._offer_start(start)
            is_exact = self.run.method.bound_kind is not None
            if is_exact:
                self._solve_full_model(self.deadline, self.run.iterations)
            else:
                self._search_strategies()
        except Infeasible as failure:
            self._failure = failure
        if not (self._best_plan or self.deadline.expired):
            # This run either finds a plan after all, or finds the least infeasible plan. The
            # shortest life has the fewest limits to meet.
            generous = mine.in_branch(Branch(most_generous_strategy(mine, mine.lives[0])))
            self._run_inner(self.run.for_branch(generous, None), self.deadline, None)

    def outcome(self) -> Outcome:
        """The best feasible plan so far, with the bound on every strategy."""
        self.catch_up()
        relaxation = self._relaxations.get(self._best_strategy)
        self.relaxation = relaxation and replace(relaxation, bound=self._lp_bound)
        return super().outcome()

    @property
    def _best_plan(self) -> Plan | None:
        """The plan that the run would report now."""
        return (
            self.rough_findings if self._rough_plan_wins(self.findings) else self.findings
        ).incumbent

    @property
    def _best_strategy(self) -> Strategy | None:
        return plan.strategy if (plan := self._best_plan) else None

    @property
    def _best_objective(self) -> float:
        return max(self.findings.objective, self.rough_findings.objective)

    @property
    def _is_done(self) -> bool:
        """Whether the time is up, or the best plan is optimal or within the user's gap."""
        bound = self.findings.bound
        allowed = max(self.run.gap, ROUNDING_TOLERANCE) * abs(bound)
        return self.deadline.expired or bound - self._best_objective <= allowed < np.inf

    def _offer_start(self, start: Plan) -> None:
        """Route the user's starting plan if need be, and make it the first incumbent."""
        problem = self.mine.for_plan(start).problem
        self._offer(
            replace(routing_solver_for(problem).fill_routing(start), strategy=start.strategy)
        )
        self.findings.initial_objective = finite_or_none(self.findings.objective)

    def _offer(self, plan: Plan) -> None:
        """Score a plan with its own strategy, and keep it if it is the best."""
        problem = self.mine.for_plan(plan).problem
        self.findings.consider(problem, plan, width_penalty_of(problem), self.deadline.elapsed)

    def _solve_full_model(self, deadline: Deadline, nodes: int | None) -> None:
        """Hand HiGHS the MIP that chooses the schedule, the routing and the strategy together."""
        self.findings.stage = "branch and bound"
        began_in_time = not deadline.expired
        seed, gap = int(self._rng.integers(2**31)), max(self.run.gap, 1e-9)

        def offer(plan: Plan) -> None:
            self._offer(routing_solver_for(self.mine.for_plan(plan).problem).under_rule(plan))

        bound = self.mine.full_model().solve(deadline, offer, gap=gap, nodes=nodes, seed=seed)
        if bound < self.findings.bound:
            self._bound_kind = "branch and bound"
        self._record_bound(bound)
        self.has_searched |= began_in_time

    def _search_strategies(self) -> None:
        """Take steps 2 to 5."""
        mine, settings, deadline = self.mine, self._settings, self.deadline
        size = len(mine.candidates) * mine.problem.weight.size
        is_auto = self.run.method.seeks_mineable_plan
        trials = min(settings.trial_work // size, settings.max_trials) * is_auto
        max_lps = np.inf if deadline.timed else settings.base_lps + LPS_PER_TRIAL * trials
        if self.run.iterations is not None:
            max_lps = min(max_lps, len(mine.lives) + self.run.iterations)
        self._tree = tree = strategy_tree(mine, settings, self._record_bound)
        bounding = deadline.share(settings.bound_share)
        if (guess := tree.first_guess(bounding)) and not (trials or bounding.expired):
            self._offer_rounded_lp(guess)
        first = tree.next_candidate(bounding, max_lps=max_lps)
        if tree.bound == np.inf:
            logger.info("The tree outgrows its share of the time, since some life has no bound.")
            tree.bound_every_life(deadline.share(settings.bound_share))
        while first is None and not (tree.is_settled or deadline.expired):
            # Every strategy so far is infeasible, so the tree outgrows its share.
            first = tree.next_candidate(deadline, max_lps=tree.lps_solved + 1)
        self._lp_bound, is_settled = self.findings.bound, tree.is_settled
        tree.refuse_if_infeasible()
        if first is None:
            return
        logger.info("At %.1f s, the best LP so far is for %s.", deadline.elapsed, first.strategy)
        best = self._try_candidates(first, trials, max_lps) if trials else first
        if not (self.has_searched and self._is_done):
            self._search_candidate(
                best,
                deadline.share(1 if is_settled else settings.search_share),
                self.run.iterations,
            )
        is_timed = deadline.timed and self.run.iterations is None
        while is_auto and is_timed and not self._is_done:
            self.findings.stage = "bounding"
            # Strategies that hold up the bound come first, and then any that might do better.
            highest = min(best.bound, self.findings.bound - tree.precision)
            candidate = tree.next_candidate(deadline, max(self._best_objective, highest))
            candidate = candidate or tree.next_candidate(deadline, self._best_objective)
            if candidate is None or deadline.expired:
                self.findings.has_stalled = not deadline.expired
                break
            self._search_candidate(candidate, deadline.share(settings.search_share), None)

    def _offer_rounded_lp(self, candidate: Node) -> None:
        """Round a candidate's LP to a rough plan, in case the run is stopped before its search."""
        branch, relaxation = branch_of(self.mine, candidate)
        solver = routing_solver_for(branch.problem)
        plan = solver.fill_routing(guided_plan(branch.problem, relaxation.mined_by))
        self._offer_rough(replace(plan, strategy=branch.strategy))

    def _try_candidates(self, first: Node, trials: int, max_lps: float) -> Node:
        """Give short searches to up to this many candidates, and return the one that did best."""
        mine, settings = self.mine, self._settings
        deadline = self.deadline.share(settings.trial_share)
        small = cast(AutoParameters, self.run.parameters).full_model
        model = routing_solver_for(mine.problem).full_model()
        if model and model.binaries() <= small.few_binaries:
            self._solve_full_model(deadline.share(small.time_share), small.max_nodes)
        passes = settings.trial_passes
        passes = passes if self.run.iterations is None else min(passes, self.run.iterations)
        tried: dict[Strategy | None, Node] = {}
        candidate: Node | None = first
        while candidate and len(tried) < trials and not (deadline.expired or self._is_done):
            tried[candidate.strategy] = candidate
            self._search_candidate(candidate, deadline, passes)
            candidate = self._tree.next_candidate(deadline, self._best_objective, max_lps)
        return tried.get(self._best_strategy, first)

    def _search_candidate(
        self, candidate: Node, deadline: Deadline, iterations: int | None
    ) -> None:
        """Search one strategy, from the best plan so far if that has the same strategy."""
        logger.info("A search of %s gets up to %.1f s.", candidate.strategy, deadline.remaining)
        candidate.is_searched = True
        branch, relaxation = branch_of(self.mine, candidate)
        self._relaxations[candidate.strategy] = relaxation
        start = self.run.initial_plan if self.run.method.is_published else self.findings.incumbent
        if start and start.strategy != branch.strategy:
            start = self._start_elsewhere(start, branch)
        run = self.run.for_branch(branch, start)
        run.iterations = iterations
        # A tighter bound on this strategy is of use only while no other strategy's bound is as
        # high.
        lead = candidate.bound - self._tree.bound_apart_from(candidate)
        run.tightens_bound = self.run.tightens_bound and lead >= 0
        # The user's gap is to the bound on every strategy, which may be above this one's.
        if self.run.gap and np.isfinite(bound := self.findings.bound) and relaxation.bound:
            allowed = relaxation.bound - bound + self.run.gap * abs(bound)
            run.gap = float(np.clip(allowed / abs(relaxation.bound), 0, self.run.gap))
        kept = REROUTING_SHARE if branch.problem.tax and run.method.seeks_mineable_plan else 0
        inner = self._run_inner(run, deadline.share(1 - kept), relaxation)
        self._tree.record_bound(candidate, inner.proven_bound())
        if kept and (plan := self.findings.incumbent) and plan.strategy == branch.strategy:
            rerouted = rerouted_for_tax(branch.problem, plan, deadline)
            gain = branch.problem.score(rerouted).objective - self.findings.objective
            self.findings.keep_if_best(
                replace(rerouted, strategy=branch.strategy),
                self.findings.objective + gain,
                self.findings.merit + gain,
                self.deadline.elapsed,
            )
        logger.info("The best objective is %s.", money(self._best_objective))

    def _start_elsewhere(self, start: Plan, branch: BuiltCase) -> Plan | None:
        """The periods of the user's start within a branch's life, or None to start from its LP.

        Only a published method must begin where the user said.
        """
        if not self.run.method.is_published:
            return None
        unmined = start.strategy.life if start.strategy else self.mine.periods
        is_mined = start.period_of < min(unmined, branch.periods)
        period_of = np.where(is_mined, start.period_of, branch.periods)
        return Plan(np.minimum(period_of, branch.problem.rules.latest).astype(np.int32))

    def _run_inner(self, run: Run, deadline: Deadline, relaxation: Relaxation | None) -> Execution:
        """Carry out an inner run, and take over what it finds."""
        cutoff = (
            self._best_objective
            if run.method.seeks_mineable_plan and self.has_searched
            else -np.inf
        )
        self._earlier_iterations = self.findings.iterations
        self._inner = inner = Execution(run, deadline, relaxation, cutoff)
        inner.work()
        self.catch_up()
        self._inner = None
        self.has_searched |= inner.has_searched
        return inner

    def _add_facts_of_the_bound(self, facts: RunFacts, objective: float, bound: float) -> None:
        """Record the bound of the strategies' LPs, and name whatever tightened it."""
        if finite_or_none(bound) is None:
            return
        lp_bound = corrected_for_rounding(self.mine.problem, self._lp_bound, objective)
        facts.lp_bound = finite_or_none(lp_bound)
        if bound < lp_bound and not self.run.method.bound_kind:
            facts.bound_kind += f"; {self._bound_kind or 'branching'}"
