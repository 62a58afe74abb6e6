"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CasePath = Annotated[
    Path, typer.Argument(metavar="CASE", help="A .toml case file, or a MineLib problem file.")
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Wall time for the whole run.")
]
Iterations = Annotated[
    int | None, typer.Option(min=0, help="Stop after this much work, so that a seed repeats.")
]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random choices.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
