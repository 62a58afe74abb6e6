"""A case file together with the mine that it describes."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.blocks import BlockModel, read_blocks, stacked
from pitwise.data.errors import InputError
from pitwise.data.precedence import Precedence
from pitwise.data.schema import CaseSpec, Pit, read_spec
from pitwise.data.slopes import slope_precedence


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case: its settings, its blocks and the order that the slopes put them in."""

    path: Path
    spec: CaseSpec
    blocks: BlockModel
    precedence: Precedence
    probability: Floats
    """[S]"""
    ids: Ints
    """[N] The number that names each block in tables: its data row, counted from 0."""
    pit_of: Ints
    """[N] Each block's mine, as an index into `spec.pits`."""


def read_case(path: str | Path) -> Case:
    """Read a case file and the block files that it names."""
    path = Path(path)
    spec = read_spec(path)
    models, slopes = zip(
        *(_read_pit(path, spec, key, pit) for key, pit in spec.pit_keys()), strict=True
    )
    counts = {name: model.n_realisations for name, model in zip(spec.pits, models, strict=True)}
    if len(set(counts.values()) - {1}) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"{path}: mines: the numbers of realisations differ: {listed}")
    pit_of = np.repeat(np.arange(len(models)), [model.n_blocks for model in models])
    blocks, precedence = stacked(list(models)), Precedence.side_by_side(slopes)
    probability = np.full(blocks.n_realisations, 1 / blocks.n_realisations)
    return Case(path, spec, blocks, precedence, probability, np.arange(blocks.n_blocks), pit_of)


def _read_pit(path: Path, spec: CaseSpec, key: str, pit: Pit) -> tuple[BlockModel, Precedence]:
    block_file = path.parent / pit.blocks.file
    if not block_file.is_file():
        raise InputError(f"{path}: {key}blocks.file: there is no file {block_file}")
    blocks = read_blocks(block_file, pit.blocks, spec.metals)
    try:
        _check_materials(spec, blocks, pit.blocks.file)
        return blocks, slope_precedence(
            blocks.xyz, pit.blocks.size, pit.slopes.angle, pit.slopes.benches
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_materials(spec: CaseSpec, blocks: BlockModel, file: str) -> None:
    """Refuse a material that is a misspelling of an accepted one, or that has nowhere to go."""
    accepts = [node.accepts for node in spec.nodes.values()]
    named = {material for listed in accepts for material in listed or ()}
    spelling = {_plain(material): material for material in sorted(named)}
    has_catch_all = spec.model in ("targets", "stockpiles") or None in accepts
    for material in sorted(set(blocks.materials) - named):
        if twin := spelling.get(_plain(material)):
            raise InputError(
                f"destinations: accepts has {twin!r}, but {file} has {material!r}; spell them alike"
            )
        if not has_catch_all:
            raise InputError(f"destinations: no destination accepts material {material!r}")


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold().rstrip(".")
