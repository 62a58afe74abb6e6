"""The units of length, rock, density, grade and metal. A `ton` in a ratio is a short ton."""

import numpy as np

from pitwise.data.kernels.arrays import Floats

GRAMS_IN_A_TONNE = 1e6
FOOT, OUNCE, POUND = 0.3048, 31.1034768, 453.59237  # Metres, and grams. The ounce is troy.
CARAT = 0.2  # Grams.
SHORT_TON, LONG_TON = 0.90718474, 1.0160469088  # Tonnes.

SYMBOLS = {"short ton": "st", "long ton": "lt", "carat": "ct"}

# Metres in one unit.
LENGTH_UNITS = {"m": 1.0, "ft": FOOT}

# Tonnes in one unit of rock. Costs and limits are in one of the `TONS`.
TONS = {"t": 1.0, "st": SHORT_TON, "lt": LONG_TON}
TONNAGE_UNITS = TONS | {
    "kt": 1e3,
    "Mt": 1e6,
    "kst": 1e3 * SHORT_TON,
    "Mst": 1e6 * SHORT_TON,
    "kg": 1e-3,
}

# Tonnes in a cubic metre of rock whose density, or tonnage factor, is 1.
DENSITY_UNITS = {
    "t/m3": 1.0,
    "ton/ft3": SHORT_TON / FOOT**3,
    "ft3/ton": SHORT_TON / FOOT**3,
    "lb/ft3": POUND / GRAMS_IN_A_TONNE / FOOT**3,
    "kg/m3": 1e-3,
    "m3/t": 1.0,
    "t/ft3": 1 / FOOT**3,
    "ton/yd3": SHORT_TON / (3 * FOOT) ** 3,
}
TONNAGE_FACTORS = ("ft3/ton", "m3/t")

# Grams of metal in a tonne of rock whose grade is 1.
GRADE_UNITS = {
    "%": 1e4,
    "g/t": 1.0,
    "ppm": 1.0,
    "ppb": 1e-3,
    "kg/t": 1e3,
    "fraction": 1e6,
    "oz/ton": OUNCE / SHORT_TON,
    "oz/t": OUNCE,
    "lb/ton": POUND / SHORT_TON,
    "cpht": CARAT / 100,  # Carats in a hundred metric tonnes.
    "ct/t": CARAT,
}

# Grams in one unit of metal.
MASS_UNITS = {"g": 1.0, "oz": OUNCE, "lb": POUND, "ct": CARAT} | {
    unit: tonnes * GRAMS_IN_A_TONNE for unit, tonnes in TONNAGE_UNITS.items()
}


def metric_density(density: Floats | float, unit: str) -> Floats:
    """In t/m3. A tonnage factor of 0 stands for no rock."""
    density = np.asarray(density, float)
    if unit in TONNAGE_FACTORS:
        density = 1 / np.where(density == 0, np.inf, density)
    return density * DENSITY_UNITS[unit]
