"""Running the command line as a user would, and measuring it."""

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

REFEREES = {"destinations": "referee_site.py", "complex": "referee_complex.py"}


class Figure(NamedTuple):
    name: str
    measured: str
    target: str


@dataclass(frozen=True)
class Bench:
    data: Path
    """Holds minelib/ and cases/, and may hold independent referees."""
    time_scale: float
    seeds: int

    def case(self, name: str) -> Path:
        """`kd.cpit` is a MineLib problem, and `kd/targets` a case file."""
        if "/" in name:
            return self.data / "cases" / f"{name}.toml"
        return self.data / "minelib" / Path(name).stem / name

    def solve(self, case: Path, seconds: float | None, *options: str) -> dict[str, Any]:
        """The median seed's summary, with `limit`, `wall` and `search` seconds and `gigabytes`.

        It has the run's `history` too, and `runs` has all of that for every seed.
        """
        limit = None if seconds is None else seconds * self.time_scale
        runs = [self.solve_once(case, limit, seed, options) for seed in range(self.seeds)]
        return sorted(runs, key=lambda run: run["objective"])[(len(runs) - 1) // 2] | {"runs": runs}

    def solve_once(
        self, case: Path, limit: float | None, seed: int, options: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as out:
            timed = [] if limit is None else ["--time-limit", limit]
            wall, gigabytes = pitwise("solve", case, "--out", out, "--seed", seed, *timed, *options)
            summary = json.loads(Path(out, "summary.json").read_text())
            history = pd.read_csv(Path(out, "history.csv")).dropna()
            verdict = self.verdict(summary["model"], case, out)
        search = summary["seconds"] - history["seconds"].min()
        measured = {"limit": limit, "wall": wall, "search": search, "gigabytes": gigabytes}
        print(case, summary["method"], seed, summary["objective"], measured, file=sys.stderr)
        return summary | measured | {"referee": verdict, "history": history}

    def verdict(self, model: str, case: Path, run: str | Path) -> str:
        return _verdict(self.data / REFEREES.get(model, "referee.py"), case, run)

    def compile(self, model: str, *methods: str) -> None:
        """Fill the cache of compiled code, so that no timed run pays for it."""
        for method in methods:
            options = "--method", method, "--iterations", "600"
            self.solve_once(self.case(f"tiny/{model}"), None, 0, options)


def _verdict(referee: Path, case: Path, run: str | Path) -> str:
    """Raises if the referee rejects the run. A referee does not know every key of a case file."""
    if not referee.exists():
        return "no referee"
    checked = subprocess.run([sys.executable, referee, case, run], capture_output=True, text=True)
    print(checked.stdout, checked.stderr, sep="", end="", file=sys.stderr)
    if "Traceback" in checked.stderr:
        return "NOT REFEREED: the referee failed"
    checked.check_returncode()
    return "refereed"


@contextmanager
def generated(preset: str, **size: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        pitwise("generate", folder, "--preset", preset, *(f"--{k}={n}" for k, n in size.items()))
        yield Path(folder, "case.toml")


@contextmanager
def with_lines(case: Path, lines: str) -> Iterator[Path]:
    """A copy of a case file, with more at its end."""
    text = case.read_text().replace("blocks.csv", case.with_name("blocks.csv").resolve().as_posix())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(f"{text}\n{lines}\n")
        yield Path(folder, "case.toml")


def pitwise(*arguments: object) -> tuple[float, float]:
    """Run a command. Returns its wall seconds and its peak memory in gigabytes."""
    began = time.monotonic()
    command = [str(Path(sys.executable).with_name("pitwise")), *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return time.monotonic() - began, usage.ru_maxrss / 2**20


def describe(run: dict[str, Any]) -> str:
    """The medians and ranges over the seeds, and the most memory."""
    limit = f" of {run['limit']:g}" if run["limit"] else ""
    runs = pd.DataFrame(run.get("runs", [run]))
    return (
        f"{median_and_range(runs['objective'], ',.0f')}, "
        f"gap {median_and_range(runs['gap'], '.3%')}, "
        f"{(1 - runs['objective'] / runs['lp_bound'].astype(float)).median():.3%} to the LP, "
        f"{runs['wall'].median():.0f}{limit} s, {runs['gigabytes'].max():.1f} GB, {run['referee']}"
    )


def median_and_range(values: pd.Series, form: str) -> str:
    spread = f" ({values.min():{form}} to {values.max():{form}})" if len(values) > 1 else ""
    return f"{values.median():{form}}{spread}"
