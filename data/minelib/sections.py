"""The keywords of a MineLib problem file, and the rows below each."""

from pathlib import Path

from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import MOST_BLOCKS
from pitwise.data.files.text import suggestion
from pitwise.data.minelib.rows import Rows, content_lines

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
            if text.upper() == "EOF":
                self.has_eof = True
            elif ":" in text:
                keyword, _, rest = text.partition(":")
                rows = self._open(keyword, line)
                if rest.strip():
                    rows.append(line, rest.strip())
            elif rows is None:
                raise InputError(f"{path}, line {line}: expected a keyword, found {text[:60]!r}")
            else:
                rows.append(line, text)
        if rows is None:
            raise InputError(f"{path}: the file is empty")

    def _open(self, spelling: str, line: int) -> Rows:
        keyword = "_".join(spelling.upper().split())
        if keyword not in SETTINGS + TABLES:
            hint = suggestion(keyword, SETTINGS + TABLES)
            raise InputError(f"{self.path}, line {line}: unknown keyword {spelling[:60]!r}; {hint}")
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
            raise rows.error(1, f"expected a keyword and a colon, found {rows.texts[1][:60]!r}")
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
