"""Which files in a folder pitwise wrote, and may therefore replace."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from pitwise.data.errors import InputError
from pitwise.data.files.atomic import check_writable, move_in, write_through, writing_to
from pitwise.data.files.text import digest_of
from pitwise.reports.comparison import GAPS_TITLE
from pitwise.reports.page.document import MADE_BY
from pitwise.reports.reading import check_summary
from pitwise.saving import run_folder

MANIFEST = ".pitwise.json"


class Manifest(BaseModel):
    case: str | None = None
    """The fingerprint of the folder's run, if it is known."""
    files: dict[str, list[str]]
    """Each file's SHA-256, and that of the file it replaced, in case the move was cut short."""


class Folder:
    """A folder as it stands now. Change it only as its `sole_writer`.

    Names come from pitwise or from the folder's listing, and never from its manifest.
    """

    def __init__(self, path: Path, inputs: Collection[Path] = ()) -> None:
        self.path, self._inputs = path, inputs
        with writing_to(path):
            self._manifest = _read_manifest(path)
        self.case = self._manifest.case

    def own_files(self, wanted: Callable[[str], bool]) -> list[str]:
        """The names of this kind whose files are as pitwise left them, and are not inputs."""
        names = sorted(os.listdir(self.path)) if self.path.is_dir() else []
        return [name for name in names if wanted(name) and not self._objection(name)]

    def check_free(self, names: Iterable[str]) -> None:
        """Refuse unless files with these names can be written at no loss."""
        check_writable(self.path)
        for name in names:
            if objection := self._objection(name):
                raise InputError(f"{self.path / name}: {objection}")

    def is_input(self, name: str = "") -> bool:
        """Whether this file, or the folder itself, is an input under any of its names."""
        return any(same_file(self.path / name, other) for other in self._inputs)

    def take(
        self, stage: Path, names: Sequence[str], remove: Sequence[str] = (), case: str | None = None
    ) -> None:
        """Move staged files in and record them, and remove others; or change nothing."""
        files = {n: found for n, found in self._manifest.files.items() if not self.is_input(n)}
        for name in names:
            replaced = [digest_of(self.path / name)] if (self.path / name).exists() else []
            files[name] = [digest_of(stage / name), *replaced]
        manifest = Manifest(case=case or self.case, files=files)
        write_through(stage / MANIFEST, manifest.model_dump_json(indent=2))
        move_in(stage, [MANIFEST, *names], remove)

    def _objection(self, name: str) -> str | None:
        path, way_out = self.path / name, "move it, or write somewhere else"
        if not os.path.lexists(path):
            return None
        if self.is_input(name):
            return "is an input, and would be replaced; write somewhere else"
        with writing_to(path):
            plain = path.is_file() and not path.is_symlink()
            if plain and path.stat().st_size == 0 and not run_folder.is_of_a_run(name):
                return None  # A placeholder, as from `mkstemp`.
            if not plain or name not in self._manifest.files:
                return f"is not pitwise's own, and would be replaced; {way_out}"
            if digest_of(path) not in self._manifest.files[name]:
                return f"has changed since pitwise wrote it, and would be replaced; {way_out}"
        return None


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return False


def _read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.exists():
        return Manifest(files={p.name: [digest_of(p)] for p in _unrecorded(folder) if p.is_file()})
    try:
        return Manifest.model_validate_json(path.read_bytes())
    except ValidationError:
        raise InputError(
            f"{path}: this list of pitwise's files is damaged; delete it, or write somewhere else"
        ) from None


def _unrecorded(folder: Path) -> list[Path]:
    """Without a manifest, the usual names count if the main file of their kind is pitwise's."""
    found: list[Path] = []
    summary, tables = folder / run_folder.SUMMARY, folder / run_folder.COMPARISON
    with suppress(InputError):
        if summary.is_file():
            check_summary(summary, run_folder.read_summary(folder))
            found += (path for path in folder.iterdir() if run_folder.is_of_a_run(path.name))
    if tables.is_file() and GAPS_TITLE.encode() in tables.read_bytes()[:80]:
        found += (folder / name for name in run_folder.COMPARISON_FILES)
        page = folder / run_folder.COMPARISON_PAGE
        if page.is_file() and MADE_BY.encode() in page.read_bytes():
            found.append(page)
    return found
