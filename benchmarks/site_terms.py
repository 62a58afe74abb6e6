"""Benchmarks of cases with a site's own terms, of blending, and of mining complexes.

A site's own terms are the keys of a case file that go beyond the published models, such as formulas
for costs, price paths, limits on any amount, and stockpiles that mix their ore. A complex is a
network of pits, stockpiles and plants. A gap is the share by which the objective lies below the
upper bound. The targets are the project's own. `run.py` runs the suites `site`, `blends`,
`cutoffs`, `complexes` and `studies`.
"""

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
"""Each small case, whether its stockpiles are dropped, and the LP bound that it should have."""
SITE_CASES = (
    ("kd/site", 120, "gap <= 1.5%, under 2 GB"),
    ("kd/prices", 120, "gap <= 0.6%, under 2 GB"),
    ("kd/cutoff", 120, ">= 913,000,000, under 2 GB"),
    ("buried/site", 300, "gap <= 3%"),
)
"""Each case that `site` solves, its time limit in seconds, and its target."""
COMPLEXES = ("kd/complex", 120, "gap <= 4%"), ("buried/complex", 120, "gap <= 6%")
"""Each case that `complexes` solves, its time limit in seconds, and its target."""
BLENDS = ("iron/blend", ">= 387,000,000, within 1%"), ("iron/complex", "within 2%")
"""Each case that `blends` solves, and its target. "Within" limits the spread over the seeds."""
WITH_THE_RULE = (
    ("kd/cutoff", 120, ">= 914,000,000"),
    ("kd/site", 120, ">= 873,000,000"),
    ("iron/blend", 60, ">= 388,000,000"),
    ("buried/complex", 300, "gap <= 5%"),
)
"""Each case that `cutoffs` solves, its time limit in seconds, and its target."""


def site(bench: Bench) -> Iterator[Figure]:
    """Bound small cases both by decomposition and as one LP, and then solve full-sized cases.

    The last row solves kd/site without its stockpiles, which should give a lower objective than
    with them.
    """
    bench.compile("site", "auto")
    for name, drops_stockpiles, target in BOUNDS:
        with _without_stockpiles(bench.case(name)) as simpler_case:
            case = simpler_case if drops_stockpiles else bench.case(name)
            label = f"{name} without stockpiles" if drops_stockpiles else name
            bounds = (pitwise.bound(case, method).bound for method in ("decomposition", "direct"))
            yield Figure(
                f"{label}, both bounds", " and ".join(f"{bound:,.2f}" for bound in bounds), target
            )
    for name, seconds, target in SITE_CASES:
        yield Figure(name, describe(bench.solve(bench.case(name), seconds)), target)
    with _without_stockpiles(bench.case("kd/site")) as simpler_case:
        yield Figure(
            "kd/site without stockpiles", describe(bench.solve(simpler_case, 120)), "below kd/site"
        )


def blends(bench: Bench) -> Iterator[Figure]:
    """Solve iron ore cases whose product must be on grade, with at least three seeds."""
    bench.compile("complex", "auto")
    bench = replace(bench, seeds=max(bench.seeds, 3))  # The targets are on the seeds' range.
    for name, target in BLENDS:
        yield Figure(name, describe(bench.solve(bench.case(name), 60)), target)


def cutoffs(bench: Bench) -> Iterator[Figure]:
    """Solve cases under the cut-off rule, which knows nothing of later periods."""
    bench.compile("site", "auto")
    for name, seconds, target in WITH_THE_RULE:
        run = bench.solve(bench.case(name), seconds, "--set", "routing=cutoffs")
        yield Figure(name, describe(run), target)


def complexes(bench: Bench) -> Iterator[Figure]:
    """Solve two mining complexes with the default method."""
    bench.compile("complex", "auto")
    for name, seconds, target in COMPLEXES:
        yield Figure(name, describe(bench.solve(bench.case(name), seconds)), target)


@contextmanager
def _without_stockpiles(case: Path) -> Iterator[Path]:
    """Yield a temporary copy of a case file without its `[stockpiles]` table."""
    keys = tomllib.loads(case.read_text("utf-8"))
    keys.pop("stockpiles", None)
    keys["blocks"]["file"] = str((case.parent / keys["blocks"]["file"]).resolve())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, case.name).write_text(tomli_w.dumps(keys), "utf-8")
        yield Path(folder, case.name)


def studies(bench: Bench) -> Iterator[Figure]:
    """Solve the cases that have a tax, and a life and purchases to choose."""
    bench.compile("study", "auto")
    for name in ("kd/study", "buried/study"):
        run = bench.solve(bench.case(name), 300)
        yield Figure(name, f"{describe(run)}, a life of {run['life']}", "gap <= 2%, under 2 GB")
