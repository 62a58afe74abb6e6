"""How good the default search's schedules are."""

from collections.abc import Iterable, Iterator

import pandas as pd
from harness import Bench, Figure, describe, generated, median_and_range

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
ONE_MINUTE = (
    "zuck_small.pcpsp",
    "kd.cpit",
    "kd.pcpsp",
    "kd/targets",
    "kd/destinations",
    "kd/prices",
    "kd/cutoff",
    "kd/site",
    "buried/site",
    "iron/blend",
    "iron/complex",
    "kd/complex",
    "buried/complex",
)
BEST_KNOWN = {"zuck_large.cpit": 57_277_015}
GAPS = (
    ("kd.cpit", 600, "> 409,106,632"),
    ("kd/targets", 600, "gap <= 0.5%"),
    ("kd/destinations", 600, "gap <= 0.5%"),
)


def in_minutes(bench: Bench) -> Iterator[Figure]:
    return _solved(bench, IN_MINUTES)


def records(bench: Bench) -> Iterator[Figure]:
    return _solved(bench, RECORDS)


def one_minute(bench: Bench) -> Iterator[Figure]:
    for model in ("site", "complex"):
        bench.compile(model, "auto")
    return _solved(bench, ((name, 60, "") for name in ONE_MINUTE))


def gaps(bench: Bench) -> Iterator[Figure]:
    yield from _solved(bench, GAPS)
    with generated("s4") as case:
        yield Figure("s4", describe(bench.solve(case, 600)), "gap <= 0.3%")


def copper_gold(bench: Bench) -> Iterator[Figure]:
    for preset in ("copper-gold", "buried-copper-gold"):
        with generated(preset) as case:
            yield Figure(preset, describe(bench.solve(case, 600)), "gap <= 1.5%, under 4 GB")


def _solved(bench: Bench, cases: Iterable[tuple[str, float, str]]) -> Iterator[Figure]:
    for name, seconds, target in cases:
        run = bench.solve(bench.case(name), seconds)
        yield Figure(name, describe(run), target)
        if known := BEST_KNOWN.get(name):
            histories = (own["history"] for own in run["runs"])
            passed = pd.Series(h["seconds"][h["objective"] > known].min() for h in histories)
            measured = f"{median_and_range(passed.fillna(float('inf')), '.0f')} s"
            yield Figure(f"{name}, past {known:,}", measured, "")
