"""Reading a table of cut-offs back from `cutoffs.csv`, with whatever a planner has edited.

A cut-off stands in the file twice: as a net smelter return (NSR), and as a grade of each metal. The
planner may change either. The run folder keeps a copy of the table as it was solved, and comparing
the two shows which was meant. Shapes use T periods, V places and M metals.
"""

from pathlib import Path

import numpy as np

from pitwise.data.errors import InputError, warn
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.rounding import round_to_figures
from pitwise.data.schedules.decision_files import CUTOFFS, CUTOFFS_AS_SOLVED
from pitwise.data.schedules.streams import read_as_zero_based
from pitwise.data.tables.names import matching_columns
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.ordinals import PERIODS
from pitwise.data.tables.source import Source
from pitwise.models.cutoffs.equivalent_grades import GradeCurve
from pitwise.models.cutoffs.site import Site
from pitwise.models.cutoffs.table import CutoffTable
from pitwise.models.cutoffs.table_writing import (
    FORECASTS,
    OPERATING,
    charge_columns,
    places_in_table,
)
from pitwise.models.network.network import PlaceKind

AGREEMENT = 0.01
"""Several edits of one cut-off must give the same NSR, to within this share."""


class CutoffFile:
    """The rows of one file of cut-offs, each matched to its period and its place."""

    def __init__(self, source: Source, site: Site) -> None:
        """Refuse a file that lacks a row for some period and place, or has any other row."""
        spec = site.case.spec
        self.grades = [f"{name}_grade" for name in spec.metals]
        """The names of the columns of the cut-off grades."""
        self.forecasts = [OPERATING + name for name in (*FORECASTS, *self.grades)]
        """The names of the columns that forecast the operating cut-off."""
        terms = (f"{name}_{term}" for name in spec.metals for term in ("premium", "base_grade"))
        optional = [
            "cost",
            "stock_factor",
            *self.grades,
            *terms,
            *charge_columns(site),
            *self.forecasts,
        ]
        present = [name for name in optional if matching_columns(name, source.header)]
        table = source.table(["period", "destination", "nsr", *present], ["destination"])
        table = table.with_dates_as_periods("period", spec.timeline)
        self.table = table = table.with_labels_as_numbers("period", PERIODS)
        self.period: Ints = read_as_zero_based(table, "period", spec.periods)
        self.place: Ints = table.choices("destination", site.names)
        needed = places_in_table(site)
        cause = "takes no cut-off, since it is a dump or takes nothing from the mine"
        table.refuse(~np.isin(self.place, needed), "destination", cause)
        self._shape = spec.periods, len(site.names)
        table.refuse_repeats(np.ravel_multi_index((self.period, self.place), self._shape))
        for t, n in np.argwhere(np.isnan(self.by_place(0.0)[:, needed]))[:1]:
            raise InputError(
                f"{source.name}: has no row for {site.names[needed[n]]} in period {t + 1}"
            )

    def numbers(self, column: str) -> Floats:
        """Each row's number in a column. It is NaN if the cell is blank or the column missing."""
        if column not in self.table.cells:
            return np.full(len(self.period), np.nan)
        return self.table.numbers(column, allow_missing=True)

    def by_place(self, numbers: Floats | float) -> Floats:
        """[T, V] Each row's number at its period and place, and NaN where there is no row."""
        arranged = np.full(self._shape, np.nan)
        arranged[self.period, self.place] = numbers
        return arranged

    def is_edited(self, column: str, as_solved: "CutoffFile | None") -> Bools:
        """Whether each row has a number in a column that the solved table did not have there."""
        numbers = self.numbers(column)
        if as_solved is None:
            return ~np.isnan(numbers)
        solved = as_solved.by_place(as_solved.numbers(column))[self.period, self.place]
        return ~np.isnan(numbers) & ~np.isclose(numbers, solved, rtol=1e-9, atol=0)


def read_folder_cutoffs(site: Site, folder: Path) -> CutoffTable | None:
    """Read the table in a run folder as `read_cutoffs` does, or return None if there is none."""
    if not (folder / CUTOFFS).exists():
        return None
    copy = folder / CUTOFFS_AS_SOLVED
    return read_cutoffs(
        site, open_table(folder / CUTOFFS), open_table(copy) if copy.exists() else None
    )


def read_cutoffs(site: Site, source: Source, solved: Source | None = None) -> CutoffTable:
    """Read a table that may be an edit of `solved`. `site` should have only the mined blocks."""
    file = CutoffFile(source, site)
    as_solved = None if solved is None else CutoffFile(solved, site)
    for column in file.forecasts if as_solved else ():
        cause = "is a forecast, and no part of the rule; change nsr or a cut-off grade instead"
        file.table.refuse(file.is_edited(column, as_solved), column, cause)
    nsr, factor = _stated_nsr(site, file, as_solved), file.numbers("stock_factor")
    is_stockpile = site.is_of_kind(PlaceKind.STOCKPILE)[file.place]
    if is_stockpile.any() and "stock_factor" not in file.table.cells:
        raise InputError(f"{file.table.source}: no column 'stock_factor', which a stockpile needs")
    for is_bad, column, cause in (
        (is_stockpile & np.isnan(nsr), "nsr", ""),
        (is_stockpile & ~(factor >= 0), "stock_factor", "is below 0"),
        (~is_stockpile & (np.abs(factor) > 0), "stock_factor", "is for stockpiles alone"),
    ):
        file.table.refuse(is_bad, column, cause)
    cost = file.by_place(file.numbers("cost"))
    premium, base_grade = (_by_metal(site, file, term) for term in ("premium", "base_grade"))
    return CutoffTable(
        np.nan_to_num(file.by_place(nsr), nan=-np.inf),
        np.where(np.isnan(cost), site.least_costs, cost),
        np.nan_to_num(file.by_place(factor)),
        premium,
        base_grade,
        _charges(site, file),
    )


def _charges(site: Site, file: CutoffFile) -> Floats:
    """[T, L] The charges on the limits that link periods. A period's rows must agree on each."""
    charges = np.zeros((site.case.spec.periods, len(site.linked_limits)))
    for by_period, column in zip(charges.T, charge_columns(site), strict=True):
        numbers = file.numbers(column)
        is_given = ~np.isnan(numbers)
        by_period[file.period[is_given]] = numbers[is_given]
        cause = "differs from the same charge in another row of this period"
        file.table.refuse(is_given & (numbers != by_period[file.period]), column, cause)
    return charges


def _by_metal(site: Site, file: CutoffFile, term: str) -> Floats:
    """[T, V, M] The columns of one term of the premiums, with zero for a blank."""
    values = np.zeros((site.case.spec.periods, *site.is_blended.shape))
    for m, name in enumerate(site.case.spec.metals):
        numbers = np.nan_to_num(file.numbers(column := f"{name}_{term}"))
        cause = f"is only for a stockpile whose rock meets a limit on the grade of {name}"
        file.table.refuse((numbers != 0) & ~site.is_blended[file.place, m], column, cause)
        values[file.period, file.place, m] = numbers
    return values


def _stated_nsr(site: Site, file: CutoffFile, as_solved: CutoffFile | None) -> Floats:
    """Each row's cut-off as an NSR, which comes from a grade where the planner has edited one.

    Without the solved table, a grade counts only in a row whose NSR is blank.
    """
    nsr = file.numbers("nsr").copy()
    is_settled = file.is_edited("nsr", as_solved)
    counts = np.isnan(nsr) | (as_solved is not None)
    rows = np.arange(len(nsr))
    for name, column in zip(site.case.spec.metals, file.grades, strict=True):
        grades, is_edited = file.numbers(column), file.is_edited(column, as_solved) & counts
        file.table.refuse(is_edited & (grades < 0), column, "is below 0")
        curves = {v: GradeCurve.of(site, v, name) for v in np.unique(file.place[is_edited])}
        for row in rows[is_edited]:
            if (curve := curves[file.place[row]]) is None:
                cause = f"is no cut-off, since {name} earns nothing there; change nsr instead"
                file.table.refuse(rows == row, column, cause)
            elif not is_settled[row]:
                nsr[row], is_settled[row] = curve.nsr_at(file.period[row], grades[row]), True
                nsr[row] = round_to_figures(nsr[row])
                if grades[row] > curve.richest:
                    warn(
                        f"{file.table.source}, {file.table.row_location(row)}: no mined block "
                        f"reaches the {column} of {grades[row]:g}. The richest has "
                        f"{curve.richest:.4g}."
                    )
            else:
                implied = curve.nsr_at(file.period[row], grades[row])
                cause = (
                    f"is an NSR of {implied:.4g}, but another edit of this row gives "
                    f"{nsr[row]:.4g}; change only nsr, or only one grade"
                )
                disagrees = not np.isclose(implied, nsr[row], rtol=AGREEMENT)
                file.table.refuse((rows == row) & disagrees, column, cause)
    if as_solved:
        had_one = ~np.isnan(as_solved.by_place(as_solved.numbers("nsr"))[file.period, file.place])
        has_grade = np.any([~np.isnan(file.numbers(column)) for column in file.grades], axis=0)
        is_plant = site.is_of_kind(PlaceKind.PLANT)[file.place]
        is_cleared = is_plant & had_one & np.isnan(nsr) & has_grade
        for row in rows[is_cleared][:1]:
            raise InputError(
                f"{file.table.source}, {file.table.row_location(row)}: the nsr is missing, but the "
                "row still has its grades. To remove this cut-off, clear those too"
            )
    return nsr
