"""The clock that time limits run on. It stands still while code is being compiled."""

import threading
import time

RESOLUTION = 0.016
"""Seconds. The clock ticks this seldom on Windows, so a shorter stretch may measure zero."""


class Clock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses, self._paused_at, self._lost = 0, 0.0, 0.0

    @property
    def paused(self) -> bool:
        return self._pauses > 0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self.paused else time.monotonic()) - self._lost

    def pause(self) -> None:
        """Pauses may nest."""
        with self._lock:
            if not self.paused:
                self._paused_at = time.monotonic()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self.paused:
                self._lost += time.monotonic() - self._paused_at


CLOCK = Clock()
