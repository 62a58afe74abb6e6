"""The public function `shells`, which finds nested pits, and the `Shells` that it returns.

A revenue factor f multiplies every selling price. The shell of f is the smallest pit P that solves

    maximise  sum over blocks i in P of  sum over s of  p[s] * max over d of v[i, s, d](f)

where a pit is a set of blocks that keeps the slopes, p[s] is the probability of realisation s, and
v[i, s, d](f) is the undiscounted value of block i at destination d. This is a maximum closure. Each
shell lies within those of higher factors, so the shells suggest an order of mining.
"""

import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.errors import InputError, warn
from pitwise.data.files.atomic import Content
from pitwise.data.network.cash_lines import cash_lines
from pitwise.mine import CaseArg, PathArg, case_without_phases
from pitwise.models.shells.revenue_shells import DEFAULT_REVENUE_FACTORS, RevenueShells
from pitwise.reports.blocks import PIT_PROBABILITY, block_table, table_of_centres
from pitwise.reports.exports import write_vtk
from pitwise.reports.geometry import split_by_mine
from pitwise.reports.page.document import page_html
from pitwise.reports.page.headline import warning_lines
from pitwise.reports.page.shells import shell_sections
from pitwise.reports.pits.pit_by_pit import pit_by_pit
from pitwise.reports.text import csv_text
from pitwise.reports.wording import format_count
from pitwise.saving import run_folder
from pitwise.saving.drawings import drawing_files
from pitwise.saving.outputs import write_outputs

TABLE = "shells.csv"
PIT_BY_PIT = "pit_by_pit.csv"
PAGE = "shells.html"
VTK = "shells.vtk"
SHELL_FILES = TABLE, PIT_BY_PIT, PAGE, VTK
"""The names of the files that `Shells.save` writes, apart from the drawings."""
MAX_FACTOR_COUNT = 1000
HIGHEST_FACTOR = 1000


class Shells:
    """The nested pits that `shells` has found, with one pit for each revenue factor.

    Attributes:
        blocks: A row for each block, with its centre. Its `factor` is the least whose pit holds the
            block, or NaN if none does. Its `probability` is the probability that the block lies
            in the ultimate pit of the realisation that comes true.
        pit_by_pit: A row for each `factor`, with the whole pit's expected rock, ore, metal and
            undiscounted `value` at the case's own prices. `best_npv` comes from mining the pit
            shell by shell, and `worst_npv` from mining it bench by bench.
        unit: The unit of the tonnages in `pit_by_pit`.
    """

    def __init__(self, case: Case, blocks: pd.DataFrame, table: pd.DataFrame, warnings: list[str]):
        self._case = case
        self._warnings = warnings
        self.blocks = blocks
        self.pit_by_pit = table
        self.unit = case.spec.units.tonnage_unit

    def save(self, folder: PathArg) -> list[Path]:
        """Write the two tables, an HTML page, a VTK file and a DXF drawing of each shell.

        Args:
            folder: The folder to write. The files of earlier shells there are replaced.

        Returns:
            The paths of the files that were written.

        Raises:
            InputError: The folder cannot be written, or a file is in the way that pitwise did not
                write or that has been edited since.
        """
        blocks = block_table(self._case, self.blocks.rename(columns={"factor": "shell"}))
        files: dict[str, Content] = {
            TABLE: csv_text(self.blocks),
            PIT_BY_PIT: csv_text(self.pit_by_pit),
            PAGE: self._page(blocks),
            VTK: partial(write_vtk, split_by_mine(blocks)),
        }
        files |= drawing_files(blocks, "shell", self.pit_by_pit.query("blocks > 0")["factor"])
        is_outdated = partial(run_folder.is_drawing, stage="shell")
        write_outputs(Path(folder), files, self._case.files, is_outdated)
        return [Path(folder, name) for name in files]

    def _page(self, blocks: pd.DataFrame) -> str:
        counts = (
            format_count(len(self.pit_by_pit), "revenue factor"),
            format_count(len(self._case.probability), "realisation"),
        )
        return page_html(
            kind="Revenue-factor shells",
            name=self._case.name,
            subtitle=" · ".join(counts),
            top=warning_lines(self._warnings),
            contents=shell_sections(self.pit_by_pit, blocks, self.unit),
            footer="Shells know no limits and no time, so their figures are not a schedule's.",
            script="pit.js",
            currency=self._case.spec.currency,
        )


def shells(case: CaseArg, factors: Iterable[float] | None = None) -> Shells:
    """Find the nested pits, or shells, of a case over a range of revenue factors.

    The shell of a factor is the smallest pit of greatest expected value when every selling price is
    multiplied by that factor. Each block goes to its best destination in each realisation. No limit
    applies, and any phases are ignored.

    Args:
        case: A `Mine`, a `.toml` case file or a dict of its keys.
        factors: Up to 1,000 revenue factors in any order, each above 0 and at most 1,000. By
            default they run from 0.2 to 1.2, in steps of 0.05.

    Raises:
        InputError: The case or the factors are invalid, or the case is a MineLib problem.
    """
    rising = _sorted_factors(DEFAULT_REVENUE_FACTORS if factors is None else factors)
    source = case_without_phases(case, "shells")
    revenue_shells = RevenueShells(source)
    # Each block's first shell, as an index into the factors. It is len(rising) outside them all.
    shell_of = revenue_shells.shell_of(rising)
    warnings = list(source.warnings)
    if not any(line.follows_prices and line.rate.any() for line in cash_lines(source)):
        warnings.append("The case gives values and no price, so every factor has the same pit.")
    if (shell_of == len(rising)).all():
        warnings.append(f"Every shell is empty. {revenue_shells.why_empty(rising[-1])}")
    for warning in warnings:
        warn(warning)
    columns = {
        "factor": np.append(rising, np.nan)[shell_of],
        PIT_PROBABILITY: revenue_shells.pit_probability(),
    }
    return Shells(
        source,
        table_of_centres(source, **columns),
        pit_by_pit(revenue_shells, rising, shell_of),
        warnings,
    )


def _sorted_factors(factors: Iterable[float]) -> list[float]:
    """The distinct factors in rising order. Factors that are out of range are refused."""
    try:
        rising = sorted({float(factor) for factor in factors})
    except (TypeError, ValueError):
        raise InputError(f"factors should be a list of numbers, not {factors!r}") from None
    if not 0 < len(rising) <= MAX_FACTOR_COUNT:
        raise InputError(f"give from 1 to {MAX_FACTOR_COUNT:,} factors, not {len(rising):,}")
    for factor in rising:
        if math.isnan(factor) or not 0 < factor <= HIGHEST_FACTOR:
            raise InputError(f"a factor is above 0 and at most {HIGHEST_FACTOR:,}, not {factor:g}")
    return rising
