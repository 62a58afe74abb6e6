"""The HTML report's section on cut-offs: the table for grade control, by period and destination.

The rows are those of `cutoffs.csv`. NSR is the net smelter return of a ton of rock. A place's
cut-off is the least that it may be sent. Its operating cut-off is the higher one that results once
the best ore has filled it, and differs between realisations (simulations of the orebody).
"""

from collections.abc import Iterator

import pandas as pd
from markupsafe import Markup

from pitwise.models.cutoffs.table_writing import CHARGE, OPERATING
from pitwise.reports.page import sections
from pitwise.reports.page.markup import (
    across_periods,
    card,
    drawing,
    format_number,
    json_columns,
    note,
    tag,
)
from pitwise.reports.record import RunTables
from pitwise.reports.wording import label

RULE = (
    "In each period, every place takes the ore that earns most for its room, until it is full or "
    "its cut-off is reached. The operating cut-off forecasts where that ends, as the median over "
    "the realisations. Each grade is the diluted grade at which that metal alone gives the NSR. "
    "With several metals, add up each grade divided by its cut-off grade: a block passes at 1."
)
STOCK_RULE = (
    "Stock counts as worth the stock factor times its NSR above the cut-off. Ore is "
    "stocked, or left in stock, if that beats what it would earn in the plant now."
)
FOR_FREE_ROUTING = (
    "This run's routing is free, so its other figures do not follow this table. The table is the "
    "best rule found for its schedule, and gives the figure With cut-offs."
)


def section(run: RunTables) -> Iterator[Markup]:
    """Yield the table of cut-offs, and for a routing without a rule the lowest grades sent."""
    follows_table = "routing" in run.summary
    if len(table := run.cutoffs):
        yield note(RULE if follows_table else f"{FOR_FREE_ROUTING} {RULE}")
        by_place = dict(iter(table.groupby("destination", sort=False)))
        series = [_series(place, rows) for place, rows in by_place.items()]
        title = label("Operating cut-off, as NSR", _money_unit(run))
        yield card(title, drawing("profile", series))
        for place, rows in by_place.items():
            lines = [sections.period_header(run), *_lines(run, rows)]
            is_stockpile = "stock_factor" in rows and rows["stock_factor"].notna().any()
            remark = note(STOCK_RULE) if is_stockpile else ""
            yield card(f"Cut-offs at {place}", *across_periods(lines), remark)
    if not follows_table and (lowest := list(sections.lowest_grades(run))):
        yield tag("h3", "Lowest grades sent", class_="place")
        yield from lowest


def _money_unit(run: RunTables) -> str:
    return f"{run.currency}/{run.case_keys.get('units', {}).get('mass', 't')}"


def _series(place: str, rows: pd.DataFrame) -> dict[str, object]:
    """A place's operating cut-offs, as a series for a chart of kind "profile"."""
    names = {f"{OPERATING}nsr_p10": "p10", f"{OPERATING}nsr": "p50", f"{OPERATING}nsr_p90": "p90"}
    columns = rows.rename(columns=names).reindex(columns=["period", *sections.LEVELS])
    return {"name": place, **json_columns(columns)}


def _lines(run: RunTables, rows: pd.DataFrame) -> Iterator[list[str]]:
    """Yield a line of text for each column that has a figure in these rows of one place."""
    money_unit = _money_unit(run)
    units = {name: keys.get("unit", "") for name, keys in run.case_keys.get("metals", {}).items()}
    cutoffs = {"nsr": ("NSR", money_unit)}
    cutoffs |= {f"{name}_grade": (name, unit) for name, unit in units.items()}
    titles = {column: label(f"Cut-off, {name}", unit) for column, (name, unit) in cutoffs.items()}
    titles |= {"cost": label("Cost allowed for", money_unit), "stock_factor": "Stock factor"}
    for name, unit in units.items():
        titles[f"{name}_premium"] = label(f"Premium, {name}", f"{money_unit} for 1 {unit}")
        titles[f"{name}_base_grade"] = label(f"Base grade, {name}", unit)
    titles |= {column: column.capitalize() for column in rows if column.startswith(CHARGE)}
    for column, (name, unit) in cutoffs.items():
        titles[OPERATING + column] = label(f"Operating cut-off, {name}", unit)
    for column, title in titles.items():
        if column in rows and rows[column].notna().any():
            yield [title, *map(format_number, rows[column])]
