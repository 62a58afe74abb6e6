"""The files that a case is read from, which no command may write over."""

from collections.abc import Iterator
from pathlib import Path

from pitwise.data.blocks.layouts import block_files
from pitwise.data.case import Case
from pitwise.data.schema.spec import CaseSpec, read_spec
from pitwise.mine import Mine


def input_files(case: Mine | Path) -> list[Path]:
    """Those of a mine, or of a case that has not been read yet."""
    if isinstance(case, Mine):
        path, spec = case.path, case._source.spec if isinstance(case._source, Case) else None
    else:
        readable = case.suffix.lower() == ".toml" and case.is_file()
        path, spec = case, read_spec(case) if readable else None
    if spec is None:
        return [path, *(path.parent / (path.stem + suffix) for suffix in (".prec", ".blocks"))]
    return [path, *_named_by(spec, path.parent)]


def _named_by(spec: CaseSpec, folder: Path) -> Iterator[Path]:
    names = [spec.geometry.surface]
    for pit in spec.pits.values():
        names += [pit.blocks.file, pit.slopes.file]
    for name in filter(None, names):
        yield from block_files(folder / name.replace("\\", "/"))
