"""The blocks that a lease boundary or a keep-out area puts off limits.

A block's footprint is the rectangle that it covers in plan. The block may not be mined if any part
of its footprint lies outside `geometry.boundary` or inside `geometry.keep_out`, or comes nearer to
either than `geometry.standoff`. The slopes then hold back all the rock that needs such a block.
"""

from dataclasses import replace
from itertools import permutations

import numpy as np
import shapely

from pitwise.data.blocks.positions import grid_axes
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.figures import point
from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.order.precedence import EXCLUDING_KEYS, NEVER
from pitwise.data.surfaces.outlines import Outline, read_outlines

CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (0.5 - 1e-4)
"""The corners of a footprint, in blocks from its centre. They are drawn in a little, so that a
block which only touches an outline does not cross it."""


def with_off_limits(case: Case) -> Case:
    """The case with the blocks forbidden that its outlines put off limits, and a note on each."""
    geometry = case.spec.geometry
    keys = [key for key in EXCLUDING_KEYS if getattr(geometry, key)]
    if not keys:
        return case
    footprints, footprint_of = _footprints(case)
    bits, notes = np.zeros(len(footprint_of), int), []
    for key in keys:
        outlines = _read(case, key, footprints)
        is_excluded = _is_off_limits(key, outlines, footprints, geometry.standoff)[footprint_of]
        bits += EXCLUDING_KEYS[key] * is_excluded
        notes.append(
            f"geometry.{key}: {len(outlines):,} outline(s) put {is_excluded.sum():,} of the "
            f"{len(bits):,} blocks off limits."
        )
    if bits.all():
        named = " and ".join(f"geometry.{key}" for key in keys)
        raise InputError(f"{case.path}: every block is off limits, because of {named}")
    rules = case.precedence
    # An earliest period above `NEVER` records which keys forbid the block.
    rules = rules.with_windows(np.where(bits, NEVER + bits, 0), rules.latest)
    return replace(case, precedence=rules, notes=(*case.notes, *notes))


def without_outlines(case: Case, key: str, first_period: int) -> Case:
    """The case without one of the `EXCLUDING_KEYS`. Blocks are freed from `first_period` on."""
    rules = case.precedence
    earliest = rules.earliest - EXCLUDING_KEYS[key] * rules.is_excluded_by(key)
    is_freed = rules.is_excluded_by(key) & (earliest == NEVER)
    earliest[is_freed] = np.maximum(case.blocks.attributes.earliest[is_freed], first_period)
    return replace(case, precedence=rules.with_timing(rules.over, earliest, rules.latest))


def _footprints(case: Case) -> tuple[np.ndarray, Ints]:
    """The polygon of each column of blocks, and each block's [N] index among those."""
    columns = np.column_stack([case.pit_of, case.blocks.cells[:, :2]])
    _, first, footprint_of = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    offsets = np.array(
        [
            CORNERS * pit.blocks.size[:2] @ grid_axes(pit.blocks.rotation)[:2, :2]
            for pit in case.spec.pits.values()
        ]
    )
    corners = case.xyz[first, None, :2] + offsets[case.pit_of[first]]
    return shapely.polygons(corners), footprint_of.ravel()


def _read(case: Case, key: str, footprints: np.ndarray) -> list[Outline]:
    """Read the outlines that a key names, and refuse any that misses the block model."""
    geometry = case.spec.geometry
    path = case.path.parent / getattr(geometry, key).replace("\\", "/")
    if not path.is_file():
        raise InputError(f"{case.path}: geometry.{key}: there is no file {path}")
    layers = getattr(geometry, f"{key}_layer") or ()
    outlines = read_outlines(path, [layers] if isinstance(layers, str) else layers)
    reach = geometry.standoff if key == "keep_out" else 0
    model = shapely.STRtree(footprints)
    for outline in outlines:
        if not len(model.query(outline.area, "dwithin", distance=reach)):
            lowest, highest = map(point, shapely.total_bounds(footprints).reshape(2, 2).round())
            raise InputError(
                f"{outline.origin}: the outline at {outline.place} misses the block model, which "
                f"reaches from {lowest} to {highest}. Is it in other coordinates or units?"
            )
    for outer, inner in permutations(outlines if key == "boundary" else (), 2):
        if outer.area.covers(inner.area) and not inner.area.covers(outer.area):
            raise InputError(
                f"{inner.origin}: the outline at {inner.place} lies within another outline of the "
                "boundary. Choose one with geometry.boundary_layer, or make it a keep-out area."
            )
    return outlines


def _is_off_limits(
    key: str, outlines: list[Outline], footprints: np.ndarray, standoff: float
) -> Bools:
    """Whether the outlines of a key forbid mining at each footprint."""
    area = shapely.union_all([outline.area for outline in outlines])
    edge = area.boundary
    shapely.prepare([area, edge])
    is_inside = shapely.intersects(area, footprints)
    return shapely.dwithin(edge, footprints, standoff) | (is_inside == (key == "keep_out"))
