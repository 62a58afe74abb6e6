"""Periods and phases as planners label them, such as `Year 1` and `PB1`."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from pitwise.data.tables.names import folded

# A hyphen after a space is a minus sign, as in the `Year -1` of pre-stripping.
_WORD_FIRST = re.compile(r"(?P<word>[^\W\d_][^\d]*?)(?:(?P<hyphen>-)| - |[ _.#:]*)(?P<n>\d{1,9})")
_NUMBER_FIRST = re.compile(r"(?P<n>\d{1,9})(?:st|nd|rd|th) (?P<word>[^\d]+)(?P<hyphen>)")


class Label(NamedTuple):
    """A number, and the series that it counts in. Labels of two series cannot be put in order."""

    number: int
    series: str


class Ordinals(NamedTuple):
    """The words that may stand beside the number of a period, or beside that of a phase."""

    noun: str
    spellings: Mapping[str, str]
    """For each series, its words with spaces between them."""
    words_for_none: tuple[str, ...]
    """What a cell may say of a block that has no period, or no phase."""

    def label(self, cell: object) -> Label | None:
        text = folded(str(cell))
        if match := _WORD_FIRST.fullmatch(text) or _NUMBER_FIRST.fullmatch(text):
            word = re.sub(r"(?<=\w)[ _-](?=\w)", "", match["word"])
            for series, words in self.spellings.items():
                if word in words.split():
                    # Beside `Y1`, the hyphen of `Y-1` would be a minus sign.
                    return Label(int(match["n"]), series + (match["hyphen"] or ""))
        return None

    def means_none(self, cell: object) -> bool:
        return folded(str(cell)) in self.words_for_none


PERIODS = Ordinals(
    "period",
    {
        "year": "year yr y año ano anio année annee an jahr",
        "period": "period per p t periodo período période periode",
        "quarter": "quarter qtr q",
        "month": "month mth m",
    },
    ("not mined", "unmined", "never", "unscheduled", "not scheduled"),
)
PHASES = Ordinals(
    "phase",
    {
        "phase": "phase ph p fase f",
        "pushback": "pushback pb",
        "cutback": "cutback cb cut",
        "stage": "stage stg st s etapa",
        "pit": "pit",
        "shell": "shell",
    },
    ("outside", "not mined", "unmined"),
)
