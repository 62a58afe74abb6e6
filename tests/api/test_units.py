"""A case means the same in any units, and its period table shows what each limit counts."""

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.data.case_reading import read_case
from pitwise.result import tables_of

SHORT_TON, FOOT = 0.90718474, 0.3048
HEAD = """\
model = "{model}"
periods = 2
discount_rate = 0.1
slopes = {{ angle = 45, benches = 2 }}
metals.au = {{ grade = "au", unit = "{unit}", price = 2000, per = "oz" }}
units = {{ {units} }}
blocks = {{ file = "blocks.csv", size = [{size}, {size}, {size}], {keys} }}
"""
MINE = """\
mining = {{ cost = {two}, tonnes = {{ max = {cap}, surplus_cost = {two} }} }}
[destinations.mill]
cost = {ten}
recovery.au = 0.9
metal.au = {{ max = 500, surplus_cost = 3 }}
"""
MILLS = {
    "stockpiles": "tonnes.max = {cap}\nstockpile = {{ send_cost = {two}, reclaim_cost = {two} }}",
    "destinations": "tonnes = {{ min = [{cap}, {cap}], shortage_cost = {two} }}",
    "complex": "grade.au = {{ min = {grade}, shortage_cost = {off_grade} }}",
}


def write(folder, text, size=50, **columns):
    folder.mkdir(exist_ok=True)
    x, y, z = (np.indices((2, 2, 1)).reshape(3, -1) + 0.5) * size
    pd.DataFrame({"x": x, "y": y, "z": z, **columns}).to_csv(folder / "blocks.csv", index=False)
    (folder / "case.toml").write_text(text)
    return folder / "case.toml"


def mine(folder, model, ton, size, grade, unit, units=""):
    """The same mine, with `ton` short tons to its unit of mass, and `grade` for 0.05 oz/ton."""
    text = (HEAD + MINE + MILLS[model]).format(
        model=model,
        unit=unit,
        units=units,
        size=size,
        keys='tonnes = "mass", mining_cost = "haul"',
        two=2 * ton,
        ten=10 * ton,
        cap=25_000 / ton,
        grade=2 * grade,
        off_grade=5 * ton / grade,
    )
    return write(folder, text, size, mass=10_000 / ton, au=grade, haul=ton)


@pytest.mark.parametrize("model", MILLS)
def test_a_case_in_short_tons_and_feet_is_worth_the_same(tmp_path, model):
    us = mine(tmp_path / "us", model, 1, 50, 0.05, "oz/ton", 'length = "ft", mass = "short ton"')
    metric = mine(
        tmp_path / "si", model, 1 / SHORT_TON, 15.24, 0.05 * 31.1034768 / SHORT_TON, "g/t"
    )
    schedule = pd.DataFrame({"block": range(4), "period": [1, 1, 1, 2]})
    first, second = (pitwise.evaluate(case, schedule) for case in (us, metric))
    assert first.npv == pytest.approx(second.npv)
    assert first.objective == pytest.approx(second.objective)
    assert first.objective < first.npv
    mined = first.periods.query("place == 'mine' and quantity == 'tonnes'")
    assert mined["mean"].tolist() == pytest.approx([30_000, 10_000])
    assert (set(mined["unit"]), set(mined["max"])) == ({"st"}, {25_000})
    assert tables_of(first).blocks["tonnes (st)"].tolist() == [10_000] * 4
    assert not read_case(us).warnings


@pytest.mark.parametrize(
    ("keys", "figure"),
    [
        ('density = "m", density_unit = "ton/ft3"', 0.08),
        ('density = "m", density_unit = "ft3/ton"', 12.5),
        ('density = 160, density_unit = "lb/ft3"', 0),
        ('density = "m"', 0.08 * SHORT_TON / FOOT**3),
        ('tonnes = "m", tonnes_unit = "short tons"', 10_000),
        ('tonnes = "m", tonnes_unit = "lt"', 10_000 * 2000 / 2240),
        ('tonnes = "m", tonnes_unit = "kt"', 10 * SHORT_TON),
    ],
)
def test_every_way_to_weigh_a_block(tmp_path, keys, figure):
    units = 'length = "ft", results = "kt"'
    text = HEAD.format(model="targets", unit="oz/ton", units=units, size=50, keys=keys)
    text += MINE.format(two=2, ten=10, cap=1e6)
    found = pitwise.check(write(tmp_path, text, m=figure, au=0.05))
    assert found.facts["Tonnes"] == "36.29 kt (36,287 t)"
    assert found.facts["Grade of au"].endswith("; 2,000 oz")
    assert not found.warnings


def test_each_limit_has_a_row_that_shows_what_it_counts(tmp_path):
    text = HEAD.format(model="stockpiles", unit="oz/t", units="", size=10, keys="tonnes = 1000")
    text += """mining.cost = 1
        destinations.dump.metal.au.max = 5
        [destinations.mill]
        recovery.au = 0.5
        tonnes.max = 2000
        stockpile = { send_cost = 1, reclaim_cost = 1 }
        metal.au.max = [200, 10]
    """
    schedule = pd.DataFrame({"block": range(4), "period": 1})
    result = pitwise.evaluate(write(tmp_path, text, 10, au=0.1), schedule)
    rows = dict(iter(result.periods.groupby(["place", "quantity"])))
    assert result.feasible
    assert not result.periods["chance_of_miss"].any()
    assert rows["mill", "au as mined"][["mean", "max"]].round(6).values.tolist() == [
        [200, 200],
        [0, 10],
    ]
    assert rows["mill", "au"]["mean"].tolist() == pytest.approx([100, 100])
    assert rows["mill", "au"]["max"].isna().all()
    assert rows["dump", "au"]["max"].tolist() == [5, 5]
