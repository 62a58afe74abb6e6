"""Running work under a deadline that holds even while HiGHS or the compiler cannot be stopped."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from pitwise.data.errors import InputError
from pitwise.heuristics.search import Findings
from pitwise.models.deadline import Deadline

GRACE = 2.0
"""Seconds that the work has to wind up after its deadline, before it is left behind."""
TICK = 0.2


@dataclass(frozen=True)
class Progress:
    """Where a run stands. A figure that is not known yet is None."""

    stage: str
    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if bound == 0:
        return 0.0 if objective == 0 else None
    return (bound - objective) / abs(bound)


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def start_clock(time_limit: float | None, stop: threading.Event | None) -> Deadline:
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit:g}")
    return Deadline(seconds=time_limit or math.inf, interrupt=stop or threading.Event())


def supervise(
    work: Callable[[], object],
    findings: Findings,
    deadline: Deadline,
    on_progress: Callable[[Progress], object] | None,
) -> None:
    """Run `work` in a thread until it ends. Ctrl-C brings the deadline forward to now."""
    errors: list[Exception] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            work()
        except Exception as error:
            errors.append(error)
        finally:
            finished.set()

    threading.Thread(target=guarded, daemon=True).start()
    give_up_at = math.inf
    while not finished.is_set() and time.monotonic() < give_up_at:
        try:
            finished.wait(TICK)
            if on_progress:
                figures = finite(findings.objective), finite(findings.bound)
                on_progress(Progress(findings.stage, deadline.elapsed, *figures))
        except KeyboardInterrupt:
            deadline.interrupt.set()
        except BaseException:
            deadline.interrupt.set()
            raise
        if deadline.expired:
            give_up_at = min(give_up_at, time.monotonic() + GRACE)
    if errors:
        raise errors[0]
