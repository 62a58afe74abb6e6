"""The published methods, at the limits and from the starts that docs/results.md states."""

import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from harness import Bench, Figure, describe, generated

import pitwise

LOCAL_SEARCHES = ["ts", "vnd", "nf", "dls", "hh1", "hh2", "hh3"]
HYPER_HEURISTICS = ["hh1", "hh2", "hh3"]
SERVING = {
    "stockpiles": LOCAL_SEARCHES,
    "targets": LOCAL_SEARCHES,
    "destinations": ["alns", *HYPER_HEURISTICS],
    "site": ["alns", *HYPER_HEURISTICS],
    "complex": ["sa", "ans", *HYPER_HEURISTICS],
}
INTERVALS = (10, 100, 1000)

ALTERNATIVES = {
    ("s1", "stockpiles"): [
        *("ts", "ts:patience=10", "ts:patience=500", "ts:diversify=0.02"),
        *("hh2", "hh2:range_memory=0", "hh3", "hh3:floor=0"),
    ],
    ("copper-gold", "destinations"): [
        *("hh3", "hh3:lenient=0", "hh3:sample=0"),
        *("alns", "alns:size_max=0.02", "alns:temperature=5"),
    ],
    ("complex-copper-gold", "complex"): ["sa", "sa:max_cone=0", "sa:temperature=mean", "ans"],
}
"""For each preset and its model, the defaults that were chosen here and some others."""
REDUCED = {"blocks": 12_000, "periods": 10, "realisations": 15}


class Trial(NamedTuple):
    case: str
    method: str
    target: str
    seconds: float = 150
    alone: bool = False
    """It has both cores. Other trials run two at a time."""


TRIALS = (
    Trial("stockpiles", "hh2", "gap <= 1.2%"),
    Trial("stockpiles", "hh3", "gap <= 1.2%"),
    Trial("stockpiles", "dls", "gap <= 1.2%"),
    Trial("stockpiles", "ts", "gap <= 30%"),
    Trial("destinations", "hh3", "gap <= 5%"),
    Trial("destinations", "alns", "gap <= 1.5%"),
    Trial("complex", "hh3", ">= 832,000,000"),
    Trial("complex", "sa", ">= 832,000,000"),
    Trial("complex", "ans", ">= 832,000,000"),
    Trial("stockpiles", "nf", "gap <= 3%", alone=True),
    Trial("stockpiles", "vnd", "gap <= 1.5%"),
    Trial("targets", "vnd", "gap <= 5%", seconds=45, alone=True),
)


def methods(bench: Bench) -> Iterator[Figure]:
    """Each from its default start, with the bound inside the limit."""
    for trial in TRIALS:
        bench.compile(trial.case, trial.method)
    jobs = [(trial, seed) for seed in range(bench.seeds) for trial in TRIALS]
    runs = _solved(bench, jobs)
    for number, trial in enumerate(TRIALS):
        own = sorted(runs[number :: len(TRIALS)], key=lambda run: run["objective"])
        spread = f"gaps from {own[-1]['gap']:.2%} to {own[0]['gap']:.2%}"
        measured = f"{describe(own[(len(own) - 1) // 2])}; {spread}"
        yield Figure(f"kd/{trial.case}, {trial.method}", measured, trial.target)


def deadlines(bench: Bench) -> Iterator[Figure]:
    """How long after a short limit each method's command ends."""
    for case, names in SERVING.items():
        bench.compile(case, *names)
        runs = _solved(bench, [(Trial(case, name, "", 20), 0) for name in names])
        late = (f"{run['method']} {run['wall'] - run['limit']:+.1f} s" for run in runs)
        allowed = 0.05 * runs[0]["limit"] + 5
        yield Figure(f"kd/{case}", ", ".join(late), f"<= {allowed:+.1f} s")


def _solved(bench: Bench, jobs: Sequence[tuple[Trial, int]]) -> list[dict[str, Any]]:
    def solve(trial: Trial, seed: int) -> dict[str, Any]:
        case, limit = bench.case(f"kd/{trial.case}"), trial.seconds * bench.time_scale
        return bench.solve_once(case, limit, seed, ("--method", trial.method))

    runs = {job: solve(*job) for job in jobs if job[0].alone}
    with ThreadPoolExecutor(2) as pool:
        paired = [job for job in jobs if job not in runs]
        runs |= zip(paired, pool.map(lambda job: solve(*job), paired), strict=True)
    return [runs[job] for job in jobs]


def choices(bench: Bench) -> Iterator[Figure]:
    for (preset, model), names in ALTERNATIVES.items():
        with generated(preset, **({} if preset == "s1" else REDUCED)) as case:
            for row in _compared(bench, model, names, 30, case=case):
                yield Figure(f"{preset}, {row.method}", f"gap {row.median_gap:.2%}", "")


def hh3_speed(bench: Bench) -> Iterator[Figure]:
    bench.compile("stockpiles", "hh3")
    with generated("s3") as case:
        run = bench.solve(case, None, "--method", "hh3")
    yield Figure("s3, hh3", f"{run['iterations']:,} iterations; {describe(run)}", "6,597 in 60 s")


def alns(bench: Bench) -> Iterator[Figure]:
    bench.compile("destinations", "alns")
    run = bench.solve(bench.case("kd/destinations"), 150, "--method", "alns", "--init", "rp+rd")
    start = run["initial_objective"]
    closed = (run["objective"] - start) / (run["bound"] - start)
    yield Figure("from rp+rd", f"closes {closed:.0%} of the gap; {describe(run)}", ">= 80%")


def intervals(bench: Bench) -> Iterator[Figure]:
    """SA against ANS, with and without a starter and DE."""
    plain = ["sa", *(f"ans:interval={interval}" for interval in INTERVALS)]
    evolved = ["sa:downstream=de", "ans:interval=100:downstream=de"]
    for row in _compared(bench, "complex", [*plain, *evolved], 40, ["lp", "empty"]):
        measured = f"{row.median_value:,.0f}, gap {row.median_gap:.2%}"
        yield Figure(f"{row.method} from {row.init}", measured, "")


def equal_time(bench: Bench) -> Iterator[Figure]:
    for case, rivals in SERVING.items():
        rows = _compared(bench, case, ["auto", *rivals], 120)
        gaps = ", ".join(f"{row.method} {row.median_gap:.2%}" for row in rows)
        yield Figure(f"kd/{case}", gaps, "auto has the least gap")


def _compared(
    bench: Bench,
    model: str,
    names: list[str],
    seconds: float,
    starts: Sequence[str] = (),
    case: Path | None = None,
) -> list[Any]:
    """The rows of `compare`'s table. It runs two at a time, and the bound is outside the limit."""
    bench.compile(model, *{name.partition(":")[0] for name in names})
    case, limit = case or bench.case(f"kd/{model}"), seconds * bench.time_scale
    with tempfile.TemporaryDirectory() as out:
        found = pitwise.compare(
            [case], names, out, inits=starts, runs=bench.seeds, time_limit=limit
        )
    return list(found.table.itertuples())
