"""Reading a ground surface, such as a topography or a mined-out pit, from a table of points.

Each row has the x, y and z of one point on the ground. The three columns are found by their names.
A table without a header must have just those three columns, in that order.
"""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from pitwise.data.errors import InputError
from pitwise.data.surfaces.ground import Ground
from pitwise.data.surfaces.missing_heights import (
    HIGH_CODE_THRESHOLD,
    LOW_CODE_THRESHOLD,
    is_missing,
)
from pitwise.data.surfaces.reading import Alternative, Reading
from pitwise.data.surfaces.shape import Shape
from pitwise.data.tables import names
from pitwise.data.tables.headers import HeaderError
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.source import Source

SURVEY_NAMES = (
    ("e", "eastings", "este", "leste"),
    ("n", "northings", "norte"),
    (
        *("h", "ht", "height", "el", "elv", "level", "reducedlevel", "alt", "altitude", "cota"),
        *("topo", "topography", "surface", "ground", "dem", "dtm"),
    ),
)
"""What surveyors call x, y and z, besides the names that block files use too.

Some are Spanish or Portuguese. "dem" and "dtm" are a digital elevation or terrain model.
"""
QUALIFIER = "(?:m|ft|utm|mga|local|grid|point|pt|topo|ground|surface|coord|coordinate)"
"""Matches a word before or after an axis's name, as in `mRL`, `East_m` and `POINT_X`."""
MISSING_HEIGHT_CAUSE = "is no height, but a code for a missing one; leave such points out"
"""The part of an error message that follows the offending height."""


def read_point_table(path: Path) -> Reading:
    """Read a table of points as the ground.

    A height that can only be a code for a missing value, such as -9999, is refused at once. A
    height that is probably a code, such as -999 far below the other heights, stays in the ground.
    The table without such points is then recorded as an alternative interpretation, so that the
    file is refused later if those points change which blocks are removed.
    """
    source = open_points(path)
    axes = [column_of_axis(source, axis) for axis in range(3)]
    table = source.table(axes)
    shape = Shape(np.column_stack([table.numbers(axis) for axis in axes]))
    table.refuse(
        (shape.heights <= LOW_CODE_THRESHOLD) | (shape.heights >= HIGH_CODE_THRESHOLD),
        axes[2],
        MISSING_HEIGHT_CAUSE,
    )
    alternatives = []
    if (is_code := is_missing(shape.points)).any():
        row = int(is_code.argmax())
        others = shape.subset(~is_code)
        refusal = (
            f"{table.source}, {table.row_location(row)}, column {axes[2]}: "
            f"'{shape.heights[row]:g}' "
            f"{MISSING_HEIGHT_CAUSE}. The other heights are from {others.heights.min():g} to "
            f"{others.heights.max():g}. If this one is true, change it by 0.01."
        )
        alternatives.append(Alternative(others, refusal))
    notes = [f"{path.name}: {note}" for note in source.notes]
    return Reading(Ground(path, shape), alternatives, notes)


def open_points(path: Path, needed: str = "xyz") -> Source:
    """Open a table of points that has the `needed` axes. Without a header, it begins with those."""
    for header in (None, tuple(needed), tuple("xyz")):
        with suppress(HeaderError):
            return open_table(path, header=header)
    raise InputError(_header_needed_message(path, needed))


def column_of_axis(source: Source, axis: int, needed: str = "xyz") -> str:
    """Return the column of x, y or z, for an `axis` of 0, 1 or 2.

    A name that block files use, such as `Easting`, comes first. Otherwise exactly one column must
    have a surveyor's name or a qualified name, such as `E`, `mE` or `UTM_East`.
    """
    if column := names.find_usual_column(names.CENTRES[axis], source.header):
        return column
    usual = "|".join((*names.CENTRES[axis], *SURVEY_NAMES[axis]))
    pattern = re.compile(f"{QUALIFIER}?(?:{usual}){QUALIFIER}?")
    matches = [column for column in source.header if pattern.fullmatch(names.plain(column))]
    letter = "xyz"[axis]
    if not matches:
        raise InputError(
            f"{_header_needed_message(source.name, needed)}; its header has "
            f"{source.first_columns}, of which none is {letter}"
        )
    if len(matches) > 1:
        raise InputError(
            f"{source.name}: the columns {' and '.join(matches)} could each be the points' "
            f"{letter}; rename the right one to {letter}"
        )
    return matches[0]


def _header_needed_message(file: object, needed: str) -> str:
    if needed == "xy":
        return f"{file}: an outline needs a header with x and y, or else just those two columns"
    return f"{file}: a surface needs a header with x, y and z, or else just those three columns"
