"""How good the default search's schedules are."""

from collections.abc import Iterator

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


def in_minutes(bench: Bench) -> Iterator[Figure]:
    for name, seconds, target in IN_MINUTES:
        yield Figure(name, describe(bench.solve(bench.case(name), seconds)), target)


def copper_gold(bench: Bench) -> Iterator[Figure]:
    with generated("copper-gold") as case:
        yield Figure("copper-gold", describe(bench.solve(case, 1800)), "gap <= 3%, under 8 GB")


RECORDS = (
    ("newman1.cpit", "24,176,864"),
    ("kd.cpit", "> 409,106,632"),
    ("zuck_small.cpit", "> 848,112,016"),
    ("kd/stockpiles", "gap <= 0.25%"),
    ("kd/targets", "gap <= 0.5%"),
    ("kd/destinations", "gap <= 0.5%"),
)


def records(bench: Bench) -> Iterator[Figure]:
    for name, target in RECORDS:
        yield Figure(name, describe(bench.solve(bench.case(name), 600)), target)
    with generated("s4") as case:
        yield Figure("s4", describe(bench.solve(case, 600)), "gap <= 0.3%")
