"""The stages of a run of `phases`, which divides a pit into phases (pushbacks).

Within a phase, each bench is finished before the bench below it begins. A design assigns each block
to a phase, and is made by grouping a sequence of nested pits and then reshaping their walls.

1. The case is bounded and scheduled without phases. A study keeps the life and the purchases of its
   best LP from then on.
2. One design is made from the shells, which are the ultimate pits at rising shares of the selling
   prices. Another is made from the pits that the schedule has dug by the end of each period.
3. Each design is scheduled on the case's own model, so that the two can be compared.

Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem. Shapes use N
blocks.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.schedules.phases import refuse_upward_slopes
from pitwise.data.schema.ground import PhaseKeys
from pitwise.heuristics.auto.cooling import CoolingSchedule
from pitwise.heuristics.auto.phased import PhasedChain
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.search import Findings
from pitwise.heuristics.phases import designs
from pitwise.heuristics.phases.designer import Design, PhaseDesigner
from pitwise.heuristics.phases.groupings import renumber_pits
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import NotFound
from pitwise.models.core.plan import Plan
from pitwise.models.network.score import Score
from pitwise.models.shells.empty_pit import why_nothing_is_mined
from pitwise.models.shells.revenue_shells import RevenueShells
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import in_parallel
from pitwise.models.study.settings import StrategySettings
from pitwise.running.built_case import BuiltCase
from pitwise.running.execution import relaxation_of
from pitwise.running.outcome import Outcome
from pitwise.running.run import Run
from pitwise.running.strategies import branch_of, strategy_tree
from pitwise.running.supervised_run import execute

SCHEDULE = "schedule"
"""The name of the design that starts from the schedule without phases."""
SHELLS = "shells"
"""The name of the design that starts from the shells."""
REVENUE_FACTORS = tuple(step / 100 for step in range(1, 101))
"""The shells that are grouped into phases are those at these multiples of the selling prices."""
BOUND_SHARE = 0.2
"""The LP relaxation takes at most this share of the time that is left when it begins."""
UNPHASED_SHARE = 0.2
"""The schedule without phases takes at most this share of the time that is then left."""
FROM_SHELLS_SHARE = 0.15
"""The design from shells takes at most this share of the time that is then left."""
FROM_SCHEDULE_SHARE = 0.88
"""The design from the schedule takes at most this share of the time that is then left."""
FINAL_SHARE = 0.5
"""The final schedules on the designs take at most this share of the time that is then left."""
UNPHASED_PASSES = 10_000
"""Without a time limit, the schedule without phases gets this many annealing passes."""
FINAL_PASSES = 8000
"""The final schedule on each design gets at most this many annealing passes."""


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
    """A run that makes both designs, of up to `count` phases each, for a case without phases."""

    def __init__(self, case: Case, count: int, seed: int, deadline: Deadline) -> None:
        self.case = case
        self.mine = BuiltCase(case)
        self.deadline = deadline
        self.findings = Findings("bounding")
        """The current stage and the bound without phases, which another thread shows as
        progress."""
        self._count = count
        self._rng = np.random.default_rng(seed)
        self._unphased_run = Run(
            self.mine, "auto", None, {}, None if deadline.timed else UNPHASED_PASSES, seed
        )

    def work(self) -> dict[str, ScheduledDesign]:
        """Make and schedule the designs, and return them under the names "shells" and "schedule".

        A case whose shells are all empty has no design from shells.
        """
        # Each block's first shell. It is len(REVENUE_FACTORS) for a block outside them all.
        shell_of = RevenueShells(self.case).shell_of(REVENUE_FACTORS)
        self._schedule_without_phases()
        self.findings.stage = "designing"
        site = self._build_site(shell_of < len(REVENUE_FACTORS))
        design_by_name = {
            SHELLS: self._design(
                site, designs.from_shells, shell_of, len(REVENUE_FACTORS), FROM_SHELLS_SHARE
            ),
            SCHEDULE: self._design(
                site,
                designs.from_schedule,
                self._unphased_plan.period_of,
                self.mine.periods,
                FROM_SCHEDULE_SHARE,
            ),
        }
        self.findings.stage = "comparing"
        final_deadline = self.deadline.share(FINAL_SHARE)
        jobs = {
            name: (design, self._rng.spawn(1)[0], final_deadline)
            for name, design in design_by_name.items()
            if design
        }
        return dict(
            zip(
                jobs,
                in_parallel(lambda job: self._schedule_design(*job), jobs.values()),
                strict=True,
            )
        )

    def _schedule_without_phases(self) -> None:
        """Bound and schedule the case. The dual prices and the plan will guide the designs."""
        deadline = self.deadline
        if self.mine.is_open_study:
            relaxation = self._choose_strategy(deadline.share(BOUND_SHARE))
        else:
            self.mine.refuse_conflict(deadline)
            relaxation = relaxation_of(self.mine, deadline.share(BOUND_SHARE))
            self.findings.record_bound(relaxation.bound, deadline.elapsed)
        mine = self.mine
        self.findings.stage = "scheduling"
        self._dual_prices = relaxation.dual_prices
        self._unphased_plan = execute(
            self._unphased_run.for_case(mine), deadline.share(UNPHASED_SHARE), relaxation=relaxation
        ).plan
        if not (self._unphased_plan.period_of < mine.periods).any():
            cause = why_nothing_is_mined(self.case, mine.problem)
            raise InputError(f"{mine.path}: there is no pit to divide into phases. {cause}")

    def _choose_strategy(self, deadline: Deadline) -> Relaxation:
        """Fix a study's life and purchases at those of its best LP, and return that LP."""
        settings = StrategySettings()
        tree = strategy_tree(
            self.mine,
            settings,
            lambda bound: self.findings.record_bound(bound, self.deadline.elapsed),
        )
        candidate = tree.next_candidate(deadline, max_lps=settings.base_lps)
        tree.refuse_if_infeasible()
        if candidate is None:
            raise NotFound
        self.mine, relaxation = branch_of(self.mine, candidate)
        self.case = cast(Case, self.mine.source)
        return relaxation

    def _build_site(self, in_shells: Bools) -> PhaseDesigner:
        """The small, linear surrogate of the problem on which designs are tried quickly.

        Its blocks are those that may be mined, and those within a working width of them. A block
        may be mined if it is `in_shells` [N], or if a best plan may need it and can reach it in
        time.
        """
        case, mine, problem = self.case, self.mine, self.mine.problem
        assert problem.benches is not None
        may_be_mined = in_shells.copy()
        may_be_mined[mine.model.useful_blocks(mine.candidates)] = True
        may_be_mined &= in_shells | (problem.rules.earliest < mine.periods)
        refuse_upward_slopes(case, may_be_mined, case.path)
        self._site_blocks = blocks = np.flatnonzero(problem.benches.with_surroundings(may_be_mined))

        linear = problem.linear.subset(blocks)
        plan = self._unphased_plan.subset(blocks)
        if linear.routing != problem.routing:  # Only the plan's periods carry over, in that case.
            plan = routing_solver_for(linear).fill_routing(Plan(plan.period_of))
        surrogate = routing_solver_for(linear).surrogate(plan)
        has_width = case.spec.geometry.min_width is not None
        benches = replace(problem.benches.subset(blocks), penalty_weight=float(has_width))
        return PhaseDesigner(
            replace(surrogate, benches=benches),
            self._dual_prices,
            plan.period_of,
            may_be_mined[blocks],
            self._count,
            case.pit_of[blocks],
            case.spec.phases or PhaseKeys(),
        )

    def _design(
        self,
        site: PhaseDesigner,
        design_from: Callable[..., Design],
        pit_of: Ints,
        outside: int,
        time_share: float,
    ) -> Design | None:
        """Make a design from a sequence of nested pits, or return None if they are all empty.

        `pit_of` [N] is the first pit that holds each block, or `outside` if none does. If there are
        fewer pits than phases, the heaviest are first split into upper and lower benches.
        """
        bench_of = self.case.blocks.cells[self._site_blocks, 2]
        tonnes = site.problem.tonnes
        pit_of, pit_count = renumber_pits(
            pit_of[self._site_blocks], outside, bench_of, tonnes, self._count
        )
        if not pit_count:
            return None
        site = replace(site, count=min(self._count, pit_count))
        return design_from(site, pit_of, pit_count, self._rng, self.deadline.share(time_share))

    def _schedule_design(
        self, design: Design, rng: np.random.Generator, deadline: Deadline
    ) -> ScheduledDesign:
        """Schedule a design on the case's own model, by annealing from its surrogate's schedule.

        If annealing ends infeasible, the surrogate's schedule is tried as it is, with new routing.
        """
        phase_of = np.zeros(len(self.case.ids), np.int32)
        phase_of[self._site_blocks] = design.phase_number
        if design.infeasibility == np.inf:  # No schedule on this design kept the rules of order.
            return ScheduledDesign(phase_of, None)
        mine = self.mine.with_source(replace(self.case, phase_of=phase_of))
        inside = np.flatnonzero(phase_of)
        problem = mine.problem.subset(inside)
        period_of = design.period_of[design.phase_number > 0]
        start = replace(self._unphased_plan.subset(inside), period_of=period_of)
        chain = PhasedChain(problem, start, self._dual_prices, rng)

        def outcome_for(plan: Plan) -> Outcome:
            return Outcome(mine, mine.problem.plan_on_all_blocks(plan, inside))

        scheduled = outcome_for(
            chain.anneal(CoolingSchedule(initial_temperature=0.1), FINAL_PASSES, deadline.share(1))
        )
        if not scheduled.score.feasible:
            scheduled = outcome_for(routing_solver_for(problem).fill_routing(Plan(period_of)))
        return ScheduledDesign(phase_of, scheduled if scheduled.score.feasible else None)
