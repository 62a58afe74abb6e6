"""Reading a case file, or a dict of its keys, into a checked `Case`.

This is the first step of every run. It applies any changes to the keys (a chosen option, new values
or factors), validates them, reads the metals' price paths and each mine's blocks, and builds the
precedence. Bad input raises an `InputError` that names the file and the key.

In this file `path` is always the case file's path, which starts each message and locates the other
files. `spec` is the validated settings, and a realisation is one simulation of the deposit.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.assumptions.changes import (
    OPTIONS,
    Changes,
    apply_changes_with_effects,
    misspelt_options,
)
from pitwise.data.assumptions.inputs import Inputs
from pitwise.data.assumptions.materials import check_new_materials
from pitwise.data.assumptions.notation import Keys
from pitwise.data.assumptions.record import Assumptions
from pitwise.data.blocks.file_axes import FileAxes
from pitwise.data.blocks.model import BlockModel, Deposit, concatenate_block_models
from pitwise.data.blocks.reading import MineBlocks, read_mine
from pitwise.data.blocks.rows import BlockRows, block_files, read_files, read_rows
from pitwise.data.case import Case, separate_mines
from pitwise.data.errors import InputError
from pitwise.data.files.size_limits import check_memory, check_size
from pitwise.data.kernels.arrays import Floats
from pitwise.data.off_limits import with_off_limits
from pitwise.data.order.arcs import mine_precedence
from pitwise.data.order.precedence import NEVER, Precedence
from pitwise.data.order.slopes import block_above
from pitwise.data.plausibility.case_file import case_warnings, fill_in_warnings
from pitwise.data.prices import pair_paths_with_realisations, read_price_paths
from pitwise.data.reserves import check_categories
from pitwise.data.schema.plain import plain_keys
from pitwise.data.schema.reading import check_options, checked_spec, read_keys
from pitwise.data.schema.sections import Pit
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError, reporting_key_errors
from pitwise.data.surfaces.surface import Surface
from pitwise.data.tables.frames import Frame
from pitwise.data.tables.opening import true_encoding

BYTES_PER_VALUE = 32
"""The memory that a built problem needs for each block, realisation, and metal or destination."""
UNNAMED = "case"
"""The name of a case that is given as a dict without a name."""
PROBABILITY_TOLERANCE = 0.011
"""How far from 1 the stated probabilities may sum. It allows three probabilities of 0.33."""


def read_case(
    path: str | Path,
    table: pd.DataFrame | None = None,
    changes: Sequence[Changes] = (),
    inputs: Inputs | None = None,
) -> Case:
    """Read a case file and the files that it names.

    If `table` is given, it replaces the block file. `changes` are applied to the file's keys, in
    order. Cases that share one `inputs` object can share the work of parsing their block files.
    """
    path = Path(path)
    case = _read_and_record(path, read_keys(path), table, {}, changes, inputs or Inputs())
    return replace(case, warnings=(*case.warnings, *fill_in_warnings(path)))


def case_from(
    keys: Mapping[str, Any],
    table: pd.DataFrame | None = None,
    changes: Sequence[Changes] = (),
    inputs: Inputs | None = None,
) -> Case:
    """Make a case from a mapping of a case file's keys. The other arguments are as in `read_case`.

    File names are relative to the working directory. A key that names a table's file may hold the
    table itself.
    """
    name = keys.get("name")
    label = re.sub(r"[^-\w ]", "_", name) if isinstance(name, str) else UNNAMED
    path = Path(f"<{label}>")
    with reporting_key_errors(path):
        plain, tables = plain_keys(keys)
    plain = {"name": UNNAMED} | plain
    return _read_and_record(path, plain, table, tables, changes, inputs or Inputs())


def _read_and_record(
    path: Path,
    keys: Keys,
    table: pd.DataFrame | None,
    tables: Mapping[str, Frame],
    changes: Sequence[Changes],
    inputs: Inputs,
) -> Case:
    """Apply the changes to the keys, read the case, and record in it what it was read from.

    `table` replaces the block file, and each of `tables` replaces the file of its name.
    """
    block_table = None if table is None else Frame("the block table", table)
    with reporting_key_errors(path, changes):
        changed_keys, effects = apply_changes_with_effects(keys, changes)
        spec = checked_spec(changed_keys)
        # An option is a named set of changes in the case file. A misspelling in an option that
        # is not chosen does no harm, so it gives only a warning.
        misspelt = misspelt_options(keys)
        other_options = {
            name: option for name, option in keys.get(OPTIONS, {}).items() if name not in misspelt
        }
        check_options(path, keys | {OPTIONS: other_options})
        case = with_off_limits(_assemble_case(path, spec, block_table, tables, inputs))
        check_new_materials(case, effects)
    digests = inputs.digests([*case.files, *tables.values()])
    assumptions = Assumptions.of(changed_keys, path.parent, changes, digests)
    if block_table and spec.blocks:
        assumptions = assumptions.with_input("blocks", block_table)
    change_warnings = (warning for effect in effects for warning in effect.warnings)
    return replace(
        case,
        assumptions=replace(assumptions, effects=tuple(effects)),
        warnings=(*change_warnings, *misspelt.values(), *case.warnings),
    )


def _assemble_case(
    path: Path, spec: CaseSpec, table: Frame | None, tables: Mapping[str, Frame], inputs: Inputs
) -> Case:
    """Read the prices and blocks that validated settings name, and join the mines in one case."""
    if table is not None and len(spec.pits) > 1:
        raise InputError(f"{path}: has several mines, so one table cannot give their blocks")
    price_notes: list[str] = []
    price_paths = read_price_paths(path.parent, spec, tables, price_notes)
    mean_prices = {name: prices.mean(axis=1, keepdims=True) for name, prices in price_paths.items()}
    mines_and_axes = [
        _read_mine(
            path,
            spec,
            key_prefix,
            pit,
            table or tables.get(pit.blocks.file or ""),
            mean_prices,
            inputs,
        )
        for key_prefix, pit in spec.pits_with_prefixes()
    ]
    mines, file_axes = zip(*mines_and_axes, strict=True)
    mine_by_name = dict(zip(spec.pits, mines, strict=True))
    realisation_counts = {name: mine.blocks.n_realisations for name, mine in mine_by_name.items()}
    if len(set(realisation_counts.values()) - {1}) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in realisation_counts.items())
        raise InputError(f"{path}: mines: the numbers of realisations differ: {listed}")
    for name in spec.destination_values:
        if len({name in mine.blocks.values for mine in mines}) > 1:
            raise BadKeyError(f"destinations.{name}.value", "is a column of only some of the mines")
    deposit = pair_paths_with_realisations(
        Deposit(
            spec, concatenate_block_models([mine.blocks for mine in mines]), price_paths=price_paths
        )
    )
    check_categories(deposit)
    blocks = deposit.blocks
    check_size(path, blocks.n_blocks, blocks.n_realisations)
    check_memory(path, BYTES_PER_VALUE * blocks.tonnes.size * (len(spec.metals) + len(spec.places)))
    first_ids = np.cumsum([0, *(mine.n_ids for mine in mines[:-1])])
    ids = np.concatenate(
        [mine.ids + first_id for mine, first_id in zip(mines, first_ids, strict=True)]
    )
    pit_of = np.repeat(np.arange(len(mines)), [mine.blocks.n_blocks for mine in mines])
    mine_precedences = [
        mine_precedence(path, key_prefix, pit, mine.blocks, mine.ids, mine.n_ids)
        for (key_prefix, pit), mine in zip(spec.pits_with_prefixes(), mines, strict=True)
    ]
    precedence = Precedence.disjoint_union(mine_precedences)._replace(ids=ids.astype(np.int32))
    if benches := spec.geometry.max_benches_per_period:
        # To limit the sinking rate, a block is mined in a later period than the block this many
        # benches above it. A number beyond the model's height limits nothing.
        benches = min(benches, int(blocks.cells[:, 2].max()) + 1)
        precedence = precedence.with_waits(
            block_above(separate_mines(blocks.cells, pit_of, axis=0), benches)
        )
    # A latest period beyond the last period does not force the block to be mined.
    latest = np.where(blocks.attributes.latest < spec.periods, blocks.attributes.latest, NEVER)
    return Case(
        spec,
        blocks,
        path,
        precedence.with_windows(blocks.attributes.earliest, latest),
        _probability(path, spec, blocks.n_realisations),
        ids,
        pit_of,
        _with_mine_names({name: mine.notes for name, mine in mine_by_name.items()})
        + tuple(dict.fromkeys(price_notes)),
        _with_mine_names({name: mine.warnings for name, mine in mine_by_name.items()})
        + tuple(case_warnings(deposit)),
        price_paths=deposit.price_paths,
        file_axes=file_axes,
    )


def _with_mine_names(sentences: dict[str, list[str]]) -> tuple[str, ...]:
    """Join the mines' notes or warnings, and start each with its mine's name if it has one."""
    return tuple(
        f"{mine}: {sentence}" if mine else sentence
        for mine, mine_sentences in sentences.items()
        for sentence in mine_sentences
    )


def _read_mine(
    path: Path,
    spec: CaseSpec,
    key_prefix: str,
    pit: Pit,
    table: Frame | None,
    mean_prices: dict[str, Floats],
    inputs: Inputs,
) -> tuple[MineBlocks, FileAxes]:
    """Read one mine's blocks, from `table` or else from its files, less any above the surface.

    `key_prefix` starts the names of the mine's keys in messages: "mines.NAME.", or "" for a lone
    mine.
    """
    if table is None:
        rows = _read_files(path, spec, key_prefix, pit, inputs)
    else:
        rows = read_rows(table, pit.blocks, spec)
    surface, geometry = None, spec.geometry
    if geometry.surface:
        file = path.parent / geometry.surface.replace("\\", "/")
        if not file.is_file():
            raise InputError(f"{path}: geometry.surface: there is no file {file}")
        surface = Surface(file, geometry.surface_layer, geometry.beyond_surface == "level")
    mine = read_mine(rows, pit.slopes, surface, mean_prices)
    if surface:
        mine = mine._replace(
            notes=[*mine.notes, *surface.notes], warnings=[*mine.warnings, *surface.warnings]
        )
    _check_materials(path, spec, mine.blocks, Path(rows.table.source).name)
    return mine, FileAxes.of(rows, mine)


def _read_files(path: Path, spec: CaseSpec, key_prefix: str, pit: Pit, inputs: Inputs) -> BlockRows:
    """Read the rows of a mine's block file, or of all the files that match its pattern."""
    if pit.blocks.file is None:
        raise InputError(
            f"{path}: {key_prefix}blocks.file: is missing, and no block table is given"
        )
    pattern = path.parent / pit.blocks.file.replace("\\", "/")
    if not (files := block_files(pattern)):
        raise InputError(f"{path}: {key_prefix}blocks.file: there is no file {pattern}")
    return read_files(files, pit.blocks, spec, inputs)


def _probability(path: Path, spec: CaseSpec, realisations: int) -> Floats:
    """[S] The probability of each of the S realisations: as the case states it, or else equal."""
    if spec.probabilities is None:
        return np.full(realisations, 1 / realisations)
    stated = np.array(spec.probabilities)
    if len(stated) != realisations:
        raise InputError(
            f"{path}: probabilities: has {len(stated)} values for {realisations} realisations"
        )
    if abs(stated.sum() - 1) > PROBABILITY_TOLERANCE:
        raise InputError(f"{path}: probabilities: should sum to 1, but sum to {stated.sum():g}")
    return stated / stated.sum()


def _check_materials(path: Path, spec: CaseSpec, blocks: BlockModel, file: str) -> None:
    """Refuse a material that was decoded wrongly, or that no destination accepts."""
    accepts = [node.accepts for node in spec.places.values()]
    accepted_materials = {material for listed in accepts for material in listed or ()}
    # A fixed routing treats an unaccepted block as waste. A place without a list accepts all.
    has_catch_all = spec.preset_routing.is_fixed or None in accepts
    for material in sorted(set(blocks.materials) - accepted_materials):
        if encoding := true_encoding(material, accepted_materials):
            raise InputError(
                f"{path}: {file} was decoded wrongly, giving the material {material!r}; "
                f'set blocks.encoding = "{encoding}"'
            )
        if not has_catch_all:
            raise InputError(f"{path}: destinations: no destination accepts material {material!r}")
