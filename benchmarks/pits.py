"""Benchmarks of pit shells and of the design of phases (pushbacks).

A shell is the ultimate pit at a revenue factor, which scales the metal prices. Each shell is a
maximum closure, and the shells are nested. Phases are the stages in which a pit is dug, each bench
by bench. The targets are the project's own. `run.py` runs the suites `shells` and `phases`.
"""

import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Bench, Figure, describe, with_lines

from pitwise.mine import build_case
from pitwise.models.order.closure import maximum_closure
from pitwise.models.shells.nested import nested_pits
from pitwise.models.shells.revenue_shells import RevenueShells
from pitwise.reports.pits.designs import phase_table

FIFTY = np.linspace(0.22, 1.2, 50).round(2).tolist()
"""The revenue factors of fifty shells, from 0.22 to 1.2 in steps of 0.02."""
DESIGNS = {
    "kd/stockpiles": (60, "2.3%"),
    "buried/stockpiles": (90, "4.3%"),
    "kd/site": (60, "3.5%"),
}
"""Each case's minimum mining width in metres, and the target gap of its schedule in phases."""


def fifty_shells(bench: Bench) -> Iterator[Figure]:
    """Compare the time for fifty shells with the time for one ultimate pit, on two cases."""
    for name in ("kd/stockpiles", "buried/stockpiles"):
        yield closures(name, bench.case(name))


def closures(name: str, case: Path) -> Figure:
    """Time the closures of fifty shells against the closure of one ultimate pit.

    Each time is the least of four repeats. It includes building the graphs that the closures work
    on. It leaves out the blocks' values, which are computed in the first repeat and then kept.
    """
    mine = build_case(case)
    rules = mine.problem.precedence
    shells = RevenueShells(mine.source)
    values_by_step = {}

    def values(blocks: np.ndarray, step: int) -> np.ndarray:
        if step not in values_by_step:
            values_by_step[step] = shells.problem_at_factor(blocks, FIFTY[step]).value
        return values_by_step[step]

    for_fifty = min(timeit.repeat(lambda: nested_pits(rules, values, 50), number=1, repeat=4))
    for_one = min(
        timeit.repeat(lambda: maximum_closure(rules, mine.problem.worth), number=1, repeat=4)
    )
    return Figure(
        name,
        f"{for_fifty:.3f} s against {for_one:.3f} s: {for_fifty / for_one:.1f} times",
        "<= 10 times",
    )


def phases(bench: Bench) -> Iterator[Figure]:
    """Design and schedule four phases for each case, and measure their value and their shape.

    The gap is to the LP bound without phases, so it includes all that the phases cost. A block is
    workable if it lies in a square of the minimum width within its phase and bench. A piece is a
    connected part of a phase, and a sliver is a piece that is too small or is beyond the three
    allowed. Each figure on the shape is the worst of any phase and seed.
    """
    for name, (width, target_gap) in DESIGNS.items():
        with with_lines(bench.case(name), f"[geometry]\nmin_width = {width}") as case:
            run = bench.solve(case, 300, "--phases", "4")
            mine = build_case(case)
        yield Figure(name, describe(run), f"gap <= {target_gap}")
        table = pd.concat(phase_table(mine.model, one["phase_of"], None) for one in run["runs"])
        shape = (
            f"least workable {table['workable'].min():.1%}, at most {table['pieces'].max()} "
            f"pieces and {table['in_slivers'].max():.1%} in slivers"
        )
        yield Figure(f"{name}, shape", shape, ">= 95%; 99% in three pieces")
        objectives = [one["objective"] for one in run["runs"]]
        spread = np.ptp(objectives) / max(objectives)
        yield Figure(f"{name}, range of {len(objectives)} seed(s)", f"{spread:.2%}", "<= 0.7%")
