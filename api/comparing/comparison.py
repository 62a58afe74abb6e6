"""The public function `compare`, which runs every combination of case, method, start and seed.

Each run has its own process, and saves its results in its own run folder under `out/runs`. A run
whose folder is up to date is not repeated, so a stopped comparison can be resumed. Every run of a
case is measured by its gap to one upper bound, which is that of the case's LP relaxation. Here
`mine` is a `BuiltCase`, which holds a case and its optimisation problem.
"""

import hashlib
import itertools
import json
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, NamedTuple, cast

import pandas as pd

from pitwise.comparing.jobs import Job, NoSchedule, Task
from pitwise.comparing.processes import run_all
from pitwise.data.errors import InputError, warn
from pitwise.data.files.atomic import write_file
from pitwise.data.files.text import parse_settings
from pitwise.mine import CaseArg, PathArg, build_case
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.plan import Plan
from pitwise.models.solver.deadline import Deadline
from pitwise.reports import reading
from pitwise.reports.comparison import gap_table, markdown, signed_rank_tests
from pitwise.reports.page.comparison import comparison_html
from pitwise.reports.text import csv_text, distinct_name
from pitwise.running.built_case import BuiltCase
from pitwise.running.execution import relaxation_of
from pitwise.running.supervision import start_clock
from pitwise.saving.folder_names import folder_name
from pitwise.saving.outputs import write_outputs
from pitwise.saving.ownership import Folder
from pitwise.saving.reuse import is_reusable, job_file
from pitwise.saving.run_folder import (
    COMPARISON_FILES,
    COMPARISON_PAGE,
    HISTORY,
    JOB,
    read_summary,
)
from pitwise.saving.runs import check_run_folder, save_run

SUMMARY_FIGURES = (
    "objective",
    "initial_objective",
    "bound",
    "seconds",
    "iterations",
    "global_iterations",
)
"""The keys of each run's `summary.json` that become columns of the table of runs."""


@dataclass(frozen=True)
class Comparison:
    """The results of `compare`. A gap is (bound - objective) / |bound|, for the case's LP bound.

    Attributes:
        runs: A row for each run, with its `case`, `method`, `init` and `seed`, and figures such as
            its `objective`, `bound` and `seconds`. `error` says why a run failed, and `infeasible`
            is true if the reason was that it found no feasible schedule. `run` is the run's folder,
            as a path from `out`.
        table: A row for each case, method and start. It has the mean, median and best gap, the mean
            and median objective, and the mean time, over the seeds that did not fail.
        tests: A row for each pair of methods, with two-sided Wilcoxon signed-rank tests on their
            gaps and on their times.
        page: The path of `comparison.html`, or None if that file could not be written.
    """

    runs: pd.DataFrame
    table: pd.DataFrame
    tests: pd.DataFrame
    page: Path | None = None


class Entry(NamedTuple):
    """One run of the comparison, and the folder that holds its results."""

    key: dict[str, Any]
    """The run's `case`, `method`, `init` and `seed`, as the table of runs shows them."""
    job: Job
    """The run's method and settings."""
    mine: BuiltCase
    folder: Path
    start_digest: str | None
    """If the run starts from a given schedule, that plan's digest, so that a change is noticed."""

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that the run folder records, by which a finished run is recognised."""
        start = {"start": self.start_digest} if self.start_digest else {}
        return json.loads(self.job.to_json()) | start

    @property
    def is_done(self) -> bool:
        """Whether the folder already holds this run, finished and with unchanged inputs."""
        return is_reusable(self.folder, self.mine, self.settings)


def compare(
    cases: Sequence[CaseArg],
    methods: Sequence[str],
    out: PathArg,
    *,
    inits: Sequence[str] = (),
    runs: int = 1,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    on_status: Callable[[str], object] = lambda text: None,
) -> Comparison:
    """Run every combination of case, method, start and seed, and compare their gaps and times.

    A run that `out` already holds is not repeated, unless its settings or inputs have changed. A
    run that fails raises no error, and is recorded in the `runs` of the returned `Comparison`.

    Args:
        cases: The cases. Each is a `Mine`, or any case that `read` takes.
        methods: The names of the methods. A name may carry parameters after colons, as in
            `hh3:alpha=0.5`.
        out: The folder for the tables and the HTML page, with a folder for each run under `runs/`.
        inits: The starts to try with each method. Each is the name of a starting heuristic or the
            path of a schedule. By default each method uses its own start.
        runs: The number of seeds for each case, method and start.
        seed: The first seed. The others count up from it.
        time_limit: The most seconds for each run, or None for no limit. It does not include the LP
            bound, which is computed once for each case.
        iterations: A limit on the work of each run, in its method's own unit.
        workers: The number of local processes that run at once. By default there is one a core.
        cluster: The address of a Dask scheduler, whose workers then replace the local processes.
        on_status: A function that is called with each line of news, such as that a run has ended.

    Raises:
        InputError: A case or an argument is invalid, a case is given twice, a method or start does
            not fit a case, `out` cannot be written, or the cluster cannot be reached.
    """
    if not cases or not methods or runs < 1 or (workers is not None and workers < 1):
        raise InputError("a comparison needs at least one case, method, run and worker")
    start_clock(time_limit, None)  # Refuses a bad time limit before any run begins.
    out = Path(out)
    mines = [build_case(case) for case in cases]
    inputs = [path for mine in mines for path in mine.source.files] + list(map(Path, inits))
    Folder(out, inputs).check_replaceable(COMPARISON_FILES)
    labels = _case_labels([mine.path.resolve() for mine in mines])
    folders: dict[tuple[Path, str], Path] = {}
    entries = []
    starts = dict.fromkeys(inits) or [None]
    for (mine, label), method_text, init, seed_offset in itertools.product(
        zip(mines, labels, strict=True), dict.fromkeys(methods), starts, range(runs)
    ):
        name, *settings = method_text.strip().split(":")
        parameters = parse_settings(settings)
        job = Job(
            mine.fingerprint, name, init, seed + seed_offset, time_limit, iterations, parameters
        )
        checked_run = job.as_run(mine)
        default_init = checked_run.init
        start_digest = _digest(checked_run.initial_plan) if checked_run.initial_plan else None
        key = {"case": label, "method": job.label, "init": init or default_init, "seed": job.seed}
        case_folder = _unique_folder(out / "runs", label, folders)
        folder = _unique_folder(case_folder, f"{job.label}-{key['init']}-{job.seed}", folders)
        entries.append(Entry(key, job, mine, folder, start_digest))

    errors = _run_missing(entries, inputs, workers, cluster, on_status)
    run_table = pd.DataFrame(
        entry.key
        | _figures_of_run(entry.folder, errors.get(entry.folder))
        | {"run": entry.folder.relative_to(out).as_posix()}
        for entry in entries
    )
    table = gap_table(run_table)
    tests = signed_rank_tests(run_table, time_limit)
    texts = [csv_text(run_table), csv_text(table), csv_text(tests), markdown(table, tests)]
    try:
        write_outputs(out, dict(zip(COMPARISON_FILES, texts, strict=True)), inputs)
    except InputError as error:
        raise InputError(f"{error}. The runs are kept: compare again for the tables") from None
    page = comparison_html(run_table, table, tests, _histories(entries, errors), time_limit)
    return Comparison(run_table, table, tests, _write_page(out, page, inputs))


def _digest(plan: Plan) -> str:
    """The SHA-256 of a plan's periods and of its routing."""
    decisions = json.dumps(astuple(plan), default=lambda array: array.tolist())
    return hashlib.sha256(decisions.encode()).hexdigest()


def _histories(entries: list[Entry], errors: dict[Path, str]) -> dict[int, pd.DataFrame]:
    """Each run's objective and bound over time, by the index of its entry.

    A run that failed, or whose history cannot be read, is left out.
    """
    histories = {}
    for row, entry in enumerate(entries):
        if entry.folder not in errors:
            try:
                histories[row] = reading.read_table(entry.folder / HISTORY, reading.HISTORY)
            except InputError:
                warn(f"{entry.folder / HISTORY} cannot be read, so only the run's result is drawn")
    return histories


def _write_page(out: Path, page: str, inputs: list[Path]) -> Path | None:
    """Write the HTML page and return its path. If that fails, warn and return None.

    A file that is in the way, such as a page that the user has edited, is left as it is.
    """
    try:
        write_outputs(out, {COMPARISON_PAGE: page}, inputs)
    except InputError as error:
        warn(f"The page is left out. {error}")
        return None
    return out / COMPARISON_PAGE


def _run_missing(
    entries: list[Entry],
    inputs: list[Path],
    workers: int | None,
    cluster: str | None,
    on_status: Callable[[str], object],
) -> dict[Path, str]:
    """Carry out and save the unfinished runs, and return each failure's reason by run folder.

    `inputs` are the files that the comparison reads, which must not be overwritten.
    """
    missing = [entry for entry in entries if not entry.is_done]
    if len(missing) < len(entries):
        on_status(f"{len(entries) - len(missing)} of {len(entries)} runs are done already")
    for entry in missing:
        check_run_folder(entry.folder, inputs).check_replaceable([JOB])
    relaxations = {}
    for entry in missing:
        if entry.mine not in relaxations:
            relaxations[entry.mine] = _relaxation_for(entry, on_status)
    # A string in place of a relaxation says that the case is infeasible. All of its runs then fail.
    errors = {e.folder: reason for e in missing if isinstance(reason := relaxations[e.mine], str)}
    missing = [entry for entry in missing if entry.folder not in errors]
    tasks = [Task(e.job, e.mine, cast(Relaxation, relaxations[e.mine])) for e in missing]
    with closing(run_all(tasks, workers, cluster)) as replies:
        for number, (index, reply) in enumerate(replies, 1):
            entry = missing[index]
            job, folder = entry.job, entry.folder
            if isinstance(reply, str):
                errors[folder] = reply
            else:
                files = reply | {JOB: job_file(entry.mine, entry.settings)}
                for notice in save_run(folder, files, job.case, inputs):
                    on_status(notice)
            state = f"failed: {reply}" if folder in errors else "done"
            on_status(f"[{number}/{len(missing)}] {folder.parent.name}/{folder.name}: {state}")
    return errors


def _relaxation_for(entry: Entry, on_status: Callable[[str], object]) -> Relaxation | str:
    """The LP relaxation of the entry's case, or the message that says the case is infeasible.

    The relaxation is solved without a time limit, and is cached in a file beside the run folders.
    """
    path = entry.folder.with_name(f"bound-{entry.job.case[:16]}.npz")
    if not path.exists():
        on_status(f"bounding {entry.mine.source.name}")
        try:
            write_file(path, relaxation_of(entry.mine, Deadline()).to_bytes())
        except Infeasible as error:
            return NoSchedule(error)
    return Relaxation.from_bytes(path.read_bytes())


def _unique_folder(parent: Path, text: str, assigned: dict[tuple[Path, str], Path]) -> Path:
    """The folder within `parent` for this text. The same text always gets the same folder.

    `assigned` records the folders so far. A new name differs from the others in `parent`, even on a
    file system that does not tell upper case from lower case.
    """
    if (parent, text) not in assigned:
        taken = (folder.name for folder in assigned.values() if folder.parent == parent)
        assigned[parent, text] = parent / distinct_name(folder_name(text), taken)
    return assigned[parent, text]


def _case_labels(paths: list[Path]) -> list[str]:
    """A label for each case: as few of its path's last parts as tell all the cases apart.

    The label "case" alone, from the usual file name `case.toml`, says too little, and is not used.
    """
    for parts in range(1, max(len(path.parts) for path in paths) + 1):
        tails = ("/".join(path.parts[-parts:]) for path in paths)
        labels = [tail.removesuffix(".toml").strip("<>") for tail in tails]
        if len(set(map(folder_name, labels))) == len(paths) and "case" not in labels:
            return labels
    raise InputError("a case is named twice")


def _figures_of_run(folder: Path, error: str | None) -> dict[str, Any]:
    """A run's figures and any error, for the table of runs. A missing figure is NaN."""
    summary = {} if error else read_summary(folder)
    # Some methods tighten their bound. Every run is measured against the LP bound, which all share.
    summary["bound"] = summary.get("lp_bound", summary.get("bound"))
    figures = {
        name: math.nan if summary.get(name) is None else summary[name] for name in SUMMARY_FIGURES
    }
    return figures | {"error": error and str(error), "infeasible": isinstance(error, NoSchedule)}
