"""Points along contours and strings, so that no triangle of the surface cuts across a line."""

from pathlib import Path

import numpy as np

from pitwise.data.files.size_limits import check_memory
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.surfaces.shape import Shape

SHORTEST_PIECE = 0.25
"""In units of length. Lines that cross or touch would otherwise be halved without end."""
BYTES_PER_POINT = 800  # While the points are joined into triangles.


def points_along_lines(path: Path, shape: Shape) -> tuple[Floats, Ints]:
    """The shape's points and then those added on its lines, and which point's line each is on.

    A piece of a line is an edge of the Delaunay triangulation if no other point lies in the circle
    that has the piece as its diameter. So each piece whose circle holds another point is halved,
    until none is left. This is the splitting of encroached segments in Ruppert's algorithm.
    """
    points, source = shape.points, np.arange(len(shape.points))
    if not len(shape.segments):
        return points, source
    places = _distinct_places(points)
    untested, clear = shape.segments, np.empty((0, 2), int)
    clear_circles = np.empty((0, 3))
    newest = places[:0]
    while len(untested):
        circles = _circles(points, untested)
        is_long = 2 * circles[:, 2] > SHORTEST_PIECE
        untested, circles = untested[is_long], circles[is_long]
        # A piece's own two ends are on its circle, so it is the third nearest place that tells.
        # A piece that was clear in the last round need only be tested against the newest places.
        is_halved = np.append(_hold(circles, places, 3), _hold(clear_circles, newest, 1))
        pieces, circles = np.vstack([untested, clear]), np.vstack([circles, clear_circles])
        clear, clear_circles = pieces[~is_halved], circles[~is_halved]

        start, end = pieces[is_halved].T
        middles, added = (points[start] + points[end]) / 2, len(points) + np.arange(len(start))
        points, source = np.vstack([points, middles]), np.append(source, source[start])
        check_memory(path, BYTES_PER_POINT * len(points), "thin out its lines")
        newest = _distinct_places(middles)
        places = np.vstack([places, newest])
        untested = np.vstack([np.column_stack([start, added]), np.column_stack([added, end])])
    return points, source


def _distinct_places(points: Floats) -> Floats:
    return np.unique(points[:, :2], axis=0)


def _circles(points: Floats, pieces: Ints) -> Floats:
    """[n, 3] The centre and the radius of the circle that has each piece as its diameter."""
    start, end = points[pieces[:, 0], :2], points[pieces[:, 1], :2]
    return np.column_stack([(start + end) / 2, np.linalg.norm(end - start, axis=1) / 2])


def _hold(circles: Floats, places: Floats, count: int) -> Bools:
    """Whether each circle has at least this many of the places in it or on it."""
    from scipy.spatial import KDTree

    radius = circles[:, 2] * (1 + 1e-6)
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    distance, _ = tree.query(circles[:, :2], k=[count], distance_upper_bound=radius.max(initial=0))
    return distance[:, 0] <= radius
