"""From a table's rows to blocks: realisations side by side, sub-blocks merged and air left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pitwise.data.blocks.attributes import Attributes, read_attributes
from pitwise.data.blocks.averaged_amounts import averaged_amount_warnings
from pitwise.data.blocks.contents import Contents, read_contents
from pitwise.data.blocks.model import BlockModel, Listed
from pitwise.data.blocks.placing import ROUNDING, Places
from pitwise.data.blocks.rows import BlockRows
from pitwise.data.errors import InputError
from pitwise.data.figures import point
from pitwise.data.files.size_limits import check_size
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.tables.table import first_repeat


def gather_blocks(rows: BlockRows, places: Places, notes: list[str], warnings: list[str]) -> Listed:
    contents = read_contents(rows, places, notes)
    cell = np.ravel_multi_index(tuple(places.cells.T), places.cells.max(axis=0) + 1)
    block, layers = pd.factorize(cell)[0], len(rows.layers)
    first_row = np.unique(block, return_index=True)[1]
    check_size(rows.table.source, len(first_row), layers * rows.columns.width)
    slot = block * layers + rows.layer
    _check_overlap(rows, places, slot)
    _check_complete(rows, places, slot, first_row)

    kept = np.bincount(block, ~contents.air) > 0
    attributes = read_attributes(rows, block, contents.tonnes.mean(axis=1), places.are_sub_blocks)
    if not contents.tonnes.any():
        raise InputError(f"{rows.table.source}: every block is air, or weighs nothing")
    if contents.air.any():
        notes.append(f"Took {contents.air.sum():,} row(s) as air: named so, or without tonnes.")
    if weightless := (~contents.tonnes.any(axis=1) & ~contents.air).sum():
        notes.append(f"Kept {weightless:,} row(s) of 0 tonnes, which hold no metal.")
    lines = rows.table.lines
    if places.are_sub_blocks:
        notes.append(f"Merged {len(block):,} rows of sub-blocks into {kept.sum():,} blocks.")
        if means := [name for name, column in contents.named.items() if not is_text(column)]:
            notes.append(f"Gave each parent the tonnage-weighted mean of {', '.join(means)}.")
        warnings += averaged_amount_warnings(rows, contents, slot)
        lines = lines[_row_to_name(contents, slot)]
        contents = _merged(contents, slot)
    row_of = None if places.are_sub_blocks or layers == 1 else np.argsort(slot)
    shape = int(kept.sum()), layers * rows.columns.width

    def by_block(values: np.ndarray) -> np.ndarray:
        values = (values if row_of is None else values[row_of]).reshape(len(kept), -1)
        return np.broadcast_to(values if kept.all() else values[kept], shape)

    firsts, tonnes = first_row[kept], by_block(contents.tonnes)
    corner = places.cells[firsts].min(axis=0)
    values = {
        name: np.where(tonnes > 0, value, 0.0)
        if isinstance(value, float)
        else by_block(contents.values[name])
        for name, value in rows.spec.values.items()
        if isinstance(value, float) or name in contents.values
    }
    model = BlockModel(
        places.xyz[firsts],
        tonnes,
        {metal: by_block(grade) for metal, grade in contents.grades.items()},
        values,
        None if contents.material is None else by_block(contents.material),
        contents.materials,
        places.cells[firsts] - corner,
        Attributes._make(values[kept] for values in attributes),
        {name: by_block(column) for name, column in contents.named.items()},
        by_block(lines),
    )
    air = places.cells[first_row[~kept]] - corner
    return Listed(model, firsts, air, list(dict.fromkeys(notes)))


def _row_to_name(contents: Contents, slot: Ints) -> Ints:
    """For each slot, the first row that lacks a number which formulas use, or else its first."""
    is_whole = np.ones(len(slot), bool)
    for column in contents.named.values():
        is_whole &= ~(pd.isna(column) & (contents.tonnes > 0)).any(axis=1)
    order = np.argsort(is_whole, kind="stable")
    return order[np.unique(slot[order], return_index=True)[1]]


def _merged(contents: Contents, slot: Ints) -> Contents:
    """A row for each slot: its rows' tonnes, metal and value, mean numbers and heaviest words."""

    def total(values: Floats) -> Floats:
        return np.column_stack([np.bincount(slot, column) for column in values.T])

    tonnes = total(contents.tonnes)

    def mean(values: Floats) -> Floats:
        weighted = np.where(contents.tonnes > 0, values * contents.tonnes, 0)
        return total(weighted) / np.where(tonnes > 0, tonnes, 1)

    def heaviest(labels: np.ndarray) -> np.ndarray:
        shape, choices = np.broadcast_shapes(tonnes.shape, labels.shape[1:]), np.unique(labels)
        found, most = np.full(shape, choices[0], labels.dtype), np.zeros(shape)
        for label in choices:
            weight = total((labels == label) * contents.tonnes)
            found[weight > most] = label
            most = np.maximum(most, weight)
        return found

    return replace(
        contents,
        tonnes=tonnes,
        grades={metal: mean(grade) for metal, grade in contents.grades.items()},
        values={name: total(value) for name, value in contents.values.items()},
        material=None if contents.material is None else heaviest(contents.material),
        named={name: (heaviest if is_text(c) else mean)(c) for name, c in contents.named.items()},
    )


def _check_overlap(rows: BlockRows, places: Places, slot: Ints) -> None:
    table, keys = rows.table, slot
    if places.are_sub_blocks:
        fill = np.bincount(slot, places.volume)[slot] / np.prod(rows.keys.size)
        cause = "is in a parent that its sub-blocks overfill; do some overlap?"
        table.refuse(fill > 1 + 3 * ROUNDING, rows.columns.axes[0], cause)
        own = table.cells[rows.columns.axes].assign(**{"(slot)": slot})
        keys = pd.util.hash_pandas_object(own, index=False).to_numpy()
    if repeat := first_repeat(keys):
        earlier, later = repeat
        is_long = len(rows.layers) == 1 and len(slot) >= 2 * (slot.max() + 1)
        hint = "; if rows are realisations, name their column in blocks.realisation"
        raise InputError(
            f"{table.source}, {table.place(later)}: duplicate block; "
            f"{point(places.xyz[later])} is also on {table.place(earlier)}{hint if is_long else ''}"
        )


def _check_complete(rows: BlockRows, places: Places, slot: Ints, first_row: Ints) -> None:
    layers = len(rows.layers)
    present = np.zeros(len(first_row) * layers, bool)
    present[slot] = True
    if not present.all():
        block, layer = divmod(int(present.argmin()), layers)
        row = int(first_row[block])
        raise InputError(
            f"{rows.table.source}: realisation {rows.layers[layer]} has "
            f"{present[layer::layers].sum():,} of the {len(first_row):,} blocks; it lacks "
            f"{point(places.xyz[row])}, which is on {rows.table.place(row)}"
        )
