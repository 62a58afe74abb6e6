"""How much more memory this process may take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil


class Controller(NamedTuple):
    """Where a version of Linux's control groups keeps its figures. Each covers a whole subtree."""

    mount: str
    limit: str
    usage: str
    cache: tuple[str, ...]
    """The entries of `memory.stat` for cached files, which the kernel drops to make room."""


CONTROLLERS = {  # By their names in /proc/self/cgroup, where version 2 has none.
    "": Controller(
        "sys/fs/cgroup", "memory.max", "memory.current", ("active_file", "inactive_file")
    ),
    "memory": Controller(
        "sys/fs/cgroup/memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def free_memory() -> int:
    """The bytes left by the machine, the process's control groups and its `ulimit`."""
    room = [psutil.virtual_memory().available, *room_in_groups(Path("/")), *_room_under_ulimit()]
    return max(min(room), 0)


def room_in_groups(root: Path) -> Iterator[int]:
    """The bytes left in each control group that holds this process. There are none but on Linux.

    A container may have its own group mounted as the top one, with the folders below it absent.
    Where there is no limit, version 2 says "max" and version 1 gives a number near 2**63.
    """
    for line in _lines(root / "proc/self/cgroup"):
        _, names, path = line.split(":", 2)
        group = PurePosixPath(path.lstrip("/"))
        for controller in filter(None, map(CONTROLLERS.get, names.split(","))):
            for level in (group, *group.parents):
                folder = root / controller.mount / level
                with suppress(OSError, ValueError):
                    yield int((folder / controller.limit).read_text()) - _used(folder, controller)


def _used(folder: Path, controller: Controller) -> int:
    counts = dict(line.split() for line in _lines(folder / "memory.stat"))
    cached = sum(int(counts.get(name, 0)) for name in controller.cache)
    return max(sum(map(int, _lines(folder / controller.usage))) - cached, 0)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _room_under_ulimit() -> Iterator[int]:
    if sys.platform == "linux":
        process = psutil.Process()
        held = process.memory_info()
        for resource, used in (psutil.RLIMIT_AS, held.vms), (psutil.RLIMIT_DATA, held.data):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                yield limit - used
