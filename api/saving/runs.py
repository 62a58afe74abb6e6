"""Putting a run in its folder, so that neither it nor the run that was there is lost."""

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
from pitwise.data.schema.reading import read_spec
from pitwise.reports.record import STUDIES
from pitwise.saving import run_folder
from pitwise.saving.checkpoints import case_of
from pitwise.saving.earlier import EARLIER, discard, existing_copy, new_copy
from pitwise.saving.ownership import Folder
from pitwise.saving.run_folder import BLOCKS, CHECKPOINT, REPORT, RUN_FILES, SUMMARY, is_of_a_run

Files = Mapping[str, bytes]
Summary = dict[str, Any]


def input_files(case: Path, changes: Changes | None = None) -> list[Path]:
    """The files of a case that has not been read yet, which no command may write over."""
    if case.suffix.lower() != ".toml" or not case.is_file():
        return minelib_files(case)
    return case_files(case, read_spec(case, [changes] if changes else []))


def check_run_folder(path: Path, inputs: Collection[Path]) -> Folder:
    """Refuse a folder in which a run would replace what is not pitwise's."""
    folder = Folder(path, inputs)
    folder.check_free(RUN_FILES)
    case_of(path / CHECKPOINT)
    if os.path.lexists(path / EARLIER):
        check_writable(path / EARLIER)
    return folder


def save_run(path: Path, files: Files, case: str, inputs: Collection[Path]) -> list[str]:
    """Save a run of the case with this fingerprint, and return what the user should be told.

    If the folder cannot take it, the run goes elsewhere, and an `InputError` says where.
    """
    try:
        return _put(path, files, case, inputs)
    except InputError as error:
        failure = error
    light = {name: content for name, content in files.items() if name not in (REPORT, BLOCKS)}
    lacks = f"without {REPORT} and {BLOCKS}"
    for attempt, remark in ((files, ""), (light, f", {lacks}")):
        if attempt is light and not os.path.exists(path / SUMMARY):
            with suppress(InputError):
                return [*_put(path, light, case, inputs), f"{failure}. The run is saved {lacks}."]
        if spare := _put_elsewhere(path, attempt, case):
            raise InputError(
                f"{failure}. Nothing in {path} was replaced. This run is in {spare}{remark}"
            )
    raise InputError(f"{failure}. The run could not be saved anywhere else either")


def _put(path: Path, files: Files, case: str, inputs: Collection[Path]) -> list[str]:
    """The earlier run is copied first, so that it stays whole even if this process is killed."""
    with staged(path, files) as stage, sole_writer(path):
        folder = check_run_folder(path, inputs)
        earlier = folder.own_files(is_of_a_run)
        if case_of(path / CHECKPOINT) not in (None, case):
            earlier.append(CHECKPOINT)
        if not earlier:
            folder.take(stage, list(files), case=case)
            return []
        worth_keeping = _worth_keeping(folder, earlier, json.loads(files[SUMMARY]), case)
        existing = existing_copy(path, earlier)
        copy = existing or new_copy(path, [*earlier, CHECKPOINT])
        try:
            folder.take(stage, list(files), [name for name in earlier if name not in files], case)
        except InputError:
            if not existing and existing_copy(path, earlier):
                discard(copy)
            raise
        if not existing and not worth_keeping:
            discard(copy)
        return [f"{worth_keeping} is kept in {copy}"] if worth_keeping else []


def _worth_keeping(folder: Folder, names: list[str], new: Summary, case: str) -> str | None:
    """What the earlier files are, in words, unless the new run makes them needless."""
    if SUMMARY not in names:
        return "What an earlier run left"
    old, same_case = run_folder.read_summary(folder.path), folder.case == case
    if same_case and _supersedes(new, old) and not (CHECKPOINT in names or folder.is_input()):
        return None
    better = " and is better than this one" if same_case and _rank(old) > _rank(new) else ""
    return f"The earlier run, which has an objective of {money(old['objective'])}{better},"


def _supersedes(new: Summary, old: Summary) -> bool:
    """Whether a run has as good a schedule, as tight a bound, and every study of another."""
    as_tight = old["bound"] is None or (new["bound"] is not None and new["bound"] <= old["bound"])
    return _rank(new) >= _rank(old) and as_tight and all(s in new for s in STUDIES if s in old)


def _rank(summary: Summary) -> tuple[bool, float]:
    return summary["feasible"], summary["objective"]


def _put_elsewhere(path: Path, files: Files, case: str) -> Path | None:
    for spare in _spare_folders(path):
        with suppress(InputError):
            _put(spare, files, case, ())
            return spare
        with suppress(OSError):
            spare.rmdir()
    return None


def _spare_folders(path: Path) -> Iterator[Path]:
    """A new folder in each place that allows one: beside the run's, in it, or on another disk."""
    path = Path(os.path.abspath(path))
    places = (lambda: path.parent, lambda: path, Path.cwd, Path.home, tempfile.gettempdir)
    for place in places:
        with suppress(OSError, RuntimeError):
            yield _new_folder(Path(place(), f"{path.name}-unsaved"))


def _new_folder(stem: Path) -> Path:
    number = 1
    while True:
        folder = stem.with_name(f"{stem.name}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        number += 1
