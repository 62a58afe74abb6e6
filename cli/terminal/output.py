"""Standard output and error that no encoding, closed pipe or full disk can make fail."""

import errno
import io
import sys
from typing import Any

CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # Windows gives the second.


class Forgiving:
    """A text stream that notes a failure, and carries on."""

    def __init__(self, stream: io.TextIOWrapper) -> None:
        stream.reconfigure(errors="backslashreplace")
        self._stream = stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self.failure = error
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self.failure = error

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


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
