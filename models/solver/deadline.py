"""When to stop: a point on the wall clock, or an interrupt."""

import math
import threading
from dataclasses import dataclass, field, replace

from pitwise.data.kernels.clock import CLOCK, RESOLUTION


@dataclass(frozen=True)
class Deadline:
    """A stretch of wall time, less compiling. Without an end it expires only when interrupted."""

    start: float = field(default_factory=CLOCK.now)
    seconds: float = math.inf
    interrupt: threading.Event = field(default_factory=threading.Event)

    @property
    def timed(self) -> bool:
        return self.seconds < math.inf

    @property
    def elapsed(self) -> float:
        return CLOCK.now() - self.start

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(self.seconds - self.elapsed, 0.0)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @property
    def used(self) -> float:
        """The share of the time that has passed, from 0 to 1."""
        return 1.0 if self.expired else self.elapsed / self.seconds

    def rate(self, work: float) -> float:
        """This much work for each second that has passed."""
        return work / max(self.elapsed, RESOLUTION)

    def shortened(self, fraction: float) -> "Deadline":
        """A deadline with the same start, and this fraction of the time that is left."""
        return replace(self, seconds=self.elapsed + self.remaining * fraction)

    def share(self, fraction: float) -> "Deadline":
        """A deadline that starts now and takes this fraction of the time that is left."""
        return Deadline(seconds=self.remaining * fraction, interrupt=self.interrupt)
