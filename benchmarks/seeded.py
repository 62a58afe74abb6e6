"""The objective and time of a seeded run of every method on every model, one JSON object a line.

A change that should leave behaviour alone leaves these objectives alone:
`python benchmarks/seeded.py DATA > before`, and then the same with `--against before`.
"""

import json
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import pitwise

HYPER = {"hh1": 150, "hh2": 150, "hh3": 150}
LOCAL = {"auto": 400, "ts": 150, "vnd": 150, "nf": 10, "dls": 60} | HYPER
ROUTED = {"auto": 300, "alns": 40} | HYPER
COMPLEX = {"auto": 300, "sa": 30_000, "ans": 30_000} | HYPER
STARTS = ("rh", "lah", "bc", "empty")
ROUTED_STARTS = [f"{m}+{d}" for m in ("mip", "rp") for d in ("mip", "mcfp", "gd", "rd")]


def runs(data: Path, scratch: Path) -> Iterator[tuple[str, Path, dict[str, Any]]]:
    tiny, newman = data / "cases" / "tiny", data / "minelib" / "newman1"
    two_mines = pitwise.generate(
        scratch / "two", "two-mines", blocks=500, periods=4, realisations=3
    )
    wide = pitwise.generate(scratch / "wide", "s2", blocks=900, periods=4, realisations=3)
    rules = "\n[geometry]\nmin_width = 40\nmax_benches_per_period = 3\n"
    wide.write_text(wide.read_text() + rules)
    for name, case, methods in (
        ("targets", tiny / "targets.toml", LOCAL | {"exact": 5}),
        ("stockpiles", tiny / "stockpiles.toml", LOCAL | {"exact": 5}),
        ("destinations", tiny / "destinations.toml", ROUTED | {"exact": 1}),
        ("complex", tiny / "complex.toml", COMPLEX),
        ("cpit", newman / "newman1.cpit", LOCAL),
        ("upit", newman / "newman1.upit", {"auto": 50, "exact": 1}),
        ("pcpsp", newman / "newman1.pcpsp", ROUTED),
        ("two-mines", two_mines, COMPLEX),
        ("geometry", wide, LOCAL),
    ):
        for method, iterations in methods.items():
            yield f"{name} {method}", case, {"method": method, "iterations": iterations}
    for name, starts in (
        ("stockpiles", STARTS),
        ("destinations", ROUTED_STARTS),
        ("complex", STARTS),
    ):
        for start in starts:
            settings = {"method": "hh3", "init": start, "iterations": 5}
            yield f"{name} from {start}", tiny / f"{name}.toml", settings
    for how in ("de", "pso"):
        parameters = {"downstream": how, "generations": 5}
        settings = {"method": "ans", "iterations": 5000, "parameters": parameters}
        yield f"complex {how}", tiny / "complex.toml", settings


def main(
    data: Annotated[Path, typer.Argument(help="The folder that holds minelib/ and cases/.")],
    against: Annotated[Path | None, typer.Option(help="An earlier output.")] = None,
) -> None:
    lines = against.read_text().splitlines() if against else []
    earlier = {run["name"]: run["objective"] for run in map(json.loads, lines)}
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        for name, case, settings in runs(data, Path(scratch)):
            began = time.perf_counter()
            result = pitwise.solve(case, seed=1, **settings)
            run = {"name": name, "objective": result.objective, "bound": result.bound}
            if against:
                run["same"] = abs(result.objective - earlier[name]) <= 1e-12 * abs(earlier[name])
            print(json.dumps(run | {"seconds": time.perf_counter() - began}), flush=True)


if __name__ == "__main__":
    typer.run(main)
