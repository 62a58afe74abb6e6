"""Benchmarks of the published heuristics that pitwise implements beside its default, `auto`.

`docs/mathematics/published-methods.md` describes each method and gives its source. Their short
names are:

    ts             tabu search
    vnd            variable neighbourhood descent
    nf             a network-flow heuristic
    dls            diversified local search, which alternates vnd and nf
    hh1, hh2, hh3  three hyper-heuristics
    alns           adaptive large neighbourhood search
    sa             simulated annealing of a mining complex
    ans            the same annealing, with an adaptive choice of neighbourhood

`name:key=value` is a method with one parameter changed. The cases are those of the kd deposit, or
presets, which are synthetic mines. A gap is the share by which a plan's objective lies below the
upper bound. The targets are the project's own, and are not results from the papers. `run.py` runs
each public function here as a suite, and `docs/results.md` reports the results with their time
limits and starts.
"""

import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from harness import Bench, Figure, describe, generated

import pitwise

LOCAL_SEARCHES = ["ts", "vnd", "nf", "dls", "hh1", "hh2", "hh3"]
HYPER_HEURISTICS = ["hh1", "hh2", "hh3"]
METHODS_BY_CASE = {
    "stockpiles": LOCAL_SEARCHES,
    "targets": LOCAL_SEARCHES,
    "destinations": ["alns", *HYPER_HEURISTICS],
    "site": ["alns", *HYPER_HEURISTICS],
    "complex": ["sa", "ans", *HYPER_HEURISTICS],
}
"""The published methods that can solve each case of the kd deposit."""
ANS_INTERVALS = (10, 100, 1000)
"""The numbers of perturbations between updates of ANS's neighbourhood scores that are tried."""

ALTERNATIVES = {
    ("s1", "stockpiles"): [
        *("ts", "ts:patience=10", "ts:patience=500", "ts:diversify=0.02"),
        *("hh2", "hh2:range_memory=0", "hh3", "hh3:floor=0", "nf", "nf:reclaiming=false"),
    ],
    ("copper-gold", "destinations"): [
        *("hh3", "hh3:lenient=0", "hh3:sample=0"),
        *("alns", "alns:lenient=0", "alns:size_max=0.02", "alns:temperature=5"),
    ],
    ("complex-copper-gold", "complex"): ["sa", "sa:max_cone=0", "sa:temperature=mean", "ans"],
}
"""For each preset and its model, methods with pitwise's default parameters and with others."""
REDUCED_SIZE = {"blocks": 12_000, "periods": 10, "realisations": 15}
"""The size to which `choices` cuts the copper-gold presets."""


class Trial(NamedTuple):
    """One method on one case, with its target."""

    case: str
    """The name of a case of the kd deposit, such as "stockpiles"."""
    method: str
    target: str
    """The target for the gap or for the objective, as text to print."""
    seconds: float = 150
    """The time limit, before it is multiplied by `Bench.time_scale`."""
    alone: bool = False
    """Whether the trial has the machine to itself. Other trials run two at a time."""


TRIALS = (
    Trial("stockpiles", "hh2", "gap <= 1.2%"),
    Trial("stockpiles", "hh3", "gap <= 1.2%"),
    Trial("stockpiles", "dls", "gap <= 1.2%"),
    Trial("stockpiles", "ts", "gap <= 30%"),
    Trial("destinations", "hh3", "gap <= 5%"),
    Trial("destinations", "alns", "gap <= 1.5%"),
    Trial("complex", "hh3", ">= 832,000,000"),
    Trial("complex", "sa", ">= 870,000,000"),
    Trial("complex", "ans", ">= 870,000,000"),
    Trial("stockpiles", "nf", "gap <= 3%", alone=True),
    Trial("stockpiles", "vnd", "gap <= 1.5%"),
    Trial("targets", "vnd", "gap <= 5%", seconds=45, alone=True),
)


def methods(bench: Bench) -> Iterator[Figure]:
    """Run each trial from its method's default start, and report the seed of median objective.

    The time limit includes computing the bound.
    """
    for trial in TRIALS:
        bench.compile(trial.case, trial.method)
    jobs = [(trial, seed) for seed in range(bench.seeds) for trial in TRIALS]
    runs = _solve_trials(bench, jobs)
    for number, trial in enumerate(TRIALS):
        trial_runs = sorted(runs[number :: len(TRIALS)], key=lambda run: run["objective"])
        spread = f"gaps from {trial_runs[-1]['gap']:.2%} to {trial_runs[0]['gap']:.2%}"
        measured = f"{describe(trial_runs[(len(trial_runs) - 1) // 2])}; {spread}"
        yield Figure(f"kd/{trial.case}, {trial.method}", measured, trial.target)


def deadlines(bench: Bench) -> Iterator[Figure]:
    """Measure how long after a time limit of 20 seconds each method's command ends."""
    for case, names in METHODS_BY_CASE.items():
        bench.compile(case, *names)
        runs = _solve_trials(bench, [(Trial(case, name, "", 20), 0) for name in names])
        overruns = (f"{run['method']} {run['wall'] - run['limit']:+.1f} s" for run in runs)
        allowed = 0.05 * runs[0]["limit"] + 5
        yield Figure(f"kd/{case}", ", ".join(overruns), f"<= {allowed:+.1f} s")


def _solve_trials(bench: Bench, jobs: Sequence[tuple[Trial, int]]) -> list[dict[str, Any]]:
    """Solve each pair of a trial and a seed, and return the runs in the order of `jobs`."""

    def solve(trial: Trial, seed: int) -> dict[str, Any]:
        case, limit = bench.case(f"kd/{trial.case}"), trial.seconds * bench.time_scale
        return bench.solve_once(case, limit, seed, ("--method", trial.method))

    runs = {job: solve(*job) for job in jobs if job[0].alone}
    with ThreadPoolExecutor(2) as pool:
        paired = [job for job in jobs if job not in runs]
        runs |= zip(paired, pool.map(lambda job: solve(*job), paired), strict=True)
    return [runs[job] for job in jobs]


def choices(bench: Bench) -> Iterator[Figure]:
    """Compare the defaults that pitwise chose for the methods' parameters with other values."""
    for (preset, model), names in ALTERNATIVES.items():
        with generated(preset, **({} if preset == "s1" else REDUCED_SIZE)) as case:
            for row in _compare_methods(bench, model, names, 30, case=case):
                yield Figure(f"{preset}, {row.method}", f"gap {row.median_gap:.2%}", "")


def hh3_speed(bench: Bench) -> Iterator[Figure]:
    """Time HH3's whole run on the `s3` preset, with no time limit.

    The method's own stopping rule is 1000 + N / 4 iterations for N blocks, which is 6,597 here.
    """
    bench.compile("stockpiles", "hh3")
    with generated("s3") as case:
        run = bench.solve(case, None, "--method", "hh3")
    yield Figure("s3, hh3", f"{run['iterations']:,} iterations; {describe(run)}", "6,597 in 60 s")


def alns(bench: Bench) -> Iterator[Figure]:
    """Measure how much of the gap between a random start and the bound ALNS closes.

    The start `rp+rd` draws both the periods and the destinations at random.
    """
    bench.compile("destinations", "alns")
    run = bench.solve(bench.case("kd/destinations"), 150, "--method", "alns", "--init", "rp+rd")
    initial_objective = run["initial_objective"]
    share_closed = (run["objective"] - initial_objective) / (run["bound"] - initial_objective)
    yield Figure("from rp+rd", f"closes {share_closed:.0%} of the gap; {describe(run)}", ">= 80%")


def intervals(bench: Bench) -> Iterator[Figure]:
    """Compare SA with ANS at several intervals, from an LP-guided start and from an empty plan.

    Each method is also run with differential evolution (`downstream=de`), which improves where the
    mined rock is sent.
    """
    plain = ["sa", *(f"ans:interval={interval}" for interval in ANS_INTERVALS)]
    with_evolution = ["sa:downstream=de", "ans:interval=100:downstream=de"]
    for row in _compare_methods(bench, "complex", [*plain, *with_evolution], 40, ["lp", "empty"]):
        measured = f"{row.median_value:,.0f}, gap {row.median_gap:.2%}"
        yield Figure(f"{row.method} from {row.init}", measured, "")


def equal_time(bench: Bench) -> Iterator[Figure]:
    """Compare the default method with the published methods, at equal time limits."""
    for case, rivals in METHODS_BY_CASE.items():
        rows = _compare_methods(bench, case, ["auto", *rivals], 120)
        gaps = ", ".join(f"{row.method} {row.median_gap:.2%}" for row in rows)
        yield Figure(f"kd/{case}", gaps, "auto has the least gap")


def _compare_methods(
    bench: Bench,
    model: str,
    names: list[str],
    seconds: float,
    starts: Sequence[str] = (),
    case: Path | None = None,
) -> list[Any]:
    """Run the methods `names` through `pitwise.compare`, and return the rows of its table.

    `case` defaults to the kd deposit's case for this model. Each method is run from each of
    `starts`, or else from its default start. Two runs go at a time, and the time limit does not
    include computing the bound.
    """
    bench.compile(model, *{name.partition(":")[0] for name in names})
    case, limit = case or bench.case(f"kd/{model}"), seconds * bench.time_scale
    with tempfile.TemporaryDirectory() as out:
        comparison = pitwise.compare(
            [case], names, out, inits=starts, runs=bench.seeds, time_limit=limit
        )
    return list(comparison.table.itertuples())
