"""The data from which `pit.js` draws a mine in plan, in two sections and in 3-D.

The input is a block table, which has a row for each block with its cell (i, j, k) in the mine's
grid. The pictures show the pit growing by stages, which are periods, phases (pushbacks) or shells
(nested pits). A layer is a property by which the plan and the sections can be coloured, such as a
grade.

The stages, the layers and the ground are embedded in the page as grids of 16-bit integers. To keep
the page small, a large model is thinned, so that one block stands for a box of its neighbours.
"""

import base64
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from pitwise.data.kernels.arrays import Ints
from pitwise.reports.blocks import CHANGE, PIT_PROBABILITY, grade_columns
from pitwise.reports.geometry import PitTable, ground_levels, number_stages, split_by_mine
from pitwise.reports.page.markup import drawing, note, tag
from pitwise.reports.record import RunTables

MAX_GRID_VALUES = 1_200_000
"""The grids of one set of pictures hold at most this many values, which take 3.2 MB of the page."""
MAX_CELLS_ACROSS = 200
"""A picture has at most this many cells along any axis."""
AIR = -1
"""The value of a grid where there is no block. `pit.js` has the same constant."""
SHADES = 1000
"""A continuous layer is stored as whole numbers from 0 to this."""
TOP_GRADE_QUANTILE = 0.995
"""A grade's colour scale ends at this quantile, so that a few outliers do not stretch it."""


class Stages(NamedTuple):
    """The steps by which the pictures show the pit growing: periods, phases or shells."""

    column: str
    """The column of the block table from which the stages come, which also names them in the
    page."""
    slider: str
    """The caption of the slider that chooses a stage."""
    labels: list[str]
    """The label of each stage, in order."""
    stage_of: Ints
    """For each row of the block table, its stage from 1, or 0 if it is in no stage."""

    @classmethod
    def of(cls, blocks: pd.DataFrame, column: str, slider: str) -> "Stages":
        """A stage for each distinct positive value in this column, in rising order."""
        stage_of, values = number_stages(blocks[column])
        return cls(column, slider, [f"{value:g}" for value in values], stage_of)

    @classmethod
    def by_period(cls, blocks: pd.DataFrame, labels: list[str]) -> "Stages":
        """A stage for the period of each label, including any in which nothing is mined."""
        return cls("period", "End of period", labels, blocks["period"].to_numpy())


def views(run: RunTables) -> Iterator[Markup]:
    """Yield the report's pictures of the pit as it grows period by period."""
    return views_of(run.blocks, Stages.by_period(run.blocks, run.period_labels))


def views_of(blocks: pd.DataFrame, by: Stages, share: float = 1.0) -> Iterator[Markup]:
    """Yield the pictures of each mine in a block table, each with a note on how to read them.

    The mines together may use this `share` of `MAX_GRID_VALUES`.
    """
    mines = split_by_mine(blocks.assign(stage=by.stage_of))
    if not mines:
        yield note("The blocks have no coordinates, so the pit cannot be drawn.")
    for pit in mines:
        stride = _stride(pit, len(by.labels), int(share * MAX_GRID_VALUES) // len(mines))
        remarks = [f"The 3-D view is the ground at the end of the {by.column}. Drag to turn it."]
        if stride.max() > 1:
            remarks.append("The pictures show one block in every {} by {} by {}.".format(*stride))
        if _is_rotated(pit):
            remarks.append("The grid is rotated: x and y are distances along its own axes.")
        if pit.name:
            yield tag("h3", pit.name, class_="place")
        yield drawing("pit", _picture_data(pit, stride, by))
        yield note(" ".join(remarks))


def _is_rotated(pit: PitTable) -> bool:
    """Whether the grid's axes differ from the world's x, y and z."""
    return not np.allclose(pit.axes, np.diag(pit.size), atol=1e-3 * pit.size.min())


def _stride(pit: PitTable, n_stages: int, max_values: int) -> Ints:
    """[3] How many blocks along each axis one drawn cell stands for.

    Each drawn column needs a value for each 3-D grid on each bench, and a ground level for the
    start and for each stage. The horizontal axis with more cells is thinned until these values fit.
    """
    extent = pit.cells.max(axis=0) + 1
    # Two grids are allowed for the stage, and for the destination or the change between two runs.
    n_grids = 2 + len(grade_columns(pit.blocks)) + (PIT_PROBABILITY in pit.blocks)
    stride = np.ceil(extent / MAX_CELLS_ACROSS).astype(int)
    while True:
        ni, nj, nk = np.ceil(extent / stride).astype(int)
        if ni * nj <= max(max_values // (n_grids * nk + n_stages + 1), 1):
            return stride
        stride[0 if ni >= nj else 1] += 1


def _picture_data(pit: PitTable, stride: Ints, by: Stages) -> dict[str, Any]:
    """The data that `pit.js` reads for one mine. The first block in each drawn cell stands for it.

    `shape`, `origin` (the centre of the first cell) and `size` describe the thinned grid, along i,
    j and k. `stage` and each layer's `values` are packed grids that are indexed [k, j, i]. `ground`
    is indexed [stage, j, i], and has the k of the lowest empty cell over the ground. Its stage 0 is
    the start.

    A continuous layer has `step`, which turns a stored value into a real one, and `top`, the end of
    its colour scale. A categorical layer has `labels`, for the codes that begin at `from` or else
    at 0. With `always`, a layer colours every block whose value is positive, whether mined or not.
    The layer with `first` is the one that is selected when the page opens.
    """
    shape = (pit.cells.max(axis=0) // stride + 1)[::-1]
    coarse = pit.cells // stride
    _, kept = np.unique(np.ravel_multi_index(tuple(coarse.T[::-1]), shape), return_index=True)
    cells = coarse[kept]
    blocks = pit.blocks.iloc[kept]

    def grid(values: Any) -> str:
        """Pack one value for each kept block into a 3-D grid, with `AIR` elsewhere."""
        filled = np.full(shape, AIR)
        filled[tuple(cells.T[::-1])] = values
        return _packed(filled)

    layers: list[dict[str, Any]] = []
    for name in grade_columns(blocks):
        top = float(blocks[name].quantile(TOP_GRADE_QUANTILE) or blocks[name].max() or 1)
        shades = np.rint(blocks[name].clip(0, top) / top * SHADES)
        layers.append({"name": name, "values": grid(shades), "step": top / SHADES, "top": top})
    if PIT_PROBABILITY in blocks:
        chances = grid(np.rint(blocks[PIT_PROBABILITY] * SHADES))
        name = "chance of lying in the ultimate pit"
        layers.append(
            {"name": name, "values": chances, "step": 1 / SHADES, "top": 1, "always": True}
        )
    if CHANGE in blocks:
        kinds = blocks[CHANGE].cat
        shown = {"labels": list(kinds.categories[1:]), "from": 1, "always": True, "first": True}
        layers.append({"name": CHANGE, "values": grid(kinds.codes), **shown})
    if "destination" in blocks:
        codes, names = pd.factorize(blocks["destination"], sort=True)
        layers.append({"name": "likely destination", "values": grid(codes), "labels": list(names)})

    stage_of = blocks["stage"].to_numpy()
    columns, levels = ground_levels(cells, stage_of, len(by.labels))
    ground = np.full((len(levels), *shape[1:]), AIR)
    ground[:, columns[:, 1], columns[:, 0]] = levels
    # A rotated grid is drawn along its own axes, with x and y measured from its first cell.
    origin = pit.origin * [0, 0, 1] if _is_rotated(pit) else pit.origin
    return {
        "by": {"name": by.column, "slider": by.slider, "labels": by.labels},
        "shape": shape[::-1].tolist(),
        "origin": (origin + pit.size * (stride - 1) / 2).tolist(),
        "size": (pit.size * stride).tolist(),
        "focus": _focus(cells, stage_of),
        "stage": grid(stage_of),
        "ground": _packed(ground),
        "layers": layers,
    }


def _focus(cells: Ints, stage_of: Ints) -> list[int]:
    """The cell through which the plan and the sections pass at first: the middle of the pit."""
    mined = cells[stage_of > 0] if stage_of.any() else cells
    return [math.floor(middle) for middle in np.median(mined, axis=0)]


def _packed(values: Ints) -> str:
    """Encode an array as little-endian 16-bit integers, in base64."""
    return base64.b64encode(values.astype("<i2").tobytes()).decode()
