"""A case file together with the mine that it describes."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data import economics
from pitwise.data.blocks.model import BlockModel, Deposit, stacked
from pitwise.data.blocks.reading import MineBlocks, read_mine
from pitwise.data.blocks.rows import BlockRows, block_files, read_files, read_rows
from pitwise.data.doubts.case_file import case_warnings, marks_left
from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import check_memory, check_size
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.order.arcs import arcs_of
from pitwise.data.order.phases import with_phases
from pitwise.data.order.precedence import NEVER, Precedence
from pitwise.data.order.slopes import block_above
from pitwise.data.prices import paired, read_price_paths
from pitwise.data.schema.ground import PhaseKeys
from pitwise.data.schema.plain import plain_keys
from pitwise.data.schema.reading import checked_spec, read_spec
from pitwise.data.schema.sections import Pit
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError, keys_of
from pitwise.data.surfaces.surface import Surface
from pitwise.data.tables.frames import Frame
from pitwise.data.tables.opening import true_encoding

BYTES_PER_VALUE = 32  # In a problem, for each block, realisation, and metal or destination.
UNNAMED = "case"


@dataclass(frozen=True, eq=False)
class Case(Deposit):
    """A checked case: its settings, its blocks and the order that the slopes put them in."""

    path: Path
    """The case file. A case that was given as a dict has its name in angle brackets."""
    precedence: Precedence
    probability: Floats
    """[S]"""
    ids: Ints
    """[N] The number that names each block in tables: its data row, counted from 0.

    Waste that fills absent cells follows the rows.
    """
    pit_of: Ints
    """[N] Each block's mine, as an index into `spec.pits`."""
    notes: tuple[str, ...] = ()
    """A sentence for each rule that was applied to the block files."""
    warnings: tuple[str, ...] = ()
    """A sentence for each sign that the case does not say what its author meant."""
    phase_of: Ints | None = None
    """[N] If the schedule is to be bench-phase: from 1, or 0 outside the pit."""

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def model(self) -> str:
        return self.spec.model

    @property
    def xyz(self) -> Floats:
        return self.blocks.xyz

    @property
    def mine_of(self) -> np.ndarray | None:
        """[N] The name of each block's mine, if the case names its mines."""
        return np.array(list(self.spec.mines))[self.pit_of] if self.spec.mines else None

    @property
    def files(self) -> list[Path]:
        return case_files(self.path, self.spec)

    def order(self) -> Precedence:
        """`precedence`, with the bench-phase rule if there are phases."""
        if self.phase_of is None:
            return self.precedence
        keys, bench_of = self.spec.phases or PhaseKeys(), self.blocks.cells[:, 2]
        return with_phases(self.precedence, self.phase_of, bench_of, self.pit_of, keys)

    def among(self, blocks: Ints) -> "Case":
        """Some of the blocks, as if the others were mined already or not there."""
        return replace(
            self,
            blocks=self.blocks.among(blocks),
            precedence=self.precedence.among(blocks),
            ids=self.ids[blocks],
            pit_of=self.pit_of[blocks],
            phase_of=None if self.phase_of is None else self.phase_of[blocks],
        )

    def mining_cost(self) -> Floats:
        """[N, S] At the rates of the first period."""
        rates = np.array([self.spec.by_period(p.mining.cost)[0] for p in self.spec.pits.values()])
        per_tonne = rates[self.pit_of] + self.blocks.attributes.extra_cost
        cost = per_tonne[:, None] * self.blocks.tonnes
        for index, (key, pit) in enumerate(self.spec.pit_keys()):
            if isinstance(pit.mining.cost, str):
                own = self.pit_of[:, None] == index
                cost += own * economics.on_tonnes(self, f"{key}mining.cost", pit.mining.cost, own)
        return cost

    def only(self, realisations: slice) -> "Case":
        weights = self.probability[realisations]
        return replace(
            self,
            blocks=self.blocks.only(realisations),
            probability=weights / weights.sum(),
            price_paths={
                name: prices[:, realisations] for name, prices in self.price_paths.items()
            },
        )

    def averaged(self) -> "Case":
        """One estimated model, at the mean prices."""
        weight = self.probability[:, None]
        return replace(
            self,
            blocks=self.blocks.averaged(self.probability),
            probability=np.ones(1),
            price_paths={name: prices @ weight for name, prices in self.price_paths.items()},
        )

    def stacked_cells(self) -> Ints:
        """[N, 3] Every block on one grid, with the mines on benches of their own."""
        return _apart(self.blocks.cells, self.pit_of, axis=2)


def read_case(path: str | Path, table: pd.DataFrame | None = None) -> Case:
    """Read a case file and the block files that it names, or `table` in their place."""
    path = Path(path)
    with keys_of(path):
        case = _case_of(path, read_spec(path), table, {})
    return replace(case, warnings=(*case.warnings, *marks_left(path)))


def case_from(keys: Mapping[str, Any], table: pd.DataFrame | None = None) -> Case:
    """As `read_case`, from a case file's keys. Paths are relative to the working directory."""
    name = keys.get("name")
    label = re.sub(r"[^-\w ]", "_", name) if isinstance(name, str) else UNNAMED
    path = Path(f"<{label}>")
    with keys_of(path):
        plain, tables = plain_keys(keys)
        return _case_of(path, checked_spec({"name": UNNAMED} | plain), table, tables)


def _case_of(
    path: Path, spec: CaseSpec, table: pd.DataFrame | None, tables: Mapping[str, Frame]
) -> Case:
    """`tables` stand for the files of their names."""
    if table is not None and len(spec.pits) > 1:
        raise InputError(f"{path}: has several mines, so one table cannot give their blocks")
    paths = read_price_paths(path.parent, spec, tables)
    means = {name: prices.mean(axis=1, keepdims=True) for name, prices in paths.items()}
    given = None if table is None else Frame("the block table", table)
    mines = [
        _read_mine(path, spec, key, pit, given or tables.get(pit.blocks.file or ""), means)
        for key, pit in spec.pit_keys()
    ]
    named = dict(zip(spec.pits, mines, strict=True))
    counts = {name: mine.blocks.n_realisations for name, mine in named.items()}
    if len(set(counts.values()) - {1}) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"{path}: mines: the numbers of realisations differ: {listed}")
    for name in spec.values:
        if len({name in mine.blocks.values for mine in mines}) > 1:
            raise BadKeyError(f"destinations.{name}.value", "is a column of only some of the mines")
    deposit = paired(Deposit(spec, stacked([mine.blocks for mine in mines]), price_paths=paths))
    blocks = deposit.blocks
    check_size(path, blocks.n_blocks, blocks.n_realisations)
    check_memory(path, BYTES_PER_VALUE * blocks.tonnes.size * (len(spec.metals) + len(spec.nodes)))
    first_ids = np.cumsum([0, *(mine.n_ids for mine in mines[:-1])])
    ids = np.concatenate([mine.ids + first for mine, first in zip(mines, first_ids, strict=True)])
    pit_of = np.repeat(np.arange(len(mines)), [mine.blocks.n_blocks for mine in mines])
    arcs = [
        arcs_of(path, key, pit, mine.blocks, mine.ids, mine.n_ids)
        for (key, pit), mine in zip(spec.pit_keys(), mines, strict=True)
    ]
    rules = Precedence.side_by_side(arcs)._replace(ids=ids.astype(np.int32))
    if benches := spec.geometry.max_benches_per_period:
        rules = rules.with_waits(block_above(_apart(blocks.cells, pit_of, axis=0), benches))
    latest = np.where(blocks.attributes.latest < spec.periods, blocks.attributes.latest, NEVER)
    return Case(
        spec,
        blocks,
        path,
        rules.within(blocks.attributes.earliest, latest),
        _probability(path, spec, blocks.n_realisations),
        ids,
        pit_of,
        _by_mine({name: mine.notes for name, mine in named.items()}),
        _by_mine({name: mine.warnings for name, mine in named.items()})
        + tuple(case_warnings(deposit)),
        price_paths=deposit.price_paths,
    )


def case_files(path: Path, spec: CaseSpec) -> list[Path]:
    """The case file and all that it names, which no command may write over."""
    names = [spec.geometry.surface, *(metal.price_paths for metal in spec.metals.values())]
    names.append(spec.phases.file if spec.phases else None)
    for pit in spec.pits.values():
        names += [pit.blocks.file, pit.slopes.file]
    patterns = (path.parent / name.replace("\\", "/") for name in names if name)
    return [path, *(file for pattern in patterns for file in block_files(pattern))]


def _by_mine(sentences: dict[str, list[str]]) -> tuple[str, ...]:
    return tuple(f"{mine}: {s}" if mine else s for mine, own in sentences.items() for s in own)


def _read_mine(
    path: Path,
    spec: CaseSpec,
    key: str,
    pit: Pit,
    table: Frame | None,
    mean_prices: dict[str, Floats],
) -> MineBlocks:
    if table is None:
        rows = _read_files(path, spec, key, pit)
    else:
        rows = read_rows(table, pit.blocks, spec)
    surface, geometry = None, spec.geometry
    if geometry.surface:
        file = path.parent / geometry.surface.replace("\\", "/")
        if not file.is_file():
            raise InputError(f"{path}: geometry.surface: there is no file {file}")
        surface = Surface(file, geometry.surface_layer, geometry.beyond_surface == "level")
    mine = read_mine(rows, pit.slopes, surface, mean_prices)
    _check_materials(path, spec, mine.blocks, Path(rows.table.source).name)
    return mine


def _read_files(path: Path, spec: CaseSpec, key: str, pit: Pit) -> BlockRows:
    if pit.blocks.file is None:
        raise InputError(f"{path}: {key}blocks.file: is missing, and no block table is given")
    pattern = path.parent / pit.blocks.file.replace("\\", "/")
    if not (files := block_files(pattern)):
        raise InputError(f"{path}: {key}blocks.file: there is no file {pattern}")
    return read_files(files, pit.blocks, spec)


def _apart(cells: Ints, pit_of: Ints, axis: int) -> Ints:
    """The mines' cells on one grid, one mine after another along an axis, with a gap between."""
    cells = cells.copy()
    cells[:, axis] += pit_of * (cells[:, axis].max() + 2)
    return cells


def _probability(path: Path, spec: CaseSpec, realisations: int) -> Floats:
    if spec.probabilities is None:
        return np.full(realisations, 1 / realisations)
    given = np.array(spec.probabilities)
    if len(given) != realisations:
        raise InputError(
            f"{path}: probabilities: has {len(given)} values for {realisations} realisations"
        )
    if abs(given.sum() - 1) > 0.011:  # Three of 0.33 pass.
        raise InputError(f"{path}: probabilities: should sum to 1, but sum to {given.sum():g}")
    return given / given.sum()


def _check_materials(path: Path, spec: CaseSpec, blocks: BlockModel, file: str) -> None:
    """Refuse a material that is a misspelling of an accepted one, or that has nowhere to go."""
    accepts = [node.accepts for node in spec.nodes.values()]
    named = {material for listed in accepts for material in listed or ()}
    spelling = {_plain(material): material for material in sorted(named)}
    has_catch_all = spec.has_fixed_destinations or None in accepts
    for material in sorted(set(blocks.materials) - named):
        if twin := spelling.get(_plain(material)):
            raise InputError(
                f"{path}: destinations: accepts has {twin!r}, but {file} has {material!r}; "
                "spell them alike"
            )
        if encoding := true_encoding(material, named):
            raise InputError(
                f"{path}: {file} was decoded wrongly, giving the material {material!r}; "
                f'set blocks.encoding = "{encoding}"'
            )
        if not has_catch_all:
            raise InputError(f"{path}: destinations: no destination accepts material {material!r}")


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold().rstrip(".")
