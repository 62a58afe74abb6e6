"""A wrong unit that inflates revenue gets a warning, and a right one gets none in any currency."""

import pandas as pd
import pytest
from site_case import BLOCKS, mine_with

import pitwise

GRADES = BLOCKS.assign(mo=BLOCKS.cu_1 * 40, worth=BLOCKS.cu_1 * 45 * BLOCKS.tonnes)
MILL = "destinations.mill"


def metal(name, unit, price, per, grade="cu_{s}"):
    keys = {"grade": grade, "unit": unit, "price": price, "per": per}
    return {"metals": {name: keys}, f"{MILL}.recovery": {name: 0.9}}


def deck(**paths):
    return {
        "metals.cu.price": None,
        "metals.cu.price_paths": pd.DataFrame({"period": [1, 2]} | paths),
    }


def warnings_of(changes, blocks=GRADES):
    return pitwise.check(mine_with(changes, blocks)).warnings


@pytest.mark.parametrize("model", ["targets", "stockpiles", "destinations", "complex"])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (metal("cu", "%", 8500, "lb"), 'Is metals.cu.per meant to be "t"?'),
        (metal("Copper", "%", 8500, "kg"), 'meant to be "t"?'),
        (metal("cu", "%", 4, "g"), 'meant to be "lb" or "kg"?'),
        (metal("cu", "%", 4, "oz"), 'meant to be "lb" or "kg"?'),
        (metal("cu", "%", 410, "lb"), "in the same unit of money"),
        (metal("AuEq", "g/t", 1900, "g"), 'meant to be "oz"?'),
        (metal("gold", "g/t", 61_000, "oz"), 'meant to be "kg"?'),
        (metal("au", "%", 1900, "oz"), 'With metals.au.unit = "%"'),
        (metal("au", "oz/t", 1900, "oz"), 'grade is in "oz/t"'),
        (metal("mo", "%", 20, "lb", grade="mo"), "makes the rock 38% molybdenum"),
        (metal("graphite", "%", 1200, "kg"), 'whose price is per "kg"'),
        (metal("cu", "%", 8500, "lb") | {"mining.cost": "1 + z / 9", f"{MILL}.cost": "9"}, '"t"?'),
        ({"metals.cu.selling_cost": 0.35}, "metals.cu.selling_cost is 0.35"),
        ({f"{MILL}.price": "worth"}, f"check the units of {MILL}.price"),
        ({f"{MILL}.value": "worth * tonnes"}, f"check the units of {MILL}.value"),
    ],
)
def test_a_slip_gets_one_warning(model, changes, words):
    (warning,) = warnings_of(changes | {"model": model})
    assert words in warning


def test_per_cent_taken_for_a_fraction():
    blocks = GRADES.assign(cu_1=GRADES.cu_1 / 2, cu_2=GRADES.cu_2 / 2)
    (warning,) = warnings_of({"metals.cu.unit": "fraction"}, blocks)
    assert "makes the rock 47.5% copper" in warning


def test_one_realisation_in_another_unit():
    (warning,) = warnings_of({}, GRADES.assign(cu_2=GRADES.cu_2 * 80))
    assert "makes the rock 56% copper" in warning


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (deck(low=[8000, 8100], high=[9000, 9900]), "metals.cu.price_paths of 8,750 for one lb"),
        (deck(low=[3, 3], high=[45, 45]), "price_paths has a price of 45 beside one of 3;"),
        ({"metals.cu.price": [4, 9000]}, "metals.cu.price has a price of 9,000 beside one of 4;"),
    ],
)
def test_a_price_deck(changes, words):
    assert words in warnings_of(changes | {"metals.cu.per": "lb"})[0]


def test_a_recovery_curve_in_fractions_beside_grades_in_per_cent():
    def with_curve(*points):
        return warnings_of({"model": "complex", f"{MILL}.recovery.cu": points})

    (warning,) = with_curve([0.002, 0.6], [0.01, 0.9])
    assert "ends at a grade of 0.01, far below the mean of 0.95 %" in warning
    assert not with_curve([0.2, 0.6], [1, 0.9])


@pytest.mark.parametrize("exchange_rate", [1e-3, 1, 16_000])
@pytest.mark.parametrize(
    ("name", "unit", "price", "per", "processing"),
    [
        ("cu", "%", 13_000, "t", 10),
        ("cu", "%", 5.5, "lb", 3),
        ("au", "g/t", 4500, "oz", 4),
        ("au", "g/t", 60, "g", 25),
        ("ni", "%", 25, "kg", 30),
        ("graphite", "%", 1200, "t", 0),
    ],
)
def test_right_units_get_no_warning(name, unit, price, per, processing, exchange_rate):
    costs = {"mining.cost": 2 * exchange_rate, f"{MILL}.cost": processing * exchange_rate}
    assert not warnings_of(metal(name, unit, price * exchange_rate, per) | costs)
