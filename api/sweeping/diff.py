"""The `diff` function: any runs side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from pitwise.data.errors import InputError
from pitwise.mine import PathArg
from pitwise.reports.choices import differences
from pitwise.reports.choices.diff_page import diff_html
from pitwise.reports.record import RunTables
from pitwise.reports.text import csv_text, distinct
from pitwise.result import Result, tables_of
from pitwise.saving.products import write_products
from pitwise.saving.records import read_record

PAGE = "diff.html"


@dataclass(frozen=True)
class Diff:
    """What `diff` returns."""

    assumptions: pd.DataFrame
    """The keys that differ, with a column for each run."""
    totals: pd.DataFrame
    """By figure and unit, with a column for each run."""
    blocks: pd.DataFrame
    """For each `run` but the first, the blocks and tonnes with each kind of `change` from it."""
    verdicts: tuple[str, ...]
    """Whether the bounds prove either of a pair better."""
    page: Path | None


def diff(runs: Sequence[Result | PathArg], out: PathArg | None = None) -> Diff:
    """Set run folders or results against the first. With `out`, write a page and tables there."""
    if isinstance(runs, str | PathLike | Result) or len(runs) < 2:
        raise InputError("a diff needs at least two runs")
    records = dict(zip(_names(runs), map(_record, runs), strict=True))
    (_, first), *others = records.items()
    assumptions, totals = differences.differing_assumptions(records), differences.totals(records)
    changed = {name: differences.changed_blocks(first, run) for name, run in others}
    counts = {n: differences.change_table(own) for n, own in changed.items() if own is not None}
    blocks = pd.concat(counts, names=["run"]).reset_index(0) if counts else pd.DataFrame()
    page = None
    if out is not None:
        files = {
            PAGE: diff_html(records, assumptions, totals, changed),
            "diff_assumptions.csv": csv_text(assumptions.reset_index()),
            "diff_totals.csv": csv_text(totals.reset_index()),
            "diff_blocks.csv": csv_text(blocks),
        }
        write_products(Path(out), files)
        page = Path(out, PAGE)
    verdicts = tuple(differences.verdicts(records))
    return Diff(assumptions, totals, blocks.reset_index(drop=True), verdicts, page)


def _record(run: Result | PathArg) -> RunTables:
    return tables_of(run) if isinstance(run, Result) else read_record(Path(run))


def _names(runs: Sequence[Result | PathArg]) -> list[str]:
    """The shortest endings of the folders' paths that tell them apart."""
    paths = [
        (run.summary.get("changes") or run.summary["name"],)
        if isinstance(run, Result)
        else Path(run).resolve().parts
        for run in runs
    ]
    length = 1
    while len({path[-length:] for path in paths}) < len(set(paths)):
        length += 1
    names = ["key", "figure", "unit"]  # The tables' own columns.
    for path in paths:
        names.append(distinct("/".join(path[-length:]), names))
    return names[-len(runs) :]
