"""Standard output and error that no encoding, closed pipe or full disk can make fail."""

import errno
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # Windows gives the second.


class Forgiving:
    """A text stream that notes a failure, and carries on."""

    def __init__(self, stream: io.TextIOWrapper) -> None:
        stream.reconfigure(errors="backslashreplace")
        self._stream = stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        with self._noting_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting_failure():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = error


def make_forgiving() -> None:
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            setattr(sys, name, Forgiving(stream))


def finish(last_words: str = "") -> None:
    """Flush both streams, and say so if output was lost that someone was still reading."""
    if sys.stdout:
        sys.stdout.flush()
    if (failure := getattr(sys.stdout, "failure", None)) and failure.errno not in CLOSED_PIPE:
        last_words += f"Warning: the output could not be written: {failure.strerror}\n"
    if sys.stderr:
        sys.stderr.write(last_words)
        sys.stderr.flush()
