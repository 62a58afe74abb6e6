"""What the planner's controls cost."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness import Bench, Figure, describe

RULES = {
    "min_width = 60\nwidth_weight = 0": "",
    "min_width = 40": "",
    "min_width = 60": "workable >= 90%, gap <= 4%",
    "min_width = 80": "",
    "max_benches_per_period = 4": "gap <= 2%",
}


def controls(bench: Bench) -> Iterator[Figure]:
    for rule, target in RULES.items():
        run = _solve_with(bench, rule)
        measured = f"workable {run['workable']:.1%}, up to {max(run['pieces'])} pieces a period"
        yield Figure(rule.replace("\n", ", "), f"{measured}; {describe(run)}", target)


def _solve_with(bench: Bench, rule: str) -> dict[str, Any]:
    case = bench.case("kd/stockpiles")
    text = case.read_text().replace("blocks.csv", case.with_name("blocks.csv").resolve().as_posix())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(f"{text}\n[geometry]\n{rule}\n")
        return bench.solve(Path(folder, "case.toml"), 300)
