"""The hidden folders in which files are written before they move into place.

Each is named after its process, so that a later run can tell a live one from a leftover.
"""

import os
import platform
import random
import re
import secrets
import shutil
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PREFIX, LOCK = ".writing-", ".lock"
LONGEST_WAIT = 60.0
"""Seconds to wait for another writer."""
LONGEST_WRITE = 3600.0
"""Seconds after which the folder of another machine, which cannot be asked, is a leftover."""
CLOCK_SKEW = 2
"""Seconds by which two readings of a process's start may differ."""

UNINTERRUPTED = threading.RLock()
"""Held while files move into place. Whoever ends the process takes it first."""
_in_use: set[Path] = set()


@contextmanager
def staging(folder: Path, suffix: str = "") -> Iterator[Path]:
    """An empty folder inside `folder`, for the length of the block.

    Not from `mkdtemp`, whose folder is private: on Windows, files moved out of it stay private.
    """
    owner = f"{_machine()}-{os.getpid()}-{_start_of(os.getpid())}"
    path = folder / f"{PREFIX}{owner}-{secrets.token_hex(3)}{suffix}"
    with UNINTERRUPTED:
        path.mkdir(parents=True)
        _in_use.add(path)
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)
        _in_use.discard(path)


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Wait until no other thread or process is changing the folder, and clear its leftovers."""
    give_up_at = time.monotonic() + LONGEST_WAIT
    while time.monotonic() < give_up_at:
        with UNINTERRUPTED, staging(folder, LOCK) as own:
            others = [path for path in _swept(folder) if path.suffix == LOCK and path != own]
            if not others:
                yield
                return
        time.sleep(random.uniform(0.01, 0.1))
    raise TimeoutError(None, "another run is writing there")


def abandon_writes() -> None:
    """Before the process ends: let a move finish, allow no other, and remove what is staged."""
    UNINTERRUPTED.acquire()
    for path in list(_in_use):
        shutil.rmtree(path, ignore_errors=True)


def _swept(folder: Path) -> Iterator[Path]:
    """The staging folders that are in use. The others are removed."""
    for path in folder.glob(f"{PREFIX}*"):
        with suppress(FileNotFoundError):
            if _is_live(path):
                yield path
            else:
                shutil.rmtree(path, ignore_errors=True)  # Leaves a file or a link alone.


def _is_live(path: Path) -> bool:
    if path in _in_use:
        return True
    named = re.match(r"(\w{8})-(\d{1,9})-(\d+)-", path.name.removeprefix(PREFIX))
    if not named:
        return False
    if named[1] != _machine():
        return time.time() - path.stat().st_mtime < LONGEST_WRITE
    return abs(_start_of(int(named[2])) - int(named[3])) <= CLOCK_SKEW


def _start_of(pid: int) -> int:
    """When a running process began, or 0. Its id alone may have been given to another since."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return int(process.create_time())
    return 0


def _machine() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}"
