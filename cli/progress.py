"""Live progress on standard error, and stopping on a signal."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pitwise.cli.console import err
from pitwise.cli.numbers import percent
from pitwise.data.figures import money

if TYPE_CHECKING:
    from pitwise import Progress

LOG_EVERY = 10.0
"""Seconds between lines, where the output is a file or a pipe."""


@contextmanager
def live_progress() -> Iterator[Callable[["Progress"], None]]:
    if err.is_terminal:
        with err.status("starting") as status:
            yield lambda progress: status.update(_line(progress))
        return
    stage, due = "", 0.0

    def log(progress: "Progress") -> None:
        nonlocal stage, due
        if progress.stage != stage or progress.seconds >= due:
            stage, due = progress.stage, progress.seconds + LOG_EVERY
            err.print(_line(progress), soft_wrap=True)

    yield log


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """Within this block, Ctrl-C and SIGTERM set the event and cannot cut a write short."""
    stop = threading.Event()
    signals = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, lambda *_: stop.set()) for number in signals]
    try:
        yield stop
    finally:
        for number, handler in zip(signals, handlers, strict=True):
            signal.signal(number, handler)


def _line(progress: "Progress") -> str:
    return (
        f"{progress.seconds:4.0f} s  {progress.stage:<10}  objective {money(progress.objective)}  "
        f"bound {money(progress.bound)}  gap {percent(progress.gap)}"
    )
