"""The files and tables that a case is read from, and their digests."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from pitwise.data.files.text import digest_of
from pitwise.data.tables.frames import Frame
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.source import Source


class Inputs:
    """With `once`, a block file is parsed one time for all the cases that share this object."""

    def __init__(self, once: bool = False) -> None:
        self._once = once
        self._open = cache(open_table) if once else open_table
        self._digest = cache(digest_of) if once else digest_of

    def open_table(self, path: Path, *how: Any) -> Source:
        source = self._open(path, *how)
        source.keeps_tables = self._once
        return source

    def digests(self, inputs: list[Path | Frame]) -> dict[str, str]:
        """The SHA-256 of each file that exists, by its full path, and of each table's content."""
        files = [path for path in inputs if isinstance(path, Path) and path.is_file()]
        tables = [table for table in inputs if isinstance(table, Frame)]
        return {full_path(path): self._digest(path) for path in files} | {
            table.name: hashlib.sha256(table.hashed()).hexdigest() for table in tables
        }


def full_path(path: Path) -> str:
    """As text that any file can hold, though the path may have bytes that are not text."""
    return path.resolve().as_posix().encode(errors="replace").decode()
