"""A case, compiled into the optimisation problem that searches and bounds work on.

The source is the case as it was read: a `Case` from a case file, or a MineLib benchmark instance.
Its `Model` states the network of pits, plants, stockpiles and dumps, with their cash and limits,
and compiles that into a `Problem` of arrays. A `BuiltCase` keeps all three together, and the public
`Mine` wraps it. A study is a case with a tax, or with a life or purchases to choose. It is built
once as it stands, and again for each strategy that is searched. A strategy is a life with its
purchases, and the case that has one built in is a branch. Shapes use T periods and S realisations.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.fingerprint import fingerprint
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.schedules.strategy import Order, Strategy
from pitwise.data.schema.period_lists import with_periods
from pitwise.data.schema.validation import reporting_key_errors
from pitwise.heuristics.past import Past, Replanned, widen_past_limits
from pitwise.models.base.full_model import FullModel
from pitwise.models.base.model import Model, Source
from pitwise.models.bounds import conflicts
from pitwise.models.bounds.pits import candidate_blocks
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.bounds.stages import check_bound_memory
from pitwise.models.catalogue import master_of, model_of, relax
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.network.network import Network
from pitwise.models.network.purchases import Purchases
from pitwise.models.order.violations import describe_order_conflict
from pitwise.models.solver.deadline import Deadline

CONFLICT_SHARE = 0.2
"""The test for conflicting hard limits takes at most this share of the time that is left."""


class Branch(NamedTuple):
    """What the search for a study's best strategy fixes, before it solves the case as it stands."""

    strategy: Strategy | None = None
    """The mine's life and its purchases. With None, the life is the longest, and nothing is
    bought."""
    cash_weight: Floats | None = None
    """[T, S] The linear objective's factor on cash, such as the share that is left after tax."""


class BuiltCase:
    """A case with its model and its optimisation problem."""

    def __init__(
        self,
        source: Source,
        past: Past | None = None,
        branch: Branch | None = None,
        replanned: Replanned | None = None,
    ) -> None:
        """Compile a case, and refuse it if its rules of mining order contradict each other.

        `past` is given for a replan, and holds the periods that have already been mined.
        `replanned` spares working out again how that past widens the limits.
        """
        self.stated = source
        """The case as it was read, with all its periods."""
        self.past, self._branch = past, branch
        strategy, cash_weight = branch or Branch()
        self.strategy = strategy or self._default_strategy
        """The life and purchases that the problem has, or None if the case is not a study."""
        model = self._model_for(strategy.life, strategy.orders) if strategy else self._model_for()
        problem = model.problem
        if cash_weight is not None:
            problem = replace(problem, cash_weight=cash_weight)
        if clash := describe_order_conflict(problem.precedence, problem.rules, problem.periods):
            raise InputError(f"{source.path}: {clash}")
        self.source = model.source
        """The case with the periods of its life alone."""
        self.path = source.path
        self.periods = problem.periods
        if past and not replanned:
            as_mined = past.plan.strategy
            replanned = widen_past_limits(
                past, self._model_for(*as_mined).problem if as_mined else problem
            )
        self.replanned = replanned
        """With a past: the earlier plan, and how far the limits that it broke are widened."""
        self.problem = self._after_the_past(problem)
        self.model = replace(model, problem=self.problem)
        self._last_branch: BuiltCase | None = None

    def __reduce__(self) -> tuple[type["BuiltCase"], tuple[object, ...]]:
        """Pickle only the inputs. The process that receives them builds the problem again."""
        return BuiltCase, (self.stated, self.past, self._branch)

    @property
    def is_open_study(self) -> bool:
        """Whether the case has a tax, a life or purchases, and is not a branch that settles them.

        Such a case's `problem` is that of the longest life with nothing bought, so a bound on that
        problem is no bound on the case.
        """
        return self.strategy is not None and self._branch is None

    @property
    def phases_to_design(self) -> int | None:
        """The number of phases that a run must design, or None if it must design none."""
        case = self.stated
        return case.phases_to_design if isinstance(case, Case) and case.phase_of is None else None

    @property
    def has_free_routing(self) -> bool:
        """Whether this is a case file whose plans send rock by no rule that a site could follow."""
        case = self.stated
        return isinstance(case, Case) and not (case.routing.is_fixed or case.spec.routing)

    def in_branch(self, branch: Branch) -> "BuiltCase":
        """The same case, built with this branch's decisions in place of any earlier branch's."""
        return BuiltCase(self.stated, self.past, branch, self.replanned)

    def for_plan(self, plan: Plan) -> "BuiltCase":
        """The same case, built with the plan's life and purchases, and with any phases it has."""
        branch = self._with_strategy(plan.strategy)
        return branch if plan.phase_of is None else branch.with_phases(plan.phase_of)

    def _with_strategy(self, strategy: Strategy | None) -> "BuiltCase":
        if strategy in (None, self.strategy):
            return self
        branch = self._last_branch
        if branch is None or branch.strategy != strategy:
            self._last_branch = branch = self.in_branch(Branch(strategy))
        return branch

    def with_phases(self, phase_of: Ints) -> "BuiltCase":
        """The same case with these phases [N], which must keep the slopes."""
        case = cast(Case, self.stated)
        is_same = case.phase_of is not None and np.array_equal(phase_of, case.phase_of)
        return self if is_same else self.with_source(replace(case, phase_of=phase_of))

    def with_source(self, source: Source) -> "BuiltCase":
        """Build a variant of the source, with the same past and in the same branch."""
        return BuiltCase(source, self.past, self._branch)

    @cached_property
    def lives(self) -> range:
        """The lives that the optimiser may choose for an open study.

        A life must reach every block that has to be mined, and outlast any past and its purchases.
        """
        if not isinstance(case := self.stated, Case) or case.spec.life is None:
            return range(self.periods, self.periods + 1)
        rules = self.problem.rules
        too_short = [case.spec.life.min - 1, *rules.earliest[rules.latest < self.periods]]
        if self.past:
            too_short += [self.past.periods - 1, *(order.period for order in self.past_orders)]
        return range(int(max(too_short)) + 1, self.periods + 1)

    @property
    def past_orders(self) -> list[Order]:
        """The purchases that a replan's past has paid for."""
        if not (self.past and self.past.plan.strategy):
            return []
        return [
            order for order in self.past.plan.strategy.orders if order.period <= self.past.periods
        ]

    def problem_with_life(self, life: int) -> Problem:
        """The problem of an open study for this life, with its purchases still open."""
        return (
            self.problem
            if life == self.periods
            else self._after_the_past(self._model_for(life).problem)
        )

    def purchases_with_life(self, life: int) -> Purchases:
        """The orders that an open study may place if it has this life."""
        case = cast(Case, self.stated)
        spec = with_periods(case.spec, life)
        past_periods = self.past.periods if self.past else -1
        return Purchases(spec.purchases, spec.timeline, past_periods, tuple(self.past_orders))

    def full_model(self) -> FullModel:
        """The case's extensive-form MIP, which leaves out any cut-off rule.

        An open study's MIP also chooses the life and purchases.
        """
        model = self.model.without_rule
        if not self.is_open_study:
            return model.full_model(model.problem)
        lives = [self.problem_with_life(life).without_rule for life in self.lives]
        return model.full_model(model.problem, lives=lives)

    @property
    def _default_strategy(self) -> Strategy | None:
        if isinstance(case := self.stated, Case) and case.spec.has_study_economics:
            return Strategy(case.spec.periods)
        return None

    def _model_for(self, life: int | None = None, orders: Iterable[Order] | None = None) -> Model:
        """The model of the case for this life. Given `orders`, nothing else can be bought."""
        source = self.stated
        if life is not None and isinstance(source, Case):
            source = source.with_life(life)
        change = None if orders is None else partial(Network.with_orders, orders=orders)
        with reporting_key_errors(source.path, source.assumptions.changes):
            return model_of(source, change)

    def _after_the_past(self, problem: Problem) -> Problem:
        """The problem with limits that admit the past, and with the past's purchases settled."""
        if not (self.past and self.replanned):
            return problem
        problem = problem.with_limits(self.replanned.widened)
        if rules := problem.phase_rules:
            period_of = np.minimum(self.past.plan.period_of, self.past.periods)
            rules = rules.from_period(self.past.periods, problem.precedence.phase_of, period_of)
        purchases = problem.purchases and self.purchases_with_life(problem.periods)
        return replace(problem, purchases=purchases, phase_rules=rules)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that every run gives: from reading, of widened limits, and of no bound."""
        broken = self.replanned.violations if self.replanned else ()
        widened = (f"A kept period breaks a hard limit, which was widened: {b}." for b in broken)
        return *self.source.warnings, *widened, *self.model.why_no_bound()

    @cached_property
    def input_warnings(self) -> list[str]:
        """The warnings that `check` gives, of implausible figures and of unreachable limits."""
        if self.strategy is None:
            return list(dict.fromkeys(self.model.input_warnings()))
        if not self.is_open_study:
            return BuiltCase(self.stated, self.past, None, self.replanned).input_warnings
        # A minimum is only sure to be missed if it is missed in the shortest life.
        return list(dict.fromkeys(self._model_for(self.lives[0]).input_warnings()))

    @cached_property
    def candidates(self) -> Ints:
        """The indices of the blocks that the bound needs. Some optimal solution mines no others.

        A case whose bound would not fit in memory is refused here.
        """
        blocks = candidate_blocks(self.problem.linear)
        check_bound_memory(self.path, len(blocks), self.periods)
        return blocks

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the source. Two cases share it only if their sources state one problem."""
        return fingerprint(self.stated)

    def without_phases(self) -> "BuiltCase | None":
        """The same case without its phases (pushbacks), or None if it has none."""
        if not isinstance(self.source, Case) or self.source.phase_of is None:
            return None
        return self.with_source(replace(self.source, phase_of=None))

    def without_rule(self) -> "BuiltCase | None":
        """The same case with its model's own routing, or None if it has no cut-off rule."""
        if not (isinstance(case := self.stated, Case) and case.spec.routing):
            return None
        spec = case.spec.model_copy(update={"routing": None})
        return self.with_source(replace(case, spec=spec))

    def refuse_conflict(self, deadline: Deadline) -> None:
        """Raise `Infeasible` if a short LP solve proves that no plan can meet the hard limits.

        The test is skipped if the plan that mines as little as possible is feasible.
        """
        problem = self.problem.without_rule
        if not problem.score(problem.empty_plan()).feasible:
            linear = self.problem.linear.subset(self.candidates)
            conflicts.refuse_conflict(linear, deadline.share(CONFLICT_SHARE), master_of)

    def relax(
        self,
        deadline: Deadline,
        tolerance: float,
        on_bound: Callable[[float], None],
        warm_start: Relaxation | None = None,
    ) -> Relaxation:
        """Solve the LP relaxation, for an upper bound, a fractional schedule and dual prices.

        It stops at the deadline, or within the relative `tolerance` of the LP's optimum. `on_bound`
        is called with the bounds as they are proved. `warm_start` is the relaxation of a similar
        case, for a warm start. If the model can prove no bound, the result's bound is infinite.
        """
        if self.model.why_no_bound():
            # The LP bounds nothing here, but its solution can still guide the search.
            guide = relax(self.problem, self.candidates, deadline, tolerance)
            return replace(guide, bound=np.inf, converged=False)
        return relax(self.problem, self.candidates, deadline, tolerance, on_bound, warm_start)
