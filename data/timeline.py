"""The timeline of a case: how long its periods are, when their cash is paid, and their labels.

Time is counted in years from time 0, which is the start of the first period. There are T periods.
A case without a `[calendar]` has periods of one year each, which are labelled by their numbers.
"""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pitwise.data.kernels.arrays import Floats

PERIOD_LABEL = "period_label"
"""In a case whose calendar has a start, tables have this column beside their `period`."""
TIME_0 = "time 0"
"""The label of the moment at which the first period begins."""
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
PARTS_OF_A_YEAR = {6: "H", 3: "Q"}
"""The letter that labels a half or a quarter of a year, by its length in months."""
MONTH_TOLERANCE = 0.1
"""A time this near to a whole month is labelled as that month, so that 0.083 years is a month."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The periods of a case, laid out in time."""

    years: Floats
    """[T] The length of each period."""
    start: int | None = None
    """The calendar year in which the first period begins, if the case gives one."""
    is_mid_period: bool = False
    """Whether a period's cash is discounted from the middle of the period, and not from its end."""

    @cached_property
    def ends(self) -> Floats:
        """[T + 1] Time 0, and then the end of each period."""
        return np.append(0.0, self.years.cumsum())

    @property
    def payment_times(self) -> Floats:
        """[T] The time from which each period's cash is discounted."""
        return self.ends[1:] - self.years / 2 if self.is_mid_period else self.ends[1:]

    def discount(self, yearly_rate: float) -> Floats:
        """[T] Each period's discount factor."""
        return np.power(1.0 + yearly_rate, -self.payment_times)

    def followed_by(self, years: Floats) -> "Timeline":
        """This timeline with more periods, of these lengths, after its last."""
        return Timeline(np.append(self.years, years), self.start, self.is_mid_period)

    def years_within(self, begin: float, end: float) -> Floats:
        """[T] The years of each period that lie between two times."""
        return np.diff(self.ends.clip(begin, end))

    @cached_property
    def labels(self) -> list[str]:
        """Each period's label, such as "2028 H1" or "2029", or its number if there is no start."""
        if self.start is None:
            return [str(number) for number in range(1, len(self.years) + 1)]
        times = self.start + self.ends
        months = np.rint(12 * times).astype(int)
        if np.abs(12 * times - months).max() <= MONTH_TOLERANCE and np.diff(months).all():
            return [_label_of_months(*span) for span in pairwise(months.tolist())]
        decimals = max(2, 1 - math.floor(math.log10(self.years.min())))
        return [f"{begin:.{decimals}f} to {end:.{decimals}f}" for begin, end in pairwise(times)]

    @property
    def dates(self) -> tuple[str, ...]:
        """Each period's label if the calendar has a start, and otherwise nothing."""
        return tuple(self.labels) if self.start else ()

    def periods_named(self, text: object) -> list[int] | None:
        """The periods, from 1, that a table's cell names by the calendar, or None if it names none.

        A period's label names that period, whatever its letter case, punctuation or order of words.
        A bare year names every period whose middle lies in that year, or else the period that the
        year lies in. The list is empty for a year outside the timeline.
        """
        if self.start is None:
            return None
        # A spreadsheet may have saved the year 2029 as 2029.0.
        words = _words_of(re.sub(r"^(\d{4})[.,]0+$", r"\1", str(text).strip()))
        if words in self._words_of_labels:
            return [self._words_of_labels.index(words) + 1]
        if len(words) != 1 or not re.fullmatch(r"(19|2[01])\d\d", words[0]):
            return None
        begin = int(words[0]) - self.start
        within = np.floor(self.ends[1:] - self.years / 2) == begin
        around = (self.ends[:-1] <= begin + 0.5) & (begin + 0.5 < self.ends[1:])
        return (np.flatnonzero(within if within.any() else around) + 1).tolist()

    @cached_property
    def _words_of_labels(self) -> list[list[str]]:
        return [_words_of(label) for label in self.labels]


def _label_of_months(begin: int, end: int) -> str:
    """The label of a period, given its first month and the month after its last, from year 0."""
    (year, month), (last_year, last_month) = divmod(begin, 12), divmod(end - 1, 12)
    length = end - begin
    if month == 0 and last_month == 11:
        return str(year) if year == last_year else f"{year}-{last_year}"
    if length in PARTS_OF_A_YEAR and month % length == 0:
        return f"{year} {PARTS_OF_A_YEAR[length]}{month // length + 1}"
    first = f"{year} {MONTHS[month]}"
    return first if length == 1 else f"{first} to {last_year} {MONTHS[last_month]}"


def _words_of(text: str) -> list[str]:
    """The years and other words of a label, in lower case and sorted: "H1-2028" gives 2028, h1."""
    return sorted(re.findall(r"\d{4}(?:\.\d+)?|[hq]\d(?!\d)|[^\W\d_]+|\d+", text.lower()))
