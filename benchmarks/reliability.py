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
from proof_cases import ProofCase, is_false
from site_oracle import RandomSite

SEEDS = range(1000, 1400)
"""None of them is among the tests'."""
WITHDRAWN = "with a false or withdrawn bound"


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
        yield Figure(model, _listed(counts), "all optimal; no false bound; no plan missed")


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
        return WITHDRAWN
    return "optimal" if result.objective >= least else "below the optimum"


def proofs(bench: Bench) -> Iterator[Figure]:
    """Tightened bounds against the optimum, on cases that `ingredients.py` does not draw."""
    kinds = {
        "32 blocks, by HiGHS": (50, lambda seed: _proved(ProofCase(seed, 8, 4))),
        "With destinations, by HiGHS": (
            50,
            lambda seed: _proved(ProofCase(seed, 4, 3, routed=True)),
        ),
        "Case files with prices of any size": (200, _tightened_case),
        "Case files with a site's own keys": (50, _tightened_site),
    }
    for name, (count, outcome) in kinds.items():
        with warnings.catch_warnings(action="ignore"):
            counts = Counter(outcome(seed) for seed in range(SEEDS.start, SEEDS.start + count))
        yield Figure(name, _listed(counts), "no false bound")


def _proved(case: ProofCase) -> str:
    if not (truth := case.by_highs()):
        return "infeasible"
    optimum, *known = truth
    proof = case.proof(*known)
    return _verdict(proof.bound, proof.lp_bound, is_false(proof.bound, optimum))


def _tightened_case(seed: int) -> str:
    case = RandomCase(MODELS[seed % len(MODELS)], seed)
    if (optimum := case.optimum()) == -float("inf"):
        return "infeasible"
    with tempfile.TemporaryDirectory() as folder:
        found = pitwise.bound(case.write(Path(folder)), tighten=True)
    if found.bound is None:
        return WITHDRAWN
    return _verdict(found.bound, found.lp_bound, found.bound < optimum - case.tolerance(optimum))


def _tightened_site(seed: int) -> str:
    kinds = ("targets", 0), ("destinations", 0), ("destinations", 1), ("complex", 1)
    model, piles = kinds[seed % len(kinds)]
    site = RandomSite(model, seed, piles)
    if (best := site.best_found()) == -float("inf"):
        return "infeasible"
    found = pitwise.bound(pitwise.read(site.spec, site.table), tighten=True)
    if found.bound is None:
        return WITHDRAWN
    return _verdict(found.bound, found.lp_bound, is_false(found.bound, best))


def _verdict(bound: float, lp_bound: float, is_wrong: bool) -> str:
    return "with a FALSE bound" if is_wrong else "tightened" if bound < lp_bound else "at the LP"


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
