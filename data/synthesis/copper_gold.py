"""A synthetic copper-gold porphyry with six materials, under the papers' economics."""

import numpy as np
import pandas as pd

from pitwise.data.synthesis.deposit import (
    OUTCROP,
    correlated_noise,
    lognormal,
    mean_grade,
    pit_cells,
)
from pitwise.data.synthesis.draft import Settings, Size, SyntheticCase, common_settings

MATERIALS = np.array(["OW", "OO", "TL", "TH", "SL", "SH"])
"""Oxide waste and ore; transition and sulphide, below and above `LEACHABLE`."""
LEACHABLE = 0.2  # % copper
OXIDE_ORE = 0.1  # g/t gold
WEATHERING = (-0.03, -0.1)  # The bases of the oxide and the transition, in pit depths.
DENSITIES = np.array([2.4, 2.55, 2.7])
ROCK_A_PERIOD = 25e6

METALS = {
    "cu": {"grade": "cu_{s}", "unit": "%", "price": 2.88, "per": "lb"},
    "au": {"grade": "au_{s}", "unit": "g/t", "price": 1480, "per": "oz"},
}
PROCESSORS: Settings = {
    "sulphide_mill": {"accepts": ["SL", "SH"], "cost": 11.30, "recovery": {"cu": 0.93, "au": 0.59}},
    "sulphide_heap": {"accepts": ["SH", "TH"], "cost": 2.98, "recovery": {"cu": 0.7}},
    "sulphide_dump": {"accepts": ["SL", "SH", "TL", "TH"], "cost": 1.87, "recovery": {"cu": 0.4}},
    "transition_heap": {"accepts": ["TL", "TH"], "cost": 2.15, "recovery": {"au": 0.5}},
    "oxide_heap": {"accepts": ["OO"], "cost": 2.06, "recovery": {"au": 0.55}},
    "oxide_waste": {"accepts": ["OO", "OW"]},
}


def copper_gold(size: Size, seed: int, erosion: float = OUTCROP) -> SyntheticCase:
    """Tables 1 and 2 of G-2015-93. Blocks are sized so that the rock lasts for the periods."""
    table, settings = copper_gold_deposit("destinations", size, seed, erosion)
    targets = {"sulphide_mill": (2.9e6, 3e6, 25), "sulphide_heap": (7.8e6, 8e6, 10)}
    destinations = dict(PROCESSORS)
    for name, (least, most, cost) in targets.items():
        demand = [least * (t < size.periods * 10 / 22) for t in range(size.periods)]
        limit = {"min": demand, "max": most, "shortage_cost": cost, "surplus_cost": cost}
        destinations[name] = PROCESSORS[name] | {"tonnes": limit}
    return SyntheticCase(
        settings | {"risk_discount_rate": 0.07, "destinations": destinations}, {"blocks.csv": table}
    )


def copper_gold_deposit(
    model: str, size: Size, seed: int, erosion: float = OUTCROP
) -> tuple[pd.DataFrame, Settings]:
    """The block table, and every setting but the destinations."""
    rng, (cells, position) = np.random.default_rng(seed), pit_cells(size.blocks)
    width = round(float(np.cbrt(ROCK_A_PERIOD * size.periods / size.blocks / 2.6 / 0.75)), 1)
    block = np.array([width, width, 0.75 * width]).round(3)
    mean = mean_grade(position, erosion)
    columns = dict(zip("xyz", ((cells + 0.5) * block).T.round(4), strict=True))
    for s in range(1, size.realisations + 1):
        shared, own, weathering = (correlated_noise(cells, rng) for _ in range(3))
        copper = (0.02 + mean) * lognormal(shared, 0.45)
        gold = (0.05 + 0.5 * mean) * lognormal(0.6 * shared + 0.8 * own, 0.6)
        zone = np.digitize(position[:, 2] + 0.03 * weathering, WEATHERING)
        rich = np.where(zone == 0, gold > OXIDE_ORE, copper > LEACHABLE)
        columns[f"cu_{s}"], columns[f"au_{s}"] = copper.round(2), gold.round(2)
        columns[f"tonnes_{s}"] = (DENSITIES[zone] * block.prod()).round().astype(int)
        columns[f"rock_{s}"] = MATERIALS[2 * zone + rich]
    settings = common_settings(
        model, size, block_size=block.tolist(), tonnes="tonnes_{s}", material="rock_{s}"
    )
    mining = {"cost": 1.0, "tonnes": {"max": ROCK_A_PERIOD, "surplus_cost": 10}}
    return pd.DataFrame(columns), settings | {"metals": METALS, "mining": mining}
