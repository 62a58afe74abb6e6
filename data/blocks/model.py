"""The block model: the position and the contents of every block, in every realisation.

A realisation is one simulation of the deposit's uncertain geology. Array shapes use N for the
blocks, S for the realisations and T for the periods. `BlockModel` holds the rock alone, and
`Deposit` pairs it with the case file that values it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from pitwise.data.blocks.attributes import Attributes
from pitwise.data.figures import point
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.schema.spec import CaseSpec


@dataclass(frozen=True, eq=False)
class BlockModel:
    """N blocks in S realisations. An array that all realisations share is broadcast, not copied."""

    xyz: Floats
    """[N, 3] The centres, with z upwards, in the case's unit of length."""
    tonnes: Floats
    """[N, S] The mass in metric tonnes."""
    grades: dict[str, Floats]
    """[N, S] Each metal's grade, in the unit that the case gives for that metal."""
    values: dict[str, Floats]
    """[N, S] The whole block's value at each destination whose `value` is a column or a number."""
    material: Ints | None
    """[N, S] Indices (int16) into `materials`, or None if the blocks have no materials."""
    materials: tuple[str, ...]
    """The names of the materials (rock types)."""
    cells: Ints
    """[N, 3] The indices on the block's own mine's grid, from 0. The third index is the bench."""
    attributes: Attributes
    """The time windows, extra mining costs and other data that no realisation changes."""
    columns: dict[str, np.ndarray]
    """[N, S] The other numbers and text that the case's formulas use, by their name in formulas."""
    lines: Ints
    """[N, S] The line of the block file to which a message about the block should point."""

    @property
    def n_blocks(self) -> int:
        return self.tonnes.shape[0]

    @property
    def n_realisations(self) -> int:
        return self.tonnes.shape[1]

    def describe(self, block: int, realisation: int | None = None) -> str:
        """Say where a block came from and where it lies, for a message.

        A stockpile's opening stock is a block too. Its centre is NaN, and is not mentioned.
        """
        realisation_index = realisation or 0
        line = self.lines[block, realisation_index]
        origin = self.attributes.origin[block].describe(line, realisation_index)
        if np.isnan(self.xyz[block]).any():
            return origin
        where = "" if realisation is None else f", in realisation {realisation + 1}"
        return f"{origin}, at {point(self.xyz[block])}{where}"

    def repeated(self, times: int) -> Self:
        """Return a model of one realisation as this many identical realisations."""
        return self._map_realisation_arrays(
            lambda array: np.broadcast_to(array, (len(array), times))
        )

    def subset(self, blocks: Bools | Ints | slice) -> Self:
        """Return the model of these blocks alone, in every realisation."""
        return replace(
            self._map_realisation_arrays(lambda array: _rows_of(array, blocks)),
            xyz=self.xyz[blocks],
            cells=self.cells[blocks],
            attributes=Attributes._make(array[blocks] for array in self.attributes),
        )

    def with_realisations(self, realisations: slice) -> Self:
        """Return the model of every block, in these realisations alone."""
        return self._map_realisation_arrays(lambda array: array[:, realisations])

    def averaged(self, probability: Floats) -> Self:
        """Return a model of one realisation, which is the average of the S realisations.

        `probability` [S] weights them. Each block gets its expected tonnes and values, and its
        likeliest material. Its grade is the expected metal divided by the expected tonnes.
        """
        weight = probability[:, None]
        tonnes = self.tonnes @ weight
        material = self.material
        divisor = np.where(tonnes > 0, tonnes, 1)
        grades = {m: (grade * self.tonnes) @ weight / divisor for m, grade in self.grades.items()}
        values = {name: value @ weight for name, value in self.values.items()}
        if material is not None:
            chances = [(material == m) @ weight for m in range(len(self.materials))]
            material = np.argmax(chances, axis=0).astype(np.int16)
        columns = {
            name: _mean_or_likeliest(column, self.tonnes * probability)
            for name, column in self.columns.items()
        }
        return replace(
            self,
            tonnes=tonnes,
            grades=grades,
            values=values,
            material=material,
            columns=columns,
            lines=self.lines[:, :1],
        )

    def _map_realisation_arrays(self, transform: Callable[[np.ndarray], np.ndarray]) -> Self:
        """Return a copy in which `transform` has been applied to every array of shape [N, S]."""
        return replace(
            self,
            tonnes=transform(self.tonnes),
            grades={metal: transform(grade) for metal, grade in self.grades.items()},
            values={name: transform(value) for name, value in self.values.items()},
            material=None if self.material is None else transform(self.material),
            columns={name: transform(column) for name, column in self.columns.items()},
            lines=transform(self.lines),
        )


def without_broadcast(array: np.ndarray) -> np.ndarray:
    """Return an [N, S] array as [N, 1] if it is broadcast over realisations, or else unchanged."""
    return array if array.strides[1] else array[:, :1]


def _mean_or_likeliest(column: np.ndarray, weight: Floats) -> np.ndarray:
    """Reduce a column [N, S] to [N, 1], with a weight [N, S] for each block and realisation.

    Text takes the word with the greatest total weight. Numbers take the weighted mean over the
    realisations that have a number, or NaN if those have no weight.
    """
    if (distinct := without_broadcast(column)).shape[1] == 1:
        return distinct
    if column.dtype.kind == "O":
        votes = [((column == word[:, None]) * weight).sum(axis=1) for word in column.T]
        return np.take_along_axis(column, np.argmax(votes, axis=0)[:, None], axis=1)
    weight = np.where(np.isnan(column), 0, weight)
    total = (np.nan_to_num(column) * weight).sum(axis=1)
    known_weight = weight.sum(axis=1)
    return np.divide(total, known_weight, out=np.full(len(total), np.nan), where=known_weight > 0)[
        :, None
    ]


def _rows_of(array: np.ndarray, blocks: Bools | Ints | slice) -> np.ndarray:
    """Select rows of an [N, S] array, without expanding an array that is broadcast."""
    rows = without_broadcast(array)[blocks]
    return np.broadcast_to(rows, (len(rows), array.shape[1]))


@dataclass(frozen=True, eq=False)
class Deposit:
    """A block model, with the keys of the case file (`spec`) that say what its blocks are worth.

    A whole case is a subclass. A stockpile's opening stock is also a deposit, of a single block, so
    that it is valued by the same code as any other rock.
    """

    spec: CaseSpec
    blocks: BlockModel
    price_paths: dict[str, Floats] = field(default_factory=dict, kw_only=True)
    """[T, S] The price by period and realisation, for each metal that has simulated prices."""
    opening_stock_places: tuple[str, ...] | None = field(default=None, kw_only=True)
    """For an opening stock, its stockpile and the places that it can reach. Otherwise None."""
    true_deposit: "Deposit | None" = field(default=None, kw_only=True)
    """If the grades are grade control's assays, the deposit with the true grades. Otherwise
    None."""

    def in_pit(self, index: int) -> Bools | bool:
        """Return which blocks lie in the case's pit of this index, as a mask [N, 1] or as True.

        A plain deposit is all one pit. A case with several mines overrides this method.
        """
        return True

    @property
    def formulas(self) -> dict[str, str]:
        """The text of the formulas that are evaluated on blocks, by case-file key.

        A destination's `value` is among them if it is text that names no column.
        """
        return self.spec.formulas_by_key() | {
            f"destinations.{name}.value": value
            for name, value in self.spec.destination_values.items()
            if isinstance(value, str) and name not in self.blocks.values
        }


class ListedBlocks(NamedTuple):
    """The blocks and the air that one mine's table lists."""

    blocks: BlockModel
    first_rows: Ints
    """[N] Each block's first data row, from 0. Added waste is numbered after the last row."""
    air_cells: Ints
    """[A, 3] The A cells that the table lists as air, on the same grid as `blocks.cells`."""
    notes: list[str]
    """A sentence for the user about each rule that was applied in reading the table."""


def concatenate_block_models(models: list[BlockModel]) -> BlockModel:
    """Concatenate the blocks of several models, one model after another.

    A model with one realisation is repeated to match the others. The materials are renumbered into
    one sorted list, or dropped if any model has none.
    """
    if len(models) == 1:
        return models[0]
    n_realisations = max(model.n_realisations for model in models)
    materials = tuple(sorted({name for model in models for name in model.materials}))

    def joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
        parts = [without_broadcast(array) for array in arrays]
        width = max(part.shape[1] for part in parts)
        rows = np.vstack([np.broadcast_to(part, (len(part), width)) for part in parts])
        return np.broadcast_to(rows, (len(rows), n_realisations))

    material_indices = [
        np.searchsorted(materials, model.materials).astype(np.int16)[model.material]
        for model in models
        if model.material is not None
    ]
    return BlockModel(
        np.vstack([model.xyz for model in models]),
        joined(model.tonnes for model in models),
        {metal: joined(model.grades[metal] for model in models) for metal in models[0].grades},
        {name: joined(model.values[name] for model in models) for name in models[0].values},
        joined(material_indices) if len(material_indices) == len(models) else None,
        materials if len(material_indices) == len(models) else (),
        np.vstack([model.cells for model in models]),
        Attributes._make(
            map(np.concatenate, zip(*(model.attributes for model in models), strict=True))
        ),
        {name: joined(model.columns[name] for model in models) for name in models[0].columns},
        joined(model.lines for model in models),
    )
