"""Heights that stand for "unknown", such as -999 in a grid, or 0 on a line drawn in plan."""

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats

NO_LOWER, NO_HIGHER = -9_999, 99_999
"""From here on, a height can only be a code."""
CODES = (
    *(-1, -9, -99, -99.9, -99.99, -999, -999.25, -999.9, -999.99, -1000, -8888),
    *(999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32_767, 65_535),
)
"""Each of these can be a true height too."""
LEAST_GAP = 50
"""In units of length. A height that is nearer than this to the other heights is believed."""
ZERO_GAP_IN_STEPS = 3
"""Zero is a common true height, so it is believed within this many steps of the other heights."""
STEEPEST_WALL = np.tan(np.radians(60))


def is_missing(points: Floats) -> Bools:
    """[P] Which of these points [P, 3] have a code for a height, or a zero that is no height."""
    heights = points[:, 2]
    is_code = (
        _stands_apart(heights, CODES, steps=1) | (heights <= NO_LOWER) | (heights >= NO_HIGHER)
    )
    is_code[~is_code] = has_no_height(points[~is_code])
    return is_code


def has_no_height(points: Floats) -> Bools:
    """[P] Which points are at zero, if zero stands apart and no pit wall could lead to it."""
    from scipy.spatial import KDTree

    is_zero = is_lone_zero(points[:, 2])
    if not is_zero.any():
        return is_zero
    others = points[~is_zero]
    distance, nearest = KDTree(others[:, :2]).query(points[is_zero, :2])
    return is_zero & (np.abs(others[nearest, 2]) > STEEPEST_WALL * distance).any()


def is_lone_zero(heights: Floats) -> Bools:
    """Which heights are zero, if that is far from all the others."""
    return _stands_apart(heights, (0,), ZERO_GAP_IN_STEPS)


def _stands_apart(heights: Floats, values: tuple[float, ...], steps: int) -> Bools:
    """Which heights are among these values, and far above or below all the ordinary heights.

    Far is more than `steps` times the widest step between two ordinary heights.
    """
    rounded = heights.round(3)
    ordinary = np.unique(heights[~np.isin(rounded, (0, *CODES))])
    if not len(ordinary):
        return np.zeros(len(heights), bool)
    gap = max(LEAST_GAP, steps * np.diff(ordinary).max(initial=0))
    return np.isin(rounded, values) & (
        (heights < ordinary[0] - gap) | (heights > ordinary[-1] + gap)
    )
