"""The published methods, from their default starts."""

from collections.abc import Iterator

from harness import Bench, Figure, describe, generated

ON_KD = {"hh2": "<= 2%", "hh3": "<= 2%", "dls": "<= 2%", "nf": "<= 3%"}


def on_kd(bench: Bench) -> Iterator[Figure]:
    for method, target in ON_KD.items():
        run = bench.solve(bench.case("kd/stockpiles"), 300, "--method", method)
        yield Figure(f"kd/stockpiles, {method}", describe(run), f"gap {target}")


def hh3_speed(bench: Bench) -> Iterator[Figure]:
    with generated("s3") as case:
        run = bench.solve(case, 60, "--method", "hh3")
    yield Figure("s3, hh3", f"{run['iterations']:,} iterations; {describe(run)}", "6,597 in 60 s")
