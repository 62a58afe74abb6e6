"""Cases in a site's own terms, and complexes."""

import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import tomli_w
from harness import Bench, Figure, describe

import pitwise

BOUNDS = (
    ("tiny/prices", False, "19,200,710.38"),
    ("tiny/site", True, "17,293,777.70"),
    ("tiny/site", False, "17,377,951.68, and at most 0.1% more"),
)
SOLVED = (
    ("kd/site", 120, "gap <= 1.5%, under 2 GB"),
    ("kd/prices", 120, "gap <= 0.6%, under 2 GB"),
    ("kd/cutoff", 120, ">= 913,000,000, under 2 GB"),
    ("buried/site", 300, "gap <= 3%"),
)
COMPLEXES = ("kd/complex", 120, "gap <= 4%"), ("buried/complex", 120, "gap <= 6%")
BLENDS = ("iron/blend", ">= 387,000,000, within 1%"), ("iron/complex", "within 2%")


def site(bench: Bench) -> Iterator[Figure]:
    bench.compile("site", "auto")
    for name, is_bare, target in BOUNDS:
        with _without_stockpiles(bench.case(name)) as bare:
            case, label = (
                (bare, f"{name} without stockpiles") if is_bare else (bench.case(name), name)
            )
            bounds = (pitwise.bound(case, method).bound for method in ("decomposition", "direct"))
            yield Figure(f"{label}, both bounds", " and ".join(f"{b:,.2f}" for b in bounds), target)
    for name, seconds, target in SOLVED:
        yield Figure(name, describe(bench.solve(bench.case(name), seconds)), target)
    with _without_stockpiles(bench.case("kd/site")) as bare:
        yield Figure(
            "kd/site without stockpiles", describe(bench.solve(bare, 120)), "below kd/site"
        )


def blends(bench: Bench) -> Iterator[Figure]:
    bench.compile("complex", "auto")
    bench = replace(bench, seeds=max(bench.seeds, 3))  # The targets are on the seeds' range.
    for name, target in BLENDS:
        yield Figure(name, describe(bench.solve(bench.case(name), 60)), target)


def complexes(bench: Bench) -> Iterator[Figure]:
    bench.compile("complex", "auto")
    for name, seconds, target in COMPLEXES:
        yield Figure(name, describe(bench.solve(bench.case(name), seconds)), target)


@contextmanager
def _without_stockpiles(case: Path) -> Iterator[Path]:
    keys = tomllib.loads(case.read_text("utf-8"))
    keys.pop("stockpiles", None)
    keys["blocks"]["file"] = str((case.parent / keys["blocks"]["file"]).resolve())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, case.name).write_text(tomli_w.dumps(keys), "utf-8")
        yield Path(folder, case.name)
