"""What the page needs to draw plans, sections and the pit in 3-D."""

import base64
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.kernels.arrays import Ints
from pitwise.reports.blocks import grade_columns
from pitwise.reports.geometry import PitTable, ground_levels, pits
from pitwise.reports.page.markup import Html, drawing, note, tag
from pitwise.reports.record import RunTables

MOST_VALUES = 1_200_000
"""In all of a report's grids together: 3.2 MB of the page."""
MOST_ACROSS = 200
AIR = -1
SHADES = 1000


def views(run: RunTables) -> Iterator[Html]:
    mines = pits(run.blocks)
    if not mines:
        yield note("The blocks have no coordinates, so the pit cannot be drawn.")
    for pit in mines:
        stride = _stride(pit, run.n_periods, MOST_VALUES // len(mines))
        remarks = ["The 3-D view is the ground at the end of the period. Drag to turn it."]
        if stride.max() > 1:
            remarks.append("The pictures show one block in every {} by {} by {}.".format(*stride))
        if _is_turned(pit):
            remarks.append("The grid is rotated: x and y are distances along its own axes.")
        if pit.name:
            yield tag("h3", pit.name, class_="place")
        yield drawing("pit", _content(pit, stride, run.n_periods))
        yield note(" ".join(remarks))


def _is_turned(pit: PitTable) -> bool:
    return not np.allclose(pit.axes, np.diag(pit.size), atol=1e-3 * pit.size.min())


def _stride(pit: PitTable, n_periods: int, most_values: int) -> Ints:
    """How many blocks along each axis one drawn cell stands for."""
    extent, layers = pit.cells.max(axis=0) + 1, 2 + len(grade_columns(pit.blocks))
    stride = np.ceil(extent / MOST_ACROSS).astype(int)
    while True:
        ni, nj, nk = np.ceil(extent / stride).astype(int)
        if ni * nj <= max(most_values // (layers * nk + n_periods + 1), 1):
            return stride
        stride[0 if ni >= nj else 1] += 1


def _content(pit: PitTable, stride: Ints, n_periods: int) -> dict[str, Any]:
    """Grids are indexed [k, j, i], and the ground [period, j, i]."""
    shape = (pit.cells.max(axis=0) // stride + 1)[::-1]
    coarse = pit.cells // stride
    _, kept = np.unique(np.ravel_multi_index(tuple(coarse.T[::-1]), shape), return_index=True)
    cells, blocks = coarse[kept], pit.blocks.iloc[kept]

    def grid(values: Any) -> str:
        filled = np.full(shape, AIR)
        filled[tuple(cells.T[::-1])] = values
        return _packed(filled)

    layers: list[dict[str, Any]] = []
    for name in grade_columns(blocks):
        top = float(blocks[name].quantile(0.995) or blocks[name].max() or 1)
        shades = np.rint(blocks[name].clip(0, top) / top * SHADES)
        layers.append({"name": name, "values": grid(shades), "step": top / SHADES, "top": top})
    if "destination" in blocks:
        codes, names = pd.factorize(blocks["destination"], sort=True)
        layers.append({"name": "likely destination", "values": grid(codes), "labels": list(names)})

    columns, levels = ground_levels(cells, blocks["period"].to_numpy(), n_periods)
    ground = np.full((n_periods + 1, *shape[1:]), AIR)
    ground[:, columns[:, 1], columns[:, 0]] = levels
    origin = pit.origin * [0, 0, 1] if _is_turned(pit) else pit.origin
    return {
        "periods": n_periods,
        "shape": shape[::-1].tolist(),
        "origin": (origin + pit.size * (stride - 1) / 2).tolist(),
        "size": (pit.size * stride).tolist(),
        "focus": _focus(cells, blocks["period"].to_numpy()),
        "period": grid(blocks["period"]),
        "ground": _packed(ground),
        "layers": layers,
    }


def _focus(cells: Ints, period: Ints) -> list[int]:
    """The cell that the plan and the sections first pass through: the middle of the pit."""
    mined = cells[period > 0] if period.any() else cells
    return [math.floor(middle) for middle in np.median(mined, axis=0)]


def _packed(values: Ints) -> str:
    return base64.b64encode(values.astype("<i2").tobytes()).decode()
