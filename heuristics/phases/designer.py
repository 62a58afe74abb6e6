"""The evaluation and improvement of one design of phases (pushbacks).

A design gives each of N blocks one of P phases, counted from 0, or the number P for "outside the
pit". It is judged by its shapes and by a bench-phase schedule, in which each phase finishes a bench
no later than it begins the bench below. That schedule is a whole plan of the case's own problem, so
its value is no estimate. `designs.py` decides which designs to try.

The length of an annealing run is counted in passes, each of which tries every move once.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.order.phases import max_over_predecessors, with_phases
from pitwise.data.schema.ground import PhaseKeys
from pitwise.heuristics.auto.cooling import CoolingSchedule
from pitwise.heuristics.auto.parameters import DEFAULTS
from pitwise.heuristics.auto.phased import PhasedChain
from pitwise.heuristics.auto.width_penalty import width_penalty_of
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.phases.design_chain import DesignChain
from pitwise.heuristics.phases.shapes import phase_shapes
from pitwise.heuristics.phases.tidying import tidy_phases
from pitwise.heuristics.phases.walls import new_walls
from pitwise.heuristics.starts.guided import fill_periods
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.order.phase_rules import PhaseRules
from pitwise.models.order.violations import describe_order_conflict, order_violations
from pitwise.models.solver.deadline import Deadline

EVALUATION_COOLING = CoolingSchedule(initial_temperature=0.1)
"""The cooling schedule of the quick annealing run that schedules a design."""
FROM_OWN_SCHEDULE = DEFAULTS.annealing.model_copy(
    update={"sequence_share": 0.1, "sequence_temperature_factor": 1.0}
)
"""The settings of that run if it starts from a schedule that was made for these very phases. It
then keeps how deep each phase goes in each period, and settles the order within the benches."""
EVALUATION_PASSES = 1000
"""The quick run that schedules a design makes this many passes."""
DESIGN_COOLING = CoolingSchedule(final_temperature=0.05, initial_rho=0.005)
"""The cooling schedule of a run that anneals the phases and their schedule together. Each run sets
its own initial temperature."""
DESIGN_PASSES = 3000
"""A run that anneals the phases makes this many passes."""
DESIGN_SHARE = 0.65
"""That run takes at most this share of its time. The rest is for tidying and scheduling."""
RICHNESS = 0.1
"""Along a bench, a typical block's worth brings an area forward by this many periods."""
FORBIDDEN = -1e9
"""The bias of a block toward a phase that it may not join. It outweighs any gain."""


class Design(NamedTuple):
    """A set of phases, with a bench-phase plan and the measures by which it is ranked."""

    phase_of: Ints
    """[N] Each block's phase, from 0, or P outside the pit. The plan mines every phase in full."""
    plan: Plan
    infeasibility: float
    """How far the plan misses the hard limits and rules, in typical blocks. It is infinite if the
    rules of order cannot be kept, or if nothing is mined."""
    shape_defect: float
    """How far the phases fall short of being wide and connected, as a sum of shares of tonnes. An
    empty phase counts as 1."""
    objective: float
    """The plan's expected NPV less its penalties."""
    merit: float
    """The objective, less any penalty on the blocks that a period mines in too narrow a place."""

    @property
    def rank(self) -> tuple[float, float, float]:
        """A key that is highest for the best design: by feasibility, then shape, then merit."""
        return -self.infeasibility, -self.shape_defect, self.merit


def best_design(designs: Iterable[Design]) -> Design:
    return max(designs, key=lambda design: design.rank)


@dataclass(frozen=True)
class PhaseDesigner:
    """The data that all designs of one pit share, and the steps that evaluate or improve one."""

    problem: Problem
    """The scheduling problem without phases, on the blocks in and around the pit."""
    dual_prices: Floats
    """The dual prices of the limits in the LP relaxation, from which every annealing run starts."""
    unphased_plan: Plan
    """A plan that was optimised without phases."""
    may_be_mined: Bools
    """[N] Whether each block may join a phase. The other blocks are the pit's wall."""
    count: int
    """The number of phases, P."""
    rules: PhaseRules
    """The case's rules on working phases."""
    leads: PhaseKeys
    """The case's limits on the number of benches by which a phase leads the next phase."""
    max_passes: float = np.inf
    """No annealing run makes more passes than this."""
    on_design: Callable[[Design], None] = lambda design: None
    """A function that is called with each finished design, from any thread."""

    def numbered(self, phase_of: Ints) -> Ints:
        """[N] The phases as a case file numbers them: from 1 without gaps, or 0 outside the pit."""
        used, index = np.unique(np.append(phase_of, self.count), return_inverse=True)
        return ((index[:-1] + 1) % len(used)).astype(np.int32)

    def phased_problem(self, phase_of: Ints) -> Problem:
        """The problem under the bench-phase rule for these phases, and the case's other rules."""
        rules = self.rules
        precedence = with_phases(
            self.problem.precedence,
            self.numbered(phase_of),
            rules.bench_of,
            rules.mine_of,
            self.leads,
        )
        return replace(self.problem, precedence=precedence, phase_rules=rules)

    def judge(self, phase_of: Ints, plan: Plan) -> Design:
        """The design of these phases with this plan, less any rock that the plan leaves unmined."""
        phase_of = np.where(plan.period_of < self.problem.periods, phase_of, self.count)
        problem, benches = self.phased_problem(phase_of), self.problem.benches
        assert benches is not None
        shapes = phase_shapes(benches, phase_of, self.count, problem.tonnes, self._mines)
        defect = sum(shape.defect(bool(benches.penalty_weight)) for shape in shapes)
        score = problem.score(plan)
        miss = 0.0 if score.feasible else problem.infeasibility(plan) or np.inf
        miss = miss if (phase_of < self.count).any() else np.inf
        merit = score.objective - self._width_penalty(plan)
        return Design(phase_of.astype(np.int32), plan, miss, defect, score.objective, merit)

    def evaluate(
        self, phase_of: Ints, guide: Plan, rng: np.random.Generator, deadline: Deadline
    ) -> Design:
        """Evaluate these phases by a short annealing run, which starts near a guiding plan.

        The design gets the better of the run's starting and final plans.
        """
        problem = self.phased_problem(phase_of)
        if describe_order_conflict(problem.precedence, problem.rules, problem.periods):
            return Design(phase_of, guide, np.inf, np.inf, -np.inf, -np.inf)
        schedule, settings = Plan(guide.period_of), FROM_OWN_SCHEDULE
        if order_violations(problem.precedence, guide.period_of, problem.periods):
            schedule, settings = self._starting_plan(problem, guide.period_of), DEFAULTS.annealing
        start = routing_solver_for(problem).fill_routing(schedule, like=guide)
        plan = PhasedChain(problem, start, self.dual_prices, rng, settings).anneal(
            EVALUATION_COOLING, self._passes(EVALUATION_PASSES), deadline.share(1)
        )
        return best_design(self.judge(phase_of, candidate) for candidate in (plan, start))

    def anneal(
        self,
        phase_of: Ints,
        plan: Plan,
        temperature: float,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> Design:
        """Anneal these phases with a schedule that starts near `plan`, and evaluate the result."""
        walls = new_walls(self.problem, phase_of, self._bias, rng)
        chain = DesignChain(
            self._surrogate_around(plan),
            walls,
            self.rules,
            plan.period_of,
            self._priority(plan),
            self.dual_prices,
            rng,
        )
        phase_of, period_of = chain.anneal_design(
            replace(DESIGN_COOLING, initial_temperature=temperature),
            self._passes(DESIGN_PASSES),
            deadline.share(DESIGN_SHARE),
        )
        guide = replace(plan, period_of=period_of)
        self.on_design(annealed := self.evaluate(phase_of, guide, rng, deadline))
        return annealed

    def tidy(
        self, phase_of: Ints, guide: Plan, rng: np.random.Generator, deadline: Deadline
    ) -> Design:
        """Make these phases wide and connected, and evaluate them from a guiding plan."""
        phase_of = tidy_phases(self.problem, phase_of, self._bias, self._mines, rng, deadline)
        self.on_design(design := self.evaluate(phase_of, guide, rng, deadline))
        return design

    def _surrogate_around(self, plan: Plan) -> Problem:
        """A linear problem on which moves near this plan are quick to evaluate."""
        surrogate = routing_solver_for(self.problem).surrogate(plan)
        if (linear := surrogate.linear) is surrogate:
            return surrogate
        solver = routing_solver_for(linear)  # Only the plan's periods carry over to a relaxation.
        surrogate = solver.surrogate(solver.fill_routing(Plan(plan.period_of)))
        return replace(surrogate, benches=self.problem.benches)

    def _priority(self, plan: Plan) -> Floats:
        """[N] How soon each area is wanted, by a plan with phases and by the plan without them.

        Of two areas that are wanted equally soon, the richer comes first.
        """
        problem = self.problem
        assert problem.benches is not None
        period = plan.period_of + self.unphased_plan.period_of
        return problem.benches.smoothed(period - RICHNESS * problem.worth / problem.typical_worth)

    def _passes(self, usual: int) -> int:
        return int(max(min(usual, self.max_passes), 1))

    @cached_property
    def _width_penalty(self) -> Callable[[Plan], float]:
        return width_penalty_of(self.problem)

    @property
    def _mines(self) -> int:
        """The number of mines."""
        return len(np.unique(self.rules.mine_of))

    @cached_property
    def _bias(self) -> Floats:
        """[N, P + 1] The bias of each block toward each phase, and toward "outside the pit".

        It keeps out the blocks that may not be mined, and keeps in the blocks that must be mined.
        """
        bias = np.zeros((self.problem.n_blocks, self.count + 1))
        bias[~self.may_be_mined, :-1] = FORBIDDEN
        bias[self.problem.rules.latest < self.problem.periods, -1] = FORBIDDEN
        return bias

    def _starting_plan(self, problem: Problem, guide_period_of: Ints) -> Plan:
        """Return a bench-phase schedule that follows the order and pace of a guiding schedule.

        A bench-phase is the set of one phase's blocks on one bench. Each block is ranked by the
        mean period of its bench-phase in the guide. That rank is raised to the rank of everything
        that must be mined before the block, and the periods are then filled in the order of the
        ranks.
        """
        bench_phase = problem.precedence.bench_phase_of + 1  # The blocks outside the pit get 0.
        mean_period = np.bincount(bench_phase, guide_period_of) / np.maximum(
            np.bincount(bench_phase), 1
        )
        # A gate is an extra node for each bench-phase, which turns the rule into precedence arcs.
        graph = problem.precedence.with_gates()
        top_down = np.argsort(problem.depth, kind="stable")
        gates = np.arange(problem.n_blocks, graph.n_blocks)
        rank = max_over_predecessors(
            graph,
            np.append(mean_period[bench_phase], np.zeros(len(gates))),
            np.append(top_down, gates),
        )
        order = np.lexsort((problem.depth, rank[: problem.n_blocks]))
        pace = problem.by_period(problem.capacity_share(), guide_period_of).cumsum()
        return fill_periods(problem, order, pace, problem.single_period_limits.hard_upper)
