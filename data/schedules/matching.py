"""Which block of a case each row of a table means: by its coordinates, or else by its number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pitwise.data.blocks.columns import find_sizes
from pitwise.data.blocks.file_axes import FileAxes
from pitwise.data.blocks.grid import grid_steps
from pitwise.data.blocks.placing import grid_axes
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.figures import point
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.minelib.instance import MineLibInstance
from pitwise.data.order.precedence import NONE
from pitwise.data.tables import names
from pitwise.data.tables.source import Source
from pitwise.data.tables.table import Table, first_repeat

BLOCK, MINE = "block", "mine"
HIGHEST_ID = np.iinfo(np.int32).max
SEVERAL = -2
# A centre may be written a whole unit of length off, held between these shares of a block.
LEAST_ROUNDING, MOST_ROUNDING = 0.1, 0.4


class Axes(NamedTuple):
    """One way to read positions from three columns of a table."""

    columns: tuple[str, ...]
    as_in_block_file: bool = False
    """Whether they are the block file's indices or depths, and not centres as results give them."""

    def __str__(self) -> str:
        meaning = "the block file gives them" if self.as_in_block_file else "centres with z up"
        return f"{', '.join(self.columns)} as {meaning}"


class Keys(NamedTuple):
    """The columns that say which block a row means. Those that a table lacks are empty."""

    block: list[str]
    readings: list[Axes]
    """Every way in which the table might give positions."""
    sizes: list[str]
    mine: list[str]

    @property
    def names(self) -> list[str]:
        axes = (column for reading in self.readings for column in reading.columns)
        return list(dict.fromkeys([*self.block, *axes, *self.sizes, *self.mine]))


class Match(NamedTuple):
    """The blocks that a table's rows mean, under one reading of its positions."""

    axes: Axes
    xyz: Floats
    """[R, 3] As the table gives them."""
    block: Ints
    """[R] An index into the case's blocks, NONE or SEVERAL."""
    number: Floats | Ints
    """[R] The block's number in the table, or NaN."""
    differs: Bools
    """[R] Whether that is the number of some other block."""


class MineGrid(NamedTuple):
    """One mine's blocks, as indices into the case's, with their size and the grid's bearing."""

    blocks: Ints
    size: Floats
    rotation: float = 0.0
    file_axes: FileAxes | None = None

    def centres(self, xyz: Floats, axes: Axes) -> Floats:
        return self.file_axes.centres(xyz) if self.file_axes and axes.as_in_block_file else xyz

    def in_blocks(self, xyz: Floats) -> Floats:
        return xyz @ grid_axes(self.rotation).T / self.size

    def reach(self, extent: Floats) -> Floats:
        """How many blocks from a centre a row of this extent may lie. A sub-block lies further."""
        rounding = np.clip(1 / self.size, LEAST_ROUNDING, MOST_ROUNDING)
        return np.minimum(rounding + np.fmax(1 - extent / self.size, 0) / 2, 0.5 - 1e-6)


@dataclass(frozen=True, eq=False)
class BlockFinder:
    """The numbers [N] of a case's blocks and, if it has them, their centres and mines."""

    ids: Ints
    xyz: Floats | None
    grids: dict[str, MineGrid]

    @classmethod
    def of(cls, source: Case | MineLibInstance) -> Self:
        if isinstance(source, Case):
            grids = {
                name: MineGrid(
                    np.flatnonzero(source.pit_of == number),
                    np.array(pit.blocks.size),
                    pit.blocks.rotation,
                    source.file_axes[number] if source.file_axes else None,
                )
                for number, (name, pit) in enumerate(source.spec.pits.items())
            }
            return cls(source.ids, source.blocks.xyz, grids)
        ids, xyz = source.ids, source.xyz
        return cls(ids, xyz, {} if xyz is None else {"": MineGrid(ids, np.array(grid_steps(xyz)))})

    def columns_in(self, source: Source, is_of_a_run: bool = False) -> Keys:
        """A table that a run wrote has centres, whatever the block file has."""
        block = _present(source, BLOCK)
        if self.xyz is None:
            if not block:
                raise InputError(
                    f"{source.name}: needs a column {BLOCK!r}, as the case has no coordinates"
                )
            return Keys(block, [], [], [])
        readings = self._readings(source)[: 1 if is_of_a_run else None]
        if not (block or readings):
            own = (grid.file_axes.columns for grid in self.grids.values() if grid.file_axes)
            choices = dict.fromkeys(
                ["x, y and z", *(f"{c[0]}, {c[1]} and {c[2]}" for c in own if c)]
            )
            raise InputError(
                f"{source.name}: needs the columns {', or '.join(choices)}, or a column "
                f"{BLOCK!r}; it has {source.first_columns}"
            )
        sizes = find_sizes(source.header, list(readings[0].columns)) if readings else []
        return Keys(block, readings, sizes, _present(source, MINE) if len(self.grids) > 1 else [])

    def _readings(self, source: Source) -> list[Axes]:
        usual = tuple(names.usual_axes(names.CENTRES, source.header))
        readings = [Axes(usual)]
        for axes in filter(None, (grid.file_axes for grid in self.grids.values())):
            own = tuple(map(source.column, _present(source, *axes.columns)))
            if not axes.are_centres:
                readings.append(Axes(own if axes.are_indices else own or usual, True))
            if not axes.are_indices:
                readings.append(Axes(own))
        return [reading for reading in dict.fromkeys(readings) if reading.columns]

    def find(self, table: Table, keys: Keys, needed: Bools) -> tuple[Ints, list[str]]:
        """Each row's block, and a warning if its number says otherwise than its coordinates.

        A row that is not `needed` may match none, and then has a negative index.
        """
        # A coordinate that was misread by a factor of 1,000 would match no block.
        table = replace(table, may_group_by_points=False)
        _, xyz, block, number, differs = self._best_match(table, keys, needed)
        _refuse_lost_rows(table, keys, xyz, np.where(needed, block, 0))
        _refuse_repeats(table, block, xyz if keys.sizes else None)
        if not differs.any():
            return block, []
        row = int(differs.argmax())
        return block, [
            f"{table.source}: block numbers and coordinates disagree in {differs.sum():,} row(s), "
            f"so rows were matched by their coordinates. On {table.place(row)}, block "
            f"{number[row]:.12g} at {point(xyz[row])} is the case's block {self.ids[block[row]]}."
        ]

    def _best_match(self, table: Table, keys: Keys, needed: Bools) -> Match:
        """Under the reading that matches the most rows. Two that fit alike must mean the same."""
        matches, errors = [], []
        for axes in keys.readings or [Axes(())]:
            try:
                matches.append(self._match(table, keys, axes, needed))
            except InputError as error:
                errors.append(error)
        if not matches:
            raise errors[0]

        def misfit(match: Match) -> tuple[int, int, bool]:
            lost = match.block < 0
            return int((lost & needed).sum()), int(lost.sum()), bool(match.differs.any())

        best = min(matches, key=misfit)
        for other in matches:
            conflict = needed & (other.block != best.block)
            if misfit(other) == misfit(best) and not misfit(best)[0] and conflict.any():
                row = int(conflict.argmax())
                one, another = self.ids[[best.block[row], other.block[row]]]
                raise InputError(
                    f"{table.source}, {table.place(row)}: is block {one} with {best.axes}, but "
                    f"block {another} with {other.axes}, and every row fits both readings; "
                    f"add a column {BLOCK!r} of block numbers"
                )
        return best

    def _match(self, table: Table, keys: Keys, axes: Axes, needed: Bools) -> Match:
        given = _triples(table, axes.columns)
        placed = ~np.isnan(given).all(axis=1)
        for axis, values in zip(axes.columns, given.T, strict=False):
            table.refuse(np.isnan(values) & (placed | (not keys.block)), axis, "is not a number")
        number = _loose_numbers(table) if placed.all() else block_numbers(table)
        named = pd.Index(self.ids).get_indexer(number)
        table.refuse(needed & ~placed & (named < 0), BLOCK, "is not a block of this case")

        block, extent = np.where(placed, NONE, named), _triples(table, keys.sizes)
        mine = table.choices(MINE, list(self.grids)) if keys.mine else None
        agrees = np.zeros(len(block), bool)
        for index, grid in enumerate(self.grids.values()):
            xyz = grid.centres(given, axes)
            may_be_here = np.full(len(block), mine is None) | (mine == index)
            is_named_here = np.isin(named, grid.blocks)
            cause = "is in another mine; numbers run on from one mine to the next"
            table.refuse(~placed & is_named_here & ~may_be_here, BLOCK, cause)
            rows = np.flatnonzero(placed & may_be_here & ~agrees)
            lies_there = self._lie_at(grid, named[rows], xyz[rows], extent[rows])
            agrees[rows] = is_named_here[rows] & lies_there
            rows = rows[~agrees[rows]]
            here = self._blocks_at(grid, xyz[rows], extent[rows])
            rows, here = rows[here != NONE], here[here != NONE]
            block[rows] = np.where(block[rows] == NONE, here, SEVERAL)
        block[agrees] = named[agrees]
        differs = (block >= 0) & (block != named) & ~np.isnan(number)
        return Match(axes, given, block, number, differs)

    def _lie_at(self, grid: MineGrid, blocks: Ints, xyz: Floats, extent: Floats) -> Bools:
        assert self.xyz is not None
        offset = np.abs(grid.in_blocks(xyz - self.xyz[blocks]))
        return np.all(offset <= grid.reach(extent), axis=1)

    def _blocks_at(self, grid: MineGrid, xyz: Floats, extent: Floats) -> Ints:
        """The block of this mine at each point: NONE, an index, or SEVERAL."""
        from scipy.spatial import KDTree

        assert self.xyz is not None
        if not len(xyz):
            return np.empty(0, int)
        tree = KDTree(grid.in_blocks(self.xyz[grid.blocks]), balanced_tree=False)
        _, near = tree.query(grid.in_blocks(xyz), k=2, p=np.inf, distance_upper_bound=0.5)
        first, second = np.append(grid.blocks, NONE)[near.T]
        is_there = (first != NONE) & self._lie_at(grid, first, xyz, extent)
        is_shared = (second != NONE) & self._lie_at(grid, second, xyz, extent)
        return np.select([is_shared, is_there], [SEVERAL, first], NONE)


def block_numbers(table: Table) -> Ints:
    """The column of block numbers, in which none may come twice."""
    number = table.integers(BLOCK, HIGHEST_ID)
    if repeat := first_repeat(number):
        earlier, later = repeat
        raise InputError(
            f"{table.source}, {table.place(later)}: "
            f"block {number[later]} is also on {table.place(earlier)}"
        )
    return number


def _present(source: Source, *columns: str) -> list[str]:
    """These columns if the table has them all, or else none."""
    return list(columns) if all(names.spellings(c, source.header) for c in columns) else []


def _loose_numbers(table: Table) -> Floats:
    """Beside coordinates, `block` may be absent or hold another tool's names. Those are NaN."""
    if BLOCK not in table.cells:
        return np.full(len(table.lines), np.nan)
    return pd.to_numeric(table.cells[BLOCK], errors="coerce").to_numpy(float, na_value=np.nan)


def _triples(table: Table, columns: Sequence[str]) -> Floats:
    """[R, 3] NaN where a cell is blank, or everywhere if the table has no such columns."""
    if not columns:
        return np.full((len(table.lines), 3), np.nan)
    return np.column_stack([table.numbers(column, allow_missing=True) for column in columns])


def _refuse_lost_rows(table: Table, keys: Keys, xyz: Floats, block: Ints) -> None:
    if (lost := block < 0).any():
        row = int(lost.argmax())
        if block[row] == SEVERAL:
            cause = f"is the centre of several blocks; add a column {MINE!r} or {BLOCK!r}"
        else:
            cause = (
                f"is mined, but is not the centre of a block of this case ({lost.sum():,} such "
                "row(s)); is it air, above geometry.surface, or in other coordinates?"
            )
            if keys.block:
                cause += " To match by block number, remove the coordinates"
        raise InputError(f"{table.source}, {table.place(row)}: {point(xyz[row])} {cause}")


def _refuse_repeats(table: Table, block: Ints, sub_blocks: Floats | None) -> None:
    """A block has one row, or one for each of its sub-blocks, if their centres are given."""
    rows = np.flatnonzero(block >= 0)
    keys = block[rows]
    if sub_blocks is not None:
        parts = pd.DataFrame(sub_blocks[rows]).assign(block=keys)
        keys = pd.util.hash_pandas_object(parts, index=False).to_numpy()
    if repeat := first_repeat(keys):
        earlier, later = (table.place(rows[at]) for at in repeat)
        raise InputError(f"{table.source}, {later}: this block is also on {earlier}")
