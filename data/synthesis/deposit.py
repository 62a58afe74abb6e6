"""A seeded generator of synthetic copper deposits, for examples and tests of any size."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats, Ints

BLOCK_SIZE = (20.0, 20.0, 15.0)  # metres
CORRELATION = (40.0, 40.0, 20.0)  # metres: the width of the filter that smooths the noise
DENSITY = 2.7  # tonnes per cubic metre
WALL = np.tan(np.radians(40))

# Lengths from here on are in pit depths, measured from the middle of the surface.
FLOOR_RADIUS = 0.4
RELIEF = 0.06
COVER = 0.15
OUTCROP = 0.35
"""The erosion of most presets. Like the papers' mines, they can fill their plants at once."""
ORE_BODIES = (  # centre, radii, peak grade in %
    ((0.0, 0.0, -0.65), (0.8, 0.65, 0.6), 0.65),
    ((0.45, -0.2, -0.4), (0.28, 0.28, 0.2), 0.8),
    ((-0.25, 0.2, -0.8), (0.3, 0.25, 0.22), 1.0),
)


def synthetic_deposit(
    n_blocks: int, realisations: int, seed: int, variability: float = 0.45, erosion: float = 0.0
) -> pd.DataFrame:
    """A porphyry under barren cover, with columns x, y, z, tonnes and cu_1, cu_2, ... in %.

    The blocks fill a pit with 40-degree walls, so no steeper slope needs a block outside it.
    `variability` is the standard deviation of the logarithm of a block's grade. `erosion`, in pit
    depths, brings the ore toward the surface.
    """
    if n_blocks < 1 or realisations < 1:
        raise InputError("a deposit needs at least one block and one realisation")
    rng = np.random.default_rng(seed)
    cells, position = pit_cells(n_blocks)
    mean = mean_grade(position, erosion)
    x, y, z = ((cells + 0.5) * BLOCK_SIZE).T
    columns = {"x": x, "y": y, "z": z, "tonnes": np.full(n_blocks, DENSITY * np.prod(BLOCK_SIZE))}
    for number in range(1, realisations + 1):
        factor = lognormal(correlated_noise(cells, rng), variability)
        columns[f"cu_{number}"] = np.round(mean * factor, 2)
    return pd.DataFrame(columns).round(2)


def lognormal(noise: Floats, spread: float) -> Floats:
    """A factor of mean one, from standard normal noise."""
    return np.exp(spread * noise - spread**2 / 2)


def pit_cells(n_blocks: int) -> tuple[Ints, Floats]:
    """The first cells [N, 3] that a deepening pit takes, top bench first, and their positions."""
    rim = FLOOR_RADIUS + 1 / WALL
    unit_volume = np.pi / 3 * (rim**2 + rim * FLOOR_RADIUS + FLOOR_RADIUS**2)
    depth = np.cbrt(n_blocks * np.prod(BLOCK_SIZE) / unit_volume)
    step = np.array(BLOCK_SIZE) / depth
    nx, ny, nz = (1.1 * np.array([rim, rim, 1]) / step).astype(int) + 2
    k, j, i = np.ogrid[int(RELIEF / step[2]) : -nz : -1, -ny : ny + 1, -nx : nx + 1]
    x, y, z = i * step[0], j * step[1], k * step[2]

    reached_at = WALL * np.maximum(np.hypot(x, y) - FLOOR_RADIUS, 0) - z
    reached_at[z > _surface(x, y)] = np.inf
    taken = np.sort(np.argsort(reached_at.round(9), axis=None, kind="stable")[:n_blocks])
    level, row, column = np.unravel_index(taken, reached_at.shape)
    cells = np.column_stack([i.flat[column], j.flat[row], k.flat[level]])
    return cells - cells.min(axis=0), cells * step


def _surface(x: Floats, y: Floats) -> Floats:
    return RELIEF * np.sin(1.7 * x + 0.5) * np.cos(1.3 * y)


def mean_grade(position: Floats, erosion: float) -> Floats:
    position = position - (0, 0, erosion)
    grade = np.zeros(len(position))
    for centre, radii, peak in ORE_BODIES:
        grade += peak * np.exp(-(((position - centre) / radii) ** 2).sum(axis=1))
    x, y, z = position.T
    return np.where(z < _surface(x, y) - COVER, grade, 0.0)


def correlated_noise(cells: Ints, rng: np.random.Generator) -> Floats:
    """A smooth field at the cells, standard normal at each."""
    sigma = np.divide(CORRELATION, BLOCK_SIZE)
    shape = cells.max(axis=0) + 1
    field = gaussian_filter(rng.standard_normal(shape, np.float32), sigma, mode="wrap")
    # The filter is separable, so the variance that it leaves is a product over the axes.
    variance = 1.0
    for n, width in zip(shape, sigma, strict=True):
        variance *= np.square(gaussian_filter(np.eye(1, n)[0], width, mode="wrap")).sum()
    return field[tuple(cells.T)] / np.sqrt(variance)
