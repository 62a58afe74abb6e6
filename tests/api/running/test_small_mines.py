"""Small mines whose plant must be fed within a narrow range, where annealing alone gets stuck."""

import numpy as np
import pytest

import pitwise

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")

WIDTH, BLOCKS, PERIODS = 7, 28, 4


def narrow_range(folder, seed):
    """A section as a MineLib problem, with a mill, a heap and a dump: 448 binary variables."""
    rng = np.random.default_rng(seed)
    tonnes, grade = rng.integers(500, 1400, BLOCKS), rng.lognormal(-1.4, 1, BLOCKS)
    hours = tonnes * rng.uniform(0.3, 1.3, BLOCKS)
    lines = ["TYPE: PCPSP", f"NBLOCKS: {BLOCKS}", f"NPERIODS: {PERIODS}", "DISCOUNT_RATE: 0.1"]
    lines += ["NDESTINATIONS: 3", "NRESOURCE_SIDE_CONSTRAINTS: 3", "OBJECTIVE_FUNCTION:"]
    for block, (mass, cu) in enumerate(zip(tonnes, grade, strict=True)):
        lines.append(f"{block} {mass * (60 * cu - 20)} {mass * (32 * cu - 12)} {-8 * mass}")
    lines.append("RESOURCE_CONSTRAINT_LIMITS:")
    for resource, limit in enumerate(["L 3200", "I 1500 1600", "L 1700"]):
        lines += [f"{resource} {period} {limit}" for period in range(PERIODS)]
    lines.append("RESOURCE_CONSTRAINT_COEFFICIENTS:")
    for block, mass in enumerate(tonnes):
        lines += [f"{block} {destination} 0 {mass}" for destination in range(3)]
        lines += [f"{block} 0 1 {mass}", f"{block} 0 2 {hours[block]}", f"{block} 1 2 {0.3 * mass}"]
    (folder / "mine.pcpsp").write_text("\n".join([*lines, "EOF"]))
    with open(folder / "mine.prec", "w") as file:
        for block in range(BLOCKS):
            above = [b for b in range(BLOCKS) if b // WIDTH == block // WIDTH - 1]
            needed = [b for b in above if abs(b % WIDTH - block % WIDTH) <= 1]
            print(block, len(needed), *needed, file=file)
    return pitwise.read(folder / "mine.pcpsp")


@pytest.mark.parametrize("seed", [0, 5])
def test_the_default_search_finds_the_optimum(tmp_path, seed):
    mine = narrow_range(tmp_path, seed)
    optimum = pitwise.solve(mine, "exact").objective
    assert pitwise.solve(mine, iterations=1000).objective == pytest.approx(optimum)
