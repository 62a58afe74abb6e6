"""Numbers as people write them: with either decimal mark, grouped digits, or left out."""

import math
import re
import unicodedata
from collections.abc import Iterable

ABSENT = ("", "-", "--", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None")
_ABSENT = {word.lower() for word in ABSENT}
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{marks} '\u2019]\d{{3}})+([{decimal}]\d*)?")
    for decimal, marks in {".": ",", ",": "."}.items()
}


def number(cell: object, decimal: str | None) -> float:
    """A cell's value: NaN if it is absent, and infinity if it is not a number.

    If the decimal mark is unknown, a point is one, and `1,234` could be either so is neither.
    """
    text = unicodedata.normalize("NFKC", str(cell)).strip().removeprefix("'")
    text = text.replace("\u2212", "-").replace("\u2013", "-")
    if text.lower() in _ABSENT:
        return math.nan
    if isinstance(cell, str):
        if decimal is None and re.fullmatch(r"[-+]?\d+,\d+", text):
            return math.inf
        if _GROUPED[decimal or "."].fullmatch(text):
            text = re.sub(rf"[^-\d{decimal or '.'}]", "", text)
        if decimal == ",":
            text = text.replace(",", ".")
    try:
        return math.inf if "_" in text else float(text)
    except ValueError:
        return math.inf


def is_number(cell: object) -> bool:
    return cell != "" and any(math.isfinite(number(cell, decimal)) for decimal in ".,")


def is_word(cell: str) -> bool:
    """Whether a cell is neither a number nor the mark of a missing one."""
    return bool(cell) and all(math.isinf(number(cell, decimal)) for decimal in ".,")


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The mark that most of the cells which can be read in only one way use."""
    votes = {".": 0, ",": 0}
    for text in (cell.strip() for cell in cells if isinstance(cell, str)):
        for mark, other in (".,", ",."):
            votes[mark] += mark in text and not _GROUPED[other].fullmatch(text) and is_number(text)
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
