from pathlib import Path

import numpy as np
import pytest

import pitwise.data
from pitwise.data.synthesis.deposit import synthetic_deposit

EXAMPLE = Path(pitwise.data.__file__).with_name("example")


@pytest.mark.parametrize("n_blocks", [1, 2, 17, 1234])
def test_a_deposit_has_exactly_the_blocks_asked_for(n_blocks):
    deposit = synthetic_deposit(n_blocks, 2, seed=0)
    assert list(deposit) == ["x", "y", "z", "tonnes", "cu_1", "cu_2"]
    assert len(deposit) == len(deposit.drop_duplicates(["x", "y", "z"])) == n_blocks
    assert (deposit >= 0).all(axis=None)


def test_no_rock_overhangs_the_pit():
    deposit = synthetic_deposit(2000, 1, seed=0)
    columns = deposit.groupby(["x", "y"])["z"].agg(["min", "max", "count"]).reset_index()
    assert (columns["max"] - columns["min"] == 15 * (columns["count"] - 1)).all()
    x, y, floor = columns[["x", "y", "min"]].to_numpy().T
    distance = np.hypot(x - x[:, None], y - y[:, None])
    assert (floor - floor[:, None] < distance + 15).all()


def test_realisations_vary_as_asked_and_smoothly():
    deposit = synthetic_deposit(3000, 40, seed=0, variability=0.3)
    grades = deposit.filter(like="cu_").to_numpy()
    logs = np.log(grades[grades.mean(axis=1) > 0.3])
    noise = logs - logs.mean(axis=1, keepdims=True)
    assert noise.std() == pytest.approx(0.3, rel=0.1)
    assert np.corrcoef(noise[1:].ravel(), noise[:-1].ravel())[0, 1] > 0.6
