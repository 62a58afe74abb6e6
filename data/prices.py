"""Price paths: a metal's price in each period and realisation."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from pitwise.data.blocks.model import Deposit
from pitwise.data.kernels.arrays import Floats
from pitwise.data.price_decks import read_deck
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.source import Source


def read_price_paths(
    folder: Path, spec: CaseSpec, tables: Mapping[str, Source], notes: list[str]
) -> dict[str, Floats]:
    """[T, paths] By metal. `tables` maps a file's name to a table that is read in its place."""
    paths = {}
    for name, metal in spec.metals.items():
        if metal.price_paths:
            file = folder / metal.price_paths.replace("\\", "/")
            if metal.price_paths not in tables and not file.is_file():
                raise BadKeyError(f"metals.{name}.price_paths", f"there is no file {file}")
            source = tables.get(metal.price_paths) or open_table(file)
            paths[name] = metal.price_factor * read_deck(source, spec, name, notes)
    return paths


def paired(deposit: Deposit) -> Deposit:
    """Path s goes with realisation s. A lone path, or a lone realisation, serves them all."""
    blocks, paths = deposit.blocks, deposit.price_paths
    count, counted = blocks.n_realisations, "realisations"
    for name, prices in paths.items():
        if count == 1:
            count, counted = prices.shape[1], f"paths of {name}"
        elif prices.shape[1] not in (1, count):
            raise BadKeyError(
                f"metals.{name}.price_paths",
                f"has {prices.shape[1]} paths for {count} {counted}; give one for each",
            )
    return replace(
        deposit,
        blocks=blocks if count == blocks.n_realisations else blocks.repeated(count),
        price_paths={name: np.broadcast_to(p, (len(p), count)) for name, p in paths.items()},
    )
