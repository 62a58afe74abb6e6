"""What the benchmarks share: running the `pitwise` command as a user would, and measuring it.

A suite is a function that takes a `Bench` and yields a `Figure` for each row of a table. `run.py`
lists the suites and prints their tables. A case is a mine to schedule, given as a case file or as a
problem of the public MineLib library.

A run is one `pitwise solve`, in a process of its own. Its gap is (bound - objective) / |bound|,
where the bound is the tightest upper bound that the run proved. A referee is an optional script,
which shares no code with pitwise, that scores a run again from its output files.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

REFEREES = {
    "destinations": "referee_site.py",
    "complex": "referee_complex.py",
    "study": "referee_study.py",
}
"""The referee's file for each kind of case that needs its own. Any other uses `referee.py`."""


class Figure(NamedTuple):
    """One row of a benchmark's table, as text."""

    name: str
    """What was measured."""
    measured: str
    """The result, with its units."""
    target: str
    """A target that the project has set itself, or "". It is only printed, and never checked."""


@dataclass(frozen=True)
class Bench:
    """The settings that every suite gets, and the means to solve a case under them."""

    data: Path
    """The folder that holds `minelib/` and `cases/`, and may hold referees."""
    time_scale: float
    """The factor by which a suite's time limits are multiplied."""
    seeds: int
    """The number of times that `solve` runs a case, with the seeds 0, 1, and so on."""

    def case(self, name: str) -> Path:
        """The path of a case. `kd.cpit` names a MineLib problem, and `kd/targets` a case file."""
        if "/" in name:
            return self.data / "cases" / f"{name}.toml"
        return self.data / "minelib" / Path(name).stem / name

    def solve(self, case: Path, seconds: float | None, *options: str) -> dict[str, Any]:
        """Solve a case with each seed, and return the run that has the median objective.

        `seconds` is the time limit before scaling, or None for no limit. `options` go on the
        command line. With an even number of seeds, the lower of the two middle runs is returned.
        The result has the keys that `solve_once` gives, and `runs`, which lists the runs of all the
        seeds.
        """
        limit = None if seconds is None else seconds * self.time_scale
        runs = [self.solve_once(case, limit, seed, options) for seed in range(self.seeds)]
        return sorted(runs, key=lambda run: run["objective"])[(len(runs) - 1) // 2] | {"runs": runs}

    def solve_once(
        self, case: Path, limit: float | None, seed: int, options: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        """Solve a case once, and return the keys of the run's `summary.json` with these added.

        - `limit` is the time limit in seconds, or None. This method does not scale it.
        - `wall` is the elapsed time of the whole command, in seconds.
        - `search` is the number of seconds after the run first had both a plan and a bound.
        - `gigabytes` is the peak memory.
        - `referee` is the referee's verdict.
        - `history` is a table of the `seconds`, `objective` and `bound` at each improvement.
        - `phase_of` has each block's phase if the run designed phases, and is otherwise None.
        """
        with tempfile.TemporaryDirectory() as out:
            limit_options = [] if limit is None else ["--time-limit", limit]
            wall, gigabytes = pitwise(
                "solve", case, "--out", out, "--seed", seed, *limit_options, *options
            )
            summary = json.loads(Path(out, "summary.json").read_text())
            history = pd.read_csv(Path(out, "history.csv")).dropna()
            design = Path(out, "phases.csv")
            phase_of = pd.read_csv(design)["phase"].to_numpy() if design.exists() else None
            is_taxed = summary["npv"] != summary["npv_before_tax"]
            verdict = self.verdict("study" if is_taxed else summary["model"], case, out)
        search = summary["seconds"] - history["seconds"].min()
        measured = {"limit": limit, "wall": wall, "search": search, "gigabytes": gigabytes}
        print(case, summary["method"], seed, summary["objective"], measured, file=sys.stderr)
        return summary | measured | {"referee": verdict, "history": history, "phase_of": phase_of}

    def verdict(self, model: str, case: Path, run: str | Path) -> str:
        """The verdict of this model's referee on the output folder `run`, in words."""
        return _run_referee(self.data / REFEREES.get(model, "referee.py"), case, run)

    def compile(self, model: str, *methods: str) -> None:
        """Run each method on a tiny case to fill Numba's cache, so that no timed run compiles."""
        for method in methods:
            options = "--method", method, "--iterations", "600"
            self.solve_once(self.case(f"tiny/{model}"), None, 0, options)


def _run_referee(referee: Path, case: Path, run: str | Path) -> str:
    """Run a referee, and return its verdict. Raise `CalledProcessError` if it rejects the run.

    A referee does not know every key of a case file, so a referee that crashes has not rejected the
    run.
    """
    if not referee.exists():
        return "no referee"
    process = subprocess.run([sys.executable, referee, case, run], capture_output=True, text=True)
    print(process.stdout, process.stderr, sep="", end="", file=sys.stderr)
    if "Traceback" in process.stderr:
        return "NOT REFEREED: the referee failed"
    process.check_returncode()
    return "refereed"


@contextmanager
def generated(preset: str, **size: int) -> Iterator[Path]:
    """Yield the case file of a temporary synthetic mine, made by `pitwise generate`.

    `size` may override the preset's `blocks`, `periods` and `realisations`.
    """
    with tempfile.TemporaryDirectory() as folder:
        pitwise(
            "generate",
            folder,
            "--preset",
            preset,
            *(f"--{option}={value}" for option, value in size.items()),
        )
        yield Path(folder, "case.toml")


@contextmanager
def with_lines(case: Path, lines: str) -> Iterator[Path]:
    """Yield a temporary copy of a case file, with these lines added at its end.

    The copy names the original's `blocks.csv` by its absolute path.
    """
    text = case.read_text().replace("blocks.csv", case.with_name("blocks.csv").resolve().as_posix())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(f"{text}\n{lines}\n")
        yield Path(folder, "case.toml")


def pitwise(*arguments: object) -> tuple[float, float]:
    """Run a `pitwise` command, and return its elapsed seconds and its peak memory in gigabytes."""
    began = time.monotonic()
    command = [str(Path(sys.executable).with_name("pitwise")), *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return time.monotonic() - began, usage.ru_maxrss / 2**20


def describe(run: dict[str, Any]) -> str:
    """Summarise a result of `Bench.solve` or `Bench.solve_once` in one line.

    The line has the objective and the gap, each as a median and a range over the seeds. Then come
    the median gap to the LP bound, the median elapsed time and its limit, the most memory that any
    seed took, and the referee's verdict.
    """
    of_limit = f" of {run['limit']:g}" if run["limit"] else ""
    runs = pd.DataFrame(run.get("runs", [run]))
    return (
        f"{median_and_range(runs['objective'], ',.0f')}, "
        f"gap {median_and_range(runs['gap'], '.3%')}, "
        f"{(1 - runs['objective'] / runs['lp_bound'].astype(float)).median():.3%} to the LP, "
        f"{runs['wall'].median():.0f}{of_limit} s, "
        f"{runs['gigabytes'].max():.1f} GB, {run['referee']}"
    )


def median_and_range(values: pd.Series, format_spec: str) -> str:
    """The median as text, followed by the range if there are several values."""
    spread = (
        f" ({values.min():{format_spec}} to {values.max():{format_spec}})"
        if len(values) > 1
        else ""
    )
    return f"{values.median():{format_spec}}{spread}"
