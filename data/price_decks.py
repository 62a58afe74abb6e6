"""A price deck: a table of one metal's price by period, with a column or a row for each path."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pitwise.data.blocks.contents import HUGE_CODE
from pitwise.data.errors import InputError, warn
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.tables import names
from pitwise.data.tables.heads import CALENDAR_YEARS, periods_across
from pitwise.data.tables.numerals import is_number, is_word
from pitwise.data.tables.ordinals import PERIODS
from pitwise.data.tables.source import Source
from pitwise.data.tables.table import Table

DECIMAL_REMEDY = "write it without a thousands mark, and with more or fewer than three decimals"
WIDEST_SPREAD = 20
"""Columns whose medians differ by more than this factor are not prices of the same thing."""

# These are looked for among the words of a path's name.
REMARKS = re.compile(r"(remark|comment|note|source|description|unit|basis|ref(erence)?|obs\w*)s?")
OTHER_FIGURES = re.compile(
    r"(year|yr|fy|cy|fiscal|calendar|date|month|quarter|qtr|index|unnamed|row|fx|forex|exchange"
    r"|inflation|cpi|escalation|escalator|deflator|discount|factor|rate|growth|change|probability"
    r"|weight|total|sum|std|stdev|sd|volatility|cost|royalty|tonnes|production|grade|recovery)s?"
)
PRICE = re.compile(r"(price|precio|preis|prix|preço|path|case|scenario|sim)s?")
SCENARIO = re.compile(r"low|high|long|flat|lme|comex")
AVERAGE = re.compile(r"mean|average|avg|median|expected")
METALS = {
    "cu": "copper",
    "au": "gold",
    "ag": "silver",
    "zn": "zinc",
    "pb": "lead",
    "ni": "nickel",
    "mo": "molybdenum",
    "co": "cobalt",
    "fe": "iron",
    "pt": "platinum",
    "pd": "palladium",
    "sn": "tin",
}
UNITS_OF_SALE = {"t": "t", "tonne": "t", "lb": "lb", "oz": "oz", "kg": "kg", "g": "g"}


def read_deck(source: Source, periods: int, per: str | None, notes: list[str]) -> Floats:
    """[T, paths] Prices for one `per` of metal. Periods past the last are left out."""
    across = periods_across(source.header)
    if across and not _has_column_of_periods(source):
        paths, period, prices = _read_across(source, across, notes)
        noun, lacking = "row", "column"
    else:
        paths, period, prices = _read_down(source, notes)
        noun, lacking = "column", "row"
    notes += source.named_notes
    if len(missing := np.setdiff1d(np.arange(1, periods + 1), period)):
        raise InputError(
            f"{source.name}: has no {lacking} for period {missing[0]}, of the case's {periods}"
        )
    prices = prices[np.argsort(period)]
    _refuse_other_figures(source.name, noun, paths, prices)
    _warn_of_doubtful_paths(source.name, noun, paths, per)
    return prices[:periods]


def _has_column_of_periods(source: Source) -> bool:
    """In a header such as `period,1,2,3`, the numbers count either paths or periods."""
    columns = [name for name in source.header if names.plain(name) in names.PERIODS]
    if not columns:
        return False
    _, cells = source.table(columns[:1], columns[:1]).labels(columns[0], allow_missing=True)
    return any(is_number(cell) or PERIODS.label(cell) for cell in cells)


def _read_down(source: Source, notes: list[str]) -> tuple[list[str], Ints, Floats]:
    """The paths' names, and each row's period and prices."""
    file, period_column = source.name, source.column_for("period", names.PERIODS)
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
    table = replace(source.table([period_column, *paths]), decimal_remedy=DECIMAL_REMEDY)
    table = table.numbered(period_column, PERIODS)
    period = table.integers(period_column, 10**6)
    table.refuse(period == 0, period_column, "is below 1, the first period")
    if period.min() in CALENDAR_YEARS:
        table.refuse(period > 0, period_column, "is a calendar year; number the periods from 1")
    table.refuse_repeats(period)
    _refuse_names(file, "column", paths)
    return paths, period, _prices(table, paths)


def _read_across(
    source: Source, across: dict[int, int], notes: list[str]
) -> tuple[list[str], Ints, Floats]:
    """As `_read_down`, for a deck with a row for each path and a column for each period."""
    columns, period = [source.header[at] for at in across], np.array([*across.values()])
    if period[0] != 1:
        raise InputError(
            f"{source.name}: its periods run across from {columns[0]!r}; number them from 1"
        )
    labels = [name for name in source.header[: min(across)] if name]
    table = replace(source.table([*labels, *columns], labels), decimal_remedy=DECIMAL_REMEDY)
    cells = table.cells[labels].astype(object).fillna("").to_numpy().tolist()
    paths = [
        " ".join(map(str, words)).strip() or table.place(row) for row, words in enumerate(cells)
    ]
    _refuse_names(source.name, "row", paths)
    if others := [name for name in source.header if name and name not in (*labels, *columns)]:
        listed = ", ".join(map(repr, others))
        notes.append(f"{source.name}: Skipped the column(s) {listed}, which are not periods.")
    return paths, period, _prices(table, columns).T


def _holds_remarks(source: Source, column: str) -> bool:
    """A column of prices with a fault in it is not one of remarks, so that it is refused."""
    if source.header.count(column) > 1:
        return _is_named(column, REMARKS)
    cells = source.table([column], [column]).cells[column]
    texts = [str(cell).strip() for cell in cells if not pd.isna(cell)]
    words = [text for text in texts if is_word(text)]
    n_numbers = sum(map(is_number, texts))
    if _is_named(column, REMARKS) and not _is_named(column, PRICE):
        return n_numbers < len(cells)
    if _is_named(column, OTHER_FIGURES) and not _is_named(column, PRICE):
        return not n_numbers
    is_damaged = _is_named(column, PRICE) and re.search(r"\d", column)
    is_text = any(re.match(r"[^\W\d_]", word) for word in words)
    return is_text and not n_numbers and not is_damaged


def _prices(table: Table, columns: list[str]) -> Floats:
    for column in columns:
        if table.has_percentages(column):
            raise InputError(f"{table.source}: column {column!r} holds percentages, not prices")
    prices = np.column_stack([table.numbers(column) for column in columns])
    for column, values in zip(columns, prices.T, strict=True):
        table.refuse(values < 0, column, "is negative")
        table.refuse(values >= HUGE_CODE, column, "is not a price")
    return prices


def _words(name: str) -> list[str]:
    """Those of `FiscalYear` and `fiscal_year` are the same. A unit in brackets has none."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", name))
    return re.findall(r"[^\W\d_]+", names.folded(spaced))


def _is_named(name: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, _words(name)))


def _not_a_path(file: str, noun: str, name: str, reason: str) -> InputError:
    return InputError(
        f"{file}: {noun} {name!r} would be read as a path of prices, but {reason}; remove it, "
        'or end its name in "price" if it is one'
    )


def _refuse_names(file: str, noun: str, paths: list[str]) -> None:
    """Every path is an equally likely price of one metal, on one basis."""
    for name in paths:
        words = _words(name)
        # The last word says what a column holds, though `high inflation` names a scenario.
        is_other = bool(words) and OTHER_FIGURES.fullmatch(words[-1]) is not None
        is_lone_price = len(paths) == 1 < len(words)
        if is_other and not is_lone_price and not _is_named(name, SCENARIO):
            raise _not_a_path(file, noun, name, "its name is that of some other figure")
    metals = {
        metal: name
        for name in paths
        for symbol, metal in METALS.items()
        if {symbol, metal} & set(_words(name))
    }
    bases = {word: name for name in paths for word in _words(name) if word in ("real", "nominal")}
    for found, remedy in (metals, "give each metal its own file"), (bases, "keep one of them"):
        if len(rivals := list(dict.fromkeys(found.values()))) > 1:
            raise InputError(
                f"{file}: the {noun}s {rivals[0]!r} and {rivals[1]!r} would be read as equally "
                f"likely paths of one price; {remedy}"
            )


def _refuse_other_figures(file: str, noun: str, paths: list[str], prices: Floats) -> None:
    """Whatever it is called, a column's values may show that it is not a price."""
    if len(paths) < 2:
        return
    medians = np.median(prices, axis=0)
    usual = next((at for at, name in enumerate(paths) if _is_named(name, PRICE)), None)
    for name, values in zip(paths, prices.T, strict=True):
        steps = np.diff(values)
        are_years = np.isin(values, CALENDAR_YEARS).all() and np.isin(steps, (0, 1)).all()
        if are_years and steps.any() and not _is_named(name, PRICE):
            raise _not_a_path(file, noun, name, "it holds calendar years")
    if usual is None:
        usual = int(np.argsort(medians)[len(paths) // 2])
    for name, median in zip(paths, medians, strict=True):
        low, high = sorted((median, medians[usual]))
        if low > 0 and high > WIDEST_SPREAD * low and not _is_named(name, PRICE):
            reason = f"it is about {median:,.6g} and {paths[usual]!r} is {medians[usual]:,.6g}"
            raise _not_a_path(file, noun, name, reason)


def _warn_of_doubtful_paths(file: str, noun: str, paths: list[str], per: str | None) -> None:
    pattern = re.sub(r"[0-9]+(?=\D*$)", names.REALISATION, paths[0])
    series = names.numbered(pattern, paths) if names.REALISATION in pattern else []
    if len(series) == len(paths) and series != sorted(series):
        warn(f"{file}: paths count in the order of their {noun}s, not of their numbers.")
    averages = [name for name in paths if _is_named(name, AVERAGE)]
    if len(averages) == 1 < len(paths):
        warn(f"{file}: {noun} {averages[0]!r} is read as one more path, as likely as each other.")
    for name in paths:
        stated = re.search(r"(?:/|[ _]per[ _]) ?([a-z]+)", names.folded(name))
        if stated and UNITS_OF_SALE.get(stated[1], per) != per:
            warn(
                f"{file}: {noun} {name!r} is read as a price for one {per} of metal, but its name "
                f"says {stated[1]}; check the metal's key per."
            )
            break
