"""The arguments and options that several commands share.

Each is a type alias from which the library Typer builds a command-line parameter. Unless the alias
names its flag, the flag comes from the name of the function's parameter, as in `--time-limit`.
"""

from pathlib import Path
from typing import Annotated, Any

import typer

from pitwise.cli.terminal.log import LogLevel, show_log
from pitwise.data.assumptions.notation import parse_assignments, parse_value

CasePath = Annotated[
    Path,
    typer.Argument(
        metavar="CASE",
        help="The case to read, which is a .toml case file or a MineLib problem file.",
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Stop a run after this many seconds of wall time."),
]
Iterations = Annotated[
    int | None,
    typer.Option(
        min=0,
        help="Stop a run after this many iterations of its method. Without a time limit, a "
        "seed repeats exactly.",
    ),
]
Gap = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="Stop a run once its plan is proven within this share of the upper bound. 0.005 "
        "is 0.5%.",
    ),
]
Seed = Annotated[int, typer.Option(min=0, help="Start the random numbers from this seed.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Use this many cores.", show_default="all"),
]
Cluster = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Carry out the runs on the workers of the Dask scheduler at this address.",
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print the summary as one JSON object instead of as text.")
]
Verbose = Annotated[
    bool,
    typer.Option(
        "--verbose",
        "-v",
        help="Print P10, P50 and P90 by period for every pit, stockpile, plant and dump.",
    ),
]
ShownLog = Annotated[
    LogLevel | None,
    typer.Option(
        "--log-level",
        callback=show_log,
        case_sensitive=False,
        help="Show the log from this level upward. At info, it says why the search takes each "
        "step.",
    ),
]
OptionName = Annotated[
    str | None,
    typer.Option(
        "--option",
        metavar="NAME",
        help="Apply the changes that the case file defines as its option of this name.",
    ),
]
NewValues = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the case for this command, as in metals.cu.price=3.5. This may "
        "be repeated.",
    ),
]


def changes_from(texts: list[str] | None) -> dict[str, Any]:
    """Parse the `KEY=VALUE` texts of `--set` into new values, by dotted key of the case file."""
    return {key: parse_value(text) for key, text in parse_assignments(texts or (), "--set").items()}
