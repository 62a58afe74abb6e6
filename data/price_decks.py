"""Reading a price deck: a table of one metal's price in each period, for one or more paths.

A path is one scenario of the price over the T periods. Decks come from planners' spreadsheets, so
two layouts are read. Either the periods run down, and each path is a column, or the periods run
across, and each path is a row. Remarks are skipped, and `price_series.py` checks that what remains
are prices. A `Source` is the opened file, and a `Table` is some of its columns, parsed.

Functions that take `notes` append sentences to it that tell the user what was read or skipped.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pitwise.data.blocks.missing import HUGE_CODE
from pitwise.data.errors import InputError, warn
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.price_series import OTHER_FIGURES, PRICE, DeckSeries, has_word
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.tables import names
from pitwise.data.tables.headers import CALENDAR_YEARS, periods_across
from pitwise.data.tables.numerals import is_number, is_word, parse_number
from pitwise.data.tables.ordinals import PERIODS
from pitwise.data.tables.source import Source
from pitwise.data.tables.table import Table
from pitwise.data.timeline import Timeline

DECIMAL_REMEDY = "write it without a thousands mark, and with more or fewer than three decimals"
"""The advice for a number such as 1,234, whose mark may separate thousands or decimals."""
NAMES_SHOWN = 6
"""The greatest number of paths that a note lists by name."""
WEIGHT_ROUNDING = 0.011
"""The tolerance for weights. Within it, three weights of 0.33 sum to 1, and 0.33 equals 0.34."""

# A column whose name has one of these words holds remarks, or the paths' probabilities.
REMARKS = re.compile(r"(remark|comment|note|source|description|unit|basis|ref(erence)?|obs\w*)s?")
WEIGHTS = re.compile(r"p|prob(abilit\w+|abilidad\w*)?|weight(ing)?s?|wt|likelihood|chance|odds")


class _Layout(NamedTuple):
    """Where a deck has its paths, periods and prices."""

    paths: list[str]
    """The name of each path."""
    period: Ints
    """The periods, from 1, that have prices."""
    position: Ints
    """For each of those periods, its row of prices, or its column if periods run across."""
    table: Table
    price_columns: list[str]
    other_figures: dict[str, Floats]
    """The skipped columns or rows that have numbers for the paths, by name. They may be weights."""


def read_deck(source: Source, spec: CaseSpec, metal: str, notes: list[str]) -> Floats:
    """[T, paths] Read a metal's prices, for the unit of mass that its key `per` names.

    Every period of the case needs a price, and later periods are left out. The metal's key
    `all_prices` turns off the checks that each series is a price.
    """
    keys = spec.metals[metal]
    timeline = spec.timeline
    dates_at = {at: timeline.periods_named(name) for at, name in enumerate(source.header)}
    periods_at = {at: periods for at, periods in dates_at.items() if periods is not None} or {
        at: [period] for at, period in periods_across(source.header).items()
    }
    runs_across = bool(periods_at) and not _has_column_of_periods(source, timeline)
    layout = (
        _read_across(source, periods_at, notes)
        if runs_across
        else _read_down(source, timeline, notes)
    )
    path_noun, period_noun = ("row", "column") if runs_across else ("column", "row")
    series = DeckSeries(source.name, metal, path_noun, layout.paths)
    if not keys.all_prices:
        series.refuse_other_names()
    prices = _prices(replace(layout.table, per=keys.per), layout.price_columns)
    notes += source.named_notes
    if len(missing := np.setdiff1d(np.arange(1, spec.periods + 1), layout.period)):
        raise InputError(
            f"{source.name}: has no {period_noun} for period {timeline.labels[missing[0] - 1]}, "
            f"of the case's {spec.periods}"
        )
    prices = (prices.T if runs_across else prices)[layout.position[np.argsort(layout.period)]]
    if not keys.all_prices:
        series.check_levels(prices)
    series.warn_of_suspect_names(keys.per)
    _check_weights(source.name, layout, spec.probabilities)
    listed = ", ".join(map(repr, layout.paths[:NAMES_SHOWN]))
    if len(layout.paths) > NAMES_SHOWN:
        listed += f" and {len(layout.paths) - NAMES_SHOWN:,} more"
    notes.append(
        f"{source.name}: Read the {path_noun}(s) {listed} as paths of the price of {metal}."
    )
    return prices[: spec.periods]


def _has_column_of_periods(source: Source, timeline: Timeline) -> bool:
    """Whether a column lists the periods, so that any numbers in the header count paths.

    The header `period,1,2,3` alone fits both layouts, so the cells under `period` decide.
    """
    columns = [name for name in source.header if names.plain(name) in names.PERIODS]
    if not columns:
        return False
    _, cells = source.table(columns[:1], columns[:1]).labels(columns[0], allow_missing=True)
    return any(
        is_number(cell) or PERIODS.label(cell) or timeline.periods_named(cell) for cell in cells
    )


def _read_down(source: Source, timeline: Timeline, notes: list[str]) -> _Layout:
    """Find the layout of a deck that has a row for each period and a column for each path."""
    file = source.name
    period_column = source.column_for("period", names.PERIODS)
    if "" in source.header[source.header.index(period_column) :]:
        raise InputError(f"{file}: a column has no name; name each path in the header")
    columns = [column for column in source.header if column != period_column and column.strip()]
    remarks = [column for column in columns if _holds_remarks(source, column)]
    if remarks:
        listed = ", ".join(map(repr, remarks))
        notes.append(f"{file}: Skipped the column(s) {listed}, which hold text and not prices.")
    if not (paths := [column for column in columns if column not in remarks]):
        raise InputError(
            f"{file}: needs a column of prices for each path, after {period_column}"
            + (f"; {remarks[0]!r} holds text" if remarks else "")
        )
    table = source.table([period_column, *paths])
    cells = table.cells[period_column].astype(str)
    is_weight = np.array(
        [has_word(str(cell), WEIGHTS) and not PERIODS.label(cell) for cell in cells], bool
    )
    remedy = "; remove the row, and give the weights in the case's key probabilities"
    table.refuse(is_weight, period_column, "is not a period", remedy)
    table = replace(table, decimal_remedy=DECIMAL_REMEDY)
    period, position = _periods_of_rows(table, period_column, timeline)
    if source.numeric_rows_above:
        notes.append(
            f"{file}: Skipped {len(source.numeric_rows_above)} row(s) of figures above the header."
        )
    figures = _figures_above(source, paths, table.decimal)
    return _Layout(paths, period, position, table, paths, figures)


def _periods_of_rows(table: Table, column: str, timeline: Timeline) -> tuple[Ints, Ints]:
    """Return the periods that a deck's rows name, by number or by date, and the row of each."""
    dated = [timeline.periods_named(cell) for cell in table.cells[column]]
    if any(periods is not None for periods in dated):
        cause = f"is no year or period of the calendar, such as {timeline.labels[0]}"
        table.refuse(np.array([periods is None for periods in dated]), column, cause)
        return _with_positions(table.source, [periods or [] for periods in dated])
    table = table.with_labels_as_numbers(column, PERIODS)
    period = table.integers(column, 10**6)
    table.refuse(period == 0, column, "is below 1, the first period")
    if period.min() in CALENDAR_YEARS:
        table.refuse(
            period > 0,
            column,
            "is a calendar year; number the periods from 1, or set calendar.start",
        )
    table.refuse_repeats(period)
    return period, np.arange(len(period))


def _with_positions(file: str, named: list[list[int]]) -> tuple[Ints, Ints]:
    """Join the periods that each row or column names, and return them with the position of each.

    A calendar year may name several periods, which then share its price.
    """
    period = np.array([period for periods in named for period in periods], int)
    if len(repeated := period[pd.Index(period).duplicated()]):
        raise InputError(f"{file}: has more than one price for period {repeated[0]}; keep one")
    return period, np.repeat(np.arange(len(named)), [len(periods) for periods in named])


def _figures_above(source: Source, paths: list[str], decimal: str | None) -> dict[str, Floats]:
    """Return the rows above the header that have a number over every path, by their first cell."""
    positions = [source.header.index(path) for path in paths]
    rows_by_name = {}
    for row in source.numeric_rows_above:
        values = np.array(
            [parse_number(row[position], decimal) for position in positions if position < len(row)]
        )
        if np.isfinite(values).sum() == len(paths):
            rows_by_name[next(cell for cell in row if cell.strip())] = values
    return rows_by_name


def _read_across(source: Source, periods_at: dict[int, list[int]], notes: list[str]) -> _Layout:
    """Find the layout of a deck that has a row for each path and a column for each period.

    `periods_at` maps the position of each column of prices to its periods. The columns before those
    may name the paths. A path without a name is called by its place in the file.
    """
    columns = [source.header[position] for position in periods_at]
    period, position = _with_positions(source.name, [*periods_at.values()])
    if not len(period) or period.min() != 1:
        raise InputError(
            f"{source.name}: its periods run across from {columns[0]!r}; number them from 1, "
            "or set calendar.start"
        )
    other_columns = [name for name in source.header if name and name not in columns]
    leading_columns = [name for name in source.header[: min(periods_at)] if name]
    text_columns = list(
        dict.fromkeys(
            [*leading_columns, *(n for n in other_columns if source.header.count(n) == 1)]
        )
    )
    table = replace(
        source.table([*text_columns, *columns], text_columns), decimal_remedy=DECIMAL_REMEDY
    )
    figures = {name: _figures(table, name) for name in text_columns}
    label_columns = [
        name
        for name in leading_columns
        if _holds_labels(name, figures[name], name == leading_columns[0])
    ]
    cells = table.cells[label_columns].astype(object).to_numpy(copy=True, na_value="").tolist()
    paths = [
        " ".join(map(str, words)).strip() or table.row_location(row)
        for row, words in enumerate(cells)
    ]
    if skipped := [name for name in other_columns if name not in label_columns]:
        listed = ", ".join(map(repr, skipped))
        notes.append(f"{source.name}: Skipped the column(s) {listed}, which are not periods.")
    figures = {n: v for n, v in figures.items() if n in skipped and np.isfinite(v).any()}
    return _Layout(paths, period, position, table, columns, figures)


def _figures(table: Table, column: str) -> Floats:
    """Return a column's numbers, ignoring currency and percent signs. Other cells are NaN."""
    cells = table.cells[column].astype(object).to_numpy(copy=True, na_value="")
    values = np.array([parse_number(cell, table.decimal) for cell in cells])
    return np.where(np.isfinite(values), values, np.nan)


def _holds_labels(column: str, figures: Floats, is_first: bool) -> bool:
    """Whether a column before the periods names the paths, given the numbers in its cells.

    A column without numbers does. The first column may also do so with distinct whole numbers.
    """
    if np.isnan(figures).all():
        return True
    counts_paths = len(set(figures)) == len(figures) and not (figures % 1 > 0).any()
    return is_first and counts_paths and not has_word(column, WEIGHTS)


def _check_weights(file: str, layout: _Layout, probabilities: tuple[float, ...] | None) -> None:
    """Object to weights in the deck that differ from the probabilities that the case will use.

    Only the case's key `probabilities` weights the paths, so weights in the deck would silently be
    ignored. Numbers are taken for weights if their name says so, or if they sum to 1 or to 100.
    Weights that are named as such are refused if the case has no `probabilities`. Any other
    disagreement gets a warning.
    """
    figures = {repr(name): values for name, values in layout.other_figures.items()}
    named_as_weights = {repr(name) for name in layout.other_figures if has_word(name, WEIGHTS)}
    percents = [re.findall(r"(?<![-+\d.])(\d+\.?\d*) ?%", name) for name in layout.paths]
    if all(percents):  # As in `Low (25%)`.
        figures["the percentage in each path's name"] = np.array([float(p[-1]) for p in percents])
    for label, values in figures.items():
        total = np.nansum(values)
        sums_to_whole = np.isclose(total, (1, 100), rtol=WEIGHT_ROUNDING).any()
        if total <= 0 or not (label in named_as_weights or sums_to_whole):
            continue
        weights = np.nan_to_num(values) / total
        case_weights = np.array(probabilities or [1 / len(weights)] * len(weights))
        # With more than three paths the weights are smaller, and the tolerance shrinks with them.
        tolerance = WEIGHT_ROUNDING * min(1, 3 / len(weights))
        if len(case_weights) == len(weights) and np.allclose(
            weights, case_weights, rtol=0, atol=tolerance
        ):
            continue
        message = (
            f"{file}: {label} seems to weigh the paths, but only the key probabilities does so; "
            f"write probabilities = [{', '.join(f'{weight:.4g}' for weight in weights)}] at the "
            "top of the case file, or remove the weights from the deck"
        )
        if label in named_as_weights and probabilities is None:
            raise InputError(message)
        warn(f"{message}.")


def _holds_remarks(source: Source, column: str) -> bool:
    """Whether a column holds text that is to be skipped, judging by its name and its cells.

    A column of prices with a faulty cell must not pass for remarks, because it would then be
    skipped where it should be refused.
    """
    if source.header.count(column) > 1:
        return has_word(column, REMARKS)
    cells = source.table([column], [column]).cells[column]
    texts = [str(cell).strip() for cell in cells if not pd.isna(cell)]
    words = [text for text in texts if is_word(text)]
    n_numbers = sum(map(is_number, texts))
    if has_word(column, REMARKS) and not has_word(column, PRICE):
        return n_numbers < len(cells)
    if has_word(column, OTHER_FIGURES) and not has_word(column, PRICE):
        return not n_numbers
    is_numbered_path = has_word(column, PRICE) and re.search(r"\d", column)
    is_text = any(re.match(r"[^\W\d_]", word) for word in words)
    return is_text and not n_numbers and not is_numbered_path


def _prices(table: Table, columns: list[str]) -> Floats:
    """[rows, columns] Parse prices, and refuse percentages, negatives and missing-value codes."""
    for column in columns:
        if table.has_percentages(column):
            raise InputError(f"{table.source}: column {column!r} holds percentages, not prices")
    prices = np.column_stack([table.numbers(column) for column in columns])
    for column, values in zip(columns, prices.T, strict=True):
        table.refuse(values < 0, column, "is negative")
        table.refuse(values >= HUGE_CODE, column, "is not a price")
    return prices
