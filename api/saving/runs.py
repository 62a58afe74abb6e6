"""Saving a run in its folder, so that neither the new run nor an earlier run there is lost.

An earlier run is copied to a subfolder of `earlier/`, unless the new run solves the same problem at
least as well. If the folder cannot be written, the new run goes to a spare folder. The inputs of a
run, and files that pitwise did not write, are never replaced.

Where `case` is a string, it is the case's fingerprint, which is a digest that identifies the
problem. A checkpoint is the file from which a stopped run can resume.
"""

import json
import os
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pitwise.data.assumptions.changes import Changes
from pitwise.data.case import case_files
from pitwise.data.errors import InputError
from pitwise.data.figures import money
from pitwise.data.files.atomic import check_writable, staged
from pitwise.data.files.staging import sole_writer
from pitwise.data.minelib.instance import minelib_files
from pitwise.data.schedules.decision_files import PHASES
from pitwise.data.schema.reading import read_spec
from pitwise.reports.record import STUDIES
from pitwise.saving import run_folder
from pitwise.saving.checkpoints import fingerprint_in
from pitwise.saving.earlier import EARLIER, discard_copy, existing_copy, new_copy
from pitwise.saving.ownership import Folder
from pitwise.saving.run_folder import BLOCKS, CHECKPOINT, REPORT, RUN_FILES, SUMMARY, is_run_file

Files = Mapping[str, bytes]
"""The content of each of a run's files, by file name."""
Summary = dict[str, Any]
"""The content of a run's `summary.json`."""


def input_files(case: Path, changes: Changes | None = None) -> list[Path]:
    """List a case's files without reading its blocks, so that no command writes over them.

    `case` is a `.toml` case file, or a problem file of the benchmark library MineLib.
    `changes` are changes to the case's keys, which may name other files.
    """
    if case.suffix.lower() != ".toml" or not case.is_file():
        return minelib_files(case)
    return case_files(case, read_spec(case, [changes] if changes else []))


def check_run_folder(path: Path, inputs: Collection[Path], has_design: bool = False) -> Folder:
    """Return the folder, unless it is unwritable or a run would replace a user's file in it.

    A run that `has_design` also writes its table of phases.
    """
    folder = Folder(path, inputs)
    folder.check_replaceable([*RUN_FILES, *[PHASES] * has_design])
    fingerprint_in(path / CHECKPOINT)  # This refuses a file that is not a checkpoint.
    if os.path.lexists(path / EARLIER):
        check_writable(path / EARLIER)
    return folder


def save_run(path: Path, files: Files, case: str, inputs: Collection[Path]) -> list[str]:
    """Save a run's files in the folder `path`, and return any notices for the user.

    If that fails, these are tried in order:

    1. All the files go to a spare folder.
    2. The run goes to `path` without its report and block table, in case the disk is nearly full.
       This is tried only if `path` holds no earlier run.
    3. The run goes to a spare folder without those two files.

    Unless the run ends up in `path`, an `InputError` says what failed and where the run is.
    """
    try:
        return _save_in(path, files, case, inputs)
    except InputError as error:
        failure = error
    fewer_files = {name: content for name, content in files.items() if name not in (REPORT, BLOCKS)}
    omission = f"without {REPORT} and {BLOCKS}"
    for attempt, remark in ((files, ""), (fewer_files, f", {omission}")):
        if attempt is fewer_files and not os.path.exists(path / SUMMARY):
            with suppress(InputError):
                return [
                    *_save_in(path, fewer_files, case, inputs),
                    f"{failure}. The run is saved {omission}.",
                ]
        if spare := _save_elsewhere(path, attempt, case):
            raise InputError(
                f"{failure}. Nothing in {path} was replaced. This run is in {spare}{remark}"
            )
    raise InputError(f"{failure}. The run could not be saved anywhere else either")


def _save_in(path: Path, files: Files, case: str, inputs: Collection[Path]) -> list[str]:
    """Save the run in exactly this folder, and return a notice if earlier files were kept.

    Any earlier run is copied first, so that it stays whole even if this process is killed. The copy
    is deleted afterwards if it is not worth keeping.
    """
    with staged(path, files) as stage, sole_writer(path):
        folder = check_run_folder(path, inputs, PHASES in files)
        earlier_files = folder.own_files(is_run_file)
        # The command `phases` may share the folder, so its table stays unless it is in the way.
        if PHASES in files or (SUMMARY in earlier_files and _has_design(path)):
            earlier_files += folder.own_files(lambda name: name == PHASES)
        if fingerprint_in(path / CHECKPOINT) not in (None, case):
            earlier_files.append(CHECKPOINT)
        if not earlier_files:
            folder.move_in_staged(stage, list(files), case=case)
            return []
        kept_description = _describe_if_worth_keeping(
            folder, earlier_files, json.loads(files[SUMMARY]), case
        )
        older_copy = existing_copy(path, earlier_files)
        copy = older_copy or new_copy(path, [*earlier_files, CHECKPOINT])
        try:
            folder.move_in_staged(
                stage, list(files), [name for name in earlier_files if name not in files], case
            )
        except InputError:
            # If the folder still matches the new copy, nothing was lost and the copy is needless.
            if not older_copy and existing_copy(path, earlier_files):
                discard_copy(copy)
            raise
        if not older_copy and not kept_description:
            discard_copy(copy)
        return [f"{kept_description} is kept in {copy}"] if kept_description else []


def _has_design(folder: Path) -> bool:
    """Whether the run in a folder designed its own phases."""
    return "designed_phases" in run_folder.read_summary(folder)


def _describe_if_worth_keeping(
    folder: Folder, names: list[str], new: Summary, case: str
) -> str | None:
    """Describe the earlier files for a notice, or return None if they need not be kept.

    `names` are the earlier files, and `new` is the new run's summary. The files need not be kept if
    the new run is of the same case and supersedes the earlier run, unless they include another
    case's checkpoint or the new run has read the folder as an input.
    """
    if SUMMARY not in names:
        return "What an earlier run left"
    old = run_folder.read_summary(folder.path)
    same_case = folder.fingerprint == case
    if same_case and _supersedes(new, old) and not (CHECKPOINT in names or folder.is_input()):
        return None
    better = " and is better than this one" if same_case and _rank(old) > _rank(new) else ""
    return f"The earlier run, which has an objective of {money(old['objective'])}{better},"


def _supersedes(new: Summary, old: Summary) -> bool:
    """Whether the new run has as good a plan, as tight a bound, and every study of the old run.

    A study is a holdout or baseline test of the plan. The bounds are upper bounds, so the smaller
    bound is the tighter.
    """
    as_tight = old["bound"] is None or (new["bound"] is not None and new["bound"] <= old["bound"])
    return _rank(new) >= _rank(old) and as_tight and all(s in new for s in STUDIES if s in old)


def _rank(summary: Summary) -> tuple[bool, float]:
    """The key by which runs are compared: feasibility first, and then the objective."""
    return summary["feasible"], summary["objective"]


def _save_elsewhere(path: Path, files: Files, case: str) -> Path | None:
    """Save the run in the first spare folder that takes it, and return that folder or None."""
    for spare in _spare_folders(path):
        with suppress(InputError):
            _save_in(spare, files, case, ())
            return spare
        with suppress(OSError):
            spare.rmdir()
    return None


def _spare_folders(path: Path) -> Iterator[Path]:
    """Create and yield a new folder `NAME-unsaved-N` in each location that allows one.

    The locations are, in order: beside the run's folder, inside it, and the working, home and
    temporary folders, which may be on another disk.
    """
    path = Path(os.path.abspath(path))
    # Each location is a function, because even finding the working or home folder can fail.
    locations = (lambda: path.parent, lambda: path, Path.cwd, Path.home, tempfile.gettempdir)
    for location in locations:
        with suppress(OSError, RuntimeError):
            yield _new_numbered_folder(Path(location(), f"{path.name}-unsaved"))


def _new_numbered_folder(stem: Path) -> Path:
    """Create the first of the folders `stem-1`, `stem-2` and so on that does not exist yet."""
    number = 1
    while True:
        folder = stem.with_name(f"{stem.name}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        number += 1
