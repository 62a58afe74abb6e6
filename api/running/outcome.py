"""The internal record of a plan and of how it came about. The public `Result` wraps it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from pitwise.heuristics.core.search import Findings, OperatorStatistics
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.plan import Plan
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.score import Score
from pitwise.running.built_case import BuiltCase
from pitwise.running.facts import RunFacts


class FollowedValue(NamedTuple):
    """The best table of cut-offs found for the schedule of a plan with free routing."""

    objective: float | None
    """What the schedule is worth under the table, or None if it then misses a hard limit."""
    table: pd.DataFrame
    """The rows of `cutoffs.csv`."""


class Following(NamedTuple):
    """The mark of a plan that an earlier run decided, and that is applied unchanged."""

    optimised_on: str | None
    """The digests of the realisations for which the plan was made, if they are known."""


@dataclass
class Outcome:
    """A plan of a case, which is scored from scratch when the record is made."""

    mine: BuiltCase
    """The case, with its model and its problem. It is rebuilt for the plan's life and purchases."""
    plan: Plan
    """The period of every block of the case, and the decisions on where the rock is sent."""
    facts: RunFacts | None = None
    """The method, settings and ending of the run. A plan that was only evaluated has none."""
    findings: Findings = field(default_factory=Findings)
    """The run's upper bound, its history of improvements, and the statistics of its moves."""
    seconds: float = 0.0
    """The wall time that the run took."""
    relaxation: Relaxation | None = None
    """The solution of the case's LP relaxation, if the run has one."""
    warnings: list[str] = field(default_factory=list)
    """The warnings about this plan. Those about the case itself are in `mine.warnings`."""
    studies: dict[str, "Outcome"] = field(default_factory=dict)
    """Further outcomes by name. "holdout" is this plan on realisations that its search did not see.
    "baseline" is the schedule made for the average block model, and "baseline_holdout" is that
    schedule on the unseen realisations."""
    followed: FollowedValue | None = None
    """With free routing, the plan's value under a rule, if that has been worked out."""
    following: Following | None = None
    """This is set if the plan is an earlier run's, which `evaluate` has followed."""
    score: Score = field(init=False)
    """The plan's objective, NPV, penalties and violations."""

    def __post_init__(self) -> None:
        self.mine = self.mine.for_plan(self.plan)
        self.plan = replace(self.plan, strategy=self.mine.strategy)
        self.score = self.mine.problem.score(self.plan, self.ledger)

    @cached_property
    def ledger(self) -> Ledger:
        """The plan's totals of tonnes, metal and cash, by place, period and realisation."""
        return self.mine.model.ledger(self.plan)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the ledger out of a pickle. The process that receives it can compute it again."""
        return {name: value for name, value in vars(self).items() if name != "ledger"}


def saved_findings(bound: float | None, history: pd.DataFrame, operators: pd.DataFrame) -> Findings:
    """Rebuild a finished run's findings from its bound and from two tables of its run folder."""
    # The saved history has blanks where the search had no plan or no bound yet.
    history = history.fillna({"objective": -math.inf, "bound": math.inf})
    return Findings(
        bound=math.inf if bound is None else bound,
        history=list(history.itertuples(index=False, name=None)),
        operators=[OperatorStatistics(**row) for row in operators.to_dict("records")],
    )
