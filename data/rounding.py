"""Rounding the numbers of a routing rule, so that its table is saved and read back exactly."""

import numpy as np

from pitwise.data.kernels.arrays import Floats

SIGNIFICANT_FIGURES = 6


def round_to_figures(numbers: Floats, figures: int = SIGNIFICANT_FIGURES) -> Floats:
    """The numbers rounded to these significant figures."""
    rounded = [float(f"{number:.{figures}g}") for number in numbers.flat]
    return np.array(rounded).reshape(numbers.shape)
