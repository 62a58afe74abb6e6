"""How good the default search's schedules are."""

from collections.abc import Iterator

from harness import Bench, Figure, describe

IN_MINUTES = (
    ("newman1.cpit", 120, ">= 24,150,000"),
    ("kd.cpit", 120, ">= 408,300,000"),
    ("zuck_small.cpit", 120, ">= 845,000,000"),
    ("kd/stockpiles", 180, "gap <= 0.7%, under 2 GB"),
    ("kd/targets", 180, "gap <= 1.5%, under 2 GB"),
)


def in_minutes(bench: Bench) -> Iterator[Figure]:
    for name, seconds, target in IN_MINUTES:
        yield Figure(name, describe(bench.solve(bench.case(name), seconds)), target)
