"""The commands that present a run."""

from pathlib import Path
from typing import Annotated

import typer

import pitwise
from pitwise.cli.terminal.console import say


def report(
    run_dir: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A run folder.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.", show_default="RUN_DIR")
    ] = None,
    exports: Annotated[
        bool, typer.Option(help="Also write the workbook, the blocks and the pit's surfaces.")
    ] = True,
) -> None:
    """Rebuild a run's risk report, and export it as xlsx, CSV, XYZ and VTK."""
    paths = pitwise.report(run_dir, out, exports=exports)
    surfaces = [path for path in paths if path.suffix == ".xyz"]
    for path in paths:
        if path not in surfaces:
            say(f"Wrote {path}")
    if surfaces:
        say(f"Wrote {len(surfaces)} surfaces, {surfaces[0]} to {surfaces[-1].name}")


COMMANDS = (report,)
