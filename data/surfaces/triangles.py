"""A surface of triangles, and its height over points on the map."""

from itertools import chain

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.data.surfaces.shape import Shape

ON_AN_EDGE = 1e-7
"""A point this share of a triangle's size outside it still counts as inside."""
AT_A_TIME = 100_000


def heights_on(surface: Shape, places: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest point of the surface over each place [n, 2], or NaN."""
    from scipy.spatial import KDTree

    tree, (lowest, highest) = KDTree(places), np.full((2, len(places)), np.nan)
    for first in range(0, len(surface.faces), AT_A_TIME):
        corners = surface.points[surface.faces[first : first + AT_A_TIME]]
        centre = corners[..., :2].mean(axis=1)
        radius = np.linalg.norm(corners[..., :2] - centre[:, None], axis=2).max(axis=1)
        near = tree.query_ball_point(centre, radius * (1 + ON_AN_EDGE))
        place = np.fromiter(chain.from_iterable(near), int)
        height = _height_in(corners.repeat([len(found) for found in near], axis=0), places[place])
        np.fmin.at(lowest, place, height)
        np.fmax.at(highest, place, height)
    return lowest, highest


def _height_in(corners: Floats, places: Floats) -> Floats:
    """Of each triangle [n, 3, 3] over its own place. NaN beside it, and for an upright one."""
    x, y = np.moveaxis(corners[..., :2] - places[:, None], 2, 0)
    following, last = [1, 2, 0], [2, 0, 1]
    opposite_area = x[:, following] * y[:, last] - y[:, following] * x[:, last]
    area = opposite_area.sum(axis=1, keepdims=True)
    is_upright = np.abs(area) <= ON_AN_EDGE * (x**2 + y**2).sum(axis=1, keepdims=True)
    weight = opposite_area / np.where(is_upright, np.nan, area)
    is_inside = (weight >= -ON_AN_EDGE).all(axis=1)
    return np.where(is_inside, (weight * corners[..., 2]).sum(axis=1), np.nan)
