"""Price paths: a metal's price in each period and realisation."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pitwise.data.blocks.model import Deposit
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.tables.opening import open_table


def read_price_paths(folder: Path, spec: CaseSpec) -> dict[str, Floats]:
    """[T, paths] By metal."""
    paths = {}
    for name, metal in spec.metals.items():
        if metal.price_paths:
            file = folder / metal.price_paths.replace("\\", "/")
            if not file.is_file():
                raise BadKeyError(f"metals.{name}.price_paths", f"there is no file {file}")
            paths[name] = _read(file, spec.periods)
    return paths


def paired(deposit: Deposit) -> Deposit:
    """Path s goes with realisation s. A lone path, or a lone realisation, serves them all."""
    blocks, paths = deposit.blocks, deposit.price_paths
    count = blocks.n_realisations
    for name, prices in paths.items():
        if count > 1 and prices.shape[1] not in (1, count):
            raise BadKeyError(
                f"metals.{name}.price_paths",
                f"has {prices.shape[1]} paths for {count} realisations; give one for each",
            )
        count = max(count, prices.shape[1])
    return replace(
        deposit,
        blocks=blocks if count == blocks.n_realisations else blocks.repeated(count),
        price_paths={name: np.broadcast_to(p, (len(p), count)) for name, p in paths.items()},
    )


def _read(file: Path, periods: int) -> Floats:
    """Rows past the last period are left out."""
    source = open_table(file)
    period_column = source.column("period")
    columns = [column for column in source.header if column != period_column and column.strip()]
    if not columns:
        raise InputError(f"{file}: needs a column of prices for each path, after period")
    table = source.table([period_column, *columns])
    period = table.integers(period_column, 10**6)
    table.refuse(period == 0, period_column, "is below 1, the first period")
    table.refuse_repeats(period)
    if len(missing := np.setdiff1d(np.arange(1, periods + 1), period)):
        raise InputError(f"{file}: has no row for period {missing[0]}, of the case's {periods}")
    prices = np.column_stack([table.numbers(column) for column in columns])
    for column, path in zip(columns, prices.T, strict=True):
        table.refuse(path < 0, column, "is negative")
    return prices[np.argsort(period)[:periods]]
