"""The commands that take in a planner's files."""

from pathlib import Path
from typing import Annotated

import typer

import pitwise
from pitwise.cli.commands.options import CasePath
from pitwise.cli.terminal.console import say


def init(
    blocks: Annotated[
        Path, typer.Argument(metavar="BLOCKS", help="Delimited text, xlsx, Parquet or GSLIB.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write.", show_default="case.toml beside it"),
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    header: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="The columns of a table without a header.")
    ] = None,
) -> None:
    """Draft a case file from a block model."""
    names = None if header is None else [name.strip() for name in header.split(",")]
    path = pitwise.init(blocks, out, sheet=sheet, header=names)
    say(f"Wrote {path}. Complete the lines marked FILL IN. Next: pitwise check {path}")


def check(case: CasePath) -> None:
    """Show what is understood of a case, and warn of what cannot be real or cannot be met."""
    say(str(pitwise.check(case)))


COMMANDS = (init, check)
