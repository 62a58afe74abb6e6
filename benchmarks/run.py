"""Measure the figures in `docs/results.md`, and print them as Markdown tables.

    python benchmarks/run.py DATA [SUITE ...] --seeds 3

`DATA` is a folder of mines that is not part of the repository. It holds problems of the public
MineLib library in `minelib/`, and case files in `cases/`. Each suite prints one table, whose rows
give a measurement beside a target that the project has set itself. A missed target is not an error.
With no suite named, all are run, which takes many hours.
"""

import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import bounds
import geometry
import peers
import pits
import published
import reliability
import scaling
import schedules
import site_terms
import sweeps
import typer
from harness import Bench

SUITES = {
    "minutes": schedules.in_minutes,
    "records": schedules.records,
    "one-minute": schedules.one_minute,
    "gaps": schedules.gaps,
    "site": site_terms.site,
    "blends": site_terms.blends,
    "cutoffs": site_terms.cutoffs,
    "complexes": site_terms.complexes,
    "studies": site_terms.studies,
    "first-run": reliability.first_run,
    "enumeration": reliability.against_enumeration,
    "proofs": reliability.proofs,
    "geometry": geometry.controls,
    "shells": pits.fifty_shells,
    "phases": pits.phases,
    "sweep": sweeps.six_scenarios,
    "methods": published.methods,
    "choices": published.choices,
    "intervals": published.intervals,
    "equal-time": published.equal_time,
    "hh3-speed": published.hh3_speed,
    "alns": published.alns,
    "deadlines": published.deadlines,
    "copper-gold": schedules.copper_gold,
    "whole-lp": bounds.against_the_whole_lp,
    "mineflow": peers.mineflow,
    "oreblocks": peers.oreblocks,
    "two-cores": scaling.two_cores,
    "tenfold": scaling.tenfold,
    "buried-million": scaling.buried_million,
    "two-million": scaling.two_million,
    "two-million-shells": scaling.two_million_shells,
}
"""Each suite by its name on the command line. A suite takes a `Bench`, and yields table rows."""


def main(
    data: Annotated[Path, typer.Argument(help="The folder that holds minelib/ and cases/.")],
    suites: Annotated[list[str] | None, typer.Argument(help=", ".join(SUITES))] = None,
    seeds: Annotated[int, typer.Option(help="Report the median of seeds 0, 1, ...")] = 1,
    time_scale: Annotated[float, typer.Option(help="Multiplies every time limit.")] = 1.0,
) -> None:
    """Describe the machine, and then run the suites and print a table for each."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy", "pyomo"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()},")
    print(f"{libraries}; median of {seeds} seeds")
    bench = Bench(data, time_scale, seeds)
    for model in ("stockpiles", "destinations"):
        bench.compile(model, "auto")
    for name in suites or SUITES:
        print(f"\n| {name} | Measured | Target |\n|---|---|---|")
        for figure in SUITES[name](bench):
            print(f"| {' | '.join(figure)} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
