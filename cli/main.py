"""The `pitwise` command: its table of sub-commands and its exit statuses."""

import os
import signal
import sys
import threading

import typer

from pitwise.cli import cases, intake, reporting, research, runs
from pitwise.cli.console import complain
from pitwise.data.errors import InputError
from pitwise.models.errors import Infeasible

app = typer.Typer(
    help="Schedule an open-pit mine under geological uncertainty, with a proven gap.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    runs.solve,
    runs.bound,
    runs.evaluate,
    research.compare,
    research.methods,
    cases.example,
    cases.generate,
    cases.export,
    *intake.COMMANDS,
    *reporting.COMMANDS,
):
    app.command()(command)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = run(sys.argv[1:])
    if (
        threading.active_count() > 1
    ):  # A solver that overran its deadline must not hold up the exit.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """0 when done, 1 without a feasible schedule, and 2 for bad input or usage."""
    try:
        app(arguments, prog_name="pitwise")
    except SystemExit as done:
        return int(done.code or 0)
    except Infeasible as error:
        complain(f"Infeasible: {error}")
        return 1
    except InputError as error:
        complain(f"Error: {error}")
        return 2
    return 0
