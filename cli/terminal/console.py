"""The terminal. Text from users' files is shown as it is, and never read as markup or controls."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console

from pitwise.data.errors import PitwiseWarning

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)
_warned: set[str] = set()


def plain(text: object) -> str:
    """With escapes for control characters, and for those that the terminal's encoding lacks."""
    shown = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda m: ascii(m[0])[1:-1], str(text))
    return shown.encode(out.encoding, "backslashreplace").decode(out.encoding)


def say(text: str, style: str | None = None) -> None:
    out.print(plain(text), soft_wrap=True, style=style)


def remark(text: str, style: str | None = None) -> None:
    """On standard error, which leaves standard output to the result."""
    err.print(plain(text), soft_wrap=True, style=style)


def complain(text: str) -> None:
    remark(text, "red")


def warn_once(text: str) -> None:
    if text not in _warned:
        _warned.add(text)
        remark(f"Warning: {text}", "yellow")


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Print each `PitwiseWarning` as it comes, from any thread, with no file or line."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, PitwiseWarning):
            warn_once(str(message))
        else:
            show_other(message, category, *place, **more)

    _warned.clear()
    with warnings.catch_warnings(action="always", category=PitwiseWarning):
        warnings.showwarning = show
        yield
