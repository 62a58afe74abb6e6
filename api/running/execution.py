"""The stages of one run, from a checked method and case to the final plan and its upper bound.

1. A rough plan is made at once, so that a run which is cut short has something to show.
2. The LP relaxation gives an upper bound, a fractional schedule and dual prices.
3. A starting plan is built, or taken from the user.
4. The method searches from that start. The default method also works on the proof, which tightens
   the LP bound by cuts and by branch and bound.
5. If no feasible plan has turned up, the least infeasible plan is sought, to explain the failure.
6. The best plan is scored afresh, and the bound is checked against it.

Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem. `reduced` is that
problem on only the blocks that a best plan may need. `Findings` hold the incumbent, which is the
best feasible plan so far, and the best bound. Plans are ranked by merit, which is the objective
less any width penalty on blocks that are too narrow to work.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.auto.least_infeasible import least_infeasible_plan
from pitwise.heuristics.auto.width_penalty import add_pit_wall, width_penalty_of
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.parameters import StageSettings
from pitwise.heuristics.core.search import Findings, Search
from pitwise.heuristics.starts.repair import repair_start
from pitwise.heuristics.starts.rough import rough_plan
from pitwise.heuristics.starts.table import start_named
from pitwise.heuristics.starts.warm_start import best_plan_with_same_periods
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.catalogue import master_of
from pitwise.models.core.errors import Infeasible, NotFound, Stopped
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.proof.proof import Proof
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import run_both
from pitwise.reports.wording import StopReason
from pitwise.running.bound_check import (
    ROUNDING_TOLERANCE,
    check_bound,
    corrected_for_rounding,
    false_bound_warning,
    snap_to_objective,
)
from pitwise.running.built_case import BuiltCase
from pitwise.running.facts import RunFacts
from pitwise.running.final_messages import run_warnings, with_least_infeasible_plan
from pitwise.running.outcome import Outcome
from pitwise.running.run import Run
from pitwise.running.supervision import (
    Progress,
    finite_or_none,
    relative_gap,
)

logger = logging.getLogger(__name__)

TIMED_OUT_SHARE = 0.95
"""A run that has used more than this share of its time counts as stopped by the time limit."""
FITTING_SHARE = 0.15
"""A method that knows no cut-off rule leaves this share of its time for fitting the table."""


def relaxation_of(
    mine: BuiltCase,
    deadline: Deadline,
    on_bound: Callable[[float], None] = lambda bound: None,
    warm_start: Relaxation | None = None,
    settings: StageSettings | None = None,
) -> Relaxation:
    """Solve the case's LP relaxation, to the tolerance in `settings` or else to the default one.

    `on_bound` is called with the bounds as they are proved. `warm_start` is the relaxation of a
    similar case, for a warm start. An open study has an LP for each strategy, which its runs solve
    for themselves, so it gets a placeholder.
    """
    if mine.is_open_study:
        return Relaxation.unknown(mine.problem.linear.all_limits.lower.shape, mine.problem.n_blocks)
    return mine.relax(deadline, (settings or StageSettings()).bound_tolerance, on_bound, warm_start)


class Subsolution(NamedTuple):
    """The result of a run that was a subproblem of an outer search."""

    outcome: Outcome | None
    """The best feasible plan, if there is one."""
    bound: float
    """An upper bound on the subproblem's objective. It is minus infinity if no plan is feasible."""


def solve_within(
    run: Run, deadline: Deadline, cutoff: float = -np.inf, relaxation: Relaxation | None = None
) -> Subsolution:
    """Carry out a run as a subproblem of an outer search, in that search's thread and deadline.

    The run shows no progress and saves nothing. `cutoff` is the objective of the outer search's
    incumbent. The run ends as soon as its bound is down to that, since it then cannot do better.
    """
    execution = Execution(run, deadline, relaxation, cutoff)
    execution.work()
    try:
        outcome = execution.outcome()
    except Infeasible:
        return Subsolution(None, execution.proven_bound())
    return Subsolution(outcome, outcome.findings.bound)


class Execution:
    """A run under way. One thread does the `work`, and another may ask for the `outcome` so far."""

    def __init__(
        self, run: Run, deadline: Deadline, relaxation: Relaxation | None, cutoff: float = -np.inf
    ) -> None:
        self._cutoff = cutoff
        self._stages = run.parameters.stage_settings
        self.run = run
        self.mine = run.mine
        self.deadline = deadline
        self.relaxation = relaxation
        if (
            relaxation
            and relaxation.dual_prices.shape != run.mine.problem.linear.all_limits.lower.shape
        ):
            self.relaxation = None  # An earlier release saved it, with fewer dual prices.
        self.findings = Findings("bounding")
        """The method's incumbent, which is a plan of the searched blocks alone, and the bound."""
        self.rough_findings = Findings()
        """The best of the plans that the method did not make, as a plan of all the blocks."""
        self._searched_blocks: Ints = np.arange(run.mine.problem.n_blocks)
        """The indices of the blocks that the method searches over."""
        self._useful_blocks = self._searched_blocks
        """The indices of the blocks of the reduced problem. `work` narrows them down."""
        self._rng = np.random.default_rng(run.seed)
        self._failure: Infeasible = NotFound()
        """The error to raise without a feasible plan. `NotFound` means that one may still exist."""
        self.has_searched = False
        """Whether the method began before the deadline, and has returned."""
        self._has_sought_least_infeasible = False
        self._base_outcome: Outcome | None = None
        """In a sweep of scenarios: the unchanged case's schedule, if it is feasible in this one."""
        self._proof: Proof | None = None
        self._bound_without_phases = np.inf

    @property
    def _is_cut_off(self) -> bool:
        """Whether the bound shows that this run cannot beat an outer search's incumbent."""
        return bool(np.isfinite(self._cutoff) and self.findings.bound <= self._cutoff)

    def proven_bound(self) -> float:
        """The bound of a run that has ended. It is minus infinity if no plan is feasible.

        It is infinite if any part of the proof lies below one of the run's own plans.
        """
        objective = max(self.findings.objective, self.rough_findings.objective)
        if objective == -np.inf:
            return self.findings.bound if isinstance(self._failure, NotFound) else -np.inf
        is_false = false_bound_warning(
            self.mine.problem, self.findings.bound, objective, self._proof
        )
        return np.inf if is_false else max(self.findings.bound, objective)

    def catch_up(self) -> None:
        """Bring `findings` up to date. They always are, except in a run that has inner runs."""

    def on_all_blocks(self, plan: Plan) -> Plan:
        """Extend a plan of the searched blocks to the whole block model."""
        return self.mine.problem.plan_on_all_blocks(plan, self._searched_blocks)

    def _rough_plan_wins(self, findings: Findings) -> bool:
        """Whether the result would be the rough plan, given these findings of the method.

        That is so if the method has no feasible plan. The default method also yields to a rough
        plan of higher merit. Other methods report their own plan, even if it is worse.
        """
        has_higher_merit = (
            self.run.method.seeks_mineable_plan and self.rough_findings.merit > findings.merit
        )
        return findings.incumbent is None or has_higher_merit

    def with_assured_objective(self, progress: Progress) -> Progress:
        """The progress, with an objective that the final result is sure to reach.

        A search with a width penalty may replace its incumbent with a plan of higher merit and
        lower objective. But the merit only rises, and no plan's objective is below its merit. So
        the merit is shown whenever it is the lower of the two.
        """
        leader = self.rough_findings if self._rough_plan_wins(self.findings) else self.findings
        best = leader.snapshot()
        if self.run.method.seeks_mineable_plan and best.merit < best.objective:
            return replace(progress, objective=best.merit, at_least=True)
        return replace(progress, objective=finite_or_none(best.objective))

    def work(self) -> None:
        """Carry out every stage up to the end of the search. `outcome` then gives the result."""
        mine = self.mine
        self._useful_blocks = self._find_useful_blocks()
        reduced = mine.problem.subset(self._useful_blocks)
        if not self.run.method.is_published:
            self._searched_blocks = self._useful_blocks
        try:
            self._find_rough_plan(reduced)
            if self.rough_findings.incumbent is None:  # The hard limits may be in conflict.
                mine.refuse_conflict(self.deadline)
            self._bound_and_search(reduced)
        except Infeasible as failure:
            self._failure = failure
        if self.findings.incumbent is None and not self._is_cut_off:
            self._seek_least_infeasible_plan(reduced)

    def outcome(self) -> Outcome:
        """The best feasible plan so far, with its checked bound, its facts and its warnings.

        Raises `Infeasible` if there is no feasible plan.
        """
        findings = self.findings.snapshot()
        problem = self.mine.problem
        if findings.incumbent is None:
            self._offer_rough(routing_solver_for(problem).under_rule(problem.empty_plan()))
        plan = findings.incumbent and self.on_all_blocks(findings.incumbent)
        if self._rough_plan_wins(findings):
            plan = self.rough_findings.incumbent
        if plan is None:
            raise self._error_without_plan()

        outcome = Outcome(self.mine, plan, findings=findings, relaxation=self.relaxation)
        objective = outcome.score.objective
        findings.restate(partial(snap_to_objective, objective))
        outcome.facts = facts = self._facts(findings)
        facts.searched = self.has_searched or findings.iterations > 0
        if self._base_outcome:
            facts.base_plan = snap_to_objective(objective, self._base_outcome.score.objective)
        if not isinstance(self._failure, NotFound):
            # The run claimed that no plan is feasible. The check below withdraws that claim.
            findings.bound = -np.inf
        check_bound(outcome, facts, self._proof)
        self._add_facts_of_the_bound(facts, objective, findings.bound)
        facts.stopped_by = self._reason_for_stopping(findings)
        logger.info("The run has ended. It was stopped by: %s.", facts.stopped_by)
        outcome.warnings = run_warnings(outcome, facts, self.run.method.seeks_mineable_plan)
        outcome.seconds = self.deadline.elapsed
        return outcome

    def _find_useful_blocks(self) -> Ints:
        """The blocks that a best plan may need, and those that a given starting plan mines.

        With a width penalty, the rock around them is added, so that widths are measured correctly.
        """
        mine, problem = self.mine, self.mine.problem
        starting_plans = (self.run.initial_plan, self._earlier_plan)
        blocks = mine.model.useful_blocks(mine.candidates)
        for plan in starting_plans:
            if plan and not problem.broken_rules(plan):
                blocks = np.union1d(blocks, np.flatnonzero(plan.period_of < mine.periods))
        return add_pit_wall(problem, blocks)

    def _find_rough_plan(self, reduced: Problem) -> None:
        """Try the quick plans: a replan's earlier plan, a sweep's base plan, and a greedy plan."""
        problem = self.mine.problem
        if self._earlier_plan:
            self._offer_rough(self._earlier_plan)
        if base := self.run.warm_start.base:
            mine = self.mine.for_plan(base)
            deadline = self.deadline.share(self._stages.rough_plan_share)
            if rerouted := best_plan_with_same_periods(mine.problem, base, deadline):
                self._base_outcome = Outcome(mine, rerouted)
                self._offer_rough(self._base_outcome.plan)
        if plan := rough_plan(reduced, self.deadline.share(self._stages.rough_plan_share)):
            self._offer_rough(problem.plan_on_all_blocks(plan, self._useful_blocks))

    @property
    def _earlier_plan(self) -> Plan | None:
        """A replan's earlier plan, if this run may choose that plan's life and purchases."""
        mine = self.mine
        plan = mine.replanned and mine.replanned.plan
        return plan if plan and (mine.is_open_study or plan.strategy == mine.strategy) else None

    def _seek_least_infeasible_plan(self, reduced: Problem) -> None:
        """If no rough plan is feasible, search once for the least infeasible plan.

        That plan may turn out to be feasible, and then becomes the rough plan.
        """
        if not (
            self.rough_findings.incumbent
            or self._has_sought_least_infeasible
            or self.deadline.expired
        ):
            self.findings.stage = "finding the nearest plan"
            self._has_sought_least_infeasible = True
            if plan := least_infeasible_plan(reduced, self.deadline, self._rng):
                self._offer_rough(self.mine.problem.plan_on_all_blocks(plan, self._useful_blocks))

    def _feasible_start(self, search: Search, start: Plan, reduced: Problem) -> Plan:
        """The start, repaired to meet the hard limits, or the rough plan if the repair fails."""
        try:
            return repair_start(search, start)
        except NotFound:
            self._seek_least_infeasible_plan(reduced)
            if self.rough_findings.incumbent is None:
                raise
            return routing_solver_for(search.problem).fill_routing(self.rough_findings.incumbent)

    def _offer_rough(self, plan: Plan) -> None:
        """Score a plan of all the blocks, and keep it if it is the best of the rough plans."""
        problem = self.mine.for_plan(plan).problem
        self.rough_findings.consider(
            problem, plan, width_penalty_of(problem), self.deadline.elapsed
        )

    def _bound_and_search(self, reduced: Problem) -> None:
        run, problem = self.run, self.mine.problem
        ignores_lp = not run.method.uses_dual_prices and run.init != "lp"
        if not run.method.seeks_mineable_plan and (free_case := self.mine.without_rule()):
            self._search_without_rule(free_case, self._bound())
        elif ignores_lp and self.rough_findings.incumbent and not self.relaxation:
            # The search needs nothing from the LP, so the two run side by side on two cores.
            no_relaxation = Relaxation.unknown(problem.all_limits.lower.shape, problem.n_blocks)
            run_both(self._bound, lambda: self._search(reduced, no_relaxation))
        elif unphased_case := self.mine.without_phases():
            self._search(reduced, self._bound_with_and_without_phases(unphased_case))
        else:
            self._search(reduced, self._bound())

    def _bound_with_and_without_phases(self, unphased_case: BuiltCase) -> Relaxation:
        """Solve the LP with and without the phases (pushbacks) in parallel, and return the first.

        Phases only restrict the order of mining, so the bound without them holds for this case too.
        It also shows the most that the phases can cost.
        """
        deadline = self.deadline.share(self._stages.bound_share)
        relaxation, unphased = run_both(
            self._bound,
            lambda: unphased_case.relax(
                deadline, self._stages.unphased_tolerance, lambda bound: None
            ),
        )
        self._bound_without_phases = unphased.bound
        self._record_bound(unphased.bound)
        return relaxation

    def _bound(self) -> Relaxation:
        """Solve the LP relaxation, unless it is known already, and record its bound."""
        self.relaxation = self.relaxation or relaxation_of(
            self.mine,
            self.deadline.share(self._stages.bound_share),
            self._record_bound,
            self.run.warm_start.relaxation,
            self._stages,
        )
        self._record_bound(self.relaxation.bound)
        logger.info(
            "The LP relaxation is %s at %.1f s.",
            "solved" if self.relaxation.converged else "left unfinished",
            self.deadline.elapsed,
        )
        return self.relaxation

    def _record_bound(self, bound: float) -> None:
        self.findings.record_bound(bound, self.deadline.elapsed)

    def _search(self, reduced: Problem, relaxation: Relaxation) -> None:
        """Build the starting plan, and run the method from it.

        A published method searches the whole block model from a feasible start, as in its paper.
        Where its moves cannot evaluate the true problem, it works on a simpler surrogate.
        """
        run, findings, deadline = self.run, self.findings, self.deadline
        if self._is_cut_off:
            return
        problem = self.mine.problem if run.method.is_published else reduced
        findings.stage = "starting"
        search = Search(
            problem,
            relaxation.subset(self._searched_blocks),
            deadline,
            run.iterations,
            self._rng,
            findings,
        )
        search = replace(search, sub_mips=run.parameters.sub_mips, gap=run.gap, cutoff=self._cutoff)
        if run.method.seeks_mineable_plan:
            if run.tightens_bound and np.isfinite(relaxation.bound):
                self._proof = Proof(
                    problem.linear, search.relaxation, master_of, run.parameters.proof_settings
                )
            search = replace(search, width_penalty=width_penalty_of(problem), proof=self._proof)
        if run.initial_plan:
            start = routing_solver_for(problem).fill_routing(
                run.initial_plan.subset(self._searched_blocks)
            )
        else:
            start = start_named(run.init, search)
            if run.method.seeks_mineable_plan:
                start = self._better_start_without_stockpiles(search, start)
        if run.method.is_published:
            start = self._feasible_start(search, start, reduced)
        if (score := search.offer(start)).feasible:
            findings.initial_objective = score.objective
        findings.stage = "searching"
        began_in_time = not deadline.expired
        if run.method.is_published:
            search = routing_solver_for(problem).search_on_surrogate(search, start)
        logger.info("The method %s begins. Its starting plan is %r.", run.method_name, run.init)
        run.method.run(search, start, run.parameters)
        self.has_searched = began_in_time

    def _search_without_rule(self, free_case: BuiltCase, relaxation: Relaxation) -> None:
        """Run a method that knows no cut-off rule, and then fit a table to its schedule."""
        run, findings, problem = self.run, self.findings, self.mine.problem
        findings.stage = "searching"
        inner_run = run.for_branch(free_case, run.initial_plan and run.initial_plan.routed_by(None))
        deadline = self.deadline.share(1 - FITTING_SHARE)
        inner = Execution(inner_run, deadline, relaxation, self._cutoff)
        inner.work()
        self._record_bound(inner.proven_bound())
        outcome = inner.outcome()
        findings.iterations = outcome.findings.iterations
        findings.global_iterations = outcome.findings.global_iterations
        findings.operators = outcome.findings.operators
        findings.stage = "fitting cut-offs"
        self._searched_blocks = np.arange(problem.n_blocks)
        plan = routing_solver_for(problem).route_schedule(outcome.plan.period_of, self.deadline)
        findings.consider(problem, plan, lambda _: 0.0, self.deadline.elapsed)
        self.has_searched = inner.has_searched

    def _better_start_without_stockpiles(self, search: Search, start: Plan) -> Plan:
        """The better of `start` and the plan of a short run on the case without its stockpiles.

        Every plan without the stockpiles is also a plan with them. So this keeps the stockpiles
        from making the result worse. It is skipped in a replan, in a study, whose strategy was
        chosen for the stockpiles, and if too much of the time has passed.
        """
        source = self.mine.model.without_stockpiles()
        if source is None or self.mine.past or self.mine.strategy:
            return start
        if self.deadline.used > self._stages.without_stockpiles_until:
            logger.info("There is no time to solve the case without its stockpiles first.")
            return start
        logger.info("The case is first solved without its stockpiles, as a plan to beat.")
        simpler = solve_within(
            self.run.for_case(self.mine.with_source(source)),
            self.deadline.share(self._stages.without_stockpiles_share),
        )
        if simpler.outcome is None:
            return start
        plan = simpler.outcome.plan
        router = routing_solver_for(search.problem)
        self._offer_rough(routing_solver_for(self.mine.problem).fill_routing(plan))
        simpler_start = router.reoptimise_routing(
            router.fill_routing(plan.subset(self._searched_blocks))
        )
        start_score = search.offer(start)
        simpler_score = search.offer(simpler_start)
        start_rank = start_score.feasible, start_score.objective
        simpler_rank = simpler_score.feasible, simpler_score.objective
        return start if start_rank > simpler_rank else simpler_start

    def _error_without_plan(self) -> Infeasible:
        """The error of a run that has no feasible plan, with its least infeasible plan if any."""
        if self.deadline.interrupt.is_set() and isinstance(self._failure, NotFound):
            return Stopped()
        findings = self.findings
        plan = self.rough_findings.least_infeasible
        if findings.least_infeasible and findings.infeasibility < self.rough_findings.infeasibility:
            plan = self.on_all_blocks(findings.least_infeasible)
        if plan is None:
            return self._failure
        nearest = Outcome(self.mine, plan, self._facts(findings), seconds=self.deadline.elapsed)
        return with_least_infeasible_plan(self._failure, nearest)

    def _facts(self, findings: Findings) -> RunFacts:
        """The facts that any run has, even one that found no feasible plan."""
        run = self.run
        relaxation = run.method.bound_kind or self.mine.model.without_rule.bound_kind
        return RunFacts(
            method=run.method_name,
            relaxation=relaxation,
            bound_kind=relaxation,
            init=run.init,
            parameters=run.parameters.model_dump(mode="json"),
            seed=run.seed,
            initial_objective=findings.initial_objective,
            iterations=findings.iterations,
            global_iterations=findings.global_iterations or None,
            interrupted=self.deadline.interrupt.is_set(),
        )

    def _reason_for_stopping(self, findings: Findings) -> StopReason:
        gap = relative_gap(finite_or_none(findings.objective), finite_or_none(findings.bound))
        if self.deadline.interrupt.is_set():
            return StopReason.USER
        if gap is not None and gap <= max(self.run.gap, ROUNDING_TOLERANCE):
            return StopReason.GAP
        if findings.has_stalled:
            return StopReason.NO_GAIN
        return StopReason.TIME if self.deadline.used > TIMED_OUT_SHARE else StopReason.METHOD

    def _add_facts_of_the_bound(self, facts: RunFacts, objective: float, bound: float) -> None:
        """Record the run's looser bounds, and name what tightened them to the reported `bound`.

        Nothing is recorded if the run reports no bound.
        """
        if finite_or_none(bound) is None:
            return
        problem, proof = self.mine.problem, self._proof
        first_lp_bound = self.relaxation.bound if self.relaxation else np.inf
        lp_bound = corrected_for_rounding(
            problem, proof.lp_bound if proof else first_lp_bound, objective
        )
        unphased = corrected_for_rounding(problem, self._bound_without_phases, objective)
        facts.lp_bound = finite_or_none(lp_bound)
        if np.isfinite(unphased):
            facts.bound_without_phases, facts.cost_of_phases = unphased, unphased - objective
        if proof and bound < min(lp_bound, unphased):
            facts.bound_kind = proof.describe_bound(facts.relaxation)
