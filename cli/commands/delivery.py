"""The end of a command: a result is saved first, and shown afterwards."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pitwise.cli.signals import saving
from pitwise.cli.terminal.console import complain, remark, say, warn_once
from pitwise.cli.terminal.tables import show_result
from pitwise.data.errors import InputError

if TYPE_CHECKING:
    from pitwise import Result


def deliver(
    result: "Result", out: Path | None, schedules: Sequence[Path], as_json: bool, verbose: bool
) -> None:
    """Save the result in `out`, if given. It is shown even if that fails."""
    from pitwise.result import save_result

    try:
        with saving():
            failures, notices = save_result(result, out, schedules) if out else ([], [])
    finally:
        _show(result, as_json, verbose)
    for failure in failures:
        warn_once(failure)
    tell = remark if as_json else say
    for notice in notices:
        tell(notice, "yellow")


def offer_nearest(nearest: "Result", folder: Path, schedules: list[Path], as_json: bool) -> None:
    """Save the plan that comes nearest to the hard limits. The exit status stays as it is."""
    from pitwise.result import save_result

    if as_json:
        print(json.dumps(nearest.summary))
    try:
        with saving():
            failures, notices = save_result(nearest, folder, schedules)
    except InputError as error:
        complain(f"The nearest plan, which is infeasible, could not be saved as usual: {error}")
        return
    for text in (*failures, *notices, f"The nearest plan, which is infeasible, is in {folder}"):
        remark(text)


def _show(result: "Result", as_json: bool, verbose: bool) -> None:
    warnings = result.summary.get("warnings", ())
    if as_json:
        for warning in warnings:
            warn_once(warning)
        print(json.dumps(result.summary))
        return
    try:
        show_result(result, verbose)
        for warning in warnings:
            say(f"Warning: {warning}", "yellow")
    except Exception as error:
        for warning in (*warnings, f"the result could not be shown: {error!r}"):
            warn_once(warning)


def list_files(paths: Sequence[Path]) -> None:
    """Each by name, but for the many surfaces."""
    kinds = {".xyz": "surfaces", ".dxf": "drawings"}
    for path in paths:
        if path.suffix not in kinds:
            say(f"Wrote {path}")
    for suffix, noun in kinds.items():
        own = [path for path in paths if path.suffix == suffix]
        if len(own) == 1:
            say(f"Wrote {own[0]}")
        elif own:
            say(f"Wrote {len(own)} {noun}, {own[0]} to {own[-1].name}")
