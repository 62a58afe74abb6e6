"""What a block table suggests about itself, for a first case file."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pitwise.data.arrays import Floats
from pitwise.data.blocks.placing import grid_axes
from pitwise.data.tables import names
from pitwise.data.tables.names import REALISATION

PRECIOUS = {"au": "gold", "ag": "silver", "pt": "platinum", "pd": "palladium"}
BASE = {
    "cu": "copper",
    "fe": "iron",
    "ni": "nickel",
    "zn": "zinc",
    "pb": "lead",
    "mo": "molybdenum",
    "co": "cobalt",
    "sn": "tin",
    "mn": "manganese",
    "li": "lithium",
}


class Geometry(NamedTuple):
    """A length is 0 along an axis with a single row of blocks."""

    size: list[float]
    rotation: float


def families(header: list[str]) -> list[str]:
    """The header, with columns that differ only in a number folded into one name with `{s}`."""
    members = defaultdict(list)
    for column in header:
        members[re.sub(r"\d+(?=\D*$)", REALISATION, column)].append(column)
    return [pattern if len(found) > 1 else found[0] for pattern, found in members.items()]


def family_of(usual: tuple[str, ...], patterns: list[str]) -> str | None:
    """The pattern with the first of these usual names."""
    stems = {names.plain(p.replace(REALISATION, "")): p for p in sorted(patterns, key=len)}
    return next((stems[name] for name in usual if name in stems), None)


def grade_columns(patterns: list[str]) -> dict[str, str]:
    """A column for each metal that the names mention. Realisations come before estimates."""
    found: dict[str, str] = {}
    for pattern in sorted(patterns, key=lambda p: REALISATION not in p):
        words = re.findall(r"[a-z]+", names.folded(pattern))
        for symbol, name in (BASE | PRECIOUS).items():
            if {symbol, name} & set(words):
                found.setdefault(symbol, pattern)
    return found


def geometry(xyz: Floats) -> Geometry:
    """The grid that these centres lie on."""
    plan = np.unique(xyz[:, :2], axis=0)
    rotation, shortest = 0.0, 0.0
    if len(plan) > 1:
        distance, nearest = KDTree(plan).query(plan, k=2)
        shortest = float(np.median(distance[:, 1]))
        rotation = _rotation(plan, (plan[nearest[:, 1]] - plan) @ [1, 1j], shortest)
    x, y = (plan @ grid_axes(rotation)[:2, :2].T).T
    return Geometry([_step(x, shortest / 4), _step(y, shortest / 4), _step(xyz[:, 2], 0)], rotation)


def _rotation(plan: Floats, to_nearest: np.ndarray, shortest: float) -> float:
    """Neighbours give the angle to within a quarter turn, and a fit to whole rows refines it."""
    rough = -float(np.degrees(np.angle((to_nearest**4).sum()))) / 4
    if abs(rough) < 0.01:
        return 0.0
    x, y = (plan @ grid_axes(rough)[:2, :2].T).T
    row = np.abs(y - y[np.abs(y - np.median(y)).argmin()]) < shortest / 4
    drift = np.degrees(np.arctan(np.polyfit(x[row], y[row], 1)[0])) if row.sum() > 2 else 0
    return round(float(rough - drift), 3)


def _step(centres: Floats, noise: float) -> float:
    gaps = np.diff(np.unique(centres))
    if not len(gaps := gaps[gaps > max(noise, 1e-6)]):
        return 0.0
    span = np.ptp(centres)
    return float(f"{span / np.rint(gaps / gaps.min()).sum():.4g}")
