"""The terminal. Text from users' files is shown as it is, and never read as markup or controls."""

import re

from rich.console import Console

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def plain(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda m: ascii(m[0])[1:-1], str(text))


def say(text: str) -> None:
    out.print(plain(text), soft_wrap=True)


def complain(text: str) -> None:
    err.print(plain(text), soft_wrap=True, style="red")
