"""A time limit may end a run at any point. The run then gives a true answer, or a clear message."""

import itertools
from contextlib import suppress
from types import SimpleNamespace

import pytest

import pitwise
from pitwise.data.kernels import clock
from pitwise.models.core.errors import NotFound
from support import write_case, write_complex

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")

TICK = 1e-4
LIMITS = [1e-300, *(TICK * ticks for ticks in (2, 5, 12, 30, 70, 150, 400))]


@pytest.fixture
def counted_time(monkeypatch):
    """The clock ticks when it is read, so a limit ends at the same point on a busy machine."""
    readings = itertools.count()
    counter = SimpleNamespace(monotonic=lambda: TICK * next(readings))
    return lambda: monkeypatch.setattr(clock, "time", counter)


@pytest.mark.parametrize("model", ["targets", "stockpiles", "destinations", "complex"])
def test_no_limit_ends_in_a_fault_or_a_false_bound(tmp_path, counted_time, model):
    path = write_complex(tmp_path) if model == "complex" else write_case(tmp_path, model)
    mine = pitwise.read(path)
    best = pitwise.solve(mine, iterations=20).objective
    counted_time()
    for limit in LIMITS:
        result = pitwise.solve(mine, time_limit=limit)
        assert result.feasible
        for found in (result, pitwise.bound(mine, tighten=True, time_limit=limit)):
            assert found.bound is None or found.bound >= best


def test_a_case_that_only_fractions_could_meet_is_refused_or_bounded(tmp_path, counted_time):
    """Its blocks weigh 2 t each, and every period must mine 3 t."""
    lines = ["TYPE: CPIT", "NBLOCKS: 6", "NPERIODS: 2", "DISCOUNT_RATE: 0.1"]
    lines += ["NRESOURCE_SIDE_CONSTRAINTS: 1", "OBJECTIVE_FUNCTION:"]
    lines += [f"{block} {block + 1}" for block in range(6)]
    lines += ["RESOURCE_CONSTRAINT_LIMITS:", "0 0 I 2.9 3.1", "0 1 I 2.9 3.1"]
    lines += ["RESOURCE_CONSTRAINT_COEFFICIENTS:", *(f"{block} 0 2" for block in range(6))]
    (tmp_path / "odd.cpit").write_text("\n".join([*lines, "EOF"]))
    (tmp_path / "odd.prec").write_text("0 0\n1 0\n2 0\n3 2 0 1\n4 2 1 2\n5 2 3 4\n")
    mine = pitwise.read(tmp_path / "odd.cpit")
    counted_time()
    for limit in LIMITS:
        with suppress(pitwise.Infeasible):
            pitwise.bound(mine, tighten=True, time_limit=limit)
        with pytest.raises(pitwise.Infeasible):
            pitwise.solve(mine, time_limit=limit)
    with pytest.raises(pitwise.Infeasible) as refusal:
        pitwise.bound(mine, tighten=True, time_limit=4000 * TICK)
    assert not isinstance(refusal.value, NotFound)
