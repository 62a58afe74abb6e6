"""A formula's fault names its key, the block's line and the realisation."""

import re

import pandas as pd
import pytest
from site_case import BLOCKS, ORE, PILE, keys_with, mine_with, npv_of_all

import pitwise
from pitwise import InputError

COST = "destinations.mill.cost"
BY_GRADE = ORE | {COST: "10 / cu"}
LAYERS = [BLOCKS.assign(cu=BLOCKS[f"cu_{s}"], real=s) for s in (1, 2)]


def refusal(changes, blocks=BLOCKS):
    with pytest.raises(InputError) as caught:
        mine_with(changes, blocks)
    return str(caught.value).removeprefix("<case>: ")


@pytest.mark.parametrize(
    ("file", "grade", "tables", "place"),
    [
        ("b.csv", "cu_{s}", {"b.csv": BLOCKS}, "line 6 of b.csv"),
        ("b.csv", "cu", {"b.csv": pd.concat(LAYERS)}, "line 12 of b.csv"),
        ("b{s}.csv", "cu", {"b0.csv": LAYERS[0], "b1.csv": LAYERS[1][::-1]}, "line 3 of b1.csv"),
    ],
)
def test_every_layout_gives_the_line(tmp_path, file, grade, tables, place):
    for name, table in tables.items():
        table.to_csv(tmp_path / name, index=False)
    changes = BY_GRADE | {"blocks.file": tmp_path / file, "metals.cu.grade": grade}
    assert refusal(changes, None) == (
        f"{COST}: divides by zero for the block on {place}, at (15, 5, 5), in realisation 2"
    )


def test_a_parent_names_the_sub_block_that_lacks_a_number():
    halves = [BLOCKS.assign(x=BLOCKS.x + dx, dx=5, dy=10, dz=10) for dx in (-2.5, 2.5)]
    parts = pd.concat(halves, ignore_index=True)
    changes = ORE | {COST: "bwi", "blocks.origin": [0, 0, 0]}
    parts.loc[10, ["bwi", "tonnes"]] = 30, 6000
    found = pitwise.check(mine_with(changes, parts))
    assert found.facts[COST] == "bwi: from 10 to 27.5"
    assert "Gave each parent the tonnage-weighted mean of bwi." in found.notes
    parts.loc[10, "bwi"] = None
    assert "no value for the parent of the sub-block on row 10" in refusal(changes, parts)


def test_filled_waste_needs_its_own_numbers():
    changes = {"blocks.absent": "waste", "blocks.waste.material": "waste", "mining.cost": "bwi"}
    blocks = BLOCKS.assign(bwi=1)
    message = refusal(changes, blocks)
    assert "mining.cost: needs bwi, which has no value for the filled waste, at (" in message
    assert message.endswith("give one as blocks.waste.columns.bwi")
    found = pitwise.check(mine_with(changes | {"blocks.waste.columns.bwi": 3}, blocks))
    assert found.facts["mining.cost"] == "bwi: from 1 to 3"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {COST: "bwl"},
            "'bwl' is no metal, formula or column of the block table; did you mean 'bwi'",
        ),
        ({"formulas": {"a": "b", "b": "a + 1"}}, "formulas.a: makes a cycle: a -> b -> a"),
        ({"formulas.a": "a"}, "makes a cycle: a -> a"),
        ({"formulas.cu": "1"}, "formulas.cu: is also the name of a metal"),
        ({"formulas.a": "1 +"}, "formulas.a: cannot read '1 +'"),
        ({"columns.hard": "bwl"}, "no column 'bwl'; did you mean 'bwi'"),
        ({"metals.cu.grade": "cu_1", "formulas.a": "c_u"}, 'write c_u = "c_u_{s}" under [columns]'),
        ({COST: "material"}, f"{COST}: should give a number, but gives text"),
        ({COST: "material == 'a'", "blocks.material": None}, "needs blocks.material"),
        ({COST: "bwi"}, "needs bwi, which has no value for the block on row 0 of the block table"),
        ({COST: "zone"}, "row 0, column zone: 'north' is not a number"),
        ({COST: "log(cu)"}, "has no finite number for log(0) for the block on row 0"),
        ({COST: "exp(100)"}, "should be from -1e+20 to 1e+20, but is 2.688117142e+43"),
        ({COST: "9**9**9"}, "beyond the limit of 100 for the block on row 0"),
        (
            {"destinations.mill.recovery.cu": "0.6 * cu"},
            "recovery.cu: should be from 0 to 1, but is 1.2 for the block on row 4",
        ),
        (
            ORE | {"formulas": {"a": "1 / cu", "b": "a + 1"}, COST: "b"},
            f"{COST}: formulas.a divides by zero for the block on row 4",
        ),
        ({"limits.h": {"amount": "1 / cu", "max": 1}}, "limits.h.amount: divides by zero"),
        ({"destinations.mill.accepts_if": "bwi < 15"}, "mill.accepts_if: needs bwi"),
        ({"blocks.if_missing.bwi": 0}, "if_missing.bwi: is not a column that a formula uses"),
        ({"blocks.if_missing.bwi": "a", COST: "bwi"}, "if_missing.bwi: should be a number"),
    ],
)
def test_refusals(changes, message):
    assert message in refusal(changes)


@pytest.mark.parametrize(
    "changes",
    [
        ORE | {COST: "bwi"},
        {COST: "bwi", "destinations.mill.accepts_if": "material != 'waste'"},
        {COST: "where(material == 'waste', 99, bwi)"},
        {COST: "bwi", "blocks.if_missing.bwi": 99},
        ORE | {COST: "hard", "columns": {"hard": "bwi", "unused": "zone"}},
        ORE | {COST: "bwi", "limits.h": {"amount": "bwi", "at": ["mill"], "max": 1e9}},
        ORE | {COST: "bwi", "stockpiles.low": PILE | {"accepts_if": "bwi > 50"}},
    ],
)
def test_faults_count_only_in_rock_that_is_accepted(changes):
    margins = [22.5 - 10, 45 - 16, 90 - 20, 13.5 - 12, 18 - 10, 54 - 16, 22.5 - 12]
    assert npv_of_all(mine_with(changes)) == pytest.approx((1000 * sum(margins) - 12_000) / 1.1)


def test_a_plant_behind_a_stockpile_sees_only_what_that_takes():
    pile = PILE | {"accepts_if": "cu > 0"}
    changes = BY_GRADE | {"model": "complex", "destinations.mill.accepts": [], "stockpiles.p": pile}
    assert pitwise.check(mine_with(changes)).facts[COST] == "10 / cu: from 5 to 33.33"


def test_air_has_no_value_and_fails_no_test():
    blocks = BLOCKS.assign(tonnes=[0, 2000, 0, 2000, 2000, 2000])
    plants = {"a": {"value": "2 + 3", "accepts_if": "bwi < 15"}, "b": {"accepts_if": "bwi >= 15"}}
    assert npv_of_all(mine_with({"destinations": plants}, blocks)) == pytest.approx(-7990 / 1.1)


def test_text_columns_are_compared_and_a_word_that_is_absent_is_doubted():
    changes = {"formulas": {"side": "zone", "base": 1}, "mining.cost": "base + (side == 'south')"}
    assert npv_of_all(mine_with(changes)) == pytest.approx(npv_of_all(mine_with({})) - 6000 / 1.1)
    assert not pitwise.check(mine_with(changes)).warnings
    changes = {"mining.cost": "1 + ('South' == zone)", COST: "9 + (material != 'oxid')"}
    assert pitwise.check(mine_with(changes)).warnings == (
        "mining.cost compares zone with 'South', which no block has; did you mean 'south'?",
        f"{COST} compares material with 'oxid', which no block has; did you mean 'oxide'?",
    )


def test_a_column_of_flags_counts_as_ones_and_zeros():
    mine = mine_with({"mining.cost": "1 + wet"}, BLOCKS.assign(wet=BLOCKS.z < 10))
    assert npv_of_all(mine) == pytest.approx(npv_of_all(mine_with({})) - 6000 / 1.1)


def test_a_cost_below_zero_is_doubted_where_it_is_paid():
    (warning,) = pitwise.check(mine_with({"mining.cost": "z - 10"})).warnings
    assert "mining.cost is below zero, so it earns money, first for the block on row 3" in warning
    assert not pitwise.check(mine_with(ORE | {COST: "10 - 20 * (material == 'waste')"})).warnings


def test_the_average_model_has_a_number_if_any_realisation_has():
    blocks = BLOCKS.assign(w1=BLOCKS.bwi, w2=BLOCKS.bwi.where(BLOCKS.cu_2 > 0))
    changes = {"columns.w": "w{s}", COST: "w", "destinations.mill.accepts_if": "cu > 0"}
    result = pitwise.solve(mine_with(changes, blocks), iterations=5, baseline=True)
    assert 0 < result.baseline.npv <= result.npv + 1e-6


@pytest.mark.parametrize(
    ("header", "value", "each"),
    [
        ("Value-Mill", "Value-Mill", 7),
        ("Value (USD)", "Value (USD)", 7),
        ("Value (USD)", "value", 7),
        ("value", "Value ($/block)", 7),
        ("Value_Mill", "Value - Mill", 7),
        ("v*2", "v*2", 7),
        ("v", "-v", -7),
        ("v", "v * (tonnes / 1000)", 14),
        ("v", "v - (1 + 1)", 5),
    ],
)
def test_a_value_is_a_column_or_a_formula(header, value, each):
    changes = {"metals": None, "mining.cost": 0, "destinations": {"mill": {"value": value}}}
    mine = mine_with(changes, BLOCKS.assign(**{header: 7}))
    assert npv_of_all(mine) == pytest.approx(6 * each / 1.1)


@pytest.mark.parametrize(
    ("headers", "value", "message"),
    [
        (["Value"], "Valeu", "did you mean 'Value'"),
        (["Value-Mill"], "Value-Mil", "no column 'Value-Mil'; did you mean 'Value-Mill'"),
        (["Value ($)"], "Valeu ($)", "did you mean 'Value ($)'"),
        (["v_1", "v_2"], "v * 2", 'write v = "v_{s}" under [columns]'),
        (["v"], "v - (tonnse)", "did you mean 'tonnes'"),
        (["v", "v2"], "v/2", "may be a formula, or the column 'v2'"),
    ],
)
def test_a_slip_in_a_value_is_explained(headers, value, message):
    keys = keys_with({"destinations.mill.value": value})
    with pytest.raises(InputError, match=re.escape(message)):
        pitwise.read(keys, BLOCKS.assign(**dict.fromkeys(headers, 7)))
