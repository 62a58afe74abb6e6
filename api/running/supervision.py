"""Running work under a deadline that holds even while HiGHS or the compiler cannot be stopped."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from pitwise.data.errors import InputError
from pitwise.data.kernels.clock import CLOCK
from pitwise.heuristics.core.search import Findings
from pitwise.models.core.errors import Stopped
from pitwise.models.solver.deadline import Deadline

GRACE = 2.0
"""Seconds that the work has to wind up after its deadline, before it is left behind."""
READING_GRACE = 5.0
"""Longer, since a run that has not read its case has nothing to show."""
TICK = 0.2

Found = TypeVar("Found")


@dataclass(frozen=True)
class Progress:
    """Where a run stands. A figure that is not known yet is None."""

    stage: str
    seconds: float
    objective: float | None
    bound: float | None
    at_least: bool = False
    """Whether `objective` is the least that the result can be worth, and not the value of a plan.
    That is so while a search may still give up value for working width."""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


OnProgress = Callable[[Progress], object] | None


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
    work: Callable[[], Found],
    findings: Findings,
    deadline: Deadline,
    on_progress: OnProgress,
    grace: float = GRACE,
) -> Found | None:
    """Run `work` in a thread, and return what it does, or None if it had to be left behind.

    Ctrl-C brings the deadline forward to now.
    """
    returned: list[Found] = []
    errors: list[BaseException] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            returned.append(work())
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    threading.Thread(target=guarded, daemon=True).start()
    stopped_at = math.inf
    while not finished.is_set():
        try:
            finished.wait(TICK)
            if on_progress:
                stage = "compiling" if CLOCK.paused else findings.stage
                figures = finite(findings.objective), finite(findings.bound)
                on_progress(Progress(stage, deadline.elapsed, *figures))
        except KeyboardInterrupt:
            deadline.interrupt.set()
        except BaseException:
            deadline.interrupt.set()
            raise
        if deadline.interrupt.is_set():
            stopped_at = min(stopped_at, time.monotonic())
        if deadline.elapsed > deadline.seconds + grace or time.monotonic() > stopped_at + GRACE:
            break
    if errors:
        raise errors[0]
    return returned[0] if returned else None


def read_in_time(read: Callable[[], Found], deadline: Deadline, on_progress: OnProgress) -> Found:
    """What `read` returns, unless Ctrl-C or the time limit comes well before it does."""
    found = supervise(read, Findings("reading"), deadline, on_progress, READING_GRACE)
    if found is not None:
        return found
    if deadline.interrupt.is_set():
        raise Stopped("stopped while reading the case")
    raise InputError(
        f"the time limit of {deadline.seconds:g} s ended while the case was being read, so the "
        "search never began; allow more time"
    )
