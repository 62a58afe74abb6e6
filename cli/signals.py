"""Ctrl-C and SIGTERM, at any stage of any command.

Python runs a signal's handler only between the main thread's steps, so not during a compiled call.
A thread of its own therefore hears of signals through a socket, and ends the process if need be.
"""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pitwise.cli.statuses import STOPPED
from pitwise.cli.terminal import output

WATCHER = "signals"
NAMES = ("SIGINT", "SIGTERM", "SIGBREAK")  # Only Windows has the last, which is Ctrl-Break.
INSIST_AFTER = 10.0
"""Seconds from the first signal, after which another gives up a result that is slow to come."""
LAST_WORDS_TAKE = 1.0
"""Seconds at most. A pipe that nobody reads would block them for ever."""


class Work:
    """What a signal would cut short. Until it has a result, the process just ends."""

    def __init__(self, farewell: str = "Stopped") -> None:
        self.farewell = farewell
        self.stop = threading.Event()
        self.has_result = False
        """A signal then sets `stop`, and the work winds itself up."""
        self.saving = False
        self.tidy_terminal: Callable[[], object] = lambda: None


_work = Work()


def begin(work: Work) -> Work:
    """Make this the work that signals apply to."""
    global _work
    _work = work
    return work


@contextmanager
def saving() -> Iterator[None]:
    """No signal ends the process within this block."""
    _work.has_result = _work.saving = True
    try:
        yield
    finally:
        _work.saving = False


def watch() -> None:
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    numbers = {getattr(signal, name) for name in NAMES if hasattr(signal, name)}
    for number in numbers:
        signal.signal(number, lambda *_: None)
    threading.Thread(target=_listen, args=(reader, numbers), name=WATCHER, daemon=True).start()


def _listen(reader: socket.socket, numbers: set[int]) -> None:
    first = None
    while heard := reader.recv(1):
        if heard[0] in numbers:
            first = first or time.monotonic()
            insists = time.monotonic() - first > INSIST_AFTER
            if not _work.saving and (insists or not _work.has_result):
                _end(_work)
            _work.stop.set()


def _end(work: Work) -> None:
    try:
        from pitwise.data.files.staging import abandon_writes

        abandon_writes()
        threading.Timer(LAST_WORDS_TAKE, os._exit, [STOPPED]).start()
        work.tidy_terminal()
        output.finish(f"{work.farewell}\n")
    finally:
        os._exit(STOPPED)
