"""Keeping what is about to be replaced, in `earlier/1`, `earlier/2` and so on."""

import filecmp
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from pathlib import Path

from pitwise.data.files.atomic import write_through, writing_to
from pitwise.data.files.staging import staging
from pitwise.saving.ownership import MANIFEST

EARLIER = "earlier"


def existing_copy(folder: Path, names: Collection[str]) -> Path | None:
    """The last copy, if it holds these files as they are now."""
    last = folder / EARLIER / str(_last_number(folder))
    same, _, _ = filecmp.cmpfiles(folder, last, names, shallow=False)
    return last if len(same) == len(names) else None


def new_copy(folder: Path, names: Collection[str]) -> Path:
    """Copy the manifest and those of these files that exist, to a folder that appears whole."""
    with writing_to(folder / EARLIER), staging(folder) as copy:
        for name in {*names, MANIFEST}:
            if (folder / name).is_file():
                write_through(copy / name, partial(shutil.copyfile, folder / name))
                with suppress(OSError):
                    shutil.copystat(folder / name, copy / name)
        (folder / EARLIER).mkdir(exist_ok=True)
        return copy.rename(folder / EARLIER / str(_last_number(folder) + 1))


def discard(copy: Path) -> None:
    """Take back what `new_copy` has just made."""
    shutil.rmtree(copy, ignore_errors=True)
    with suppress(OSError):
        copy.parent.rmdir()


def _last_number(folder: Path) -> int:
    listed = os.listdir(folder / EARLIER) if (folder / EARLIER).is_dir() else []
    return max((int(name) for name in listed if name.isdecimal()), default=0)
