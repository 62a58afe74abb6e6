"""The inside of a `Result`: a plan, and how it came about."""

from dataclasses import dataclass, field
from typing import Any

from pitwise.heuristics.core.search import Findings
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.plan import Plan, Score
from pitwise.running.posed import PosedMine


@dataclass
class Outcome:
    mine: PosedMine
    plan: Plan
    facts: dict[str, Any] = field(default_factory=dict)
    """What the summary says about the run."""
    findings: Findings = field(default_factory=Findings)
    seconds: float = 0.0
    relaxation: Relaxation | None = None
    studies: dict[str, "Outcome"] = field(default_factory=dict)
    """The plan on held-out realisations, the average model's plan, and that plan held out."""
    score: Score = field(init=False)

    def __post_init__(self) -> None:
        self.score = self.mine.problem.score(self.plan)
