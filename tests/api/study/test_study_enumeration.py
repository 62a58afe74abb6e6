"""Studies against enumeration over schedules, lives and purchases. See `study_oracle.py`."""

import highspy
import numpy as np
import pytest
from study_oracle import RandomStudy

import pitwise

pytestmark = [
    pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning"),
    pytest.mark.usefixtures("on_one_core"),
]


def read(study):
    return pitwise.read(study.spec, study.table)


@pytest.mark.parametrize("seed", range(16))
def test_exact_and_auto_equal_enumeration(seed):
    study = RandomStudy(seed)
    mine, optimum = read(study), study.best()
    for result in (pitwise.solve(mine, "exact"), pitwise.solve(mine, iterations=100)):
        assert result.objective == pytest.approx(optimum) == study.worth_of(result)
        assert result.bound == pytest.approx(optimum, rel=1e-5, abs=1e-3)
    for method in ("decomposition", "direct"):
        assert pitwise.bound(mine, method).bound >= optimum - 1e-6


@pytest.mark.parametrize("seed", range(16, 22))
def test_the_search_alone_reaches_the_optimum(seed):
    """HiGHS is kept out, as it is on a mine of real size."""
    study = RandomStudy(seed)
    result = pitwise.solve(read(study), iterations=100, parameters={"full_model.few_binaries": 0})
    optimum = study.best()
    assert result.objective == pytest.approx(study.worth_of(result))
    assert result.objective == pytest.approx(optimum, rel=0.01)
    assert result.bound >= optimum - 1e-6


@pytest.mark.parametrize("model", ["destinations", "complex"])
@pytest.mark.parametrize("seed", range(4))
def test_with_a_stockpile_a_plan_is_worth_what_it_says_and_no_more_than_a_bound(model, seed):
    study = RandomStudy(seed, has_pile=True, model=model)
    mine, on_a_grid = read(study), study.best()
    result = pitwise.solve(mine, iterations=100)
    assert result.objective == pytest.approx(study.worth_of(result))
    assert result.objective >= on_a_grid - 0.02 * abs(on_a_grid)
    for bound in (result.bound, pitwise.bound(mine, "direct").bound):
        assert bound >= max(on_a_grid, result.objective) - 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_an_exported_model_has_the_optimum_of_enumeration(seed, tmp_path):
    study = RandomStudy(seed)
    pitwise.export(read(study), tmp_path / "study.lp")
    solver = highspy.Highs()
    solver.setOptionValue("threads", 1)  # A thread keeps its first count, and other tests need 1.
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0)
    solver.readModel(str(tmp_path / "study.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(study.best())


def test_the_random_studies_differ_in_what_they_choose():
    choices = [
        max(study.strategies(), key=lambda strategy, study=study: study.best_with(*strategy))
        for study in map(RandomStudy, range(16))
    ]
    lives, orders = zip(*choices, strict=True)
    assert len(set(lives)) >= 3
    assert len(np.unique([len(bought) for bought in orders])) >= 3
    assert any(period for bought in orders for _, period, _ in bought)
