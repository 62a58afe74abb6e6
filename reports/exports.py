"""The schedule in forms that mine planning packages and ParaView read."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd

from pitwise.data.kernels.arrays import Floats
from pitwise.reports.blocks import CELL, CENTRE, SIZE
from pitwise.reports.geometry import PitTable, ground_levels

HEXAHEDRON = 12
LONGEST_TITLE = 255
CORNERS = np.array([(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]) - 0.5


def surfaces(pit: PitTable, n_periods: int) -> Iterator[Floats]:
    """The ground [C, 3] over each column of blocks, at the start and after each period."""
    _, levels = ground_levels(pit.cells, pit.blocks["period"].to_numpy(), n_periods)
    # The blocks' own coordinates, however they were rounded, so that each finds its point again.
    on_map = pit.blocks.groupby(CELL[:2])[CENTRE[:2]].first().to_numpy()
    for level in levels:
        yield np.column_stack([on_map, pit.origin[2] + (level - 0.5) * pit.size[2]])


def write_xyz(points: Floats, path: Path) -> None:
    np.savetxt(path, points, fmt="%.3f")


def write_vtk(pits: list[PitTable], path: Path) -> None:
    """A hexahedron for each block, with its numbers, in VTK's legacy binary format.

    Destinations are numbered from 1, and the file's title says how.
    """
    table = pd.concat(pit.blocks.assign(mine=number) for number, pit in enumerate(pits, 1))
    title = "pitwise"
    if "destination" in table:
        codes, names = pd.factorize(table["destination"], sort=True)
        table["destination"] = codes + 1
        title += "; destination " + " ".join(
            f"{n}={quote(name)}" for n, name in enumerate(names, 1)
        )
    fields = table.drop(columns=CENTRE + CELL + SIZE).select_dtypes("number")
    corners = [pit.blocks[CENTRE].to_numpy()[:, None] + CORNERS @ pit.axes for pit in pits]
    n = len(fields)
    cells = np.column_stack([np.full(n, 8), np.arange(8 * n).reshape(n, 8)])
    with path.open("wb") as file:

        def section(header: str, values: np.ndarray, form: str) -> None:
            file.writelines([f"{header}\n".encode(), values.astype(form).tobytes(), b"\n"])

        file.write(f"# vtk DataFile Version 3.0\n{title[:LONGEST_TITLE]}\n".encode())
        file.write(b"BINARY\nDATASET UNSTRUCTURED_GRID\n")
        section(f"POINTS {8 * n} double", np.concatenate(corners), ">f8")
        section(f"CELLS {n} {cells.size}", cells, ">i4")
        section(f"CELL_TYPES {n}", np.full(n, HEXAHEDRON), ">i4")
        file.write(f"CELL_DATA {n}\nFIELD blocks {len(fields.columns)}\n".encode())
        for name, values in fields.items():
            section(f"{quote(name, safe='()/')} 1 {n} double", values.to_numpy(), ">f8")
