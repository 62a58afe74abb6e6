"""The files of a run, and their format."""

import json
from pathlib import Path
from typing import Any

from pitwise.data.errors import InputError
from pitwise.data.text import read_text

FORMAT = 1

SUMMARY = "summary.json"
SCHEDULE = "schedule.csv"
SOLUTION = "schedule.sol"
PERIODS = "periods.csv"
HISTORY = "history.csv"
OPERATORS = "operators.csv"
DESTINATIONS = "destinations.csv"
LIKELY = "likely_destinations.csv"
POLICY = "policy.csv"
STREAMS = "streams.csv"
FILES = (
    SCHEDULE,
    POLICY,
    STREAMS,
    DESTINATIONS,
    LIKELY,
    SOLUTION,
    PERIODS,
    HISTORY,
    OPERATORS,
    SUMMARY,
)


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        summary = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(summary, dict):
        raise InputError(f"{path}: expected a JSON object")
    if (version := summary.get("format", FORMAT)) not in range(1, FORMAT + 1):
        raise InputError(f"{path}: format {version!r} is newer than {FORMAT}; upgrade pitwise")
    return summary


def check_format(folder: Path) -> None:
    """Refuse a folder from a later version. One that another tool wrote may have no summary."""
    if (folder / SUMMARY).exists():
        read_summary(folder)
