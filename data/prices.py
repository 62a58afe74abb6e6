"""Price paths: a metal's price in each period and realisation."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from pitwise.data.blocks.contents import HUGE_CODE
from pitwise.data.blocks.model import Deposit
from pitwise.data.errors import InputError, warn
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.tables.names import REALISATION, numbered, plain
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.source import Source

NOT_A_PATH = re.compile(r"year|date|month|index|unnamed\d+")


def read_price_paths(
    folder: Path, spec: CaseSpec, tables: Mapping[str, Source]
) -> dict[str, Floats]:
    """[T, paths] By metal. `tables` stand for the files of their names."""
    paths = {}
    for name, metal in spec.metals.items():
        if metal.price_paths:
            file = folder / metal.price_paths.replace("\\", "/")
            if metal.price_paths not in tables and not file.is_file():
                raise BadKeyError(f"metals.{name}.price_paths", f"there is no file {file}")
            source = tables.get(metal.price_paths) or open_table(file)
            paths[name] = metal.price_factor * _read(source, spec.periods)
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


def _read(source: Source, periods: int) -> Floats:
    """Rows past the last period are left out."""
    file, period_column = source.name, source.column("period")
    columns = [column for column in source.header if column != period_column and column.strip()]
    if "" in source.header[source.header.index(period_column) :]:
        raise InputError(f"{file}: a column has no name; name each path in the header")
    _check_paths(file, columns)
    remedy = "write it with a decimal point, and no thousands mark"
    table = replace(source.table([period_column, *columns]), decimal_remedy=remedy)
    period = table.integers(period_column, 10**6)
    table.refuse(period == 0, period_column, "is below 1, the first period")
    table.refuse_repeats(period)
    if len(missing := np.setdiff1d(np.arange(1, periods + 1), period)):
        raise InputError(f"{file}: has no row for period {missing[0]}, of the case's {periods}")
    prices = np.column_stack([table.numbers(column) for column in columns])
    for column, path in zip(columns, prices.T, strict=True):
        table.refuse(path < 0, column, "is negative")
        table.refuse(path >= HUGE_CODE, column, "is not a price")
    return prices[np.argsort(period)[:periods]]


def _check_paths(file: str, columns: list[str]) -> None:
    if not columns:
        raise InputError(f"{file}: needs a column of prices for each path, after period")
    for column in columns:
        if NOT_A_PATH.fullmatch(plain(column)):
            raise InputError(f"{file}: column {column!r} would be read as a path; remove it")
    pattern = re.sub(r"[0-9]+(?=\D*$)", REALISATION, columns[0])
    series = numbered(pattern, columns) if REALISATION in pattern else []
    if len(series) == len(columns) and series != sorted(series):
        warn(f"{file}: paths count in the order of their columns, not of their numbers.")
