"""The keywords of a MineLib problem file, and the rows below each."""

import re
from pathlib import Path

from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import MOST_BLOCKS
from pitwise.data.files.text import suggestion
from pitwise.data.minelib.rows import Rows, content_lines, is_eof

SETTINGS = (
    "NAME",
    "TYPE",
    "NBLOCKS",
    "NPERIODS",
    "NDESTINATIONS",
    "NRESOURCE_SIDE_CONSTRAINTS",
    "NGENERAL_SIDE_CONSTRAINTS",
    "DISCOUNT_RATE",
)
TABLES = (
    "OBJECTIVE_FUNCTION",
    "RESOURCE_CONSTRAINT_LIMITS",
    "RESOURCE_CONSTRAINT_COEFFICIENTS",
    "GENERAL_CONSTRAINT_LIMITS",
    "GENERAL_CONSTRAINT_COEFFICIENTS",
)
_KEYWORDS = "|".join(SETTINGS + TABLES).replace("_", r"[_:\s]+")
KEYWORD = re.compile(rf"({_KEYWORDS})(?:[:\s]+|$)", re.IGNORECASE)
"""A colon separates fields just as a space does, so a keyword need not end in one."""
MOST = {
    "NBLOCKS": MOST_BLOCKS,
    "NPERIODS": 10_000,
    "NDESTINATIONS": 127,  # A plan holds each in a byte.
    "NRESOURCE_SIDE_CONSTRAINTS": 10_000,
}


class Sections:
    """A file split at its keywords, in any order. A setting is a section of one row."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.found: dict[str, Rows] = {}
        self.has_eof = False
        rows = None
        for line, text in content_lines(path):
            if self.has_eof:
                raise InputError(f"{path}, line {line}: there is more after EOF")
            if is_eof(text):
                self.has_eof = True
            elif keyword := KEYWORD.match(text):
                rows = self._open(keyword[1], line)
                if rest := text[keyword.end() :]:
                    rows.append(line, rest)
            elif text[0].isalpha() and ":" in text:
                spelling = text.partition(":")[0]
                hint = suggestion("_".join(spelling.split()), SETTINGS + TABLES)
                raise InputError(f"{path}, line {line}: unknown keyword {spelling[:60]!r}; {hint}")
            elif rows is None:
                raise InputError(f"{path}, line {line}: expected a keyword, found {text[:60]!r}")
            else:
                rows.append(line, text)
        if rows is None:
            raise InputError(f"{path}: the file is empty")

    def _open(self, spelling: str, line: int) -> Rows:
        keyword = re.sub(r"[_:\s]+", "_", spelling.upper())
        if keyword in self.found:
            raise InputError(f"{self.path}, line {line}: {keyword} appears twice")
        return self.found.setdefault(keyword, Rows(self.path))

    def rows(self, keyword: str, required: bool = True) -> Rows:
        if required and keyword not in self.found:
            hint = "" if self.has_eof else "; is the file truncated?"
            raise InputError(f"{self.path}: {keyword} is missing{hint}")
        return self.found.get(keyword, Rows(self.path))

    def setting(self, keyword: str) -> Rows:
        """The single row that holds a setting's value."""
        rows = self.rows(keyword)
        if not rows.texts:
            raise InputError(f"{self.path}: {keyword} has no value")
        if len(rows.texts) > 1:
            raise rows.error(1, f"expected a keyword, found {rows.texts[1][:60]!r}")
        return rows

    def number(self, keyword: str, least: int = 0) -> float:
        rows = self.setting(keyword)
        (values,) = rows.columns(keyword)
        rows.refuse(values < least, f"{keyword} must be at least {least}")
        return float(values[0])

    def count(self, keyword: str, least: int = 1) -> int:
        value = self.number(keyword, least)
        if value > (most := MOST[keyword]):
            cause = f"{keyword} is {value:,.12g}, which is above the limit of {most:,}"
            raise self.setting(keyword).error(0, cause)
        if not value.is_integer():
            raise self.setting(keyword).error(0, f"{keyword} must be a whole number")
        return int(value)
