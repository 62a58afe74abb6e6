"""The keys of `[units]` and `[blocks]` that a table suggests, each with any doubt about it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pitwise.data.blocks.columns import find_axes
from pitwise.data.blocks.contents import HUGE_CODE
from pitwise.data.blocks.placing import ROUNDING, counts_blocks
from pitwise.data.doubts import headers
from pitwise.data.doubts.measures import HEAVIEST_ROCK, is_rock
from pitwise.data.drafting import detection, guessing
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.ground import Blocks
from pitwise.data.tables import names
from pitwise.data.tables.gslib import Gslib
from pitwise.data.tables.source import Source
from pitwise.data.units import DENSITY_UNITS, FOOT, TONNAGE_UNITS

USUAL_SIZE, USUAL_DENSITY = 10.0, 2.7
US_UNITS = {"ft", "st", "kst", "Mst", "ton/ft3", "ft3/ton", "lb/ft3", "ton/yd3", "oz/ton", "lb/ton"}


class Key(NamedTuple):
    name: str
    value: object
    remark: str = ""
    doubt: str = ""
    """What the user must settle, if the value is a guess."""
    is_set: bool = True
    """If not, the line is a comment."""


class Draft:
    """`columns` are the table's, with each series of realisations under one name."""

    def __init__(self, source: Source, columns: dict[str, list[str]]) -> None:
        self.source, self.columns = source, columns
        self.axes: list[str] = []
        self.volume: float | None = None
        """Of a block, if the table shows it."""
        self.top = 0.0
        """The highest centre's z, if the table has centres."""
        self.tonnes = guessing.usual_column((*names.TONNES, "dry"), columns, headers.TONNAGES)
        self.density = guessing.usual_column(
            names.DENSITY + names.TONNAGE_FACTOR, columns, headers.DENSITIES
        )
        if self.tonnes and self.density and self.tonnes.column == self.density.column:
            self.tonnes = None
        self.blocks = [*self._grid(), *self._mass(), *self._labels()]

    @property
    def unused(self) -> dict[str, list[str]]:
        """The columns that `[blocks]` leaves. Datamine's ZINC is a size, and no metal."""
        used = [*(key.value for key in self.blocks if key.is_set), *self.axes]
        used += names.usual_axes(names.SIZES, self.source.header)
        return {name: found for name, found in self.columns.items() if name not in used}

    @property
    def size(self) -> list[float]:
        size = next(key.value for key in self.blocks if key.name == "size")
        return np.array(size, float).tolist()

    def has_blanks(self, name: str) -> bool:
        columns = self.columns[name]
        table = self.source.table(columns)
        cells = [table.numbers(column, allow_missing=True) for column in columns]
        return not (np.abs(cells) < HUGE_CODE).all()

    def amounts(self, name: str) -> Floats:
        """The numbers above 0 in a column; none if it holds text."""
        column = self.columns[name][0]
        try:
            numbers = self.source.table([column]).numbers(column, allow_missing=True)
        except InputError:
            return np.empty(0)
        return numbers[(numbers > 0) & (numbers < HUGE_CODE)]

    def units(self, grade_units: list[str]) -> list[Key]:
        """Any one US unit suggests the others."""
        by_axis = (headers.stated_units(axis, headers.LENGTHS) for axis in self.axes)
        stated = next(filter(None, by_axis), ())
        seen = [key.value for key in self.blocks if key.name.endswith("_unit")]
        is_us = any(unit in US_UNITS for unit in (*stated, *seen, *grade_units))
        length = stated[0] if stated else "ft" if is_us else "m"
        is_borne_out = False
        if self.tonnes and self.volume and not stated:
            unit = str(seen[0]) if seen else "t"
            density = self._whole_block() * TONNAGE_UNITS[unit] / self.volume
            is_borne_out = is_rock(density)
            length = "m" if is_borne_out else "ft" if is_rock(density / FOOT**3) else length
        is_us |= length == "ft"
        length_doubt = "" if stated or is_borne_out else "m or ft"
        mass_doubt = "t, st (short) or lt (long)" if is_us else ""
        return [
            Key("length", length, "of every length", length_doubt),
            Key("mass", "st" if is_us else "t", "the ton of every cost and limit", mass_doubt),
        ]

    def _whole_block(self) -> float:
        """The figure that the column of tonnes gives a block that is not cut by the surface."""
        amounts = self.amounts(self.tonnes.column) if self.tonnes else np.empty(0)
        return float(np.quantile(amounts, 0.9, method="higher")) if len(amounts) else 0.0

    def _grid(self) -> Iterator[Key]:
        source = self.source
        unknown = Key("size", [USUAL_SIZE] * 3, doubt="along x, y and z")
        downwards = Key("levels", "down", doubt="if the first level is the top one", is_set=False)
        try:
            axes, are_indices = find_axes(source, Blocks(size=(1, 1, 1)))
        except InputError:
            doubt = f"columns of centres, among {source.first_columns}"
            yield from (Key("coordinates", ["x", "y", "z"], doubt=doubt), unknown)
            return
        if not axes:
            assert isinstance(source, Gslib)
            if not source.grid:
                yield Key("grid", [1, 1, 1], doubt="nx, ny and nz")
            doubt = "the file's 1 may only be a default" if source.size == (1, 1, 1) else ""
            yield Key("size", source.size, doubt=doubt) if source.size else unknown
        elif are_indices:
            yield from (Key("indices", axes), unknown, downwards)
        else:
            self.axes = axes
            yield from self._centres(downwards)

    def _centres(self, downwards: Key) -> Iterator[Key]:
        header, axes = self.source.header, self.axes
        sizes = names.usual_axes(names.SIZES, header)
        table = self.source.table([*axes, *sizes])
        xyz = np.column_stack([table.numbers(axis) for axis in axes])
        self.top = float(xyz[:, 2].max())
        if not sizes and counts_blocks(xyz):
            if self._whole_block() > HEAVIEST_ROCK:
                yield Key("indices", axes, doubt="these seem to count blocks, not to measure")
            else:
                yield Key("coordinates", axes, doubt="if these count blocks, the key is indices")
            yield from (Key("size", [1.0] * 3, doubt="the true size along x, y and z"), downwards)
            return
        rivals = names.usual_axes(names.CENTRES, [name for name in header if name not in axes])
        yield Key("coordinates", axes, "centres, z up", f"or {', '.join(rivals)}" if rivals else "")
        if sizes:
            extent = np.column_stack([table.numbers(column) for column in sizes])
            size = extent.max(axis=0)
            is_whole = (extent >= size * (1 - ROUNDING)).all(axis=1)
            rotation = detection.geometry(xyz[is_whole]).rotation if is_whole.sum() > 8 else 0
            doubt = "" if is_whole.all() else "of a parent; these are the largest in the file"
            if not is_whole.all():
                yield Key("sizes", sizes, "sub-blocks are merged into their parents")
            lengths = size.tolist()
        else:
            steps, rotation = detection.geometry(xyz)
            longest = max(step.length for step in steps) or USUAL_SIZE
            lengths = [step.length or longest for step in steps]
            doubt = "; ".join(dict.fromkeys(step.doubt for step in steps if step.doubt))
        if all(lengths) and detection.UNSEEN not in doubt:
            self.volume = float(np.prod(lengths))
        yield Key("size", lengths, doubt=doubt)
        if rotation:
            doubt = "fitted to the centres" if rotation != round(rotation, 2) else ""
            yield Key("rotation", rotation, "of the grid's y axis, clockwise from north", doubt)

    def _mass(self) -> Iterator[Key]:
        if self.tonnes:
            yield Key("tonnes", self.tonnes.column, doubt=self.tonnes.doubt)
            yield from self._tonnes_unit(self.tonnes.column)
            return
        if self.density:
            yield Key("density", self.density.column, doubt=self.density.doubt)
            yield from self._density_unit(self.density.column)
        else:
            yield Key("density", USUAL_DENSITY, doubt="t/m3, or a column; or give tonnes")
        if fraction := guessing.usual_column(names.FRACTION, self.columns):
            doubt = f"only if it is the share of each block that is rock; {fraction.doubt}"
            yield Key("fraction", fraction.column, doubt=doubt.rstrip("; "))

    def _tonnes_unit(self, column: str) -> Iterator[Key]:
        """The unit that the name states. If it may mean several, the one that makes rock."""
        stated = headers.stated_units(column, headers.TONNAGES)
        choices = stated or ("t", "kt", "Mt")
        density = self._whole_block() / (self.volume or np.inf)
        cubes = (1, FOOT**3)
        fits = (u for u in choices for cube in cubes if is_rock(density * TONNAGE_UNITS[u] / cube))
        unit = next(fits, choices[0])
        is_sure = len(choices) == 1 or (unit == "t" and "tonne" in column.lower())
        doubt = "" if is_sure else "t, kt, Mt, st (short) or lt (long)"
        yield Key("tonnes_unit", unit, doubt=doubt)

    def _density_unit(self, column: str) -> Iterator[Key]:
        stated, amounts = headers.stated_units(column, headers.DENSITIES), self.amounts(column)
        typical = float(np.median(amounts)) if len(amounts) else USUAL_DENSITY
        choices = stated or tuple(DENSITY_UNITS)
        unit = next((u for u in choices if is_rock(typical, u)), None)
        is_sure = unit == "t/m3" or (unit and len(stated) == 1)
        doubt = f"a typical figure is {typical:g}; the units are {', '.join(DENSITY_UNITS)}"
        yield Key("density_unit", unit or choices[0], doubt="" if is_sure else doubt)

    def _labels(self) -> Iterator[Key]:
        if material := guessing.usual_column(names.MATERIAL, self.columns):
            yield Key("material", material.column, "what `accepts` lists", material.doubt)
        if realisation := names.usual(names.REALISATIONS, self.source.header):
            yield Key("realisation", realisation, "a row for each block in each realisation")
        remark = "if any negative number means that there is no value"
        yield Key("negative", "missing", remark, is_set=False)
