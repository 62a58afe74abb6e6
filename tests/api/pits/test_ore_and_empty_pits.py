"""Which blocks count as ore, and what is said when there is no pit to divide."""

import re

import pandas as pd
import pytest

import pitwise

MILL = {"cost": 12, "recovery": {"cu": 1}}


def column(model="destinations", cu=(0, 0.11, 1), table=None, **keys):
    """Three blocks of 1,000 t, from the top down. At the mill they earn -12, -1 and 88 a tonne."""
    blocks = {"x": 5, "y": 5, "z": [25, 15, 5], "tonnes": 1000, "cu": cu} | (table or {})
    case = {
        "model": model,
        "periods": 2,
        "discount_rate": 0.1,
        "blocks": {"size": [10, 10, 10]} | keys.pop("blocks", {}),
        "slopes": {"angle": 45, "benches": 2},
        "metals": {"cu": {"grade": "cu", "unit": "%", "per": "t", "price": 10_000}},
        "mining": {"cost": 1},
        "destinations": {"mill": MILL, "dump": {}},
    }
    return pitwise.read(case | keys, blocks=pd.DataFrame(blocks))


@pytest.mark.filterwarnings("ignore:destinations.dump.cost is below zero")
@pytest.mark.parametrize(
    ("model", "dump", "ore"),
    [
        ("destinations", {}, 1000),
        ("destinations", {"cost": 3}, 2000),
        ("destinations", {"cost": 20}, 3000),
        ("destinations", {"cost": "0 - 2"}, 1000),
        ("destinations", {"accepts_if": "cu < 0.1"}, 2000),
        ("targets", {"cost": 3}, 1000),
        ("complex", {"cost": 3}, 2000),
        ("complex", {"cost": 3, "attributes": {"lime": {"amount": "tonnes", "price": -1}}}, 2000),
    ],
)
def test_ore_is_what_goes_best_to_a_plant(model, dump, ore):
    case = column(model, destinations={"mill": MILL, "dump": dump})
    assert pitwise.shells(case, [1]).pit_by_pit.loc[0, ["ore", "waste"]].tolist() == [
        ore,
        3000 - ore,
    ]
    if model != "complex":
        facts = pitwise.check(case).facts
        assert facts["Ore for mill"].startswith(f"{ore:,} t")
        assert facts["Ore for dump"].startswith("0 t")


def test_without_a_dump_ore_is_what_earns():
    assert pitwise.shells(column(destinations={"mill": MILL}), [1]).pit_by_pit.loc[0, "ore"] == 1000


@pytest.mark.parametrize("model", ["destinations", "complex"])
def test_waste_that_a_stockpile_would_take_for_nothing_is_no_ore(model):
    places = {"destinations": {"mill": MILL, "dump": {"cost": 0.5}}}
    case = column(
        model, stockpiles={"pile": {"feeds": ["mill"], "send_cost": 0, "reclaim_cost": 0}}, **places
    )
    assert pitwise.shells(case, [1]).pit_by_pit.loc[0, "ore"] == 1000


def test_phases_count_the_same_ore():
    case = column(destinations={"mill": MILL, "dump": {"cost": 3}})
    assert pitwise.phases(case, 1, time_limit=1).phase_by_phase["ore"].tolist() == [2000, 2000]


def mill_with(**keys):
    return {"destinations": {"mill": MILL | keys, "dump": {}}}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"cu": (0, 0, 0.1)}, "No block pays"),
        ({"mining": {"cost": 1, "tonnes": {"max": 0}}}, "mining.tonnes.max = 0 in"),
        ({"mining": {"cost": 1, "tonnes": {"max": [1000, 0]}}}, "mining.tonnes.max = [1000, 0]"),
        (
            {"mining": {"cost": 1, "tonnes": {"max": 10, "surplus_cost": 500}}},
            "mining.tonnes.max = 10 (with its surplus_cost)",
        ),
        (mill_with(tonnes={"max": 0}), "destinations.mill.tonnes.max = 0 in"),
        (
            {"model": "complex"} | mill_with(tonnes={"max": 0}),
            "destinations.mill.tonnes.max = 0 in",
        ),
        (mill_with(metal={"cu": {"max": 1}}), "destinations.mill.metal.cu.max = 1 in"),
        (mill_with(grade={"cu": {"min": 2}}), "destinations.mill.grade.cu.min = 2 in"),
        ({"limits": {"hours": {"amount": "tonnes / 10", "max": 5}}}, "limits.hours.max = 5 in"),
        ({"geometry": {"max_benches_per_period": 1}}, "geometry.max_benches_per_period = 1"),
        ({"table": {"permit": [0, 0, 3]}, "blocks": {"earliest": "permit"}}, "blocks.earliest"),
    ],
)
def test_phases_name_what_leaves_nothing_to_design(keys, cause):
    with pytest.raises(pitwise.InputError, match=re.escape(cause)):
        pitwise.phases(column(**keys), 2, time_limit=1)


def test_shells_name_the_window_that_empties_them():
    case = column(table={"permit": [3, 0, 0]}, blocks={"earliest": "permit"})
    with pytest.warns(pitwise.PitwiseWarning, match="Some blocks pay, but with blocks.earliest"):
        pitwise.shells(case, [1])
