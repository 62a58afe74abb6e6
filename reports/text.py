"""Keeping users' text from being run as a spreadsheet formula, or mistaken for another name."""

import itertools
import re
from collections.abc import Callable, Iterable

import pandas as pd

from pitwise.data.tables.table import FORMULA, GUARD
from pitwise.data.tables.writing import plain_csv


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV, with an apostrophe before any text that starts like a formula."""
    guarded = _edited(table, lambda text: re.sub(f"^{FORMULA}", "'", text))
    return plain_csv(guarded)


def unguarded(table: pd.DataFrame) -> pd.DataFrame:
    """A table read from `csv_text`, without the apostrophes that it added."""
    return _edited(table, lambda text: GUARD.sub("", text))


def distinct(name: str, taken: Iterable[str]) -> str:
    """The name, with a number after it if it is taken. Excel and Windows ignore letter case."""
    folded = {other.casefold() for other in taken}
    choices = itertools.chain([name], (f"{name}_{n}" for n in itertools.count(2)))
    return next(choice for choice in choices if choice.casefold() not in folded)


def _edited(table: pd.DataFrame, edit: Callable[[str], str]) -> pd.DataFrame:
    table = table.rename(columns=lambda name: edit(str(name)))
    for name in table.select_dtypes(exclude=["number", "bool"]):
        texts = (cell for cell in table[name].unique() if isinstance(cell, str))
        if changes := {text: edit(text) for text in texts if edit(text) != text}:
            table[name] = table[name].astype(object).replace(changes)
    return table
