"""Whether a first run is as good as a second, and how often small cases are solved exactly."""

import os
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from harness import Bench, Figure, describe

import pitwise

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from oracle import MODELS, RandomCase

SEEDS = range(1000, 1400)
"""None of them is among the tests'."""


def first_run(bench: Bench) -> Iterator[Figure]:
    for name, target in (("kd/destinations", "gap <= 1%"), ("kd/complex", "gap <= 10%")):
        for seed in range(bench.seeds):
            with (
                tempfile.TemporaryDirectory() as cache,
                patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
            ):
                run = bench.solve_once(bench.case(name), 20 * bench.time_scale, seed)
            yield Figure(f"{name}, empty cache, seed {seed}", describe(run), target)


def against_enumeration(bench: Bench) -> Iterator[Figure]:
    for model in MODELS:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            counts = Counter(_outcome(RandomCase(model, seed), Path(folder)) for seed in SEEDS)
        measured = ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
        yield Figure(model, measured, ">= 99% optimal; no false bound; no plan missed")


def _outcome(case: RandomCase, folder: Path) -> str:
    optimum = case.optimum()
    if optimum == -float("inf"):
        return "infeasible"
    try:
        result = pitwise.solve(case.write(folder), iterations=200)
    except pitwise.Infeasible:
        return "without a plan"
    least = optimum - case.tolerance(optimum)
    if result.bound is None or result.bound < least:
        return "with a false or withdrawn bound"
    return "optimal" if result.objective >= least else "below the optimum"
