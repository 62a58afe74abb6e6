"""A first case file, from what a block file shows."""

import json
import os
from pathlib import Path

import numpy as np

from pitwise.data.atomic import write_new_files
from pitwise.data.blocks import detection
from pitwise.data.blocks.columns import find_axes
from pitwise.data.blocks.layouts import block_files
from pitwise.data.errors import InputError
from pitwise.data.schema.sections import Blocks
from pitwise.data.tables import names
from pitwise.data.tables.gslib import Gslib
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.source import Source
from pitwise.mine import PathArg

FILL_IN = "FILL IN"
USUAL_SIZE = 10.0

TEMPLATE = """\
# Drafted by `pitwise init`. Each marked line holds a placeholder: put in your own figure and
# delete the mark. Then `pitwise check` shows what is understood.

format = 1
model = "targets"  # or stockpiles, destinations, complex
periods = 10  # {mark}
discount_rate = 0.10  # {mark}

[blocks]
{blocks}

[slopes]
angle = 45  # {mark}: degrees from horizontal
benches = 8  # how far up the slope is followed
{metals}
[mining]
cost = 2.50  # {mark}: per tonne, ore or waste
# tonnes = {{ max = 10_000_000 }}  # the fleet's capacity in a period

# A mined block goes where it is worth most, or to waste if nowhere pays.
[destinations.mill]
cost = 12.00  # {mark}: per tonne of feed
recovery = {{ {recovery} }}  # {mark}
# tonnes = {{ min = 2_500_000, max = 3_000_000, shortage_cost = 10, surplus_cost = 10 }}
"""

METAL = """
[metals.{name}]
grade = {grade}
unit = "{unit}"  # {mark}: %, g/t, ppm, ppb, kg/t or fraction
price = {price}  # {mark}
selling_cost = 0  # {mark}
per = "{per}"  # the unit that is priced: lb, oz, g, kg or t
"""


def init(blocks: PathArg, out: PathArg | None = None, *, sheet: str | None = None) -> Path:
    """Write a commented case file for a block file, by default as `case.toml` beside it.

    `{s}` in the file's name stands for one file a realisation. An existing case is never replaced.
    """
    blocks = Path(blocks)
    if not (files := block_files(blocks)):
        raise InputError(f"{blocks}: no such file")
    path = blocks.with_name("case.toml") if out is None else Path(out)
    if path.suffix.lower() != ".toml":
        path /= "case.toml"
    if path.exists():
        raise InputError(f"{path}: already exists; name another file with --out")
    source = open_table(files[0], sheet)
    patterns = detection.families(source.header)
    grades = _grades(source, patterns)
    lines = [
        _line("file", Path(os.path.relpath(blocks, path.parent)).as_posix()),
        *([_line("sheet", sheet)] if sheet else []),
        *_grid_lines(source),
        *_column_lines(source, patterns),
    ]
    text = TEMPLATE.format(
        mark=FILL_IN,
        blocks="\n".join(lines),
        metals="".join(_metal(name, grade) for name, grade in grades.items()),
        recovery=", ".join(f"{name} = 0.90" for name in grades),
    )
    write_new_files(path.parent, {path.name: text.encode()})
    return path


def _grades(source: Source, patterns: list[str]) -> dict[str, str]:
    """The metals that are named, or else the likeliest column under the name "metal"."""
    known = names.FAMILIAR.union(names.MATERIAL, names.REALISATIONS, names.FRACTION, *names.SIZES)
    others = [p for p in patterns if p and not detection.family_of(tuple(known), [p])]
    if not others:
        raise InputError(f"{source.name}: no column of grades among {', '.join(source.header)}")
    likeliest = max(others, key=lambda p: (names.REALISATION in p, "grade" in p.lower()))
    return detection.grade_columns(others) or {"metal": likeliest}


def _metal(name: str, grade: str) -> str:
    unit, price, per = ("g/t", 2000, "oz") if name in detection.PRECIOUS else ("%", 4, "lb")
    unit = next((word for word in ("ppm", "ppb") if word in grade.lower()), unit)
    doubt = f"  # {FILL_IN}: a guess" if name == "metal" else ""
    return METAL.format(
        name=name, grade=_toml(grade) + doubt, unit=unit, price=price, per=per, mark=FILL_IN
    )


def _grid_lines(source: Source) -> list[str]:
    unknown = _line("size", [USUAL_SIZE] * 3, f"{FILL_IN}: metres along x, y and z")
    try:
        axes, are_indices = find_axes(source, Blocks(size=(1, 1, 1)))
    except InputError:
        return [_line("coordinates", ["x", "y", "z"], f"{FILL_IN}: columns of centres"), unknown]
    if not axes:
        assert isinstance(source, Gslib)
        grid = [] if source.grid else [_line("grid", [1, 1, 1], f"{FILL_IN}: nx, ny and nz")]
        return [*grid, _line("size", source.size, "metres") if source.size else unknown]
    if are_indices:
        return [_line("indices", axes), unknown]
    sizes = names.usual_axes(names.SIZES, source.header)
    table = source.table([*axes, *sizes])
    numbers = np.column_stack([table.numbers(column) for column in (*axes, *sizes)])
    size, rotation = detection.geometry(numbers[:, :3])
    lines = [_line("coordinates", axes, "centres, z up")]
    if sizes and np.ptp(numbers[:, 3:], axis=0).any():
        lines += [_line("sizes", sizes, "sub-blocks are merged into their parents")]
        return [*lines, _line("size", numbers[:, 3:].max(axis=0).tolist(), "of a parent")]
    if sizes:
        size = numbers[0, 3:].tolist()
    if rotation:
        lines += [_line("rotation", rotation, "of the grid's y axis, clockwise from north")]
    comment = "metres" if all(size) else f"{FILL_IN}: the centres do not show every length"
    return [*lines, _line("size", [length or max(size) or USUAL_SIZE for length in size], comment)]


def _column_lines(source: Source, patterns: list[str]) -> list[str]:
    if tonnes := detection.family_of((*names.TONNES, "dry"), patterns):
        lines = [_line("tonnes", tonnes)]
    elif density := detection.family_of(names.DENSITY, patterns):
        lines = [_line("density", density, "tonnes in a cubic metre")]
    else:
        lines = [_line("density", 2.7, f"{FILL_IN}: a number or a column; or give tonnes")]
    if not tonnes and (fraction := detection.family_of(names.FRACTION, patterns)):
        lines += [_line("fraction", fraction, "the share of each block that is rock")]
    if material := detection.family_of(names.MATERIAL, patterns):
        lines += [_line("material", material, "what a destination's `accepts` lists")]
    if realisation := names.usual(names.REALISATIONS, source.header):
        lines += [_line("realisation", realisation, "a row for each block in each realisation")]
    return [*lines, '# negative = "missing"  # if any negative number means that there is no value']


def _line(key: str, value: object, comment: str = "") -> str:
    return f"{key} = {_toml(value)}" + (f"  # {comment}" if comment else "")


def _toml(value: object) -> str:
    """TOML writes text, numbers and lists on one line as JSON does."""
    return json.dumps(value, ensure_ascii=False)
