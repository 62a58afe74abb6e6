"""The end of a command: a result is saved first, and shown afterwards."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pitwise.cli.signals import saving
from pitwise.cli.terminal.console import remark, say, warn_once
from pitwise.cli.terminal.tables import show_result

if TYPE_CHECKING:
    from pitwise import Result


def deliver(result: "Result", out: Path | None, schedules: Sequence[Path], as_json: bool) -> None:
    """Save the result in `out`, if given. It is shown even if that fails."""
    from pitwise.result import save_result

    try:
        with saving():
            failures, notices = save_result(result, out, schedules) if out else ([], [])
    finally:
        _show(result, as_json)
    for failure in failures:
        warn_once(failure)
    for notice in notices:
        (remark if as_json else say)(notice, "yellow")


def _show(result: "Result", as_json: bool) -> None:
    warnings = result.summary.get("warnings", ())
    if as_json:
        for warning in warnings:
            warn_once(warning)
        print(json.dumps(result.summary))
        return
    try:
        show_result(result)
        for warning in warnings:
            say(f"Warning: {warning}", "yellow")
    except Exception as error:
        for warning in (*warnings, f"the result could not be shown: {error!r}"):
            warn_once(warning)
