"""Writing files so that a failure leaves the earlier ones as they were."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pitwise.data.errors import InputError

Content = str | bytes | Callable[[Path], object]
"""A file's text or bytes, or a function that writes it at a path."""


def write_files(folder: Path, files: Mapping[str, Content]) -> None:
    """Write every file in full, and only then move them into place, in the order given."""
    with _staging(folder) as staging:
        for name, content in files.items():
            path = staging / name
            if callable(content):
                content(path)
            else:
                path.write_bytes(content.encode() if isinstance(content, str) else content)
            with path.open("ab") as file:
                os.fsync(file.fileno())
        for name in files:
            (staging / name).replace(folder / name)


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
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    with _staging(existing):
        pass


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    if folder.is_file():
        raise InputError(f"{folder}: is a file, where a folder is needed")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
            yield Path(staging)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
