"""What each row of a block table holds, once air and missing values are told from rock."""

from dataclasses import dataclass

import numpy as np

from pitwise.data.blocks.rows import BlockRows
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.tables.names import folded
from pitwise.data.tables.table import Table
from pitwise.data.units import (
    DENSITY_UNITS,
    GRADE_UNITS,
    GRAMS_IN_A_TONNE,
    TONNAGE_FACTORS,
    TONNAGE_UNITS,
    metric_density,
)

MISSING_CODES = (-99, -999, -9999, -99999, -999999, -9966699, -99.99, -999.99, -999.25)
HUGE_CODE = 1e20  # GSLIB writes -1e21 for a missing value, and Datamine -1e30.
HEAVIEST_BLOCK = 1e15  # Tonnes.
DENSEST_ROCK = 23  # Tonnes in a cubic metre of osmium.


@dataclass(frozen=True, eq=False)
class Contents:
    """Arrays have a row for each of the table's, and one column or one for each realisation."""

    tonnes: Floats
    grades: dict[str, Floats]
    values: dict[str, Floats]
    material: Ints | None
    materials: tuple[str, ...]
    named: dict[str, np.ndarray]
    """The columns that formulas use. Numbers are NaN where they are missing."""
    air: Bools
    """[R] Rows that hold no rock in any of their realisations."""


def read_contents(rows: BlockRows, volume: Floats, notes: list[str]) -> Contents:
    table, columns, keys = rows.table, rows.columns, rows.keys
    material, materials = _materials(table, columns.material)
    air_words = {folded(word) for word in keys.air}
    is_air = np.array([folded(word) in air_words for word in materials])
    named_air = np.zeros((len(volume), 1), bool) if material is None else is_air[material]
    tonnes = _tonnes(rows, volume)
    unweighed = np.isnan(tonnes) & ~named_air
    air = named_air | unweighed
    tonnes = np.where(air, 0, tonnes)
    if material is not None and "" in materials:
        for column, codes in zip(columns.material, material.T, strict=True):
            blank = (codes == materials.index("")) & (tonnes > 0).all(axis=1)
            table.refuse(blank, column, "is blank")

    grades = {}
    for name, metal in rows.spec.metals.items():
        most = GRAMS_IN_A_TONNE / GRADE_UNITS[metal.unit]
        hint = f"{metal.unit}; check metals.{name}.unit"
        grade = read_amounts(rows, columns.grades[name], most, hint)
        _check_weighed(rows, unweighed, grade, "grade")
        grades[name] = _filled(rows, name, grade, tonnes, notes)
    values = {}
    for name, series in columns.values.items():
        value = _values(rows, series, tonnes, notes)
        _check_weighed(rows, unweighed, value, "value")
        values[name] = np.where(air, 0, np.nan_to_num(value))
    named = {name: _named(rows, name, tonnes, notes) for name in columns.named}
    return Contents(tonnes, grades, values, material, materials, named, np.asarray(air.all(axis=1)))


def _named(rows: BlockRows, name: str, tonnes: Floats, notes: list[str]) -> np.ndarray:
    """A column that formulas use."""
    table, series = rows.table, rows.columns.named[name]
    if name in rows.columns.text:
        labels = (table.labels(column, allow_missing=True) for column in series)
        cells = np.column_stack([np.array(words, object)[codes] for codes, words in labels])
        missing = cells == ""
    elif all(table.cells[column].dtype.kind == "b" for column in series):
        cells = table.cells[series].to_numpy(float, copy=True, na_value=np.nan)
        missing = np.isnan(cells)
    else:
        cells = _signed(rows, series, tonnes, notes, f"value of {name}")
        missing = np.isnan(cells)
    if (default := rows.keys.if_missing.get(name)) is not None:
        cells[missing] = default
        if (lacking := (missing & (tonnes > 0)).any(axis=1)).any():
            notes.append(f"Took a missing {name} as {default!r} {_in_rows(table, lacking)}.")
    return cells


def _in_rows(table: Table, rows: Bools | np.bool_) -> str:
    return f"in {rows.sum():,} row(s), first on {table.place(int(rows.argmax()))}"


def _check_weighed(rows: BlockRows, unweighed: Bools, content: Floats, what: str) -> None:
    if rows.keys.missing_tonnes != "air" and unweighed.any():
        rows.table.refuse(
            np.asarray((unweighed & (content > 0)).any(axis=1)),
            (rows.columns.mass or rows.columns.fraction)[0],
            f"means missing, but the block has a {what}",
            '; if such blocks are air, set blocks.missing_tonnes = "air"',
        )


def _values(rows: BlockRows, columns: list[str], tonnes: Floats, notes: list[str]) -> Floats:
    values = _signed(rows, columns, tonnes, notes, "block value")
    lacking = np.isnan(values) & (tonnes > 0)
    for at in np.flatnonzero(lacking.any(axis=0)):
        rows.table.refuse(lacking[:, at], columns[at % len(columns)], "is not a block's value")
    return values


def _signed(
    rows: BlockRows, columns: list[str], tonnes: Floats, notes: list[str], what: str
) -> Floats:
    """[R, columns] NaN where missing. A block may well be worth -999, so that is no code here."""
    table = rows.table
    values = np.column_stack([table.numbers(column, allow_missing=True) for column in columns])
    values[np.isin(values, rows.keys.missing) | (np.abs(values) >= HUGE_CODE)] = np.nan
    if (coded := (np.isin(values, MISSING_CODES) & (tonnes > 0)).any(axis=1)).any():
        notes.append(
            f"Took a number such as -99 or -999 for a real {what} {_in_rows(table, coded)}."
        )
    return values


def _tonnes(rows: BlockRows, volume: Floats) -> Floats:
    """Metric, whatever the table's units."""
    columns, keys, unit = rows.columns, rows.keys, rows.keys.density_unit
    if not columns.mass:
        mass = np.full((len(volume), 1), keys.tonnes or keys.density, float)
    elif columns.is_density:
        most = np.inf if unit in TONNAGE_FACTORS else DENSEST_ROCK / DENSITY_UNITS[unit]
        mass = read_amounts(rows, columns.mass, most, f"{unit}; check blocks.density_unit")
    else:
        mass = read_amounts(rows, columns.mass, HEAVIEST_BLOCK, rows.tonnes_unit)
    if columns.is_density:
        mass = metric_density(mass, unit) * volume[:, None] * rows.spec.units.cubic_metres
    else:
        mass = mass if columns.mass else mass * volume[:, None] / np.prod(keys.size)
        mass *= TONNAGE_UNITS[rows.tonnes_unit]
    if columns.fraction:
        mass = mass * read_amounts(rows, columns.fraction, 1 + 1e-6, "for a fraction of a block")
    return mass


def read_amounts(rows: BlockRows, columns: list[str], most: float, unit: str) -> Floats:
    """[R, columns] NaN where a value is missing."""
    table, keys = rows.table, rows.keys
    amounts = np.empty((len(table.lines), len(columns)))
    for at, column in enumerate(columns):
        values = table.numbers(column, allow_missing=True)
        missing = np.isin(values, MISSING_CODES + keys.missing) | (np.abs(values) >= HUGE_CODE)
        values = np.where(missing, np.nan, values)
        if keys.negative == "missing":
            values[values < 0] = np.nan
        hint = '; list a code in blocks.missing, or set blocks.negative = "missing"'
        table.refuse(values < 0, column, "is negative", hint)
        table.refuse(values > most, column, f"is impossible: above {most:g} {unit}")
        amounts[:, at] = values
    return amounts


def _filled(rows: BlockRows, metal: str, grade: Floats, tonnes: Floats, notes: list[str]) -> Floats:
    """Rock without a grade is barren."""
    missing = np.isnan(grade)
    if not missing.any():
        return grade
    table, columns = rows.table, rows.columns.grades[metal]
    in_rock = missing & (tonnes > 0)
    if (empty := missing.all(axis=0)).any():
        raise InputError(f"{table.source}, column {columns[empty.argmax()]}: holds no grades")
    lacking = np.asarray(in_rock.any(axis=1))
    if lacking.any():
        first = int(lacking.argmax())
        if rows.keys.missing_grade == "error":
            column = columns[missing[first].argmax()]
            table.refuse(lacking, column, "means missing", ', and blocks.missing_grade is "error"')
        notes.append(f"Took a missing {metal} grade as 0 {_in_rows(table, lacking)}.")
    grade[missing] = 0
    return grade


def _materials(table: Table, columns: list[str]) -> tuple[Ints | None, tuple[str, ...]]:
    if not columns:
        return None, ()
    labels = [table.labels(column, allow_missing=True) for column in columns]
    materials = sorted({word for _, words in labels for word in words})
    if len(materials) > np.iinfo(np.int16).max:
        raise InputError(
            f"{table.source}, column {columns[0]}: {len(materials):,} materials are too many; "
            "does blocks.material name the right column?"
        )
    codes = [np.searchsorted(materials, words).astype(np.int16)[rows] for rows, words in labels]
    return np.column_stack(codes), tuple(materials)
