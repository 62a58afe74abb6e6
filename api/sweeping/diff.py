"""The public function `diff`, which sets finished runs side by side.

Each run is a solved or evaluated case, given as a `Result` or as the folder in which it was saved.
The runs are compared in their assumptions, their totals and the periods in which they mine each
block. The first run is the reference for the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from pitwise.data.errors import InputError, warn
from pitwise.data.schedules.decision_files import CUTOFFS, CUTOFFS_AS_SOLVED
from pitwise.mine import PathArg
from pitwise.reports.choices import differences
from pitwise.reports.choices.diff_page import diff_html
from pitwise.reports.record import RunTables
from pitwise.reports.text import csv_text, distinct_name
from pitwise.result import Result, tables_of
from pitwise.saving.outputs import write_outputs
from pitwise.saving.records import read_run_tables

PAGE = "diff.html"


@dataclass(frozen=True)
class Diff:
    """The differences between runs, as `diff` returns them."""

    assumptions: pd.DataFrame
    """The assumptions that differ, such as keys of the case files, with a column for each run."""
    totals: pd.DataFrame
    """Totals such as the NPV, with a row for each figure and unit, and a column for each run."""
    blocks: pd.DataFrame
    """For each `run` after the first, the number of blocks and the tonnes with each kind of
    `change` from the first run, such as being mined earlier. A run that shares no block with the
    first has no rows."""
    verdicts: tuple[str, ...]
    """Sentences that compare the later runs with the first. A run is proven better than another if
    its feasible objective is above the other's upper bound. Two runs that were scored on the same
    unseen realisations are also compared on those, with a confidence interval."""
    page: Path | None
    """The path of the HTML page, or None if no folder was given to write."""


def diff(runs: Sequence[Result | PathArg], out: PathArg | None = None) -> Diff:
    """Compare each run with the first, in its assumptions, its totals and its blocks' periods.

    Args:
        runs: Two or more runs. Each is a `Result` or the path of a run folder.
        out: A folder in which to write `diff.html` and three CSV tables, or None to write nothing.

    Raises:
        InputError: There are fewer than two runs, a folder holds no readable run, or `out` cannot
            be written. A file that pitwise did not write, or that has been edited since, is refused
            and never replaced.
    """
    if isinstance(runs, str | PathLike | Result) or len(runs) < 2:
        raise InputError("a diff needs at least two runs")
    records = dict(zip(_run_names(runs), map(_tables_of_run, runs), strict=True))
    (_, first), *others = records.items()
    assumptions = differences.differing_assumptions(records)
    totals = differences.totals(records)
    changed = {name: differences.changed_blocks(first, run) for name, run in others}
    counts = {
        name: differences.change_table(table)
        for name, table in changed.items()
        if table is not None
    }
    blocks = pd.concat(counts, names=["run"]).reset_index(0) if counts else pd.DataFrame()
    page = None
    if out is not None:
        files = {
            PAGE: diff_html(records, assumptions, totals, changed),
            "diff_assumptions.csv": csv_text(assumptions.reset_index()),
            "diff_totals.csv": csv_text(totals.reset_index()),
            "diff_blocks.csv": csv_text(blocks),
        }
        write_outputs(Path(out), files)
        page = Path(out, PAGE)
    verdicts = tuple(differences.verdicts(records))
    return Diff(assumptions, totals, blocks.reset_index(drop=True), verdicts, page)


def _tables_of_run(run: Result | PathArg) -> RunTables:
    if isinstance(run, Result):
        return tables_of(run)
    table, as_solved = Path(run, CUTOFFS), Path(run, CUTOFFS_AS_SOLVED)
    if table.exists() and as_solved.exists() and table.read_bytes() != as_solved.read_bytes():
        warn(
            f"{table} has been edited, but the run's figures are those from before the edit. "
            "Compare the folder that evaluate --follow --out writes."
        )
    return read_run_tables(Path(run))


def _run_names(runs: Sequence[Result | PathArg]) -> list[str]:
    """A distinct name for each run, to head its column.

    A folder is named by the last parts of its path, with as few parts as tell the folders apart. A
    `Result` is named by the changes made to its case, or else by the case's name.
    """
    paths = [
        (run.summary.get("changes") or run.summary["name"],)
        if isinstance(run, Result)
        else Path(run).resolve().parts
        for run in runs
    ]
    length = 1
    while len({path[-length:] for path in paths}) < len(set(paths)):
        length += 1
    names = ["key", "figure", "unit"]  # The tables have these columns, so no run may take them.
    for path in paths:
        names.append(distinct_name("/".join(path[-length:]), names))
    return names[-len(runs) :]
