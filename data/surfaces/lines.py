"""Points along contours and strings, so that no triangle of the surface cuts across a line."""

from pathlib import Path

import numpy as np

from pitwise.data.files.size_limits import check_memory
from pitwise.data.kernels.arrays import Floats, Ints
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
    from scipy.spatial import KDTree

    points, pieces = shape.points, shape.segments
    source = np.arange(len(points))
    while True:
        length = np.linalg.norm(points[pieces[:, 0], :2] - points[pieces[:, 1], :2], axis=1)
        pieces, length = pieces[length > SHORTEST_PIECE], length[length > SHORTEST_PIECE]
        if not len(pieces):
            return points, source
        middle, places = points[pieces].mean(axis=1), np.unique(points[:, 0] + 1j * points[:, 1])
        tree = KDTree(np.column_stack([places.real, places.imag]), balanced_tree=False)
        # A piece's own two ends are on its circle, so it is the third nearest point that tells.
        is_halved = tree.query(middle[:, :2], k=[3])[0][:, 0] <= length / 2 * (1 + 1e-6)
        if not is_halved.any():
            return points, source
        (start, end), added = pieces[is_halved].T, len(points) + np.arange(is_halved.sum())
        points, source = np.vstack([points, middle[is_halved]]), np.append(source, source[start])
        check_memory(path, BYTES_PER_POINT * len(points), "thin out its lines")
        pieces = np.vstack([pieces[~is_halved], np.c_[start, added], np.c_[added, end]])
