"""Which block of a case each row of a table means: by its coordinates, or else by its number."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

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


class Keys(NamedTuple):
    """The columns that say which block a row means. Those that a table lacks are empty."""

    block: list[str]
    axes: list[str]
    sizes: list[str]
    mine: list[str]

    @property
    def names(self) -> list[str]:
        return [name for columns in self for name in columns]


class MineGrid(NamedTuple):
    """One mine's blocks, as indices into the case's, with their size and the grid's bearing."""

    blocks: Ints
    size: Floats
    rotation: float = 0.0
    axes: tuple[str, ...] = ()
    """What the case calls its coordinates, if it names them."""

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
                    pit.blocks.coordinates or (),
                )
                for number, (name, pit) in enumerate(source.spec.pits.items())
            }
            return cls(source.ids, source.blocks.xyz, grids)
        ids, xyz = source.ids, source.xyz
        return cls(ids, xyz, {} if xyz is None else {"": MineGrid(ids, np.array(grid_steps(xyz)))})

    def columns_in(self, source: Source) -> Keys:
        def present(*columns: str) -> list[str]:
            return list(columns) if all(names.spellings(c, source.header) for c in columns) else []

        block = present(BLOCK)
        if self.xyz is None:
            if not block:
                raise InputError(
                    f"{source.name}: needs a column {BLOCK!r}, as the case has no coordinates"
                )
            return Keys(block, [], [], [])
        as_in_the_case = (present(*grid.axes) for grid in self.grids.values())
        axes = names.usual_axes(names.CENTRES, source.header) or max(as_in_the_case, key=len)
        if not (block or axes):
            raise InputError(
                f"{source.name}: needs the columns x, y and z, or a column {BLOCK!r}; "
                f"it has {source.first_columns}"
            )
        sizes = names.usual_axes(names.SIZES, source.header) if axes else []
        return Keys(block, axes, sizes, present(MINE) if len(self.grids) > 1 else [])

    def find(self, table: Table, keys: Keys, needed: Bools) -> tuple[Ints, list[str]]:
        """Each row's block, and a warning if its number says otherwise than its coordinates.

        A row that is not `needed` may match none, and then has a negative index.
        """
        xyz = _triples(table, keys.axes)
        placed = ~np.isnan(xyz).all(axis=1)
        for axis, values in zip(keys.axes, xyz.T, strict=False):
            table.refuse(np.isnan(values) & (placed | (not keys.block)), axis, "is not a number")
        number = _loose_numbers(table) if placed.all() else block_numbers(table)
        named = pd.Index(self.ids).get_indexer(number)
        table.refuse(needed & ~placed & (named < 0), BLOCK, "is not a block of this case")

        block, extent = np.where(placed, NONE, named), _triples(table, keys.sizes)
        mine = table.choices(MINE, list(self.grids)) if keys.mine else None
        agrees = np.zeros(len(block), bool)
        for index, grid in enumerate(self.grids.values()):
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

        _refuse_lost_rows(table, keys, xyz, np.where(needed, block, 0))
        _refuse_repeats(table, block, xyz if keys.sizes else None)
        differs = (block >= 0) & (block != named) & ~np.isnan(number)
        if not differs.any():
            return block, []
        row = int(differs.argmax())
        return block, [
            f"{table.source}: block numbers and coordinates disagree in {differs.sum():,} row(s), "
            f"so rows were matched by their coordinates. On {table.place(row)}, block "
            f"{number[row]:.12g} at {point(xyz[row])} is the case's block {self.ids[block[row]]}."
        ]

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


def _loose_numbers(table: Table) -> Floats:
    """Beside coordinates, `block` may be absent or hold another tool's names. Those are NaN."""
    if BLOCK not in table.cells:
        return np.full(len(table.lines), np.nan)
    return pd.to_numeric(table.cells[BLOCK], errors="coerce").to_numpy(float, na_value=np.nan)


def _triples(table: Table, columns: list[str]) -> Floats:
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
                cause += " To match by block number, remove x, y and z"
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
