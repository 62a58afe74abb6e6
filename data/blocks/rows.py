"""A block model's rows as one table, however its realisations are laid out."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.assumptions.inputs import Inputs
from pitwise.data.blocks.columns import Columns, find_columns
from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import check_memory, check_size
from pitwise.data.kernels.arrays import Ints
from pitwise.data.schema.ground import Blocks
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.tables import names
from pitwise.data.tables.gslib import Gslib
from pitwise.data.tables.micromine import StatedGrid
from pitwise.data.tables.source import BYTES_PER_CELL, Source
from pitwise.data.tables.table import Table

GRID_AXES = ["(ix)", "(iy)", "(iz)"]


@dataclass(frozen=True, eq=False)
class BlockRows:
    """`layer` [R] is each row's realisation, as an index into `layers`, where rows have one."""

    table: Table
    columns: Columns
    keys: Blocks
    """The case's, with what the file itself says of its grid."""
    spec: CaseSpec
    layer: Ints
    layers: list[str]
    notes: list[str]
    stated_grid: StatedGrid | None

    @property
    def formulas_on_blocks(self) -> dict[str, str]:
        """By key, the formulas that are worked out on finished blocks."""
        return self.spec.formulas_by_key() | {
            f"destinations.{name}.value": value
            for name, value in self.spec.values.items()
            if isinstance(value, str) and name not in self.columns.values
        }

    @property
    def tonnes_unit(self) -> str:
        return self.keys.tonnes_unit or self.spec.units.mass


def block_files(pattern: Path) -> list[Path]:
    """The file, or those that a name with `{s}` stands for, in order of number."""
    if names.REALISATION not in pattern.name:
        return [pattern] if pattern.is_file() else []
    listed = [file.name for file in pattern.parent.glob("*") if file.is_file()]
    return [pattern.with_name(name) for _, name in sorted(names.numbered(pattern.name, listed))]


def read_files(files: list[Path], keys: Blocks, spec: CaseSpec, inputs: Inputs) -> BlockRows:
    """One file, or one for each realisation."""
    sources = (
        inputs.open_table(file, keys.sheet, keys.encoding, keys.decimal, keys.header)
        for file in files
    )
    first = read_rows(next(sources), keys, spec)
    if len(files) == 1:
        return first
    check_size(files[0], 0, len(files))
    check_memory(files[0], BYTES_PER_CELL * first.table.cells.size * len(files))
    parts = [first, *(read_rows(source, keys, spec) for source in sources)]
    needed = first.columns.needed
    for part in parts:
        if len(part.layers) > 1 or part.columns.width > 1:
            raise InputError(
                f"{part.table.source}: holds several realisations, but should hold one"
            )
        if len(part.columns.needed) != len(needed):
            raise InputError(f"{part.table.source}: its columns differ from those of {files[0]}")
    layers = [file.name for file in files]
    layer = np.repeat(np.arange(len(parts)), [len(part.layer) for part in parts])
    cells = [part.table.cells[part.columns.needed].set_axis(needed, axis=1) for part in parts]
    table = replace(
        first.table,
        source=str(files[0].with_name(Path(keys.file or "").name)),
        cells=pd.concat(cells, ignore_index=True),
        lines=np.concatenate([part.table.lines for part in parts]),
        files=pd.Categorical.from_codes(layer, layers),
    )
    return replace(first, table=table, layer=layer, layers=layers)


def read_rows(source: Source, keys: Blocks, spec: CaseSpec) -> BlockRows:
    columns = find_columns(source, keys, spec)
    grid = keys.grid or (source.grid if isinstance(source, Gslib) else ())
    if not (columns.realisation or columns.sizes):
        check_size(source.name, math.prod(grid) if grid else source.n_rows, columns.width)
    table = source.table(columns.needed, columns.words)
    layer = np.zeros(len(table.lines), np.int64)
    rows = BlockRows(
        table, columns, keys, spec, layer, ["1"], list(source.notes), source.stated_grid
    )
    if columns.realisation:
        rows = _long(rows)
    elif grid:
        rows = _stacked(rows, grid, source)
    elif not columns.axes:
        raise InputError(f"{source.name}: does not give its grid; set blocks.grid = [nx, ny, nz]")
    if len(rows.layers) > 1 and columns.width > 1:
        raise InputError(f"{source.name}: has realisations both in rows and in columns")
    return rows


def _long(rows: BlockRows) -> BlockRows:
    """A column numbers or names each row's realisation."""
    if not rows.columns.axes:
        raise InputError(f"{rows.table.source}: rows that name a realisation need coordinates")
    codes, words = rows.table.labels(rows.columns.realisation[0])
    layers = sorted(set(words), key=lambda word: (len(word), word))
    check_size(rows.table.source, 0, len(layers))
    return replace(rows, layer=np.array(list(map(layers.index, words)))[codes], layers=layers)


def _stacked(rows: BlockRows, grid: tuple[int, ...], source: Source) -> BlockRows:
    """Whole grids follow one another, with x running fastest, then y, then z."""
    table, columns, keys = rows.table, rows.columns, rows.keys
    count, rest = divmod(len(table.lines), math.prod(grid))
    stated = source.realisations if isinstance(source, Gslib) else None
    if rest or count < (stated or 1):
        if columns.axes and not keys.grid:
            return rows
        raise InputError(
            f"{source.name}: {len(table.lines):,} rows do not make {stated or 'whole'} grid(s) of "
            f"{' x '.join(map(str, grid))}; is the file truncated, or blocks.grid wrong?"
        )
    layer, *index = np.unravel_index(np.arange(len(table.lines)), (count, *grid[::-1]))
    if not columns.axes:
        cells = table.cells.assign(**dict(zip(GRID_AXES, index[::-1], strict=True)))
        table, columns = replace(table, cells=cells), replace(columns, axes=GRID_AXES)
        if isinstance(source, Gslib) and source.size and not keys.origin:
            keys = keys.model_copy(update={"origin": _origin(source, keys)})
    layers = [str(s + 1) for s in range(count)]
    return replace(rows, table=table, columns=columns, keys=keys, layer=layer, layers=layers)


def _origin(source: Gslib, keys: Blocks) -> tuple[float, ...]:
    if not np.allclose(source.size, keys.size):
        raise InputError(
            f"{source.name}, line 2: its cells measure {list(source.size)}, but blocks.size is "
            f"{list(keys.size)}; correct that, or set blocks.origin to override the file's grid"
        )
    return tuple(np.subtract(source.first_centre, np.divide(source.size, 2)))
