"""Reading a saved run's summary and tables back from its run folder.

A run folder is the folder of results that `solve` writes. Reports and comparisons of runs are made
from these tables alone, so they need neither the case's block model nor a solver.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.schedules.decision_files import CUTOFFS_AS_SOLVED, PURCHASES
from pitwise.data.schema.reading import read_keys
from pitwise.data.timeline import PERIOD_LABEL
from pitwise.reports import misses, reading
from pitwise.reports.record import STUDIES, RunTables, period_labels_in
from pitwise.saving import run_folder


def read_run_tables(folder: Path) -> RunTables:
    """Read and check the tables of the run in this folder.

    The summary, the period table and the block table must exist. So must the period table of each
    study (a holdout or baseline test) that the summary names. Any other missing table is empty.
    """
    if not (folder / run_folder.SUMMARY).is_file():
        raise InputError(f"{folder}: not a run folder, which holds a {run_folder.SUMMARY}")
    summary = run_folder.read_summary(folder)
    reading.check_summary(folder / run_folder.SUMMARY, summary)
    periods = reading.read_periods(folder / run_folder.PERIODS)
    n_periods = periods["period"].max()
    if len(labels := period_labels_in(summary, n_periods)) != n_periods:
        raise InputError(
            f"{folder / run_folder.SUMMARY}: period_labels should have {n_periods} labels"
        )
    case_file = folder / run_folder.SOLVED_CASE

    def read_if_present(name: str, read: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        return read(folder / name) if (folder / name).exists() else pd.DataFrame()

    def optional_table(name: str, *columns: reading.ColumnTypes) -> pd.DataFrame:
        return read_if_present(name, lambda path: reading.read_table(path, *columns))

    return RunTables(
        summary,
        periods,
        reading.read_blocks(folder / run_folder.BLOCKS, n_periods),
        optional_table(run_folder.HISTORY, reading.HISTORY),
        optional_table(run_folder.OPERATORS, reading.OPERATORS),
        {
            name: reading.read_periods(folder / run_folder.study_periods_file_name(name))
            for name in STUDIES
            if summary.get(name)
        },
        read_if_present(
            run_folder.ANNUAL_PLAN, partial(reading.read_annual_plan, period_labels=labels)
        ),
        read_if_present(run_folder.BY_DESTINATION, reading.read_by_destination),
        optional_table(run_folder.GRADE_TONNAGE, reading.GRADE_TONNAGE, reading.MODEL_CURVES),
        optional_table(run_folder.REALISATIONS, reading.REALISATIONS),
        read_keys(case_file) if case_file.exists() else {},
        list(optional_table(run_folder.INPUT_WARNINGS, {"warning": str}).get("warning", ())),
        optional_table(PURCHASES, reading.PURCHASES, {PERIOD_LABEL: str}),
        read_if_present(run_folder.RESERVES, reading.read_reserves),
        optional_table(run_folder.CASH_BY_REALISATION, reading.CASH_BY_REALISATION),
        read_if_present(CUTOFFS_AS_SOLVED, reading.read_cutoffs),
        optional_table(run_folder.MISSES, misses.COLUMNS),
        optional_table(run_folder.UNSEEN, reading.UNSEEN),
    )
