"""The `pitwise` command. It imports next to nothing until Ctrl-C is taken care of."""

import os
import sys

from pitwise.cli.statuses import STOPPED


def main() -> None:
    try:
        import threading

        from pitwise.cli import signals
        from pitwise.cli.terminal import output

        signals.watch()
    except KeyboardInterrupt:
        print("Stopped", file=sys.stderr)
        sys.exit(STOPPED)
    output.make_forgiving()
    status = run(sys.argv[1:])
    output.finish()
    if any(thread.name != signals.WATCHER for thread in threading.enumerate()[1:]):
        os._exit(status)  # A solver that overran its deadline must not hold up the exit.
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Carry out a command, and return its exit status."""
    from pitwise.cli.failures import explain

    try:
        from pitwise.cli.app import app
        from pitwise.cli.terminal.console import showing_warnings

        with showing_warnings():
            app(arguments, prog_name="pitwise")
    except SystemExit as done:
        return int(done.code or 0)
    except Exception as error:
        return explain(error)
    return 0
