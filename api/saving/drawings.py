"""A DXF drawing of the ground after each period, phase or shell, by its file's name."""

from collections.abc import Iterable
from functools import partial

import pandas as pd

from pitwise.data.files.atomic import Content
from pitwise.reports.geometry import pits
from pitwise.reports.pits.dxf import write_dxf
from pitwise.saving import run_folder


def drawings(
    blocks: pd.DataFrame, column: str, ends: Iterable[float], stem: str | None = None
) -> dict[str, Content]:
    """For each end, the blocks whose `column` is above 0 and no greater are gone.

    `stem` stands for the column in the files' names.
    """
    files: dict[str, Content] = {}
    mines = pits(blocks)
    for end in ends:
        number = f"{end:.12g}" if column == "shell" else f"{end:02.0f}"
        for mine, pit in enumerate(mines, 1):
            is_mined = pit.blocks[column].between(0, end, inclusive="right").to_numpy()
            name, layer = (
                run_folder.drawing(mine, stem or column, number),
                f"{column.upper()}_{number}",
            )
            files[name] = partial(write_dxf, pit, is_mined, layer)
    return files
