"""A first case file, from what a block file shows."""

import os
from collections.abc import Sequence
from pathlib import Path

from pitwise.data.blocks.rows import block_files
from pitwise.data.drafting import guessing
from pitwise.data.drafting.draft import Draft, Key
from pitwise.data.drafting.writing import case_text
from pitwise.data.errors import InputError
from pitwise.data.files.atomic import write_new_files
from pitwise.data.tables import names
from pitwise.data.tables.opening import open_table
from pitwise.mine import PathArg


def init(
    blocks: PathArg,
    out: PathArg | None = None,
    *,
    sheet: str | None = None,
    header: Sequence[str] | None = None,
) -> Path:
    """Write a commented case file for a block file, by default as `case.toml` beside it.

    `{s}` in the file's name stands for one file a realisation. `header` names the columns of a
    table that has no header. An existing case is never replaced.
    """
    blocks = Path(blocks)
    if not (files := block_files(blocks)):
        raise InputError(f"{blocks}: no such file")
    if header is not None and (isinstance(header, str) or not header or not all(header)):
        raise InputError(f"the header should list a name for each column, but is {header!r}")
    path = blocks.with_name("case.toml") if out is None else Path(out)
    if path.suffix.lower() != ".toml":
        path /= "case.toml"
    if path.exists():
        raise InputError(f"{path}: already exists; name another file with --out")
    source = open_table(files[0], sheet, header=header)
    if len(files) > 1 or names.usual(names.REALISATIONS, source.header):
        columns = {name: [name] for name in source.header if name}
    else:
        columns = guessing.fold_realisations(source.header)
    file = Path(os.path.relpath(blocks, path.parent)).as_posix()
    given = {"file": file, "sheet": sheet, "header": header and list(header)}
    text = case_text(Draft(source, columns), [Key(*item) for item in given.items() if item[1]])
    write_new_files(path.parent, {path.name: text.encode()})
    return path
