"""The upper bound on its own."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pitwise.data.errors import InputError, warn
from pitwise.heuristics.core.search import Findings
from pitwise.mine import CaseArg, posed
from pitwise.models.base.full_model import MOST_TO_SOLVE
from pitwise.running.supervision import OnProgress, finite, read_in_time, start_clock, supervise
from pitwise.saving.run_folder import FORMAT

TOLERANCE = 1e-6
SMALL_TOLERANCE, SMALL = 1e-9, 10_000
"""With this few blocks times periods, the last digits cost little."""


@dataclass(frozen=True)
class Bound:
    bound: float | None
    """No schedule is worth more. None if the run stopped first, or warned that it has none."""
    converged: bool
    """Whether this is the relaxation's optimum. One stopped early may be looser."""
    method: str
    seconds: float
    bound_kind: str

    @property
    def summary(self) -> dict[str, Any]:
        return {"format": FORMAT} | vars(self)


def bound(
    case: CaseArg,
    method: str = "decomposition",
    *,
    option: str | None = None,
    changes: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    on_progress: OnProgress = None,
    stop: threading.Event | None = None,
) -> Bound:
    """The LP bound, by `decomposition`, or `direct` from the full Pyomo model of a small case.

    Raises `Infeasible` if it proves that the hard limits cannot be met.
    """
    deadline, findings = start_clock(time_limit, stop), Findings("bounding")
    if method not in ("decomposition", "direct"):
        raise InputError(f"unknown bound method {method!r}; use decomposition or direct")
    mine = read_in_time(lambda: posed(case, option, changes), deadline, on_progress)
    for warning in mine.warnings:
        warn(warning)

    def record(value: float) -> None:
        findings.record_bound(value, deadline.elapsed)

    def by_decomposition() -> bool:
        mine.refuse_conflict(deadline)
        small = len(mine.candidates) * mine.periods < SMALL
        tolerance = SMALL_TOLERANCE if small else TOLERANCE
        return mine.relax(deadline, tolerance, record).converged

    def directly() -> bool:
        model = mine.model.linear_model(mine.problem.linear)
        model.refuse_if_large(MOST_TO_SOLVE, "--method decomposition gives the same bound.")
        mine.refuse_conflict(deadline)
        if not mine.model.why_no_bound():
            record(model.relax(deadline))
        return finite(findings.bound) is not None

    work = directly if method == "direct" else by_decomposition
    converged = bool(supervise(work, findings, deadline, on_progress))
    return Bound(finite(findings.bound), converged, method, deadline.elapsed, mine.model.bound_kind)
