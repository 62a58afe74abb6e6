"""Telling a misspelt name from one that is meant to stand beside a similar name.

`Mill`, `mil` and `mills` are near misses of `mill`. `mill2`, `mill_b` and `fill` are not, and nor
is `hg_pile` of `lg_pile`.
"""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import groupby

LETTERS_FOR_ONE_SLIP = 4
"""Shorter words, such as `lg` and `hg` or `cu` and `co`, differ by one letter on purpose."""
LETTERS_FOR_TWO_SLIPS = 8
SERIAL_NUMBER = re.compile(r"\d+|[ivx]+")
SERIAL_LETTERS = "abc"
"""A last letter that tells apart the members of a series, as in `dumpa` and `dumpb`."""


def near_miss_of(name: str, known: Iterable[str]) -> str | None:
    """The known name that this other one is probably a misspelling of, or None."""
    return next((other for other in known if other != name and _is_near(name, other)), None)


def _is_near(name: str, other: str) -> bool:
    words, other_words = _words(name), _words(other)
    if "".join(words) == "".join(other_words):
        return bool(words) and _numbers(words) == _numbers(other_words)
    if len(words) != len(other_words):
        return False
    return all(a == b or _is_slip(a, b) for a, b in zip(words, other_words, strict=True))


def _words(name: str) -> list[str]:
    """The words and numbers in a name, without letter case, accents or separators."""
    decomposed = unicodedata.normalize("NFKD", name)
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented)
    return re.findall(r"\d+|[^\W\d_]+|[+<>]", spaced.casefold())


def _numbers(words: list[str]) -> list[str]:
    return [word for word in words if word.isdecimal()]


def _is_slip(word: str, other: str) -> bool:
    """Whether two different words are within a slip of the fingers of each other."""
    if SERIAL_NUMBER.fullmatch(word) or SERIAL_NUMBER.fullmatch(other):
        return False
    if word[-1] in SERIAL_LETTERS and word[:-1] in (other, other[:-1]):
        return False
    if len(word) == len(other) and word[1:] == other[1:]:
        return False  # Another first letter makes another word, as `paste` beside `waste`.
    edits = SequenceMatcher(None, word, other).get_opcodes()
    slips = sum(max(i2 - i1, j2 - j1) for kind, i1, i2, j1, j2 in edits if kind != "equal")
    letters = max(len(word), len(other))
    is_transposed = sorted(word) == sorted(other) and slips == 2 and letters > 2
    is_doubled = _undoubled(word) == _undoubled(other)
    allowed = (letters >= LETTERS_FOR_ONE_SLIP) + (letters >= LETTERS_FOR_TWO_SLIPS)
    return is_transposed or is_doubled or slips <= allowed


def _undoubled(word: str) -> list[str]:
    return [letter for letter, _ in groupby(word)]
