"""Every model against enumeration, with prices and penalties of any size. See `oracle.py`."""

from functools import cache

import numpy as np
import pytest
from oracle import MODELS, RandomCase

import pitwise

CASES = 100

pytestmark = [
    pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning"),
    pytest.mark.usefixtures("on_one_core"),
]


@cache
def optimum_of(model, seed):
    return RandomCase(model, seed).optimum()


def cases(model, folder):
    """Each seed, its mine, its optimum, and the least value that still counts as the optimum."""
    for seed in range(CASES):
        case, optimum = RandomCase(model, seed), optimum_of(model, seed)
        yield seed, pitwise.read(case.write(folder)), optimum, optimum - case.tolerance(optimum)


@pytest.mark.parametrize("model", MODELS)
def test_auto_finds_the_optimum_and_no_bound_is_below_it(tmp_path, model):
    below, infeasible = [], 0
    for seed, mine, optimum, least in cases(model, tmp_path):
        if optimum == -np.inf:
            infeasible += 1
            continue
        result = pitwise.solve(mine, iterations=200)
        assert result.feasible, seed
        for bound in (
            result.bound,
            *(pitwise.bound(mine, m).bound for m in ("decomposition", "direct")),
        ):
            assert bound >= least, seed
        if model != "complex":  # There the enumeration tries only some stream shares.
            assert result.objective <= optimum + (optimum - least), seed
        below += [seed] * bool(result.objective < least)
    assert infeasible < CASES / 3
    assert below == []


@pytest.mark.parametrize(
    "seed", [1261, 1322], ids=["limits with a singular curvature", "a narrow range at the heap"]
)
def test_auto_finds_the_optimum_of_an_awkward_complex(tmp_path, seed):
    case = RandomCase("complex", seed)
    optimum = case.optimum()
    result = pitwise.solve(case.write(tmp_path), iterations=200)
    assert result.bound >= result.objective >= optimum - case.tolerance(optimum)


@pytest.mark.parametrize("model", MODELS[:3])
def test_exact_finds_the_optimum_or_names_what_cannot_be_met(tmp_path, model):
    for seed, mine, optimum, least in cases(model, tmp_path):
        if optimum == -np.inf:
            with pytest.raises(pitwise.Infeasible, match=r"is .* of .* in period \d") as refusal:
                pitwise.solve(mine, "exact")
            assert not refusal.value.nearest.feasible, seed
        else:
            result = pitwise.solve(mine, "exact")
            assert result.objective >= least, seed
            assert result.bound >= least, seed
