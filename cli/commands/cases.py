"""The commands that make, check or convert a case.

A case is the whole input of a scheduling problem: a `.toml` case file, and the block model that it
names. Each command's docstring and help texts are shown by `--help`.
"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

import pitwise
from pitwise.cli.commands.options import CasePath, NewValues, OptionName, Seed, changes_from
from pitwise.cli.terminal.console import say
from pitwise.data.files.atomic import write_new_files

EXAMPLE = Path("example")
"""The folder that `example` writes by default."""
FROM_PRESET = "the preset's"
"""What `--help` shows as the default of each size of a generated case."""


def example(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Write the case in this folder.")
    ] = EXAMPLE,
) -> None:
    """Write a small synthetic copper mine, as a first case to try."""
    bundled = files("pitwise.data").joinpath("example").iterdir()
    write_new_files(folder, {file.name: file.read_bytes() for file in bundled})
    say(
        f"Wrote a synthetic copper mine. Next: pitwise solve {folder / 'case.toml'} --time-limit 30"
    )


def export(
    case: CasePath,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help="Write the model to this file, whose name ends in .mps, .lp or .nl.",
            show_default="CASE.mps",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="This is another way to give FILE.")
    ] = None,
) -> None:
    """Write a case's whole mixed-integer programme as MPS, LP or NL, for another solver."""
    from pitwise.mine import build_case

    mine = pitwise.read(case)
    # By default the file has the first format in which this case's model can be written.
    path = (
        file
        or out
        or Path(f"{case.stem}.{build_case(mine).model.without_rule.full_model.formats[0]}")
    )
    pitwise.export(mine, path)
    say(f"Wrote {path}")


def generate(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="DIR", help="Write the case in this folder.", show_default="PRESET"),
    ] = None,
    preset: Annotated[
        str,
        typer.Option(
            help="Choose the kind of deposit and mine, such as s1 to s4 (with stockpiles), "
            "copper-gold or two-mines."
        ),
    ] = "s1",
    blocks: Annotated[
        int | None, typer.Option(min=1, show_default=FROM_PRESET, help="Make this many blocks.")
    ] = None,
    periods: Annotated[
        int | None,
        typer.Option(min=1, show_default=FROM_PRESET, help="Plan for this many periods."),
    ] = None,
    realisations: Annotated[
        int | None,
        typer.Option(
            min=1, show_default=FROM_PRESET, help="Simulate this many versions of the deposit."
        ),
    ] = None,
    seed: Seed = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="This is another way to give DIR.")
    ] = None,
) -> None:
    """Write a synthetic case of any size, with its block model."""
    case = pitwise.generate(
        folder or out or preset,
        preset,
        blocks=blocks,
        periods=periods,
        realisations=realisations,
        seed=seed,
    )
    say(f"Wrote a synthetic case. Next: pitwise solve {case}")


def init(
    blocks: Annotated[
        Path,
        typer.Argument(
            metavar="BLOCKS",
            help="The block model to read, as delimited text or an xlsx, Parquet or GSLIB file.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the case file at this path.",
            show_default="case.toml beside BLOCKS",
        ),
    ] = None,
    sheet: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Read this sheet, if the block model is a workbook."),
    ] = None,
    header: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,C", help="Give these names to the columns of a table that has no header."
        ),
    ] = None,
) -> None:
    """Draft a case file from a block model."""
    names = None if header is None else [name.strip() for name in header.split(",")]
    path = pitwise.init(blocks, out, sheet=sheet, header=names)
    say(f"Wrote {path}. Complete the lines marked FILL IN. Next: pitwise check {path}")


def check(
    case: CasePath,
    option: OptionName = None,
    new_values: NewValues = None,
) -> None:
    """Show how a case was understood, and warn of implausible data and unreachable limits."""
    say(str(pitwise.check(case, option=option, changes=changes_from(new_values))))
