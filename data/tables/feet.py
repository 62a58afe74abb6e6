"""The foot of a table: the totals and lines of text that follow its last row of data."""

import re
from collections.abc import Sequence
from itertools import chain

from pitwise.data.tables import names
from pitwise.data.tables.heads import Row
from pitwise.data.tables.numerals import is_number, is_word
from pitwise.data.tables.ordinals import PERIODS

LONGEST_FOOT = 50  # Rows.
TOTAL = re.compile(r"((grand|sub|overall|lom)\W?)?(total(s|e|es)?|sum(a|me)?|gesamt(ergebnis)?)\b")
STATISTIC = re.compile(r"(weighted )?(average|avg|mean|median|min(imum)?|max(imum)?|count)\b")
SUBTOTAL = re.compile(r".+[\W_]((sub\W?)?total(s|e|es)?|sum(a|me)?|ergebnis|average|count)\W*")
"""As a spreadsheet labels the total of a group: `PB1 Total`."""
NOTE = re.compile(r"\W*(sources?|notes?|fuente|fonte|quelle)\b|[^:]*[^\W\d]:")
IDENTIFIERS = {"block", *chain(*names.CENTRES, *names.INDICES)}


def number_columns(rows: Sequence[Row]) -> set[int]:
    """The positions at which these rows of data all have a number, or a period such as `Year 1`."""
    width = min(map(len, rows), default=0)
    return {at for at in range(width) if all(_is_figure(row[at]) for row in rows)}


def is_labelled_foot(row: Row, numeric: set[int]) -> bool:
    """Whether a row that has no data below it is a total or a line of text.

    The data have numbers at the positions `numeric`. A row that might be damaged data is not part
    of the foot, so that it is refused when it is read.
    """
    at, label = next((at, cell.strip()) for at, cell in enumerate(row) if cell.strip())
    label = names.folded(label)
    is_error_value = label.startswith("#") and label.endswith(("!", "?"))
    if not numeric or not is_word(label) or _is_figure(label) or is_error_value:
        return False
    others = numeric - {at}
    n_numbers = sum(is_number(row[other]) for other in others if other < len(row))
    has_shape_of_data = at not in numeric and n_numbers == len(others)
    if has_shape_of_data:
        return TOTAL.fullmatch(label.rstrip(":")) is not None
    if any(kind.match(label) for kind in (TOTAL, STATISTIC, NOTE)) or SUBTOTAL.fullmatch(label):
        return True
    if not re.search(r"[^\W\d_]{2}|^[-=*_]{3}", label):
        return False
    if at in numeric and others:
        return 2 * n_numbers < len(others)
    return not n_numbers and len(label.split()) > 2  # A name alone may be a row that is cut short.


def possible_sums(header: Sequence[str], row: Row, numeric: set[int]) -> list[int]:
    """Where a last row that does not say which block or period it is has numbers."""
    filled = [at for at, cell in enumerate(row[: len(header)]) if cell.strip()]
    is_identified = any(names.plain(header[at]) in IDENTIFIERS for at in filled)
    if not numeric or min(numeric) in filled or is_identified:
        return []
    return [at for at in filled if header[at] and is_number(row[at])]


def _is_figure(cell: str) -> bool:
    return is_number(cell) or PERIODS.label(cell) is not None
