"""A study's keys: what they mean by hand arithmetic, and how mistakes in them are reported."""

import pandas as pd
import pytest
from site_case import BLOCKS, mine_with, npv_of_all

import pitwise

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")

CLASSED = BLOCKS.assign(jorc=["Inferred"] * 3 + ["measured", "Indicated", "Inferred"], kriged=0.7)
RESERVES = {
    "blocks.category": "jorc",
    "reserves": {"proven": ["Measured"], "probable": ["Indicated"]},
}
TAX = {"rate": 0.3, "depreciation_years": 5}
TRUCK = {"cost": 1, "adds": {"mining": 10}}
ALL_AT_ONCE = pd.DataFrame({"block": range(6), "period": 1})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tax": TAX | {"rate": 30}}, ["tax.rate", "0.3"]),
        ({"tax": {"rate": 0.3}}, ["tax.depreciation_years", "missing"]),
        ({"mining.dilution": 5}, ["mining.dilution", "0.05"]),
        ({"mining.ore_loss": "bwi"}, ["mining.ore_loss"]),
        ({"mining.dilution": 0.1, "mining.diluent.cuu": 1}, ["mining.diluent.cuu", "cu"]),
        (RESERVES | {"reserves.proven": ["Mesured"]}, ["reserves.proven", "Mesured", "measured"]),
        ({"reserves.proven": ["Measured"]}, ["blocks.category", "missing"]),
        (RESERVES | {"reserves.probable": ["measured"]}, ["reserves.probable", "proven too"]),
        ({"purchases.truck": TRUCK}, ["purchases.truck.adds.mining", "mining.tonnes.max"]),
        ({"purchases.truck": TRUCK | {"adds": {"mil": 1}}}, ["truck.adds.mil", "mill"]),
        ({"purchases.truck": TRUCK | {"adds": {}}}, ["purchases.truck.adds", "no limit"]),
        ({"purchases.truck": TRUCK | {"earliest": 2029}}, ["truck.earliest", "calendar years"]),
        ({"life.min": 3}, ["life.min", "2 periods"]),
        ({"calendar.years": [1, 0]}, ["calendar.years"]),
        ({"calendar.discounting": "mid"}, ["calendar.discounting", "middle"]),
        ({"model": "targets", "tax": TAX}, ["tax", "destinations"]),
        ({"fixed_cost": [1]}, ["fixed_cost"]),
    ],
)
def test_a_mistake_is_refused_with_its_key_and_the_likely_fix(changes, words):
    with pytest.raises(pitwise.InputError) as refusal:
        mine_with(changes, CLASSED)
    assert all(word in str(refusal.value) for word in words), refusal.value


def test_a_list_that_is_one_value_off_is_fitted_with_a_warning():
    short = mine_with({"periods": 3, "calendar.start": 2028, "fixed_cost": [1000, 2000]})
    whole = mine_with({"periods": 3, "fixed_cost": [1000, 2000, 2000]})
    assert npv_of_all(short) == pytest.approx(npv_of_all(whole))
    assert any("fixed_cost has 2 values" in text for text in pitwise.check(short).warnings)


@pytest.mark.parametrize("model", ["destinations", "complex"])
def test_dilution_is_the_same_as_a_diluted_block_model_with_the_same_mining_cost(model):
    shared = {
        "model": model,
        "destinations.mill.recovery.cu": "0.7 + 0.1 * cu",
        "destinations.mill.accepts_if": "cu > 0.45",
        "destinations.mill.tonnes": {"max": 3000, "surplus_cost": 2},
    }
    shares = {"mining.dilution": "0.2 + 0 * x", "mining.ore_loss": 0.1, "mining.diluent.cu": 0.05}
    grades = {name: (BLOCKS[name] + 0.2 * 0.05) / 1.2 for name in ("cu_1", "cu_2")}
    by_hand = mine_with(shared | {"mining.cost": 1 / 1.08}, BLOCKS.assign(tonnes=2160, **grades))
    diluted, expected = (
        pitwise.evaluate(mine, ALL_AT_ONCE) for mine in (mine_with(shared | shares), by_hand)
    )
    assert diluted.summary["penalty"] > 0
    assert diluted.objective == pytest.approx(expected.objective)
    totals = diluted.annual_plan.set_index("item")["total"]
    assert totals["ore"] == pytest.approx(totals["feed"])
    assert totals["ore"] + totals["waste"] == pytest.approx(12_000)


def test_a_price_that_reads_an_undiluted_column_gets_a_warning():
    changes = {"mining.dilution": 0.25, "destinations.mill": {"price": "nsr", "cost": 1}}
    blocks = BLOCKS.assign(nsr=50.0)
    undiluted, diluted = (
        mine_with(changes | more, blocks) for more in ({}, {"blocks.diluted": ["nsr"]})
    )
    assert any("blocks.diluted" in text for text in pitwise.check(undiluted).warnings)
    assert not any("blocks.diluted" in text for text in pitwise.check(diluted).warnings)
    assert npv_of_all(diluted) == pytest.approx(12_000 * (1.25 * (40 - 1) - 1) / 1.1)


def test_the_reserves_table_by_hand():
    """Block 3 is ore in both realisations, and block 4 in the first alone."""
    changes = RESERVES | {"mining.dilution": 0.25, "mining.ore_loss": 0.1}
    result = pitwise.evaluate(mine_with(changes, CLASSED), ALL_AT_ONCE)
    rows = result.reserves.set_index("class")
    assert set(result.destinations.set_index("block").loc[[0, 1, 2, 5]].stack()) == {"dump"}
    assert rows["tonnes"].tolist() == pytest.approx([2250, 1125, 3375])
    assert rows.loc["proven", "cu_grade"] == pytest.approx(1.1 / 1.25)
    assert rows.loc["probable", "cu_contained"] == pytest.approx(1800 * 0.02 / 2)
    assert rows.loc["probable", ["tonnes_p10", "tonnes_p90"]].tolist() == pytest.approx([225, 2025])

    mine = mine_with(changes | {"reserves.grades.cu": "kriged"}, CLASSED)
    estimated = pitwise.evaluate(mine, ALL_AT_ONCE).reserves
    assert estimated["cu_grade"].tolist() == pytest.approx([0.7 / 1.25] * 3)
    assert estimated["cu_grade_p10"].tolist() == rows["cu_grade_p10"].tolist()


def test_schedules_and_price_decks_may_give_dates():
    calendar = {"periods": 3, "calendar": {"start": 2028, "years": [0.5, 0.5, 1]}}
    deck = pd.DataFrame({"Year": [2027, 2028, 2029], "base": [1, 4000, 6000]})
    dated = mine_with(calendar | {"metals.cu.price": None, "metals.cu.price_paths": deck})
    numbered = mine_with(calendar | {"metals.cu.price": [4000, 4000, 6000]})
    dates = ALL_AT_ONCE.assign(period=["2028 H1", "h1 2028", "2028-H1", "2028 H2", "2029", "2029"])
    result = pitwise.evaluate(dated, dates)
    expected = pitwise.evaluate(numbered, ALL_AT_ONCE.assign(period=[1, 1, 1, 2, 3, 3]))
    assert result.npv == pytest.approx(expected.npv)
    for ambiguous_or_outside in ("2028", "2035"):
        with pytest.raises(pitwise.InputError, match=ambiguous_or_outside):
            pitwise.evaluate(dated, dates.replace("2029", ambiguous_or_outside))


@pytest.mark.parametrize("model", ["targets", "stockpiles"])
def test_the_papers_models_take_a_calendar(model):
    keys = {"model": model, "destinations.dump": None, "fixed_cost": 1000}
    yearly = npv_of_all(mine_with(keys | {"fixed_cost": 0}))
    halves = npv_of_all(mine_with(keys | {"calendar.years": 0.5}))
    assert halves == pytest.approx((yearly * 1.1 - 500) / 1.1**0.5 - 500 / 1.1)


QUARTERS = {"periods": 5, "calendar.years": [0.25, 0.25, 0.5, 1]}
FLEET = {"mining.tonnes.max": 1e6}
FLOTATION = {"model": "complex", "destinations.mill.recovery.cu": {"attribute": "f"}}


@pytest.mark.parametrize(
    ("changes", "key", "slip", "right"),
    [
        (
            FLEET | {"purchases.truck": TRUCK | {"adds": {"mining": 1e5}}},
            "purchases.truck.lead",
            18,
            1,
        ),
        (FLEET | {"purchases.truck": TRUCK}, "purchases.truck.adds.mining", 0.6, 6e5),
        ({"mining.dilution": 0.1}, "mining.diluent.cu", 10, 0.1),
        ({"periods": 8}, "calendar.years", [3, 3, 6, 12], [0.25, 0.25, 0.5, 1]),
        (QUARTERS, "fixed_cost", [1, 2, 3], [1, 1, 1, 2, 3]),
        (
            QUARTERS | FLOTATION,
            "destinations.mill.attributes.f.amount",
            "0.9 - tonnes / 1e7",
            "0.9",
        ),
    ],
)
def test_a_likely_slip_gets_a_warning_that_names_its_key(changes, key, slip, right):
    named = key.removesuffix(".lead").removesuffix(".amount")
    for value in (slip, right):
        warnings = pitwise.check(mine_with(changes | {key: value})).warnings
        assert any(text.startswith(named) for text in warnings) == (value is slip), warnings


def test_a_broken_limit_is_given_its_date():
    mine = mine_with({"calendar.start": 2028, "mining.tonnes.max": 100})
    assert "in period 1, 2028" in pitwise.evaluate(mine, ALL_AT_ONCE).violations[0]
