"""The stages of dividing a pit into phases (pushbacks), which `phases` and `solve` share.

Within a phase, each bench is finished before the bench below it begins. A design assigns each block
to a phase, and is made by grouping a sequence of nested pits and then reshaping their walls.

1. The case is bounded and scheduled without phases. A study keeps the life and the purchases of its
   best LP from then on.
2. One design is made from the shells, which are the ultimate pits at rising shares of the selling
   prices. Another is made from the pits that the schedule has dug by the end of each period.
3. A finished design gets a longer search for its schedule.

Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem. Designs are made on
the site, which is the blocks in and around the pit. Shapes use N blocks of the whole model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.schedules.phases import refuse_upward_slopes
from pitwise.heuristics.auto.method import auto
from pitwise.heuristics.auto.parameters import AutoParameters
from pitwise.heuristics.auto.width_penalty import width_penalty_of
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.search import Findings, Search
from pitwise.heuristics.phases import designs
from pitwise.heuristics.phases.designer import Design, PhaseDesigner, best_design
from pitwise.heuristics.phases.groupings import renumber_pits
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import NotFound
from pitwise.models.core.plan import Plan
from pitwise.models.network.score import Score
from pitwise.models.order.phase_rules import PhaseRules
from pitwise.models.shells.empty_pit import why_nothing_is_mined
from pitwise.models.shells.revenue_shells import RevenueShells
from pitwise.models.solver.deadline import Deadline
from pitwise.models.study.settings import StrategySettings
from pitwise.running.execution import Execution, relaxation_of
from pitwise.running.outcome import Outcome
from pitwise.running.run import Run
from pitwise.running.strategies import branch_of, rerouted_for_tax, strategy_tree

SCHEDULE = "schedule"
"""The name of the design that starts from the schedule without phases."""
SHELLS = "shells"
"""The name of the design that starts from the shells."""
REVENUE_FACTORS = tuple(step / 100 for step in range(1, 101))
"""The shells that are grouped into phases are those at these multiples of the selling prices."""
BOUND_SHARE = 0.2
"""The LP relaxation takes at most this share of the time that is left when it begins."""
UNPHASED_SHARE = 0.08
"""The schedule without phases takes at most this share of the time that is then left."""
FROM_SHELLS_SHARE = 0.04
"""The design from shells takes at most this share of the time that is then left."""
FROM_SCHEDULE_SHARE = 0.85
"""The design from the schedule takes at most this share of the time that is then left."""
REROUTING_SHARE = 0.15
"""With a tax, a design's final search leaves this share of its time for rerouting at that tax."""
UNPHASED_PASSES = 10_000
"""The schedule without phases gets at most this many annealing passes."""
FINAL_PASSES = 8000
"""Without a time limit, the final search on a design gets this many annealing passes."""


@dataclass(frozen=True)
class ScheduledDesign:
    """A finished design on the whole block model, with the schedule that was found for it."""

    phase_of: Ints
    """[N] Each block's phase, counted from 1, or 0 outside the pit."""
    outcome: Outcome | None
    """A scored plan that keeps these phases, or None if no feasible plan was found."""

    @property
    def plan(self) -> Plan | None:
        return self.outcome.plan if self.outcome else None

    @property
    def score(self) -> Score | None:
        return self.outcome.score if self.outcome else None


class PhaseDesignRun:
    """The work of designing phases for a case that has the key `phases.count`."""

    def __init__(
        self,
        run: Run,
        deadline: Deadline,
        findings: Findings,
        on_design: Callable[[Design], None] = lambda design: None,
    ) -> None:
        """`findings` gets the current stage and the bound. `on_design` gets each tidied design."""
        self.mine = run.mine
        """The case without phases. For a study it becomes the branch with the chosen strategy."""
        self.findings = findings
        self._run, self._deadline, self._on_design = run, deadline, on_design
        self._rng = np.random.default_rng(run.seed)
        self._max_passes = np.inf if run.iterations is None else run.iterations

    @property
    def case(self) -> Case:
        return cast(Case, self.mine.source)

    def make_both_designs(self) -> dict[str, ScheduledDesign]:
        """Make and schedule the designs, and return them under the names "shells" and "schedule".

        A case whose shells are all empty has no design from shells.
        """
        self.prepare()
        found = {SHELLS: self.from_shells(), SCHEDULE: self.from_schedule()}
        made = {name: design for name, design in found.items() if design}
        self.findings.stage = "comparing"
        scheduled = {}
        for done, (name, design) in enumerate(made.items()):
            design = self.finish(design, self._deadline.share(0.8 / (len(made) - done)))
            plan = self.on_all_blocks(design)
            outcome = None if design.infeasibility else Outcome(self.mine, plan)
            scheduled[name] = ScheduledDesign(cast(Ints, plan.phase_of), outcome)
        return scheduled

    def prepare(self, relaxation: Relaxation | None = None) -> None:
        """Take step 1, and choose the site. `relaxation` is the case's LP, if that is known."""
        # Each block's first shell. It is len(REVENUE_FACTORS) for a block outside them all.
        self._shell_of = RevenueShells(self.case).shell_of(REVENUE_FACTORS)
        self.relaxation = self._bound(self._deadline.share(BOUND_SHARE), relaxation)
        """The LP relaxation of the case without phases."""
        self.findings.stage = "scheduling"
        self.unphased = self._schedule_without_phases()
        """The best plan found without phases."""
        self.findings.stage = "designing"
        is_wanted = self._shell_of < len(REVENUE_FACTORS)
        if (start := self._run.initial_plan) and start.phase_of is not None:
            is_wanted |= start.phase_of > 0
        self._designer = self._designer_for(is_wanted)

    def from_shells(self) -> Design | None:
        """Design phases from the shells, or return None if those are all empty."""
        pits = self._shell_of, len(REVENUE_FACTORS)
        return self._design(designs.from_shells, *pits, FROM_SHELLS_SHARE)

    def from_schedule(self) -> Design | None:
        """Design phases from the periods of the plan without phases."""
        pits = self.unphased.plan.period_of, self.mine.periods
        return self._design(designs.from_schedule, *pits, FROM_SCHEDULE_SHARE)

    def from_earlier_plan(self, plan: Plan) -> Design:
        """Improve the design of a plan that has phases, and the same life and purchases."""
        assert plan.phase_of is not None
        designer, numbered = self._designer, plan.phase_of[self._site]
        phase_of = np.where(numbered > 0, np.minimum(numbered, designer.count) - 1, designer.count)
        routed = routing_solver_for(designer.problem).fill_routing(plan.subset(self._site))
        self._on_design(design := designer.judge(phase_of, routed))
        return designs.improve(
            designer, design, self._rng, self._deadline.share(FROM_SCHEDULE_SHARE)
        )

    def finish(self, design: Design, deadline: Deadline) -> Design:
        """Take step 3, by the default search. The result ranks no lower than the design."""
        if design.infeasibility == np.inf:
            return design
        problem = self._designer.phased_problem(design.phase_of)
        # The LP without phases is no guide to these phases, so new starts round the design's plan.
        mined_by = design.plan.mined_by(problem.periods).astype(float)
        passes = None if deadline.timed else FINAL_PASSES
        search = Search(
            problem,
            replace(self.relaxation, mined_by=mined_by),
            deadline.share(1 - REROUTING_SHARE * bool(problem.tax)),
            passes if self._run.iterations is None else self._run.iterations,
            self._rng,
            width_penalty=width_penalty_of(problem),
        )
        auto(search, design.plan, cast(AutoParameters, self._run.parameters))
        self.findings.iterations += search.findings.iterations
        if (plan := search.findings.incumbent) is None:
            return design
        plan = rerouted_for_tax(problem, plan, deadline)
        return best_design([design, self._designer.judge(design.phase_of, plan)])

    def on_all_blocks(self, design: Design) -> Plan:
        """A design's plan for the whole block model, with its phases, life and purchases."""
        phase_of = np.zeros(len(self.case.ids), np.int32)
        phase_of[self._site] = self._designer.numbered(design.phase_of)
        plan = self.mine.problem.plan_on_all_blocks(design.plan, self._site)
        return replace(plan, strategy=self.mine.strategy, phase_of=phase_of)

    def _bound(self, deadline: Deadline, known: Relaxation | None) -> Relaxation:
        """Solve the LP. A study's life and purchases are fixed at those of its best LP."""

        def record(bound: float) -> None:
            self.findings.record_bound(bound, self._deadline.elapsed)

        if not self.mine.is_open_study:
            self.mine.refuse_conflict(deadline)
            relaxation = known or relaxation_of(self.mine, deadline, record)
            record(relaxation.bound)
            return relaxation
        settings = StrategySettings()
        tree = strategy_tree(self.mine, settings, record)
        candidate = tree.next_candidate(deadline, max_lps=settings.base_lps)
        if tree.bound == np.inf:
            tree.bound_every_life(self._deadline.share(BOUND_SHARE))
        tree.refuse_if_infeasible()
        if candidate is None:
            raise NotFound
        self.mine, relaxation = branch_of(self.mine, candidate)
        return relaxation

    def _schedule_without_phases(self) -> Outcome:
        """Schedule the case as if it had no phases. That plan will guide the designs."""
        mine, start = self.mine, self._run.initial_plan
        is_usable = start and start.strategy == mine.strategy
        run = self._run.for_branch(
            mine, replace(start, phase_of=None) if start and is_usable else None
        )
        run.iterations, run.gap = int(min(UNPHASED_PASSES, self._max_passes)), 0.0
        execution = Execution(run, self._deadline.share(UNPHASED_SHARE), self.relaxation)
        execution.work()
        outcome = execution.outcome()
        if not (outcome.plan.period_of < mine.periods).any():
            if self._deadline.expired:
                raise NotFound
            cause = why_nothing_is_mined(self.case, mine.problem)
            raise InputError(f"{mine.path}: there is no pit to divide into phases. {cause}")
        return outcome

    def _designer_for(self, is_wanted: Bools) -> PhaseDesigner:
        """Choose the site, and return the designer that works on it.

        The site is the blocks that may be mined, and those within a working width of them. A block
        may be mined if it `is_wanted` [N], or if a best plan may need it and can reach it in time.
        """
        case, mine, problem = self.case, self.mine, self.mine.problem
        rules, keys = PhaseRules.of(case), case.spec.phases
        assert problem.benches and rules and keys and keys.count  # noqa: PT018
        may_be_mined = is_wanted.copy()
        may_be_mined[mine.model.useful_blocks(mine.candidates)] = True
        may_be_mined &= is_wanted | (problem.rules.earliest < mine.periods)
        refuse_upward_slopes(case, may_be_mined, case.path)
        self._site = site = np.flatnonzero(problem.benches.with_surroundings(may_be_mined))
        return PhaseDesigner(
            problem.subset(site),
            self.relaxation.dual_prices,
            self.unphased.plan.subset(site),
            may_be_mined[site],
            keys.count,
            rules.subset(site),
            keys,
            self._max_passes,
            self._on_design,
        )

    def _design(
        self, design_from: Callable[..., Design], pit_of: Ints, outside: int, time_share: float
    ) -> Design | None:
        """Make a design from a sequence of nested pits, or return None if they are all empty.

        `pit_of` [N] is the first pit that holds each block, or `outside` if none does. If there are
        fewer pits than phases, the heaviest are first split into upper and lower benches.
        """
        designer = self._designer
        pit_of, pits = renumber_pits(
            pit_of[self._site],
            outside,
            designer.rules.bench_of,
            designer.problem.tonnes,
            designer.count,
        )
        if not pits:
            return None
        return design_from(designer, pit_of, pits, self._rng, self._deadline.share(time_share))
