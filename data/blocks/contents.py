"""What each row of a block table holds, once air and missing values are told from rock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitwise.data.blocks.amount_evaluation import evaluate_amount, text_cells
from pitwise.data.blocks.amount_formulas import grade_key
from pitwise.data.blocks.missing import (
    HUGE_CODE,
    MISSING_CODES,
    NEGATIVE_REMEDY,
    in_rows,
    without_codes,
)
from pitwise.data.blocks.placing import Places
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
    TONS,
    metric_density,
)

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


def read_contents(rows: BlockRows, places: Places, notes: list[str]) -> Contents:
    table, columns, keys = rows.table, rows.columns, rows.keys
    material, materials = _materials(table, columns.material)
    air_words = {folded(word) for word in keys.air}
    is_air = np.array([folded(word) in air_words for word in materials])
    named_air = np.zeros((len(places.xyz), 1), bool) if material is None else is_air[material]
    amounts = _Amounts(rows, places, named_air, notes)
    tonnes = amounts.tonnes
    unweighed = np.isnan(tonnes) & ~named_air
    air = named_air | unweighed
    tonnes = np.where(air, 0, tonnes)
    if material is not None and "" in materials:
        for column, codes in zip(columns.material, material.T, strict=True):
            blank = (codes == materials.index("")) & (tonnes > 0).all(axis=1)
            table.refuse(blank, column, "is blank")

    grades = {}
    for name in rows.spec.metals:
        grade = amounts.grade(name)
        _check_weighed(rows, unweighed, grade, "grade")
        grades[name] = _filled(rows, name, grade, tonnes, notes)
    values = {}
    for name, series in columns.values.items():
        value = _values(rows, series, tonnes, notes)
        _check_weighed(rows, unweighed, value, "value")
        values[name] = np.where(air, 0, np.nan_to_num(value))
    named = {name: _named(rows, name, tonnes, notes) for name in columns.named}
    return Contents(tonnes, grades, values, material, materials, named, np.asarray(air.all(axis=1)))


class _Amounts:
    """The rows' tonnes and grades, each read or worked out when it is first needed.

    A grade's formula may use the tonnes, and a density's may use a grade, so neither always
    comes first. Each array is [R, 1 or S], with NaN where the amount is missing.
    """

    def __init__(self, rows: BlockRows, places: Places, named_air: Bools, notes: list[str]) -> None:
        self._rows, self._places, self._named_air, self._notes = rows, places, named_air, notes
        self._grades: dict[str, Floats] = {}
        self._is_rock = ~named_air
        """Where a fault in a formula counts. Once the tonnes are known, they must be above 0."""

    @cached_property
    def tonnes(self) -> Floats:
        """Metric, whatever the table's units."""
        rows, volume = self._rows, self._places.volume[:, None]
        columns, keys, unit = rows.columns, rows.keys, rows.keys.density_unit
        if isinstance(keys.tonnes, float):
            mass = keys.tonnes * volume / np.prod(keys.size) * TONNAGE_UNITS[rows.tonnes_unit]
        elif not columns.is_density:
            mass = self._amount("blocks.tonnes", columns.mass, HEAVIEST_BLOCK, rows.tonnes_unit)
            mass *= TONNAGE_UNITS[rows.tonnes_unit]
        else:
            most = np.inf if unit in TONNAGE_FACTORS else DENSEST_ROCK / DENSITY_UNITS[unit]
            hint = f"{unit}; check blocks.density_unit"
            density = (
                keys.density
                if isinstance(keys.density, float)
                else self._amount("blocks.density", columns.mass, most, hint)
            )
            mass = metric_density(density, unit) * volume * rows.spec.units.cubic_metres
        if isinstance(keys.fraction, float):
            mass = mass * keys.fraction
        elif keys.fraction:
            hint = 'for a fraction of a block; for a percentage, write "COLUMN / 100"'
            mass = mass * self._amount(
                "blocks.fraction", columns.fraction, 1 + 1e-6, hint, "fraction"
            )
        self._is_rock = ~self._named_air & (mass > 0)
        return mass

    def grade(self, metal: str) -> Floats:
        if metal not in self._grades:
            unit, columns = self._rows.spec.metals[metal].unit, self._rows.columns.grades[metal]
            most, hint = GRAMS_IN_A_TONNE / GRADE_UNITS[unit], f"{unit}; check metals.{metal}.unit"
            self._grades[metal] = self._amount(grade_key(metal), columns, most, hint, unit)
        return self._grades[metal]

    def _amount(
        self, key: str, columns: list[str], most: float, hint: str, unit: str | None = None
    ) -> Floats:
        """The amount that this key gives, whether it names columns or is a formula."""
        rows = self._rows
        if not (formula := rows.columns.formulas.get(key)):
            return read_amounts(rows, columns, most, hint, unit)
        given = {metal: np.nan_to_num(self.grade(metal)) for metal in formula.metals}
        given |= {name: self._built_in(name) for name in formula.built_in}
        return evaluate_amount(rows, formula, given, self._is_rock, (most, hint), self._notes)

    def _built_in(self, name: str) -> np.ndarray:
        rows = self._rows
        if name == "tonnes":
            # A row that holds metal but lacks its tonnes must still show a grade, to be refused.
            return np.nan_to_num(self.tonnes, nan=HEAVIEST_BLOCK) / TONS[rows.spec.units.mass]
        if name == "volume":
            return self._places.volume[:, None]
        if name == "material":
            return text_cells(rows, rows.columns.material)
        return self._places.xyz[:, "xyz".index(name), None]


def _named(rows: BlockRows, name: str, tonnes: Floats, notes: list[str]) -> np.ndarray:
    """A column that formulas use."""
    table, series = rows.table, rows.columns.named[name]
    if name in rows.columns.text:
        cells = text_cells(rows, series)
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
            notes.append(f"Took a missing {name} as {default!r} {in_rows(table, lacking)}.")
    return cells


def _check_weighed(rows: BlockRows, unweighed: Bools, content: Floats, what: str) -> None:
    if rows.keys.missing_tonnes == "air" or not unweighed.any():
        return
    table, columns = rows.table, rows.columns.mass or rows.columns.fraction
    holds_some = np.asarray((unweighed & (content > 0)).any(axis=1))
    hint = '; if such blocks are air, set blocks.missing_tonnes = "air"'
    if columns:
        table.refuse(holds_some, columns[0], f"means missing, but the block has a {what}", hint)
    elif holds_some.any():
        raise InputError(
            f"{table.source}, {table.place(int(holds_some.argmax()))}: the formula of the block's "
            f"mass lacks a value, but the block has a {what}{hint}"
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
            f"Took a number such as -99 or -999 for a real {what} {in_rows(table, coded)}."
        )
    return values


def read_amounts(
    rows: BlockRows, columns: list[str], most: float, hint: str, unit: str | None = None
) -> Floats:
    """[R, columns] NaN where a value is missing. The `hint` follows `most` in a message."""
    table, keys = rows.table, rows.keys
    amounts = np.empty((len(table.lines), len(columns)))
    for at, column in enumerate(columns):
        values = without_codes(table, column, keys, unit)
        table.refuse(values < 0, column, "is negative", NEGATIVE_REMEDY)
        table.refuse(values > most, column, f"is impossible: above {most:g} {hint}")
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
        name = f"column {columns[empty.argmax()]}" if columns else grade_key(metal)
        raise InputError(f"{table.source}, {name}: holds no grades")
    lacking = np.asarray(in_rock.any(axis=1))
    if lacking.any():
        first = int(lacking.argmax())
        if rows.keys.missing_grade == "error":
            hint = ', and blocks.missing_grade is "error"'
            if columns:
                table.refuse(lacking, columns[missing[first].argmax()], "means missing", hint)
            where = f"{table.source}, {table.place(first)}"
            raise InputError(f"{where}: {grade_key(metal)} lacks a value{hint}")
        notes.append(f"Took a missing {metal} grade as 0 {in_rows(table, lacking)}.")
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
