"""A case file together with the mine that it describes."""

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
    """The `destinations` model has no implicit waste dump: everything needs somewhere to go."""
    if spec.model != "destinations":
        return
    for material in blocks.materials:
        if not any(d.accepts is None or material in d.accepts for d in spec.destinations.values()):
            raise InputError(f"destinations: no destination accepts material {material!r}")
