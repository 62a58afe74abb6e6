"""Published values: MineLib's, and those of the extensive form on a section of KD."""

import pytest

import pitwise
from support import SHARED, needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize(
    ("name", "pit", "bound", "schedule"),
    [
        ("newman1", 26_086_899, 24_486_184, 23_483_671),
        ("kd", 652_195_037, 409_511_619, 396_858_192),
        ("zuck_small", 1_422_726_898, 854_190_000, 788_652_600),
    ],
)
def test_minelib(name, pit, bound, schedule):
    folder = SHARED / "minelib" / name
    ultimate = pitwise.solve(folder / f"{name}.upit")
    assert (round(ultimate.objective), ultimate.gap) == (pit, 0)
    mine = pitwise.read(folder / f"{name}.cpit")
    assert pitwise.bound(mine).bound == pytest.approx(bound, rel=2e-6)
    published = pitwise.evaluate(mine, next(folder.glob("*_cpit_*.sol")))
    assert (round(published.objective), published.feasible) == (schedule, True)


@pytest.mark.parametrize(
    ("model", "bound", "optimum"),
    [("targets", 10_298_762.94, 10_267_455.65), ("stockpiles", 10_007_358.33, 9_965_297.05)],
)
def test_the_section_of_kd(model, bound, optimum):
    mine = pitwise.read(SHARED / "cases" / "tiny" / f"{model}.toml")
    for method in ("decomposition", "direct"):
        assert pitwise.bound(mine, method).bound == pytest.approx(bound, abs=0.01)
    assert pitwise.solve(mine, "exact").objective == pytest.approx(optimum, abs=0.01)
    assert pitwise.solve(mine).objective >= 0.999 * optimum


@pytest.mark.parametrize(
    ("name", "bound", "schedule"),
    [
        ("newman1", 24_486_549, 23_658_230),
        ("kd", 410_891_003, 406_871_207),
        ("zuck_small", 905_878_172, 872_372_967),
    ],
)
def test_pcpsp(name, bound, schedule):
    folder = SHARED / "minelib" / name
    mine = pitwise.read(folder / f"{name}.pcpsp")
    assert pitwise.bound(mine).bound == pytest.approx(bound, rel=2e-6)
    published = pitwise.evaluate(mine, next(folder.glob("*_pcpsp_*.sol")))
    assert published.feasible
    assert published.objective == pytest.approx(schedule, abs=5)


def test_the_section_of_kd_with_destinations():
    mine = pitwise.read(SHARED / "cases" / "tiny" / "destinations.toml")
    for method in ("decomposition", "direct"):
        assert pitwise.bound(mine, method).bound == pytest.approx(16_961_121.34, abs=0.02)
    assert pitwise.solve(mine, iterations=5000).objective >= 0.998 * 16_629_942.13
