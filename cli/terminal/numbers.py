"""Numbers as a reader wants them."""

import math

from pitwise.data.figures import ABSENT

PREFIXED = ("kt", "Mt", "kst", "Mst", "kg", "kg/t", "ppm", "ppb")
"""Units that take no further k or M."""


def percent(fraction: float | None) -> str:
    return ABSENT if fraction is None else f"{fraction:.3%}"


def scale_for(largest: float, unit: str) -> tuple[float, str, int]:
    """The divisor, its prefix and the decimals that show a column to about three figures."""
    divisor, prefix = (1e6, "M") if largest >= 1e6 else (1e3, "k") if largest >= 1e4 else (1, "")
    if unit in PREFIXED:
        divisor, prefix = 1, ""
    digits = math.floor(math.log10(largest / divisor)) + 1 if largest > 0 else 1
    return divisor, prefix, max(3 - digits, 0)
