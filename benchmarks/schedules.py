"""How good the default search's schedules are."""

from collections.abc import Iterable, Iterator
from typing import Any

from harness import Bench, Figure, describe, generated

IN_MINUTES = (
    ("newman1.cpit", 120, ">= 24,150,000"),
    ("kd.cpit", 120, ">= 408,300,000"),
    ("zuck_small.cpit", 120, ">= 845,000,000"),
    ("kd/stockpiles", 180, "gap <= 0.7%, under 2 GB"),
    ("kd/targets", 180, "gap <= 1.5%, under 2 GB"),
    ("kd/destinations", 300, "gap <= 1%"),
    ("newman1.pcpsp", 180, ">= 24,150,000"),
    ("kd.pcpsp", 180, ">= 409,000,000"),
    ("zuck_small.pcpsp", 180, ">= 893,000,000"),
)
RECORDS = (
    ("newman1.cpit", 300, "24,176,864; gap <= 0.1%"),
    ("newman1.pcpsp", 60, "24,176,864"),
    ("zuck_small.cpit", 300, "gap <= 0.3%"),
    ("zuck_large.cpit", 300, ">= 57,330,000"),
    ("kd/stockpiles", 300, "gap <= 0.2%"),
    ("buried/stockpiles", 300, "gap <= 0.5%"),
    ("buried/targets", 300, "gap <= 0.9%"),
)
GAPS = (
    ("kd.cpit", 600, "> 409,106,632"),
    ("kd/targets", 600, "gap <= 0.5%"),
    ("kd/destinations", 600, "gap <= 0.5%"),
)


def in_minutes(bench: Bench) -> Iterator[Figure]:
    return _solved(bench, IN_MINUTES)


def records(bench: Bench) -> Iterator[Figure]:
    return _solved(bench, RECORDS)


def gaps(bench: Bench) -> Iterator[Figure]:
    yield from _solved(bench, GAPS)
    with generated("s4") as case:
        yield Figure("s4", describe(bench.solve(case, 600)), "gap <= 0.3%")


def copper_gold(bench: Bench) -> Iterator[Figure]:
    for preset in ("copper-gold", "buried-copper-gold"):
        with generated(preset) as case:
            yield Figure(preset, _with_the_lp(bench.solve(case, 600)), "gap <= 1.5%, under 4 GB")


def _with_the_lp(run: dict[str, Any]) -> str:
    return f"{describe(run)}; {1 - run['objective'] / run['lp_bound']:.3%} to the LP"


def _solved(bench: Bench, cases: Iterable[tuple[str, float, str]]) -> Iterator[Figure]:
    for name, seconds, target in cases:
        yield Figure(name, _with_the_lp(bench.solve(bench.case(name), seconds)), target)
