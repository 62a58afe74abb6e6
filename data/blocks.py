"""The block model, and how a table's columns become one."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.csv_file import CsvFile
from pitwise.data.errors import InputError
from pitwise.data.grid import AXES, read_centres
from pitwise.data.schema import Blocks, Metal
from pitwise.data.table import Table
from pitwise.data.text import suggestion
from pitwise.data.units import GRADE_UNITS, GRAMS_IN_A_TONNE

REALISATION = "{s}"
HEAVIEST_BLOCK = 1e15  # Tonnes. More is a code for a missing value.


@dataclass(frozen=True, eq=False)
class BlockModel:
    """N blocks in S equally likely realisations. What they all share is broadcast, not copied."""

    xyz: Floats  # [N, 3] centres, z up
    tonnes: Floats  # [N, S]
    grades: dict[str, Floats]  # [N, S] by metal, in its own unit
    material: Ints | None  # [N, S] int16 indices into `materials`
    materials: tuple[str, ...]

    @property
    def n_blocks(self) -> int:
        return self.tonnes.shape[0]

    @property
    def n_realisations(self) -> int:
        return self.tonnes.shape[1]


def read_blocks(path: Path, keys: Blocks, metals: dict[str, Metal]) -> BlockModel:
    """Read the columns that the case names from a block file."""
    file = CsvFile(path)
    columns = _match_columns(path, file.header, keys, metals)
    needed = [*AXES, *(name for names in columns.values() for name in names)]
    words = columns[keys.material] if keys.material else []
    return _block_model(file.table(needed, words), columns, keys, metals)


def stacked(models: list[BlockModel]) -> BlockModel:
    """Several mines' blocks, one mine after another."""
    if len(models) == 1:
        return models[0]
    realisations = max(model.n_realisations for model in models)
    materials = tuple(sorted({name for model in models for name in model.materials}))

    def joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
        return np.vstack([np.broadcast_to(a, (len(a), realisations)) for a in arrays])

    codes = [
        np.searchsorted(materials, m.materials).astype(np.int16)[m.material]
        for m in models
        if m.material is not None
    ]
    return BlockModel(
        np.vstack([model.xyz for model in models]),
        joined(model.tonnes for model in models),
        {metal: joined(model.grades[metal] for model in models) for metal in models[0].grades},
        joined(codes) if len(codes) == len(models) else None,
        materials if len(codes) == len(models) else (),
    )


def _match_columns(
    path: Path, header: list[str], keys: Blocks, metals: dict[str, Metal]
) -> dict[str, list[str]]:
    """The columns that each of the case's patterns stands for, in order of realisation."""
    patterns = [keys.tonnes, *(metal.grade for metal in metals.values())]
    patterns += [keys.material] if keys.material else []
    numbered = {p: _numbered_columns(path, header, p) for p in patterns if REALISATION in p}
    numbers = sorted(set().union(*numbered.values()))
    for pattern, found in numbered.items():
        if missing := [number for number in numbers if number not in found]:
            raise InputError(
                f"{path}: no column {pattern.replace(REALISATION, str(missing[0]))!r}; "
                f"{pattern!r} has {len(found)} of the file's {len(numbers)} realisations"
            )
    return {p: [numbered[p][s] for s in numbers] if p in numbered else [p] for p in patterns}


def _numbered_columns(path: Path, header: list[str], pattern: str) -> dict[int, str]:
    shape = re.compile("([0-9]+)".join(map(re.escape, pattern.split(REALISATION))))
    found: dict[int, str] = {}
    for match in filter(None, map(shape.fullmatch, header)):
        name, number = match[0], int(match[1])
        if found.setdefault(number, name) != name:
            raise InputError(f"{path}: {found[number]!r} and {name!r} are the same realisation")
    if not found:
        hint = suggestion(pattern, (re.sub("[0-9]+", REALISATION, name) for name in header))
        raise InputError(f"{path}: no column matches {pattern!r}; {hint}")
    return found


def _block_model(
    table: Table, columns: dict[str, list[str]], keys: Blocks, metals: dict[str, Metal]
) -> BlockModel:
    shape = len(table.lines), max(map(len, columns.values()))

    def amounts(pattern: str, most: float, unit: str) -> Floats:
        values = np.column_stack([_amount(table, name, most, unit) for name in columns[pattern]])
        return np.broadcast_to(values, shape)

    xyz = read_centres(table, keys.size)
    tonnes = amounts(keys.tonnes, HEAVIEST_BLOCK, "t")
    grades = {
        name: amounts(metal.grade, GRAMS_IN_A_TONNE / GRADE_UNITS[metal.unit], metal.unit)
        for name, metal in metals.items()
    }
    if keys.material is None:
        return BlockModel(xyz, tonnes, grades, None, ())
    material, materials = _materials(table, columns[keys.material])
    return BlockModel(xyz, tonnes, grades, np.broadcast_to(material, shape), materials)


def _amount(table: Table, column: str, most: float, unit: str) -> Floats:
    values = table.numbers(column)
    table.refuse(values < 0, column, "is negative")
    table.refuse(values > most, column, f"is impossible: above {most:g} {unit}")
    return values


def _materials(table: Table, columns: list[str]) -> tuple[Ints, tuple[str, ...]]:
    labels = [table.labels(column) for column in columns]
    materials = sorted({word for _, words in labels for word in words})
    if len(materials) > np.iinfo(np.int16).max:
        raise InputError(
            f"{table.source}, column {columns[0]}: {len(materials):,} materials are too many; "
            "does blocks.material name the right column?"
        )
    codes = [np.searchsorted(materials, words).astype(np.int16)[rows] for rows, words in labels]
    return np.column_stack(codes), tuple(materials)
