"""Plans with the cut-off rule against the oracles, which share no code with pitwise."""

import numpy as np
import pytest
from site_oracle import RandomSite
from study_oracle import RandomStudy

import pitwise

pytestmark = [
    pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning"),
    pytest.mark.usefixtures("on_one_core"),
]


def solved_with_rule(oracle, method="auto"):
    mine = pitwise.read(oracle.spec | {"routing": "cutoffs"}, oracle.table)
    result = pitwise.solve(mine, method, iterations=100)
    assert result.objective == pytest.approx(oracle.worth_of(result))
    assert pitwise.evaluate(mine, result, follow=True).objective == pytest.approx(result.objective)
    return result


@pytest.mark.parametrize("model", ["destinations", "complex"])
def test_without_stockpiles_the_rule_is_as_good_as_free_routing(model):
    sites = [RandomSite(model, seed) for seed in range(10)]
    feasible = [(site, best) for site in sites if (best := site.best_found()) > -np.inf]
    assert len(feasible) > 5
    for site, optimum in feasible:
        assert solved_with_rule(site).objective == pytest.approx(optimum)


@pytest.mark.parametrize("piles", [1, 2])
def test_with_stockpiles_the_rule_is_near_foresight_and_below_its_bound(piles):
    sites = [RandomSite("destinations", seed, piles) for seed in range(10)]
    feasible = [(site, best) for site in sites if (best := site.best_found()) > -np.inf]
    losses = []
    for site, with_foresight in feasible:
        result = solved_with_rule(site)
        assert result.bound >= max(with_foresight, result.objective) - 1e-6
        losses.append((with_foresight - result.objective) / abs(with_foresight))
    assert len(losses) > 5
    assert np.median(losses) < 0.02


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("seed", range(5))
def test_a_study_with_the_rule_chooses_as_enumeration_does(seed, method):
    study = RandomStudy(seed)
    result, optimum = solved_with_rule(study, method), study.best()
    assert result.objective == pytest.approx(optimum, rel=0.01)
    assert result.bound >= optimum - 1e-6


@pytest.mark.parametrize("model", ["destinations", "complex"])
@pytest.mark.parametrize("seed", range(2))
def test_a_study_with_a_stockpile_is_worth_what_it_says(model, seed):
    study = RandomStudy(seed, has_pile=True, model=model)
    result, on_a_grid = solved_with_rule(study), study.best()
    assert on_a_grid - 0.05 * abs(on_a_grid) <= result.objective <= result.bound + 1e-6
