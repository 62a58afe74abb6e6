"""GSLIB and SGeMS files: a title, a count of variables, their names, and rows of numbers."""

import math
import re

from pitwise.data.tables.delimited import Delimited, first_lines
from pitwise.data.tables.numerals import is_number

Triple = tuple[float, ...]


class Gslib(Delimited):
    """Line 2 is `nvar`, `nvar nx ny nz`, or that and then `xmn ymn zmn xsiz ysiz zsiz nreal`."""

    def __init__(
        self,
        name: str,
        data: bytes,
        title: str,
        line_2: Triple,
        header: list[str],
        decimal: str | None,
    ):
        super().__init__(name, data, header, len(header) + 3, " ", decimal)
        in_title = re.search(r"\((\d+)\s*x\s*(\d+)\s*x\s*(\d+)\)", title)
        counts = line_2[1:4] if len(line_2) >= 4 else in_title.groups() if in_title else ()
        self.grid = tuple(max(int(count), 1) for count in counts)
        self.first_centre: Triple = line_2[4:7] if len(line_2) >= 10 else ()
        self.size: Triple = line_2[7:10] if len(line_2) >= 10 else ()
        self.realisations = int(line_2[10]) if len(line_2) >= 11 else None


def open_gslib(name: str, data: bytes, decimal: str | None = None) -> Gslib | None:
    """None if the text is laid out in some other way."""
    title, second, *_ = [*first_lines(data, 2), "", ""]
    try:
        line_2 = tuple(map(float, second.split()))
    except ValueError:
        return None
    if not line_2 or not all(map(math.isfinite, line_2)) or not 1 <= line_2[0] <= 10_000:
        return None
    header = [line.strip() for line in first_lines(data, 2 + int(line_2[0]))[2:]]
    if len(header) != line_2[0] or not all(c and not is_number(c.split()[0]) for c in header):
        return None
    return Gslib(name, data, title, line_2, header, decimal)
