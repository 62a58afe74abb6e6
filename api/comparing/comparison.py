"""Cases by methods by starts by seeds."""

import itertools
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pitwise.comparing.jobs import Job, case_labels, folder_name, parse_method
from pitwise.comparing.processes import Task, run_locally
from pitwise.data.atomic import check_writable, write_file, write_files
from pitwise.data.errors import InputError
from pitwise.mine import Mine, PathArg, as_mine
from pitwise.models.deadline import Deadline
from pitwise.models.errors import Infeasible
from pitwise.reports.comparison import gap_table, markdown, signed_rank_tests
from pitwise.reports.text import csv_text
from pitwise.run_folder import SUMMARY, read_summary
from pitwise.solving import relaxation_of
from pitwise.supervision import start_clock

JOB = "job.json"
"""Written last in a run's folder. It marks the run as done, and says with which settings."""
FIGURES = ("objective", "initial_objective", "bound", "seconds", "iterations", "global_iterations")


@dataclass(frozen=True)
class Comparison:
    runs: pd.DataFrame
    """A row a run. `error` says why one failed."""
    table: pd.DataFrame
    """A row for each case, method and start."""
    tests: pd.DataFrame
    """A Wilcoxon signed-rank test for each pair of methods."""


def compare(
    cases: Sequence[Mine | PathArg],
    methods: Sequence[str],
    out: PathArg,
    *,
    inits: Sequence[str] = (),
    runs: int = 1,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    on_status: Callable[[str], object] = lambda text: None,
) -> Comparison:
    """Run every combination that `out` does not hold yet, and write the tables there.

    A method may carry parameters, as in `hh3:alpha=0.5`. Seeds count up from `seed`. The time limit
    is for each run, and does not include the bound, which is computed once for each case.
    """
    if not cases or not methods or runs < 1 or (workers is not None and workers < 1):
        raise InputError("a comparison needs at least one case, method, run and worker")
    start_clock(time_limit, None)
    out, mines = Path(out), [as_mine(case) for case in cases]
    check_writable(out)
    labels = case_labels([mine.path.resolve() for mine in mines])
    rows: list[tuple[dict[str, Any], Task]] = []
    for (mine, label), text, init, run in itertools.product(
        zip(mines, labels, strict=True),
        dict.fromkeys(methods),
        dict.fromkeys(inits) or [None],
        range(runs),
    ):
        name, parameters = parse_method(text)
        path = str(mine.path.resolve())
        job = Job(
            path, mine._fingerprint, name, init, seed + run, time_limit, iterations, parameters
        )
        checked = job.as_run(mine)
        start = init or checked.init
        home = out / "runs" / folder_name(label)
        folder = home / folder_name(f"{job.label}-{start}-{job.seed}")
        key = {"case": label, "method": job.label, "init": start, "seed": job.seed}
        rows.append((key, Task(job, folder, home / f"bound-{mine._fingerprint[:16]}.npz")))

    errors = _run_missing([task for _, task in rows], mines, workers, on_status)
    found = pd.DataFrame(key | _outcome(task, errors.get(task.folder)) for key, task in rows)
    comparison = Comparison(found, gap_table(found), signed_rank_tests(found))
    files = {f"{name}.csv": csv_text(table) for name, table in vars(comparison).items()}
    write_files(out, files | {"comparison.md": markdown(comparison.table, comparison.tests)})
    return comparison


def _run_missing(
    tasks: list[Task], mines: list[Mine], workers: int | None, on_status: Callable[[str], object]
) -> dict[Path, str]:
    """Returns the reason for each failure, by run folder."""
    missing = [task for task in tasks if not _is_done(task)]
    errors: dict[Path, str] = {}
    if len(missing) < len(tasks):
        on_status(f"{len(tasks) - len(missing)} of {len(tasks)} runs are done already")
    for mine in mines:
        own = [task for task in missing if task.job.case == str(mine.path.resolve())]
        if own and not own[0].bound_file.exists():
            on_status(f"bounding {mine.name}")
            try:
                write_file(own[0].bound_file, relaxation_of(mine, Deadline()).to_bytes())
            except Infeasible as proof:
                errors |= {task.folder: str(proof) for task in own}

    missing = [task for task in missing if task.folder not in errors]
    for task in missing:
        (task.folder / JOB).unlink(missing_ok=True)
    with closing(run_locally(missing, workers or os.cpu_count() or 1)) as ended:
        for number, (task, error) in enumerate(ended, 1):
            if error is None and read_summary(task.folder)["interrupted"]:
                error = "interrupted"
            if error is None:
                write_file(task.folder / JOB, task.job.to_json())
            else:
                errors[task.folder] = error
            name = f"{task.folder.parent.name}/{task.folder.name}"
            on_status(
                f"[{number}/{len(missing)}] {name}: {f'failed: {error}' if error else 'done'}"
            )
    return errors


def _is_done(task: Task) -> bool:
    marker = task.folder / JOB
    complete = marker.exists() and (task.folder / SUMMARY).exists()
    return complete and marker.read_bytes() == task.job.to_json().encode()


def _outcome(task: Task, error: str | None) -> dict[str, Any]:
    summary = {} if error else read_summary(task.folder)
    figures = {name: summary.get(name) for name in FIGURES}
    return {name: float("nan") if x is None else x for name, x in figures.items()} | {
        "error": error
    }
