"""A six-block case in a site's own terms, as a dict and a table, for tests to vary."""

import copy

import pandas as pd

import pitwise

KEYS = {
    "model": "destinations",
    "periods": 2,
    "discount_rate": 0.1,
    "blocks": {"size": [10, 10, 10], "material": "rock"},
    "slopes": {"angle": 45, "benches": 2},
    "metals": {"cu": {"grade": "cu_{s}", "unit": "%", "price": 5000, "per": "t"}},
    "mining": {"cost": 1},
    "destinations": {"mill": {"cost": 10, "recovery": {"cu": 0.9}}, "dump": {}},
}
BLOCKS = pd.DataFrame(
    {
        "x": [5, 15, 25, 5, 15, 25],
        "y": 5,
        "z": [15, 15, 15, 5, 5, 5],
        "tonnes": 2000,
        "rock": ["waste", "oxide", "waste", "fresh", "fresh", "fresh"],
        "zone": ["north", "north", "south", "north", "south", "south"],
        "bwi": [None, 10, None, 16, 20, 12],
        "cu_1": [0, 0.5, 0, 1.0, 2.0, 0.3],
        "cu_2": [0, 0.4, 0, 1.2, 0.0, 0.5],
    }
)
ORE = {"destinations.mill.accepts": ["oxide", "fresh"]}
PILE = {"feeds": ["mill"], "send_cost": 0.5, "reclaim_cost": 0.5}
PATHS = pd.DataFrame({"period": [1, 2], "low": [4000, 3000], "high": [6000, 9000]})
ON_PATHS = {"metals.cu.price": None, "metals.cu.price_paths": PATHS}


def keys_with(changes):
    """`changes` are by dotted key. None removes one."""
    keys = copy.deepcopy(KEYS)
    for dotted, value in changes.items():
        *tables, last = dotted.split(".")
        table = keys
        for name in tables:
            table = table.setdefault(name, {})
        table[last] = copy.deepcopy(value)
    return keys


def mine_with(changes, blocks=BLOCKS):
    return pitwise.read(keys_with(changes), blocks)


def npv_of_all(mine):
    """With every block mined in the first period."""
    return pitwise.evaluate(mine, pd.DataFrame({"block": range(mine.n_blocks), "period": 1})).npv
