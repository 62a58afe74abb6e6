"""The block model."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.blocks.attributes import Attributes


@dataclass(frozen=True, eq=False)
class BlockModel:
    """N blocks in S realisations. What they all share is broadcast, not copied."""

    xyz: Floats  # [N, 3] centres, z up
    tonnes: Floats  # [N, S]
    grades: dict[str, Floats]  # [N, S] by metal, in its own unit
    material: Ints | None  # [N, S] int16 indices into `materials`
    materials: tuple[str, ...]
    cells: Ints  # [N, 3] on its own mine's grid, counted from 0 along the grid's axes
    attributes: Attributes

    @property
    def n_blocks(self) -> int:
        return self.tonnes.shape[0]

    @property
    def n_realisations(self) -> int:
        return self.tonnes.shape[1]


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
        np.vstack([model.cells for model in models]),
        Attributes._make(map(np.concatenate, zip(*(m.attributes for m in models), strict=True))),
    )
