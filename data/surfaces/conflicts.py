"""Signs that the layers of a drawing do not all describe the same ground."""

from collections.abc import Iterator

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.surfaces.ground import Ground
from pitwise.data.surfaces.lines import SHORTEST_PIECE
from pitwise.data.surfaces.shape import Shape

HEIGHT_TOLERANCE = 2.0
"""In units of length. Two descriptions of the same ground may differ by this much."""
STEEPEST_FACE = 10.0  # The rise over the run of a face of 84 degrees.
NEIGHBOURS = 6  # The nearest points that each point is compared with.
CONFLICTING_SHARE = 0.25
"""Two layers conflict if they differ in height at more than this share of the places they share."""
FEWEST_STRAYS = 5


def crossings(ground: Ground, layer_of: Ints) -> Iterator[tuple[int, int, Floats]]:
    """Each pair of layers that meet on the map at different heights, and the places [n, 2].

    A layer may be paired with itself. `layer_of` has an entry for each of the ground's points. Two
    lines that cross have been halved until each has a point beside the crossing.
    """
    points = ground.points
    distance, other = ground.tree.query(
        points[:, :2], k=NEIGHBOURS, distance_upper_bound=SHORTEST_PIECE
    )
    one, rank = np.nonzero(np.isfinite(distance))
    distance, other = distance[one, rank], other[one, rank]
    rise = np.abs(points[one, 2] - points[other, 2])
    differs = rise > HEIGHT_TOLERANCE + STEEPEST_FACE * distance
    pairs = np.sort(np.column_stack([layer_of[one], layer_of[other]]), axis=1)
    for first, second in np.unique(pairs[differs], axis=0).tolist():
        is_own = (pairs == (first, second)).all(axis=1)
        if first == second or differs[is_own].mean() > CONFLICTING_SHARE:
            yield first, second, points[one[is_own & differs], :2]


def is_another_survey(ground: Ground, is_own: Bools) -> bool:
    """Whether most of these points lie amid the ground's others, but far above or below them.

    Far is more than the usual step between the others, so that spot heights on hilltops pass.
    """
    if ground.triangulation is None or is_own.sum() < FEWEST_STRAYS:
        return False
    starts, neighbour = ground.triangulation.vertex_neighbor_vertices
    point = np.repeat(np.arange(len(is_own)), np.diff(starts))
    edge = ground.points[neighbour] - ground.points[point]
    among_others = np.abs(edge[~is_own[point] & ~is_own[neighbour], 2])
    step = max(HEIGHT_TOLERANCE, np.quantile(among_others, 0.95) if len(among_others) else 0)

    is_outward = is_own[point] & ~is_own[neighbour]
    point, edge = point[is_outward], edge[is_outward]

    def total(amount: np.ndarray) -> np.ndarray:
        return np.bincount(point, amount, len(is_own))

    count = total(np.ones(len(point)))
    stands_off = np.maximum(total(edge[:, 2] > step), total(edge[:, 2] < -step)) == count
    # The directions to neighbours on all sides nearly cancel.
    east, north = edge[:, :2].T / np.linalg.norm(edge[:, :2], axis=1)
    is_amid = np.hypot(total(east), total(north)) < count / 2
    return bool((stands_off & is_amid).sum() >= max(FEWEST_STRAYS, is_own.sum() / 2))


def plunges(shape: Shape) -> bool:
    """Whether the shape's lines go further down than along, as drillholes do."""
    step = shape.points[shape.segments[:, 1]] - shape.points[shape.segments[:, 0]]
    return bool(np.abs(step[:, 2]).sum() > np.linalg.norm(step[:, :2], axis=1).sum())


def lies_off(faces: Ground, shape: Shape) -> bool:
    """Whether many of the shape's points lie above or below the faces."""
    found = faces.over(shape.points[:, :2])
    misfit = np.minimum(np.abs(found.lowest - shape.heights), np.abs(found.highest - shape.heights))
    is_off = misfit[~found.is_beyond] > HEIGHT_TOLERANCE
    return bool(is_off.sum() > CONFLICTING_SHARE * len(is_off))
