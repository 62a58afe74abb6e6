"""Synthetic cases shaped like those of the papers: their sizes, processors and capacity rules."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.synthetic import BLOCK_SIZE, synthetic_deposit
from pitwise.data.units import GRADE_UNITS, MASS_UNITS

Settings = dict[str, Any]
"""The keys of a case file."""

COPPER = {"grade": "cu_{s}", "unit": "%", "price": 4.0, "selling_cost": 0.43, "per": "lb"}
PLANT = {"cost": 12.86, "recovery": {"cu": 0.90}}
LEACH = {"cost": 3.21, "recovery": {"cu": 0.55}}
STOCKPILE = {"send_cost": 0.43, "reclaim_cost": 0.64}


@dataclass(frozen=True)
class Size:
    blocks: int
    periods: int
    realisations: int


@dataclass(frozen=True)
class Draft:
    """A case that is not on disk yet."""

    settings: Settings
    tables: dict[str, pd.DataFrame]
    """By file name."""


@dataclass(frozen=True)
class Preset:
    size: Size
    make: Callable[[Size, int], Draft]
    """Takes the size and a seed."""


def common_settings(model: str, size: Size, **blocks: str) -> Settings:
    return {
        "model": model,
        "periods": size.periods,
        "discount_rate": 0.10,
        "blocks": {"file": "blocks.csv", "size": BLOCK_SIZE, "tonnes": "tonnes", **blocks},
        "slopes": {"angle": 45, "benches": 5},
    }


def copper_mine(
    model: str, processors: Settings, mining_slack: float, feed_slack: float, size: Size, seed: int
) -> Draft:
    """Capacities are a multiple of a period's share of all rock, and of a processor's mean ore."""
    table = synthetic_deposit(size.blocks, size.realisations, seed)
    tonnes = table["tonnes"].to_numpy()
    destinations = {}
    for (name, processor), ore in zip(
        processors.items(), _mean_ore(table, processors), strict=True
    ):
        capacity = math.ceil(feed_slack * ore / size.periods)
        if model == "stockpiles":
            destinations[name] = processor | {"tonnes": {"max": capacity}, "stockpile": STOCKPILE}
        else:
            target = {"min": int(0.8 * capacity), "max": capacity}
            costs = {"shortage_cost": 15, "surplus_cost": 15}
            destinations[name] = processor | {"tonnes": target | costs}
    mining = {
        "cost": 1.43,
        "tonnes": {"max": math.ceil(mining_slack * tonnes.sum() / size.periods)},
    }
    economics = {"metals": {"cu": COPPER}, "mining": mining, "destinations": destinations}
    return Draft(common_settings(model, size) | economics, {"blocks.csv": table})


def _mean_ore(table: pd.DataFrame, processors: Settings) -> list[float]:
    """The expected tonnes for which each processor pays best."""
    price: Any = COPPER["price"]
    margin = (price - COPPER["selling_cost"]) * GRADE_UNITS["%"] / MASS_UNITS["lb"]
    ore = np.zeros(len(processors) + 1)
    grades = table.filter(like="cu_")
    for _, grade in grades.items():
        values = [grade * margin * p["recovery"]["cu"] - p["cost"] for p in processors.values()]
        best = np.argmax([np.zeros(len(table)), *values], axis=0)
        ore += np.bincount(best, table["tonnes"], len(ore)) / grades.shape[1]
    return list(ore[1:])


_ONE, _TWO = {"plant": PLANT}, {"leach": LEACH, "plant": PLANT}

PRESETS = {
    "smps": Preset(Size(12_627, 7, 20), partial(copper_mine, "targets", _ONE, 1.2, 1.05)),
    "s1": Preset(Size(12_627, 7, 20), partial(copper_mine, "stockpiles", _ONE, 1.2, 1.05)),
    "s2": Preset(Size(28_154, 16, 20), partial(copper_mine, "stockpiles", _TWO, 1.2, 1.0)),
    "s3": Preset(Size(22_388, 12, 20), partial(copper_mine, "stockpiles", _TWO, 1.0, 1.0)),
    "s4": Preset(Size(40_090, 21, 20), partial(copper_mine, "stockpiles", _TWO, 1.0, 1.0)),
}
