"""A case file together with the mine that it describes."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

from pitwise.data.blocks import BlockModel, read_blocks
from pitwise.data.errors import InputError
from pitwise.data.precedence import Precedence
from pitwise.data.schema import CaseSpec, read_spec
from pitwise.data.slopes import slope_precedence


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case: its settings, its blocks and the order that the slopes put them in."""

    path: Path
    spec: CaseSpec
    blocks: BlockModel
    precedence: Precedence


def read_case(path: str | Path) -> Case:
    """Read a case file and the block file that it names."""
    path = Path(path)
    spec = read_spec(path)
    block_file = path.parent / spec.blocks.file
    if not block_file.is_file():
        raise InputError(f"{path}: blocks.file: there is no file {block_file}")
    blocks = read_blocks(block_file, spec)
    try:
        _check_materials(spec, blocks)
        slopes = spec.slopes
        precedence = slope_precedence(blocks.xyz, spec.blocks.size, slopes.angle, slopes.benches)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Case(path, spec, blocks, precedence)


def _check_materials(spec: CaseSpec, blocks: BlockModel) -> None:
    """Refuse a material that is a misspelling of an accepted one, or that has nowhere to go."""
    accepts = [destination.accepts for destination in spec.destinations.values()]
    named = {material for listed in accepts for material in listed or ()}
    spelling = {_plain(material): material for material in sorted(named)}
    has_catch_all = spec.model != "destinations" or None in accepts
    for material in sorted(set(blocks.materials) - named):
        if twin := spelling.get(_plain(material)):
            raise InputError(
                f"destinations: accepts has {twin!r}, but {spec.blocks.file} has {material!r}; "
                "spell them alike"
            )
        if not has_catch_all:
            raise InputError(f"destinations: no destination accepts material {material!r}")


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold().rstrip(".")
