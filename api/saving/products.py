"""Writing what can be made again: reports, exports and a comparison's tables and page."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from pitwise.data.files.atomic import Content, staged
from pitwise.data.files.staging import sole_writer
from pitwise.saving.ownership import Folder


def write_products(
    path: Path,
    files: Mapping[str, Content],
    inputs: Collection[Path] = (),
    outdated: Callable[[str], bool] = lambda name: False,
) -> None:
    """Replace only pitwise's own files, and remove those of its own that are `outdated`."""
    Folder(path, inputs).check_free(files)
    with staged(path, files) as stage, sole_writer(path):
        folder = Folder(path, inputs)
        folder.check_free(files)
        folder.take(stage, list(files), [n for n in folder.own_files(outdated) if n not in files])
