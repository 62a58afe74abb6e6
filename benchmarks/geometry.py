"""What the planner's controls cost."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness import Bench, Figure, describe


def controls(bench: Bench) -> Iterator[Figure]:
    for width in (40, 60, 80):
        run = _solve_with(bench, f"min_width = {width}")
        target = "workable >= 90%, gap <= 4%" if width == 60 else ""
        yield Figure(
            f"min_width = {width}", f"workable {run['workable']:.1%}; {describe(run)}", target
        )
    run = _solve_with(bench, "max_benches_per_period = 4")
    yield Figure("max_benches_per_period = 4", describe(run), "gap <= 2%")


def _solve_with(bench: Bench, rule: str) -> dict[str, Any]:
    case = bench.case("kd/stockpiles")
    text = case.read_text().replace("blocks.csv", case.with_name("blocks.csv").resolve().as_posix())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(f"{text}\n[geometry]\n{rule}\n")
        return bench.solve(Path(folder, "case.toml"), 300)
