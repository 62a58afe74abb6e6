"""The public function `report`, which rebuilds a run's HTML report and writes its exports.

It needs only the run folder, which is the folder that `solve` or `Result.save` wrote. The case is
not read again.
"""

from functools import partial
from pathlib import Path

import pandas as pd

from pitwise.data.errors import InputError
from pitwise.data.files.atomic import Content
from pitwise.mine import PathArg
from pitwise.reports.exports import surfaces, write_vtk, write_xyz
from pitwise.reports.geometry import number_stages, split_by_mine
from pitwise.reports.page.document import report_html
from pitwise.reports.pits.bench_phases import bench_by_period
from pitwise.reports.record import RunTables
from pitwise.reports.text import csv_text
from pitwise.reports.workbook.book import write_workbook
from pitwise.saving import run_folder
from pitwise.saving.drawings import drawing_files
from pitwise.saving.outputs import write_outputs
from pitwise.saving.ownership import Folder, same_file
from pitwise.saving.records import read_run_tables


def report(run_dir: PathArg, out: PathArg | None = None, *, exports: bool = True) -> list[Path]:
    """Write `report.html` and the exports for a saved run, and return the files' paths.

    Args:
        run_dir: The run folder, as `Result.save` or the command line wrote it.
        out: The folder to write. By default it is the run folder itself.
        exports: Whether to write the exports too. They are a workbook, the scheduled blocks as CSV
            and VTK, and the pit's surface after each period, as points and as DXF drawings. A run
            with phases also gets a drawing of each phase and a table of its benches by period.

    Raises:
        InputError: `run_dir` holds no readable run, or `out` holds another run or cannot be
            written. A file that pitwise did not write, or that has been edited since, is refused
            and never replaced.
    """
    record = read_run_tables(Path(run_dir))
    folder = Path(run_dir if out is None else out)
    holds_a_run = Folder(folder).own_files(lambda name: name == run_folder.SUMMARY)
    if holds_a_run and not same_file(folder, Path(run_dir)):
        raise InputError(f"{folder}: holds another run, whose report would be replaced")
    files: dict[str, Content] = {run_folder.REPORT: report_html(record)}
    if exports:
        files |= _exports(record)
    write_outputs(folder, files, is_outdated=lambda name: exports and run_folder.is_export(name))
    return [folder / name for name in files]


def _exports(record: RunTables) -> dict[str, Content]:
    """The exports by file name. Each is either text or a function that writes the file."""
    files: dict[str, Content] = {
        run_folder.WORKBOOK: partial(write_workbook, record),
        run_folder.BLOCKS_CSV: csv_text(record.blocks),
    }
    if pit_models := split_by_mine(record.blocks):
        files[run_folder.BLOCKS_VTK] = partial(write_vtk, pit_models)
    for number, pit in enumerate(pit_models, 1):
        for period, points in enumerate(surfaces(pit, record.n_periods)):
            files[run_folder.surface_file_name(number, period)] = partial(write_xyz, points)
    files |= drawing_files(record.blocks, "period", range(record.n_periods + 1))
    if "phase" in record.blocks:
        files |= drawing_files(record.blocks, "phase", number_stages(record.blocks["phase"])[1])
        benches = (bench_by_period(pit).assign(mine=pit.name or None) for pit in pit_models)
        files[run_folder.BENCHES] = csv_text(pd.concat(benches).dropna(axis=1))
    return files
