"""The facts of a run: how its plan and its bound came about.

`summary.json` holds them beside the figures that are computed from the plan. Code that needs one of
them reads its field here, and never the words of a warning.
"""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel

from pitwise.reports.record import ControlCost
from pitwise.reports.wording import StopReason

WRITTEN_AS_NULL = ("initial_objective", "lp_bound")
"""A summary has these keys even when they have no value. It leaves out any other empty fact."""


class RunFacts(BaseModel):
    """Each field is a key of `summary.json`. Sums of money are discounted, like the objective."""

    method: str
    relaxation: str
    """The name of the relaxation that gave the bound, such as "LP"."""
    bound_kind: str
    """The relaxation, and after a semicolon the techniques that tightened it, for display."""
    init: str
    """The name of the start, or else "schedule", "checkpoint" or "neighbour"."""
    parameters: dict[str, Any]
    seed: int
    initial_objective: float | None
    """The objective of the starting plan, or None if that plan was infeasible."""
    iterations: int
    global_iterations: int | None = None
    """The number of annealing runs that the methods `sa` and `ans` made."""
    interrupted: bool
    searched: bool | None = None
    """Whether the method's search began. If it did not, the result is only a first, rough plan."""
    stopped_by: StopReason | None = None
    lp_bound: float | None = None
    """The bound of the LP relaxation, before any cuts or branching."""
    bound_without_phases: float | None = None
    """In a case with phases, the LP bound of the same case without them."""
    cost_of_phases: float | None = None
    """The bound without phases, less the objective. The phases cost no more than this."""
    control_costs: list[ControlCost] | None = None
    """What each of the case's practical controls costs, if it has any."""
    bound_withdrawn: str | None = None
    """If a feasible plan has disproved the run's bound, the warning that says so."""
    base_plan: float | None = None
    """In a sweep, what the plan of the unchanged case is worth in this scenario."""
    plan_from: str | None = None
    """In a sweep, the scenario whose plan has replaced this run's own."""
    seeds: dict[int, float] | None = None
    """If the run is the best of several, the objective that each seed reached."""

    @classmethod
    def from_summary(cls, summary: Mapping[str, Any]) -> Self:
        """The facts in the summary of a solved run. Its other keys are ignored."""
        return cls.model_validate(summary)

    def to_summary(self) -> dict[str, Any]:
        """The facts as keys of `summary.json`."""
        facts = self.model_dump().items()
        return {name: fact for name, fact in facts if fact is not None or name in WRITTEN_AS_NULL}

    def withdraw_bound(self, warning: str) -> None:
        """Forget every bound, since a feasible plan has shown one of them to be false."""
        self.bound_withdrawn = warning
        self.lp_bound = self.bound_without_phases = self.cost_of_phases = None
