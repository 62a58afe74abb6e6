"""The published methods, from their default starts."""

import tempfile
from collections.abc import Iterator

from harness import Bench, Figure, describe, generated

import pitwise

ON_KD = {"hh2": "<= 2%", "hh3": "<= 2%", "dls": "<= 2%", "nf": "<= 3%"}


def on_kd(bench: Bench) -> Iterator[Figure]:
    for method, target in ON_KD.items():
        run = bench.solve(bench.case("kd/stockpiles"), 300, "--method", method)
        yield Figure(f"kd/stockpiles, {method}", describe(run), f"gap {target}")


def hh3_speed(bench: Bench) -> Iterator[Figure]:
    with generated("s3") as case:
        run = bench.solve(case, 60, "--method", "hh3")
    yield Figure("s3, hh3", f"{run['iterations']:,} iterations; {describe(run)}", "6,597 in 60 s")


def alns(bench: Bench) -> Iterator[Figure]:
    case = bench.case("kd/destinations")
    run = bench.solve(case, 300, "--method", "alns", "--init", "mip+mcfp")
    yield Figure("kd/destinations, alns from mip+mcfp", describe(run), "gap <= 3%")
    run = bench.solve(case, 300, "--method", "alns", "--init", "rp+rd")
    closed = (run["objective"] - run["initial_objective"]) / (
        run["bound"] - run["initial_objective"]
    )
    yield Figure("from rp+rd", f"closes {closed:.0%} of the gap; {describe(run)}", ">= 80%")


def annealing(bench: Bench) -> Iterator[Figure]:
    case = bench.case("kd/complex")
    auto = bench.solve(case, 300)
    yield Figure("kd/complex, auto", describe(auto), "gap <= 8%")
    for method in ("sa", "ans"):
        run = bench.solve(case, 300, "--method", method)
        lead, rate = auto["objective"] / run["objective"] - 1, run["iterations"] / run["seconds"]
        measured = f"auto leads by {lead:.1%}; {rate:,.0f} perturbations a second, bound included"
        yield Figure(f"kd/complex, {method}", f"{describe(run)}; {measured}", ">= 2%; >= 100,000")


def tables(bench: Bench) -> Iterator[Figure]:
    """The papers' own comparisons, through `compare`."""
    intervals = [f"ans:interval={interval}" for interval in (10, 100, 1000)]
    for name, methods, starts, seconds in (
        ("kd/stockpiles", ["ts", "vnd", "nf", "dls", "hh1", "hh2", "hh3"], ["rh"], 120),
        (
            "kd/complex",
            ["sa", *intervals, "sa:downstream=de", "ans:interval=100:downstream=de"],
            ["lp", "empty"],
            20,
        ),
    ):
        with tempfile.TemporaryDirectory() as out:
            limit = seconds * bench.time_scale
            table = pitwise.compare(
                [bench.case(name)], methods, out, inits=starts, runs=bench.seeds, time_limit=limit
            ).table
        for row in table.itertuples():
            measured = f"{row.value:,.0f}, gap {row.mean_gap:.2%}, {row.seconds:.0f} s"
            yield Figure(f"{name}, {row.method} from {row.init}", measured, "")
