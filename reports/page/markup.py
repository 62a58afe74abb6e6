"""HTML from text. A plain string is always escaped, so users' text stays text."""

import json
import math
from collections.abc import Iterable
from html import escape

import pandas as pd


class Html(str):
    """Markup that is ready for the page."""


def joined(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(part) for part in parts))


def tag(name: str, *children: str, **attributes: str) -> Html:
    """An element. `class_` stands for `class`."""
    listed = "".join(f' {key.rstrip("_")}="{escape(text)}"' for key, text in attributes.items())
    return Html(f"<{name}{listed}>{joined(children)}</{name}>")


def table(lines: Iterable[Iterable[str]]) -> Html:
    """A header and its rows."""
    header, *rows = lines
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="scroll")


def card(title: str, *children: str, class_: str = "") -> Html:
    return tag("div", tag("h3", title), *children, class_=f"card {class_}".strip())


def grid(*cards: Html, class_: str = "") -> Html:
    return tag("div", *cards, class_=f"grid {class_}".strip())


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def drawing(kind: str, content: object) -> Html:
    """A place where the page's scripts draw `content`."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return tag("div", tag("script", Html(text), type="application/json"), class_=kind)


def columns(rows: pd.DataFrame) -> dict[str, list[float | None]]:
    """Numbers as the content of a drawing, with None for those that are not finite."""
    return {name: [x if math.isfinite(x) else None for x in rows[name].tolist()] for name in rows}
