"""A synthetic copper mine with the processors and capacity rules of the sets S1 to S4."""

import math

import numpy as np
import pandas as pd

from pitwise.data.synthesis.deposit import OUTCROP, synthetic_deposit
from pitwise.data.synthesis.draft import Settings, Size, SyntheticCase, common_settings
from pitwise.data.units import GRADE_UNITS, MASS_UNITS

COPPER: Settings = {"grade": "cu_{s}", "unit": "%", "price": 4.0, "selling_cost": 0.43, "per": "lb"}
PLANT = {"cost": 12.86, "recovery": {"cu": 0.90}}
LEACH = {"cost": 3.21, "recovery": {"cu": 0.55}}
STOCKPILE = {"send_cost": 0.43, "reclaim_cost": 0.64}


def copper_mine(
    model: str, processors: Settings, mining_slack: float, feed_slack: float, size: Size, seed: int
) -> SyntheticCase:
    """Capacities are a multiple of a period's share of all rock, and of a processor's mean ore."""
    table = synthetic_deposit(size.blocks, size.realisations, seed, erosion=OUTCROP)
    destinations = {}
    for name, ore in _mean_ore(table, processors).items():
        capacity = math.ceil(feed_slack * ore / size.periods)
        if model == "stockpiles":
            limits = {"tonnes": {"max": capacity}, "stockpile": STOCKPILE}
        else:
            target = {"min": int(0.8 * capacity), "max": capacity}
            limits = {"tonnes": target | {"shortage_cost": 15, "surplus_cost": 15}}
        destinations[name] = processors[name] | limits
    most_rock = math.ceil(mining_slack * table["tonnes"].to_numpy().sum() / size.periods)
    mining = {"cost": 1.43, "tonnes": {"max": most_rock}}
    economics = {"metals": {"cu": COPPER}, "mining": mining, "destinations": destinations}
    return SyntheticCase(common_settings(model, size) | economics, {"blocks.csv": table})


def _mean_ore(table: pd.DataFrame, processors: Settings) -> dict[str, float]:
    """The expected tonnes for which each processor pays best."""
    margin = (COPPER["price"] - COPPER["selling_cost"]) * GRADE_UNITS["%"] / MASS_UNITS["lb"]
    ore = np.zeros(len(processors) + 1)
    grades = table.filter(like="cu_")
    for _, grade in grades.items():
        values = [grade * margin * p["recovery"]["cu"] - p["cost"] for p in processors.values()]
        best = np.argmax([np.zeros(len(table)), *values], axis=0)
        ore += np.bincount(best, table["tonnes"], len(ore)) / grades.shape[1]
    return dict(zip(processors, ore[1:], strict=True))
