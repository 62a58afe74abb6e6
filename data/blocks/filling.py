"""Waste in the cells that a table leaves out."""

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from pitwise.data.blocks.attributes import Attributes, Origin
from pitwise.data.blocks.model import BlockModel, Listed, stacked
from pitwise.data.blocks.placing import SMALL_GRID, grid_axes
from pitwise.data.blocks.rows import BlockRows
from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import check_memory, check_size
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.order.precedence import NEVER, NONE
from pitwise.data.schema.ground import Slopes
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.surfaces.surface import Surface
from pitwise.data.units import metric_density


def with_waste(rows: BlockRows, listed: Listed, slopes: Slopes, surface: Surface | None) -> Listed:
    """Fill every absent cell that the slopes put above a block, up to the ground.

    The new blocks follow the table's rows, from the lowest bench up, so the height of the ground
    changes none of their numbers.
    """
    if bool(rows.columns.values) != (rows.keys.waste.value is not None):
        cause = (
            "is missing" if rows.columns.values else "needs a destination whose value is a column"
        )
        raise BadKeyError("blocks.waste.value", cause)
    if surface and not surface.is_level_beyond and rows.keys.waste.top is None:
        cause = 'is needed, as geometry.beyond_surface = "untouched" leaves the ground unknown'
        raise BadKeyError("blocks.waste.top", cause)
    cells, in_ground = _cover(rows, listed, slopes, surface)
    if not in_ground.any():
        return listed._replace(notes=[*listed.notes, "Found no absent cell to fill with waste."])
    waste = _waste(rows, listed.blocks, cells[in_ground])
    note = (
        f"Filled {waste.n_blocks:,} absent cell(s) with waste of "
        f"{rows.spec.units.shown(waste.tonnes[0, 0])} each, "
        f"up to z = {waste.xyz[:, 2].max() + rows.keys.size[2] / 2:.10g}."
    )
    ids = np.append(listed.rows, len(rows.layer) + np.flatnonzero(in_ground))
    return Listed(stacked([listed.blocks, waste]), ids, listed.air, [*listed.notes, note])


def _cover(
    rows: BlockRows, listed: Listed, slopes: Slopes, surface: Surface | None
) -> tuple[Ints, Bools]:
    """The absent cells up to a bench that is high enough, and which of them are in the ground."""
    blocks, stated = listed.blocks, rows.keys.waste.top
    top = int(blocks.cells[:, 2].max())
    if stated is not None:
        top += int(np.floor((stated - blocks.xyz[:, 2].max()) / rows.keys.size[2]))
    while True:
        if surface and stated is None:
            top += 4 + top // 4
        cells = _absent_above(rows, listed, slopes, top)
        if not surface or not len(cells):
            return cells, np.ones(len(cells), bool)
        in_ground = ~surface.lies_under(_centres(rows, blocks, cells))
        if stated is not None or not in_ground[cells[:, 2] == top].any():
            return cells, in_ground


def _centres(rows: BlockRows, blocks: BlockModel, cells: Ints) -> Floats:
    steps = np.array(rows.keys.size)[:, None] * grid_axes(rows.keys.rotation)
    return (np.median(blocks.xyz - blocks.cells @ steps, axis=0) + cells @ steps).round(9)


def _absent_above(rows: BlockRows, listed: Listed, slopes: Slopes, top: int) -> Ints:
    """[W, 3] The absent cells in any block's cone, but for those that lie over air."""
    size, solid = np.array(rows.keys.size), listed.blocks.cells
    step_back = size[2] / np.tan(np.radians(slopes.flattest))
    margin = np.ceil(max(top, 0) * step_back / size[:2])
    extent = solid[:, :2].max(axis=0) + 1 + 2 * margin
    if extent.prod() * top > 4 * SMALL_GRID:
        raise InputError(
            f"{rows.table.source}: blocks.absent: walls of {slopes.flattest:g} degrees over "
            f"{top + 1:,} benches need too much waste; check slopes.angle and blocks.waste.top"
        )
    shape, shift = tuple(extent.astype(int)), margin.astype(int)
    air = listed.air[:, :2] + shift
    on_plan = ((air >= 0) & (air < shape)).all(axis=1)
    ground = np.full(shape, top + 1)
    np.minimum.at(ground, tuple(air[on_plan].T), listed.air[on_plan, 2])

    found, beyond_wall = [np.empty((0, 3), np.int64)], np.full(shape, np.inf)
    for bench in range(top + 1):
        absent = np.ones(shape, bool)
        absent[tuple((solid[solid[:, 2] == bench, :2] + shift).T)] = False
        j, i = np.nonzero((absent & (beyond_wall <= 1e-6 * size[0]) & (bench < ground)).T)
        found.append(np.column_stack([i - shift[0], j - shift[1], np.full(len(i), bench)]))
        if not absent.all():
            beyond_wall = np.minimum(beyond_wall, distance_transform_edt(absent, size[:2]))
        beyond_wall -= step_back
    return np.vstack(found)


def _waste(rows: BlockRows, blocks: BlockModel, cells: Ints) -> BlockModel:
    keys, waste, count = rows.keys, rows.keys.waste, len(cells)
    source, total = f"{rows.table.source}, filled with waste", blocks.n_blocks + count
    check_size(source, total, blocks.n_realisations)
    check_memory(source, 16 * total * blocks.n_realisations * (2 + len(blocks.grades)))
    if density := waste.density or (isinstance(keys.density, float) and keys.density):
        volume = np.prod(keys.size) * rows.spec.units.cubic_metres
        tonnes = float(metric_density(density, keys.density_unit) * volume)
    else:
        tonnes = float(np.median(blocks.tonnes[blocks.tonnes > 0]))
    values = {
        name: waste.value if name in rows.columns.values else rows.spec.values[name]
        for name in blocks.values
    }
    return BlockModel(
        _centres(rows, blocks, cells),
        np.full((count, 1), tonnes),
        {metal: np.zeros((count, 1)) for metal in blocks.grades},
        {name: np.full((count, 1), value) for name, value in values.items()},
        np.zeros((count, 1), np.int16) if waste.material else None,
        (waste.material,) if waste.material else (),
        cells,
        _attributes(rows, blocks, cells),
        {name: _in_column(rows, name, count) for name in blocks.columns},
        np.zeros((count, 1), int),
    )


def _in_column(rows: BlockRows, name: str, count: int) -> np.ndarray:
    """[W, 1] Missing, unless the case says what the waste has there."""
    holds_text, given = name in rows.columns.text, rows.keys.if_missing | rows.keys.waste.columns
    value = given.get(name, "" if holds_text else np.nan)
    return np.full((count, 1), value, object if holds_text else float)


def _attributes(rows: BlockRows, blocks: BlockModel, cells: Ints) -> Attributes:
    """Those of the nearest block, without its time window and phase."""
    keys, nearest = rows.keys, np.zeros(len(cells), int)
    if keys.mining_cost or keys.domain:
        nearest = KDTree(blocks.cells * keys.size).query(cells * keys.size)[1]
    return Attributes._make(array[nearest] for array in blocks.attributes)._replace(
        earliest=np.zeros(len(cells), np.int32),
        latest=np.full(len(cells), NEVER, np.int32),
        phase=np.full(len(cells), NONE, np.int32),
        origin=Origin("the filled waste", "blocks.waste.columns").for_each_of(len(cells)),
    )
