"""A result as the files of a run folder. A fault in one of the extras costs only that file."""

import json
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

from pitwise import run_folder
from pitwise.data.case import Case
from pitwise.data.schedules import sol_text
from pitwise.reports.page.document import report_html
from pitwise.reports.text import csv_text

if TYPE_CHECKING:
    from pitwise.result import Result

TABLES = {
    run_folder.DESTINATIONS: "destinations",
    run_folder.LIKELY: "likely_destinations",
    run_folder.POLICY: "policy",
    run_folder.STREAMS: "streams",
    run_folder.PERIODS: "periods",
    run_folder.HISTORY: "history",
    run_folder.OPERATORS: "operators",
}


def rendered(result: "Result") -> tuple[dict[str, bytes], list[str]]:
    """The files, with the summary last, and a warning for each that could not be made."""
    files, failures = {run_folder.SCHEDULE: csv_text(result.schedule).encode()}, []
    for name, make in _extras(result):
        try:
            if (content := make()) is not None:
                files[name] = content
        except Exception as error:
            failures.append(f"{name} could not be made, and is left out: {error!r}")
    summary = dict(result.summary)
    if failures:
        summary["warnings"] = [*summary.get("warnings", ()), *failures]
    return files | {run_folder.SUMMARY: f"{json.dumps(summary, indent=2)}\n".encode()}, failures


def _extras(result: "Result") -> Iterator[tuple[str, Callable[[], bytes | None]]]:
    for name, table in TABLES.items():
        yield name, partial(_csv, result, table)
    for name, study in result._studies.items():
        yield run_folder.study_periods(name), partial(_csv, study, "periods")
    if not isinstance(result._mine._source, Case):
        yield run_folder.SOLUTION, partial(_solution, result)
    record = cache(lambda: result._record)
    yield run_folder.BLOCKS, lambda: record().blocks.to_parquet(write_page_checksum=True)
    yield run_folder.REPORT, lambda: report_html(record()).encode()


def _csv(result: "Result", name: str) -> bytes | None:
    """One of the result's tables, or None if it does not apply."""
    table = getattr(result, name)
    return csv_text(table).encode() if len(table.columns) else None


def _solution(result: "Result") -> bytes:
    sent_to = result._routes.sent_to[:, 0] if result._routes else None
    return sol_text(result._plan.period_of, result._mine.periods, sent_to).encode()
