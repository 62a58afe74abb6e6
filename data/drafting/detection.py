"""The grid that a table's centres lie on. A few stray rows do not sway it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pitwise.data.blocks.placing import ROUNDING, grid_axes
from pitwise.data.kernels.arrays import Bools, Floats, Ints

SURE = 1e-4  # A round length that is known to this share of itself is not a guess.


UNSEEN = "the centres do not show every length"


class Spacing(NamedTuple):
    """The distance between centres along one axis: 0 if there is a single row of blocks."""

    length: float
    doubt: str = ""


class Geometry(NamedTuple):
    steps: list[Spacing]
    rotation: float


def geometry(xyz: Floats) -> Geometry:
    points = np.unique(xyz[:, 0] + 1j * xyz[:, 1])
    plan = np.column_stack([points.real, points.imag])
    rotation, shortest = 0.0, 0.0
    if len(plan) > 1:
        distance, nearest = KDTree(plan).query(plan, k=2)
        shortest = float(np.quantile(distance[:, 1], 0.5, method="lower"))
        are_neighbours = np.abs(distance[:, 1] - shortest) <= 2 * ROUNDING * shortest
        rotation = _rotation(plan, (points[nearest[:, 1]] - points)[are_neighbours], shortest)
    x, y, z = (xyz @ grid_axes(rotation).T).T
    noise = 2 * ROUNDING * shortest
    steps = [_step(x, noise), _step(y, noise), _step(z, min(0.011, np.ptp(z) / 1000))]
    return Geometry(steps, rotation)


def _rotation(plan: Floats, to_neighbour: np.ndarray, shortest: float) -> float:
    """Neighbours give the angle to within a quarter turn, and a fit to whole rows refines it."""
    turns = (to_neighbour / np.abs(to_neighbour)) ** 4
    middle = turns.sum()
    rough = -np.degrees(np.angle(middle) + np.median(np.angle(turns * middle.conj()))) / 4
    if abs(rough) < 1e-9:
        return 0.0
    angle, error = float(rough), 0.0
    for _ in range(3):
        x, y = ((plan - plan[0]) @ grid_axes(angle)[:2, :2].T).T
        (along_x, across_x), (along_y, across_y) = _rows(x, y, shortest), _rows(y, x, shortest)
        along, across = np.append(along_x, along_y), np.append(across_x, -across_y)
        if not along.any():
            break
        tilt = along @ across / (along @ along)
        angle -= float(np.degrees(np.arctan(tilt)))
        error = np.degrees(np.std(across - tilt * along) / np.sqrt(along @ along))
    return next(a for a in _simplest_first(angle) if abs(a - angle) <= 4 * error + 1e-9) + 0.0


def _rows(along: Floats, across: Floats, shortest: float) -> tuple[Floats, Floats]:
    """Each point's offsets from the middle of its row of blocks."""
    row = _groups(across, shortest / 10)
    along, across = (at - (np.bincount(row, at) / np.bincount(row))[row] for at in (along, across))
    in_line = np.abs(across) <= 5 * np.quantile(np.abs(across), 0.8) + 1e-9
    return along[in_line], across[in_line]


def _groups(values: Floats, noise: float) -> Ints:
    """Each value's group, in rising order, where those within `noise` of another share one."""
    distinct, index = np.unique(values, return_inverse=True)
    return np.append(0, np.cumsum(np.diff(distinct) > max(noise, 1e-6)))[index]


def _step(centres: Floats, noise: float) -> Spacing:
    """The longest step that puts all but a few rows on one grid."""
    group = _groups(centres, noise)
    counts = np.bincount(group)
    if len(counts) == 1:
        return Spacing(0.0, UNSEEN)
    levels = np.sort(centres)[counts.cumsum() - (counts + 1) // 2]
    few = max(len(centres) // 50, len(centres) >= 8)
    gaps = np.append(np.diff(levels), np.diff(levels[counts > few]))
    similar = _groups(np.log(gaps), ROUNDING)
    usual = np.argsort(-np.bincount(similar), kind="stable")[:8]
    lengths = sorted((gaps[similar == g].mean() for g in {0, *usual}), reverse=True)
    grids = [(length, _on_grid(levels, counts, length)) for length in lengths]
    likely = (g for g in grids if g[1].sum() > 1 and counts[~g[1]].sum() <= few)
    length, on_grid = next(likely, max(grids, key=lambda grid: counts[grid[1]].sum()))
    if on_grid.sum() < 2:
        return Spacing(float(length), "the centres are not on a regular grid")
    well_used = on_grid & (counts > 1)
    step = _fitted(levels[well_used if well_used.sum() > 1 else on_grid], length)
    if off := counts[~on_grid].sum():
        return step._replace(doubt=f"{off:,} row(s) are off this grid")
    if np.sort(counts)[:-1].sum() <= few:
        return step._replace(doubt="too few rows show one of these lengths")
    return step


def _on_grid(levels: Floats, counts: Ints, length: float) -> Bools:
    """Which levels are whole steps apart, measured each from the last so that no error adds up."""

    def chain(start: int) -> Bools:
        on_grid = np.zeros(len(levels), bool)
        for way in (range(start, len(levels)), range(start, -1, -1)):
            last = levels[start]
            for at in way:
                steps = (levels[at] - last) / length
                if abs(steps - round(steps)) <= 2 * ROUNDING and (at == start or round(steps)):
                    on_grid[at], last = True, levels[at]
        return on_grid

    starts = np.argsort(-counts, kind="stable")[:3]
    return max(map(chain, starts), key=lambda on_grid: counts[on_grid].sum())


def _fitted(levels: Floats, rough: float) -> Spacing:
    """The simplest length that fits the levels as well as any does."""
    index, offset = np.append(0, np.rint(np.diff(levels) / rough).cumsum()), levels - levels[0]
    best = float(np.polyfit(index, offset, 1)[0])
    scatter = float(np.ptp(offset - best * index))
    exact = 1e-8 + 1e-13 * np.abs(levels).max()
    allowed = 1.5 * scatter + exact
    length = next((x for x in _simplest_first(best) if np.ptp(offset - x * index) <= allowed), best)
    if scatter < exact:
        is_sure = length in (round(length, 4), _fraction(length))
    else:
        is_sure = length == round(length, 2) and scatter < SURE * offset[-1]
    return Spacing(length, "" if is_sure else "the centres are rounded, so this is an estimate")


def _simplest_first(number: float) -> list[float]:
    """Numbers near it: those of up to two decimals, a fraction such as 100/3, then longer ones."""
    rounded = [round(number, digits) for digits in range(13)]
    return [*rounded[:3], _fraction(number), *rounded[3:], number]


def _fraction(number: float) -> float:
    return float(Fraction(number).limit_denominator(9))
