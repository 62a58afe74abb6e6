"""Cases with all of a site's own keys against enumeration. See `site_oracle.py`."""

import numpy as np
import pytest
from site_oracle import RandomSite

import pitwise

CASES = {"targets": 12, "destinations": 10, "complex": 2}

pytestmark = [
    pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning"),
    pytest.mark.usefixtures("on_one_core"),
]


def feasible_cases(model, piles=0):
    """Each case, its mine, and the best that enumeration finds."""
    sites = (RandomSite(model, seed, piles) for seed in range(CASES[model]))
    found = [(site, pitwise.read(site.spec, site.table), site.best_found()) for site in sites]
    found = [case for case in found if case[2] > -np.inf]
    assert len(found) > CASES[model] / 2
    return found


def bounds_of(mine):
    return [pitwise.bound(mine, method).bound for method in ("decomposition", "direct")]


@pytest.mark.parametrize("model", ["targets", "destinations"])
def test_exact_and_auto_equal_enumeration(model):
    for site, mine, optimum in feasible_cases(model):
        for result in (pitwise.solve(mine, "exact"), pitwise.solve(mine, iterations=100)):
            assert result.objective == pytest.approx(optimum) == site.worth_of(result)
        decomposed, direct = bounds_of(mine)
        assert decomposed == pytest.approx(direct, rel=1e-5)
        assert min(decomposed, direct) >= optimum - 1e-6


@pytest.mark.parametrize("model", ["destinations", "complex"])
@pytest.mark.parametrize("piles", [1, 2])
def test_with_stockpiles_plans_are_worth_what_they_say_and_no_more_than_a_bound(model, piles):
    beaten = 0
    for site, mine, found in (cases := feasible_cases(model, piles)):
        result = pitwise.solve(mine, iterations=100)
        assert result.objective == pytest.approx(site.worth_of(result))
        decomposed, direct = bounds_of(mine)
        assert min(result.bound, decomposed) + 1e-6 >= direct >= max(found, result.objective) - 1e-6
        assert decomposed == pytest.approx(direct, rel=0.005, abs=1)
        beaten += found > result.objective + 0.01 * abs(found)
    assert beaten <= len(cases) / 8


def test_a_complex_is_bounded_as_the_same_case_with_free_routing():
    for seed in range(6):
        free, clustered = (RandomSite(model, seed, 2) for model in ("destinations", "complex"))
        if free.best_found() > -np.inf:
            first, second = (pitwise.read(site.spec, site.table) for site in (free, clustered))
            assert bounds_of(second) == pytest.approx(bounds_of(first), rel=1e-3)
