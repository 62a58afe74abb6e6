"""How good the default search's schedules are."""

from collections.abc import Iterable, Iterator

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
    ("newman1.cpit", 600, "24,176,864"),
    ("kd.cpit", 600, "> 409,106,632"),
    ("zuck_small.cpit", 600, "> 848,112,016"),
)
GAPS = (
    ("kd/stockpiles", 600, "gap <= 0.25%"),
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
    with generated("copper-gold") as case:
        yield Figure("copper-gold", describe(bench.solve(case, 1800)), "gap <= 3%, under 8 GB")


def _solved(bench: Bench, cases: Iterable[tuple[str, float, str]]) -> Iterator[Figure]:
    for name, seconds, target in cases:
        yield Figure(name, describe(bench.solve(bench.case(name), seconds)), target)
