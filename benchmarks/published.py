"""The published methods, from their default starts."""

import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

from harness import Bench, Figure, describe, generated

import pitwise

LOCAL_SEARCHES = ["ts", "vnd", "nf", "dls", "hh1", "hh2", "hh3"]
GAP_TARGETS = {"hh2": "gap <= 2%", "hh3": "gap <= 2%", "dls": "gap <= 2%", "nf": "gap <= 3%"}
INTERVALS = (10, 100, 1000)


def hh3_speed(bench: Bench) -> Iterator[Figure]:
    bench.compile("stockpiles", "hh3")
    with generated("s3") as case:
        run = bench.solve(case, 60, "--method", "hh3")
    yield Figure("s3, hh3", f"{run['iterations']:,} iterations; {describe(run)}", "6,597 in 60 s")


def alns(bench: Bench) -> Iterator[Figure]:
    bench.compile("destinations", "alns")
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
    bench.compile("complex", "auto", "sa")
    auto = bench.solve(case, 300)
    yield Figure("kd/complex, auto", describe(auto), "gap <= 8%")
    for method in ("sa", "ans"):
        run = bench.solve(case, 300, "--method", method)
        lead = (auto["objective"] - run["objective"]) / abs(run["objective"])
        rate = run["iterations"] / run["search"]
        measured = f"auto leads by {lead:.1%}; {rate:,.0f} perturbations a second"
        yield Figure(f"kd/complex, {method}", f"{describe(run)}; {measured}", ">= 2%; >= 100,000")


def methods(bench: Bench) -> Iterator[Figure]:
    for row in _compared(bench, "stockpiles", LOCAL_SEARCHES, 300):
        yield Figure(row.method, _describe(row), GAP_TARGETS.get(row.method, ""))


def intervals(bench: Bench) -> Iterator[Figure]:
    """SA against ANS, with and without a starter and DE."""
    plain = ["sa", *(f"ans:interval={interval}" for interval in INTERVALS)]
    evolved = ["sa:downstream=de", "ans:interval=100:downstream=de"]
    for row in _compared(bench, "complex", [*plain, *evolved], 40, ["lp", "empty"]):
        yield Figure(f"{row.method} from {row.init}", _describe(row), "")


def equal_time(bench: Bench) -> Iterator[Figure]:
    for model, rivals in (
        ("stockpiles", LOCAL_SEARCHES),
        ("targets", LOCAL_SEARCHES),
        ("destinations", ["alns", "hh1", "hh2", "hh3"]),
        ("complex", ["sa", "ans", "hh1", "hh2", "hh3"]),
    ):
        rows = _compared(bench, model, ["auto", *rivals], 120)
        gaps = ", ".join(f"{row.method} {row.mean_gap:.2%}" for row in rows)
        yield Figure(f"kd/{model}", gaps, "auto has the least gap")


def _compared(
    bench: Bench, model: str, names: list[str], seconds: float, starts: Sequence[str] = ()
) -> list[Any]:
    """The rows of `compare`'s table. It runs two at a time, and the bound is outside the limit."""
    bench.compile(model, *{name.partition(":")[0] for name in names})
    case, limit = bench.case(f"kd/{model}"), seconds * bench.time_scale
    with tempfile.TemporaryDirectory() as out:
        found = pitwise.compare(
            [case], names, out, inits=starts, runs=bench.seeds, time_limit=limit
        )
    return list(found.table.itertuples())


def _describe(row: Any) -> str:
    return f"{row.value:,.0f}, gap {row.mean_gap:.2%}, {row.seconds:.0f} s"
