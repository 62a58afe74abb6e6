"""Exporting a run's tables as an Excel workbook.

The sheets are the annual plan (expected tonnes, grades and cash flows by period), the summary, the
keys of the case file, the material mined by destination, any cut-offs, purchases and reserves, and
the workings of the annual plan's NPV and tax. Then the period table, which has each quantity's
percentiles and limits, is split into a sheet for each place, such as the mine or a mill. Last come
the period tables of any further results, such as the plan on held-out realisations.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from pitwise.data.assumptions.notation import flatten_keys, format_value
from pitwise.reports.record import RunTables
from pitwise.reports.text import distinct_name
from pitwise.reports.wording import bound_meaning, foresight
from pitwise.reports.workbook.live_plan import PLAN, TAX, VALUATION, LivePlan
from pitwise.reports.workbook.sheets import Book

MAX_TITLE_LENGTH = 27
"""Excel allows 31 characters in a sheet's title, and a repeated title needs room for a number."""
RESERVED_TITLE = "History"
"""Excel keeps this title for itself, so no sheet may have it."""


def write_workbook(run: RunTables, path: Path) -> None:
    """Write the run's workbook, without the sheets of any tables that the run lacks."""
    book = Book(path)
    plan = LivePlan(run) if len(run.annual_plan) else None
    if plan:
        plan.write(book, PLAN)
    explanations = {
        "foresight": foresight(run.summary),
        "bound_meaning": bound_meaning(run.summary),
    }
    summary = {key: value for key, value in run.summary.items() if key != "misses"}
    figures = _summary_rows(summary | {key: text for key, text in explanations.items() if text})
    book.add_table("Summary", pd.DataFrame(figures, columns=["figure", "value"]))
    keys = [
        (key, value if isinstance(value, int | float) else format_value(value))
        for key, value in flatten_keys(run.case_keys)
    ]
    if keys:
        book.add_table("Assumptions", pd.DataFrame(keys, columns=["key", "value"], dtype=object))
    if len(run.by_destination):
        book.add_table("Mined by destination", run.by_destination)
    tables = {
        "Cut-offs": run.cutoffs,
        "Misses": run.misses,
        "Purchases": run.purchases,
        "Reserves": run.reserves,
    }
    for title, table in tables.items():
        if len(table):
            book.add_table(title, table)
    if plan:
        plan.write(book, VALUATION)
        plan.write(book, TAX)
    for place, rows in run.periods.groupby("place", sort=False):
        title = re.sub(r"[^\w -]", "_", place)[:MAX_TITLE_LENGTH] or "_"
        taken = [*book.titles, *run.studies, VALUATION, TAX, RESERVED_TITLE]
        book.add_table(distinct_name(title, taken), rows)
    for name, rows in run.studies.items():
        book.add_table(name, rows)
    book.save()


def _summary_rows(summary: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield (dotted key, value) for each entry of a nested summary, and for each item of a list."""
    for key, value in summary.items():
        if isinstance(value, dict):
            yield from _summary_rows(value, f"{prefix}{key}.")
        else:
            items = map(str, value) if isinstance(value, list) else [value]
            yield from ((prefix + key, item) for item in items)
