"""Signs that a block table could be read in another way, which would give another mine."""

from collections.abc import Iterator

import numpy as np

from pitwise.data.blocks.grid import share_with_neighbours
from pitwise.data.blocks.metal_content import UNSTATED, content_units
from pitwise.data.blocks.missing import without_codes
from pitwise.data.blocks.placing import ROUNDING, Places
from pitwise.data.blocks.rows import BlockRows
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats
from pitwise.data.units import DENSITY_UNITS, TONNAGE_UNITS

AGREEMENT = 0.005  # Two columns of one quantity may differ by this share, from rounding alone.


def check_rival_masses(rows: BlockRows) -> None:
    """Refuse to choose between two columns with usual names, unless they say the same thing."""
    columns, table = rows.columns, rows.table
    key, units = ("density", DENSITY_UNITS) if columns.is_density else ("tonnes", TONNAGE_UNITS)
    for rival in columns.rival_masses:
        chosen = np.nan_to_num(without_codes(table, columns.mass[0], rows.keys))
        other = np.nan_to_num(_numbers_or_none(rows, rival))
        if not other.any():
            continue
        factors = {a / b for a in units.values() for b in units.values()}
        if not any(np.allclose(chosen, other * factor, AGREEMENT) for factor in factors):
            row = int((~np.isclose(chosen, other, AGREEMENT)).argmax())
            raise InputError(
                f"{table.source}: both {columns.mass[0]!r} and {rival!r} may hold the {key}, and "
                f"they differ, first on {table.place(row)}; name the right one in blocks.{key}"
            )


def reading_warnings(rows: BlockRows, places: Places) -> Iterator[str]:
    yield from _metal_taken_for_grade(rows)
    if rows.columns.is_density:
        yield from _other_volume(rows, places)
        if not places.are_sub_blocks and share_with_neighbours(places.cells) < 0.5:
            yield (
                "Most blocks touch no other, so the density may be applied to too small a volume. "
                "Check blocks.size, and if the rows are sub-blocks, name their sizes in "
                "blocks.sizes."
            )


def _metal_taken_for_grade(rows: BlockRows) -> Iterator[str]:
    for name, metal in rows.spec.metals.items():
        for column in rows.columns.grades[name][:1]:
            units = content_units(column)
            # A grade in ounces or pounds to the ton is often headed with the metal's unit alone.
            if units and not metal.unit.startswith(f"{units[0]}/") and units != (UNSTATED,):
                yield (
                    f"Column {column!r} is read as a grade in {metal.unit}, but its name suggests "
                    f"contained metal in {units[0]}. If so, make metals.{name}.grade a formula "
                    "that divides it by tonnes."
                )


def _other_volume(rows: BlockRows, places: Places) -> Iterator[str]:
    for column in () if rows.keys.fraction else rows.columns.volume:
        stated = _numbers_or_none(rows, column)
        if (differs := np.abs(stated / places.volume - 1) > 3 * ROUNDING).any():
            row = int(differs.argmax())
            yield (
                f"Column {column!r} is not used, and differs from the block's volume in "
                f"{differs.sum():,} row(s): {rows.table.place(row)} has {stated[row]:g}, not "
                f"{places.volume[row]:g}. If it is the volume of rock, make blocks.tonnes a "
                "formula that multiplies it by the density."
            )


def _numbers_or_none(rows: BlockRows, column: str) -> Floats:
    """A column that the case does not use, which is all NaN if it holds text."""
    try:
        return without_codes(rows.table, column, rows.keys)
    except InputError:
        return np.full(len(rows.layer), np.nan)
