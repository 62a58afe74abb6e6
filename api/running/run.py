"""What to run: a method and its settings, checked against a case before any time is spent.

`execute` carries out a `Run`. Here `mine` is a `BuiltCase`, which holds the case and its
optimisation problem. A case with phases (pushbacks) has the bench-phase rule, under which each
bench of a phase is finished before the bench below it begins. Not every method can keep that rule.
"""

from collections.abc import Mapping
from copy import copy

from pitwise.data.errors import InputError
from pitwise.heuristics.starts.warm_start import WarmStart
from pitwise.models.base.full_model import MAX_COEFFICIENTS_TO_SOLVE
from pitwise.models.core.plan import Plan
from pitwise.running.built_case import BuiltCase
from pitwise.running.methods import is_start_name, method_for, parameters_for
from pitwise.saving.plan_reading import Schedule, read_plan

STARTS_IN_PHASES = ("lp", "empty", "schedule")
"""The starts that a case with phases accepts: the rounded LP, no mining, or a given schedule."""


class Run:
    """A method with its parameters, start and seed. Any that do not fit the case are refused."""

    def __init__(
        self,
        mine: BuiltCase,
        method: str,
        init: Schedule | None,
        parameters: Mapping[str, object],
        iterations: int | None,
        seed: int,
        gap: float | None = None,
    ) -> None:
        """Check the settings, and raise `InputError` for any fault.

        `init` is the name of a starting heuristic, a schedule, or None for the method's
        own start.
        """
        if seed < 0 or (iterations is not None and iterations < 0):
            raise InputError("the seed and the iterations cannot be negative")
        if gap is not None and not 0 <= gap < 1:
            raise InputError(f"the gap is a share from 0 to 1, as 0.005 is for 0.5%, not {gap:g}")
        self.gap = gap or 0.0
        """The run stops once its plan is within this share of the upper bound."""
        self.tightens_bound = True
        """Whether the run may spend time on tightening its bound. It is false if only the plan is
        wanted."""
        self.mine = mine
        self.method_name = method
        """The name of the method."""
        self.iterations = iterations
        """The limit on the search's work, in the method's own unit, or None for no such limit."""
        self.seed = seed
        mine.model.refuse_clashing_names()
        self.method = method_for(method, mine.source)
        self.parameters = parameters_for(method, parameters)
        init = self.method.default_start if init is None else init
        """The name of the starting heuristic, or else "schedule", "checkpoint" or "neighbour"."""
        is_named_start = is_start_name(init, mine.source)
        self.init = str(init) if is_named_start else "schedule"
        if mine.phases_to_design and not self.method.seeks_mineable_plan:
            raise InputError(f"{mine.path}: only the method auto designs phases, not {method!r}")
        if mine.problem.precedence.is_phased:
            self._refuse_if_phases_cannot_be_kept()
        if self.method.is_published and mine.problem.linear.links_routed_periods:
            raise InputError(
                f"{mine.path}: method {method!r} routes one period at a time, and cannot keep a "
                "max_total, max_rise or max_fall at a destination; use auto or exact"
            )
        self.initial_plan = None if is_named_start else self._read_starting_plan(init)
        """The plan to start from, or None if a named heuristic is to build it."""
        self.warm_start = WarmStart()
        """What the run takes over from runs of similar cases. It is empty by default."""
        if self.method.bound_kind:  # Such a method solves the full MIP, which must be small enough.
            alternative = "--method auto gives a schedule and a proven gap."
            mine.full_model().refuse_if_large(MAX_COEFFICIENTS_TO_SOLVE, alternative)

    def for_case(self, mine: BuiltCase) -> "Run":
        """The same method and settings for a variant of the case that has the same model.

        Only a plan is wanted from that run, so it does not tighten its bound. It has no warm start.
        """
        other = copy(self)
        other.mine = mine
        other.warm_start = WarmStart()
        other.tightens_bound = False
        return other

    def for_branch(self, mine: BuiltCase, start: Plan | None) -> "Run":
        """The same as `for_case`, for a study with its life and purchases fixed.

        The run begins from `start`, or else from a named starting heuristic.
        """
        other = self.for_case(mine)
        other.initial_plan = start
        if start is None and self.initial_plan:
            other.init = self.method.default_start
        return other

    def resume_from(self, plan: Plan) -> None:
        """Resume from the plan of a checkpoint, in place of the chosen start."""
        self.init, self.initial_plan = "checkpoint", plan

    def use_warm_start(self, warm_start: WarmStart) -> None:
        """Adopt a warm start. If it has a neighbouring scenario's plan, start from that plan."""
        self.warm_start = warm_start
        if warm_start.neighbour:
            self.init, self.initial_plan = "neighbour", warm_start.neighbour

    def _refuse_if_phases_cannot_be_kept(self) -> None:
        if self.method.is_published:
            raise InputError(
                f"{self.mine.path}: method {self.method_name!r} moves blocks as its paper does, "
                "and "
                "cannot keep the bench-phase rule; use auto or exact, or remove [phases]"
            )
        if self.init not in STARTS_IN_PHASES:
            raise InputError(
                f"{self.mine.path}: init {self.init!r} cannot keep the bench-phase rule; "
                "use lp, empty or a schedule"
            )

    def _read_starting_plan(self, schedule: Schedule) -> Plan:
        """Read a schedule to start from. It may break limits, but not slopes or time windows."""
        plan = read_plan(self.mine, schedule)
        if broken := self.mine.for_plan(plan).problem.broken_rules(plan):
            raise InputError(f"the starting schedule cannot be used: {broken[0]}")
        return plan
