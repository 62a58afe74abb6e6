"""Writing files so that a failure leaves the earlier ones as they were."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pitwise.data.errors import InputError
from pitwise.data.files.staging import sole_writer, staging

Content = str | bytes | Callable[[Path], object]
"""A file's text or bytes, or a function that writes it at a path."""


def write_files(folder: Path, files: Mapping[str, Content]) -> None:
    """Write every file in full, and only then move them into place: all of them, or none."""
    with staged(folder, files) as stage, sole_writer(folder):
        move_in(stage, list(files))


def write_file(path: Path, content: Content) -> None:
    write_files(path.parent, {path.name: content})


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Like `write_files`, but refuses to replace a file that says something else."""
    for name, content in files.items():
        if (folder / name).is_file() and (folder / name).read_bytes() != content:
            raise InputError(f"{folder / name}: already exists; choose another folder")
    write_files(folder, files)


def check_writable(folder: Path) -> None:
    """Fail before a long run, and not after it. Creates nothing."""
    with writing_to(folder):
        existing = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    with staged(existing, {}):
        pass


@contextmanager
def staged(folder: Path, files: Mapping[str, Content]) -> Iterator[Path]:
    """A staging folder inside `folder` that holds these files, safely on the disk."""
    with writing_to(folder):
        if folder.is_file():
            raise InputError(f"{folder}: is a file, where a folder is needed")
        with staging(folder) as stage:
            for name, content in files.items():
                with writing_to(folder / name):
                    write_through(stage / name, content)
            yield stage


def write_through(path: Path, content: Content) -> None:
    """Write a file, with text as UTF-8, and wait until it is on the disk."""
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with path.open("ab") as file:
        os.fsync(file.fileno())


def move_in(stage: Path, names: Sequence[str], remove: Sequence[str] = ()) -> None:
    """Move staged files to the folder above, in order, and remove others there; or undo it all."""
    folder, done = stage.parent, []
    with staging(folder) as before:
        try:
            for name in (*remove, *names):
                with writing_to(path := folder / name):
                    if path.exists():
                        _duplicate(path, before / name)
                    if name in names:
                        (stage / name).replace(path)
                    else:
                        path.unlink()
                done.append(name)
        except BaseException:
            for name in reversed(done):
                with suppress(OSError):
                    if (before / name).exists():
                        (before / name).replace(folder / name)
                    else:
                        (folder / name).unlink()
            raise


def _duplicate(source: Path, target: Path) -> None:
    """A hard link, which needs no space, or a copy where the disk has no links."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn the system's error into one that names the path."""
    try:
        yield
    except OSError as error:
        locked = isinstance(error, PermissionError) and os.path.isfile(path)
        hint = " (is it open in another program?)" if locked else ""
        raise InputError(f"{path}: cannot be written: {error.strerror or error}{hint}") from None
