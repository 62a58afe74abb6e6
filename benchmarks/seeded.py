"""A regression check: seeded runs of every method on every model, as one JSON object a line.

Each run has a fixed number of iterations and no time limit, so it repeats exactly. Bounds, pit
shells and a design of phases are recorded too. To check a change that should leave behaviour alone,
run the first command before the change, and the second after it:

    python benchmarks/seeded.py DATA > before
    python benchmarks/seeded.py DATA --against before

Each line of the second output lists the figures that differ. `DATA` holds problems of the public
MineLib library in `minelib/`, and case files in `cases/`. The short names of the methods, and of
the starts that build their first plans, are explained in `docs/mathematics/published-methods.md`.
"""

import json
import math
import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import pitwise

HYPER_HEURISTICS = {"hh1": 150, "hh2": 150, "hh3": 150}
"""The iterations of each hyper-heuristic. The next four tables also map methods to iterations."""
FIXED_ROUTING_METHODS = {"auto": 400, "ts": 150, "vnd": 150, "nf": 10, "dls": 60} | HYPER_HEURISTICS
"""The methods for cases in which each block's destination is fixed by its value."""
FREE_ROUTING_METHODS = {"auto": 300, "alns": 40} | HYPER_HEURISTICS
"""The methods for cases in which the optimiser chooses the destinations."""
MIXED_STOCKPILE_METHODS = {"auto": 200, "alns": 20} | HYPER_HEURISTICS
"""The methods for cases with chosen destinations and with stockpiles that mix their ore."""
COMPLEX_METHODS = {"auto": 300, "sa": 30_000, "ans": 30_000} | HYPER_HEURISTICS
"""The methods for mining complexes."""
STARTS = ("rh", "lah", "bc", "empty")
"""The starts that are tried on a case with fixed destinations, and on a complex."""
FREE_ROUTING_STARTS = [
    f"{mining}+{routing}" for mining in ("mip", "rp") for routing in ("mip", "mcfp", "gd", "rd")
]
"""The starts that pair a way to choose the periods with a way to choose the destinations."""
ACID = {
    "destinations.sulphide_mill.attributes.acid": {
        "amount": "0.002 * tonnes * (1 + cu) ** 2",
        "price": -80,
        "max": 600,
        "surplus_cost": 10,
    }
}
"""A change to a complex that adds a hereditary attribute: a nonlinear function of a mill's feed."""
TOLERANCE = 1e-9
"""Two figures count as the same if they differ by at most this share of the larger."""

Figures = dict[str, float | None]
"""The numbers that one run gives, by name. None stands for a number that does not exist."""
Measurement = Callable[[], Figures]
"""A run that has not been made yet. Calling it makes the run."""


def column_sums(name: str, table: pd.DataFrame) -> Figures:
    """Condense a table to the sum of the absolute values in each of its numeric columns."""
    sums = table.select_dtypes("number").abs().sum()
    return {f"{name} {column}": float(total) for column, total in sums.items()}


def solve_figures(mine: pitwise.Mine, **settings: Any) -> Figures:
    """Solve a mine, and return the objective, the bound and the column sums of two tables."""
    result = pitwise.solve(mine, seed=1, **settings)
    return (
        {"objective": result.objective, "bound": result.bound}
        | column_sums("periods", result.periods)
        | column_sums("annual plan", result.annual_plan)
    )


def bound_figures(mine: pitwise.Mine, **settings: Any) -> Figures:
    return {"bound": pitwise.bound(mine, **settings).bound}


def shell_figures(mine: pitwise.Mine) -> Figures:
    """Condense the table of a mine's ultimate pits at three revenue factors."""
    return column_sums("pit by pit", pitwise.shells(mine, factors=[0.4, 0.7, 1.0]).pit_by_pit)


def design_figures(mine: pitwise.Mine) -> Figures:
    """Design two phases (pushbacks) for a mine, and condense the table of the designs."""
    return column_sums("designs", pitwise.phases(mine, 2, seed=1).designs)


def in_two_phases(case: Path) -> pitwise.Mine:
    """The case with two phases: the pit at a low revenue factor, and the rest of the blocks."""
    blocks = pitwise.shells(case, factors=[0.4, 1.0]).blocks
    return pitwise.read(case, phases=blocks.assign(phase=2 - (blocks["factor"] == 0.4)))


def measurements(data: Path, scratch: Path) -> Iterator[tuple[str, Measurement]]:
    """Yield the name and the measurement of every run. Synthetic cases are written in `scratch`."""
    tiny, newman = data / "cases" / "tiny", data / "minelib" / "newman1"
    two_mines = pitwise.generate(
        scratch / "two", "two-mines", blocks=500, periods=4, realisations=3
    )
    geometry_case = pitwise.generate(scratch / "wide", "s2", blocks=900, periods=4, realisations=3)
    rules = "\n[geometry]\nmin_width = 40\nmax_benches_per_period = 3\n"
    geometry_case.write_text(geometry_case.read_text() + rules)
    read = pitwise.read
    cases = {
        "targets": (read(tiny / "targets.toml"), FIXED_ROUTING_METHODS | {"exact": 5}),
        "stockpiles": (read(tiny / "stockpiles.toml"), FIXED_ROUTING_METHODS | {"exact": 5}),
        "destinations": (read(tiny / "destinations.toml"), FREE_ROUTING_METHODS | {"exact": 1}),
        "prices": (read(tiny / "prices.toml"), {"auto": 300, "alns": 20}),
        "site": (read(tiny / "site.toml"), MIXED_STOCKPILE_METHODS),
        "complex": (read(tiny / "complex.toml"), COMPLEX_METHODS),
        "hereditary": (read(tiny / "complex.toml", changes=ACID), {"auto": 100, "ans": 5000}),
        "cpit": (read(newman / "newman1.cpit"), FIXED_ROUTING_METHODS),
        "upit": (read(newman / "newman1.upit"), {"auto": 50, "exact": 1}),
        "pcpsp": (read(newman / "newman1.pcpsp"), FREE_ROUTING_METHODS),
        "two-mines": (read(two_mines), COMPLEX_METHODS),
        "geometry": (read(geometry_case), FIXED_ROUTING_METHODS),
    }
    for name in ("stockpiles", "destinations", "site", "complex"):
        cases[f"{name} in phases"] = in_two_phases(tiny / f"{name}.toml"), {"auto": 100}
    for name, (mine, methods) in cases.items():
        for method, iterations in methods.items():
            yield (
                f"{name} {method}",
                partial(solve_figures, mine, method=method, iterations=iterations),
            )
        yield f"{name} bound", partial(bound_figures, mine)

    for name in ("stockpiles", "destinations", "site", "complex", "stockpiles in phases"):
        yield f"{name} direct bound", partial(bound_figures, cases[name][0], method="direct")
        yield f"{name} tightened bound", partial(bound_figures, cases[name][0], tighten=True)
    for name in ("targets", "stockpiles", "prices", "site", "complex", "hereditary", "two-mines"):
        yield f"{name} shells", partial(shell_figures, cases[name][0])
    yield "stockpiles design", partial(design_figures, cases["stockpiles"][0])
    for name, starts in (
        ("stockpiles", STARTS),
        ("destinations", FREE_ROUTING_STARTS),
        ("complex", STARTS),
    ):
        for start in starts:
            run = partial(solve_figures, cases[name][0], method="hh3", init=start, iterations=5)
            yield f"{name} from {start}", run
    for optimiser in ("de", "pso"):
        settings = {"iterations": 5000, "parameters": {"downstream": optimiser, "generations": 5}}
        yield (
            f"complex {optimiser}",
            partial(solve_figures, cases["complex"][0], method="ans", **settings),
        )


def differences(figures: Figures, earlier: Figures) -> dict[str, list[float | None]]:
    """Each figure that has changed, with its earlier and its present value."""

    def is_same(before: float | None, now: float | None) -> bool:
        if before is None or now is None:
            return before is now
        return math.isclose(before, now, rel_tol=TOLERANCE)

    pairs = {name: [earlier.get(name), figures.get(name)] for name in earlier | figures}
    return {name: pair for name, pair in pairs.items() if not is_same(*pair)}


def main(
    data: Annotated[Path, typer.Argument(help="The folder that holds minelib/ and cases/.")],
    against: Annotated[Path | None, typer.Option(help="An earlier output.")] = None,
    only: Annotated[str, typer.Option(help="A regular expression for the names to run.")] = "",
) -> None:
    """Make the seeded runs, and print the figures of each as a line of JSON."""
    lines = against.read_text().splitlines() if against else []
    earlier = {run["name"]: run["figures"] for run in map(json.loads, lines)}
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        for name, measure in measurements(data, Path(scratch)):
            if not re.search(only, name):
                continue
            began = time.perf_counter()
            figures = measure()
            run: dict[str, Any] = {"name": name, "seconds": round(time.perf_counter() - began, 2)}
            if against:
                run["differences"] = differences(figures, earlier.get(name, {}))
            print(json.dumps(run | {"figures": figures}), flush=True)


if __name__ == "__main__":
    typer.run(main)
