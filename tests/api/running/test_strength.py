"""From a poor start, each published method closes a stated share of the gap on a small case.

The gap is to the default search's result. The shares lie a little below what seeds 0 to 2 reach,
and far above what the first few iterations do.
"""

from functools import cache

import pytest

import pitwise
from support import write_case, write_complex

RUNS = [
    ("stockpiles", "ts", "rh", 5000, 0.97),
    ("stockpiles", "vnd", "rh", None, 0.97),
    ("stockpiles", "nf", "rh", None, 0.94),
    ("stockpiles", "dls", "rh", None, 0.97),
    ("stockpiles", "hh1", "rh", None, 0.95),
    ("stockpiles", "hh2", "rh", None, 0.95),
    ("stockpiles", "hh3", "rh", None, 0.95),
    ("destinations", "hh2", "rh", None, 0.93),
    ("destinations", "hh3", "rh", None, 0.93),
    ("destinations", "alns", "rp+rd", 6000, 0.6),
    ("complex", "sa", "empty", 150_000, 0.95),
    ("complex", "ans", "empty", 150_000, 0.9),
    ("complex", "hh3", "rh", None, 0.93),
]
pytestmark = pytest.mark.filterwarnings("ignore:This plan mines nothing")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    @cache
    def mine_and_best(model):
        folder = tmp_path_factory.mktemp(model)
        case = (
            write_complex(folder) if model == "complex" else write_case(folder, model, n_blocks=200)
        )
        mine = pitwise.read(case)
        return mine, pitwise.solve(mine, iterations=1000).objective

    return mine_and_best


def share_closed(solved, model, method, init, iterations, seed=0):
    mine, best = solved(model)
    result = pitwise.solve(mine, method, init=init, iterations=iterations, seed=seed)
    start = result.summary["initial_objective"]
    assert best - start > 0.2 * best
    return (result.objective - start) / (best - start)


@pytest.mark.parametrize(("model", "method", "init", "iterations", "share"), RUNS)
def test_a_method_closes_its_share_of_the_gap(solved, model, method, init, iterations, share):
    assert share_closed(solved, model, method, init, iterations) >= share
    assert share_closed(solved, model, method, init, 1) < share
