"""The bytes of a run folder's files. A fault in one of the extras costs only that file."""

import json
from collections.abc import Callable
from typing import Any, TypeAlias

import pandas as pd

from pitwise.reports.text import csv_text
from pitwise.saving import run_folder

Extra: TypeAlias = pd.DataFrame | str | bytes | None
"""None, or a table without columns, is a file that does not apply."""


def rendered(
    schedule: pd.DataFrame, summary: dict[str, Any], extras: dict[str, Callable[[], Extra]]
) -> tuple[dict[str, bytes], list[str]]:
    """The files, with the summary last, and a warning for each that could not be made."""
    files, failures = {run_folder.SCHEDULE: csv_text(schedule).encode()}, []
    for name, make in extras.items():
        try:
            if isinstance(content := make(), pd.DataFrame):
                content = csv_text(content) if len(content.columns) else None
            if content is not None:
                files[name] = content.encode() if isinstance(content, str) else content
        except Exception as error:
            failures.append(f"{name} could not be made, and is left out: {error!r}")
    if failures:
        summary = summary | {"warnings": [*summary.get("warnings", ()), *failures]}
    return files | {run_folder.SUMMARY: f"{json.dumps(summary, indent=2)}\n".encode()}, failures
