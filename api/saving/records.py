"""A run's tables, read back from its folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.schema.reading import read_keys
from pitwise.reports import reading
from pitwise.reports.record import STUDIES, RunTables
from pitwise.saving import run_folder


def read_record(folder: Path) -> RunTables:
    if not (folder / run_folder.SUMMARY).is_file():
        raise InputError(f"{folder}: not a run folder, which holds a {run_folder.SUMMARY}")
    summary = run_folder.read_summary(folder)
    reading.check_summary(folder / run_folder.SUMMARY, summary)
    periods = reading.read_periods(folder / run_folder.PERIODS)
    n_periods, case = periods["period"].max(), folder / run_folder.SOLVED_CASE

    def if_there(name: str, read: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        return read(folder / name) if (folder / name).exists() else pd.DataFrame()

    def optional(name: str, columns: reading.ColumnTypes) -> pd.DataFrame:
        return if_there(name, partial(reading.read_table, columns=columns))

    return RunTables(
        summary,
        periods,
        reading.read_blocks(folder / run_folder.BLOCKS, n_periods),
        optional(run_folder.HISTORY, reading.HISTORY),
        optional(run_folder.OPERATORS, reading.OPERATORS),
        {
            name: reading.read_periods(folder / run_folder.study_periods(name))
            for name in STUDIES
            if summary.get(name)
        },
        if_there(run_folder.ANNUAL_PLAN, partial(reading.read_annual_plan, n_periods=n_periods)),
        if_there(run_folder.BY_DESTINATION, reading.read_by_destination),
        optional(run_folder.GRADE_TONNAGE, reading.GRADE_TONNAGE),
        optional(run_folder.REALISATIONS, reading.REALISATIONS),
        read_keys(case) if case.exists() else {},
        list(optional(run_folder.DOUBTS, {"warning": str}).get("warning", ())),
    )
