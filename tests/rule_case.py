"""A synthetic copper-gold mine with every part of a site that the cut-off rule must handle.

It has two plants, two stockpile bins, a blend, limits on hours and on metal, and price paths.
"""

import copy

import numpy as np
import pandas as pd

import pitwise
from pitwise.data.synthesis.deposit import synthetic_deposit

PERIODS, REALISATIONS, N_BLOCKS = 4, 5, 400
HANDLING = {"feeds": ["mill"], "send_cost": 0.3, "reclaim_cost": 0.5}
KEYS = {
    "model": "destinations",
    "routing": "cutoffs",
    "periods": PERIODS,
    "discount_rate": 0.1,
    "blocks": {"size": [20, 20, 15], "tonnes": "tonnes"},
    "slopes": {"angle": 45, "benches": 4},
    "metals": {
        "cu": {"grade": "cu_{s}", "unit": "%", "per": "lb", "royalty": 0.03},
        "au": {"grade": "au_{s}", "unit": "g/t", "price": 1800, "per": "oz"},
        "as": {"grade": "as_{s}", "unit": "ppm", "price": 0, "per": "kg"},
    },
    "mining": {"cost": 2, "tonnes": {"max": 1.7e6}},
    "destinations": {
        "mill": {
            "cost": 12,
            "recovery": {"cu": "min(0.92, 0.75 + 0.2 * cu)", "au": 0.6},
            "metal": {"cu": {"max": 9e6}},
            "grade": {"as": {"max": 110, "surplus_cost": 0.2}},
        },
        "leach": {"cost": 4, "recovery": {"cu": 0.35}, "tonnes": {"max": 1e5}},
        "waste": {},
    },
    "limits": {"hours": {"amount": "tonnes / (80 - 10 * au)", "at": ["mill"], "max": 6000}},
    "stockpiles": {
        "low": HANDLING
        | {"accepts_if": "cu < 0.4", "opening": {"tonnes": 1e5, "cu": 0.3, "au": 0.2, "as": 60}},
        "high": HANDLING | {"accepts_if": "cu >= 0.4", "tonnes": {"max": 2e5}},
    },
}


def blocks(seed=0):
    """The block table. Each seed gives other realisations of the same deposit."""
    rng = np.random.default_rng(seed)
    table = synthetic_deposit(N_BLOCKS, 1, seed=3)
    mean_cu = table.pop("cu_1")
    for s in range(1, REALISATIONS + 1):
        noise = rng.lognormal(0, 0.3, (3, len(table)))
        grades = {"cu": mean_cu * noise[0], "au": 0.4 * mean_cu * noise[1], "as": 100 * noise[2]}
        table = table.assign(**{f"{name}_{s}": grade.round(3) for name, grade in grades.items()})
    return table


def prices(seed=0):
    paths = np.random.default_rng(seed).uniform(3.4, 4.6, (PERIODS, REALISATIONS)).round(2)
    columns = [f"path_{s + 1}" for s in range(REALISATIONS)]
    return pd.DataFrame(paths, columns=columns).assign(period=range(1, PERIODS + 1))


def rule_mine(table=None, paths=None, changes=None):
    keys = copy.deepcopy(KEYS)
    keys["metals"]["cu"]["price_paths"] = prices() if paths is None else paths
    return pitwise.read(keys, blocks() if table is None else table, changes=changes)


def decisions(result, last_period, realisation):
    """The destinations and the shares of one realisation, up to the end of a period."""
    is_early = result.schedule.set_index("block")["period"].between(1, last_period)
    sent_to = result.destinations.set_index("block")[f"s{realisation}"]
    shares = result.streams.query("period <= @last_period and realisation == @realisation")
    return list(sent_to[is_early[sent_to.index]]), list(shares["share"])
