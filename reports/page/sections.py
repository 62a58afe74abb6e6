"""The HTML report's sections on value, studies, risk, cut-offs, production and the search.

Each section is a function that yields HTML from a run's tables, or nothing if it does not apply.
Most read the period table, `run.periods`, which has a row for each `place`, `quantity` and
`period`. A row has the quantity's mean and its percentiles P10, P50 and P90 over the realisations
(simulations of the orebody). Under a limit, it also has `min`, `max` and `chance_of_miss`.

A risk profile is the chart of one quantity by period. `charts.js` draws the charts in the browser,
from the data that `drawing` embeds.
"""

import math
from collections.abc import Iterator

import pandas as pd
from markupsafe import Markup

from pitwise.data.timeline import PERIOD_LABEL
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, CUT_OFF, GRADE, MINE
from pitwise.reports import misses, studies
from pitwise.reports.page.markup import (
    across_periods,
    card,
    drawing,
    format_number,
    grid,
    json_columns,
    note,
    table,
    tag,
)
from pitwise.reports.record import RunTables
from pitwise.reports.wording import label, limit_label

VALUE_QUANTITIES = [CUMULATIVE_NPV, CASH_FLOW]
"""The quantities of the whole mine that are shown under Value, and not under Production."""
LEVELS = {"p10": "P10", "p50": "P50", "p90": "P90", "mean": "Mean", "min": "Min", "max": "Max"}
"""The columns of the period table that a risk profile shows, with their headings."""
MAX_HISTORY_POINTS = 1000
"""The chart of the search's convergence has at most this many points."""
STOCK_NOTE = "The stock and its grades are those at the end of each period."


def value(run: RunTables) -> Iterator[Markup]:
    """Yield the risk profiles of the cumulative NPV and of the cash flow."""
    if run.summary["realisations"] > 1:
        yield note(
            "Lines are the median (P50) over the realisations. Bands run from P10, the low end, "
            "to P90."
        )
    yield grid(*(_profile_card(whole_mine_rows(run.periods, name)) for name in VALUE_QUANTITIES))


def comparison(run: RunTables) -> Iterator[Markup]:
    """Yield a table and a chart of NPV for each comparison of the plan with its studies.

    A study scores the plan on held-out realisations, or scores a plan that was made for the average
    block model.
    """
    if conclusion := studies.conclusion(run):
        yield tag("p", conclusion, class_="verdict")
    for title, plans in studies.study_comparisons(run):
        tables = {plan: run.studies.get(key, run.periods) for plan, key in plans.items()}
        series = [
            series_of(whole_mine_rows(rows, CUMULATIVE_NPV), plan) for plan, rows in tables.items()
        ]
        yield grid(
            card(title, table(studies.comparison_lines(run, plans)), note(studies.RISK_NOTE)),
            card(f"Cumulative NPV ({run.currency})", drawing("profile", series)),
        )


def risk(run: RunTables) -> Iterator[Markup]:
    """Yield the table of the chance of missing each limit in each period, and of any misses."""
    limited = run.periods.dropna(subset=["min", "max"], how="all")[["place", "quantity"]]
    targets = run.periods.merge(limited.drop_duplicates())
    groups = dict(iter(targets.groupby(["place", "quantity", "unit"], sort=False)))
    rows = [
        [limit_label(names, groups), *map(_shaded_chance, group["chance_of_miss"])]
        for names, group in groups.items()
    ]
    if rows:
        yield card(
            "Chance of missing each target",
            *across_periods([period_header(run), *rows]),
            class_="chances",
        )
    if len(run.misses):
        yield card("Missed limits", table(misses.miss_lines(run.misses)), note(misses.NOTE))


def lowest_grades(run: RunTables) -> Iterator[Markup]:
    """Yield a chart and a table for each metal, with the cut-off grade of every place.

    A cut-off here is the lowest grade that a period sends to the place. A place keeps its colour
    from chart to chart, and is left out if it is never sent a block.
    """
    periods = run.periods[_is_cut_off(run.periods)]
    cards = []
    places_in_colour_order = list(periods["place"].unique())
    for names, rows in periods.groupby(["quantity", "unit"], sort=False):
        fed_places = rows.loc[rows["p50"].notna(), "place"].unique()
        places = {place: rows[rows["place"] == place] for place in fed_places}
        if places:
            series = [
                series_of(place_rows, p) | {"colour": places_in_colour_order.index(p)}
                for p, place_rows in places.items()
            ]
            lines = [
                [place, *map(format_number, place_rows["p50"])]
                for place, place_rows in places.items()
            ]
            figures = across_periods([period_header(run), *lines])
            cards.append(card(_title(*names), drawing("profile", series), *figures))
    if cards:
        yield note(
            "The lowest grade that the plan sends to each place straight from the pit, as the "
            "median over the realisations. It is a result of the plan, not a rule: a richer block "
            "may go elsewhere."
        )
        yield grid(*cards)


def production(run: RunTables) -> Iterator[Markup]:
    """Yield, place by place, the risk profile of each quantity that no other section shows."""
    periods = run.periods[~_is_cut_off(run.periods)]
    periods = periods[~((periods["place"] == MINE) & periods["quantity"].isin(VALUE_QUANTITIES))]
    for place, rows in periods.groupby("place", sort=False):
        groups = (group for _, group in rows.groupby("quantity", sort=False))
        charts = [_profile_card(group) for group in groups if group["p50"].notna().any()]
        remark = note(STOCK_NOTE) if (rows["quantity"] == "reclaimed").any() else ""
        yield tag("div", tag("h3", place, class_="place"), remark, grid(*charts, class_="small"))


def search(run: RunTables) -> Iterator[Markup]:
    """Yield the chart of objective and bound against time, and statistics on each kind of move."""
    cards = []
    history = run.history
    if len(history):
        step = math.ceil(len(history) / MAX_HISTORY_POINTS)
        # Points are picked from the end backward, so that the final result is among them.
        points = json_columns(history.iloc[::-step].iloc[::-1])
        cards.append(card(f"Convergence ({run.currency})", drawing("convergence", points)))
    if len(run.operators):
        header = [name.capitalize() for name in run.operators]
        rows = [[str(name), *map(format_number, rest)] for name, *rest in run.operators.to_numpy()]
        cards.append(card("Operators", table([header, *rows])))
    if cards:
        yield grid(*cards)


def _profile_card(rows: pd.DataFrame) -> Markup:
    """A card with one quantity's risk profile, and a table of its figures that opens on a click.

    The axis of a grade that has a limit need not start at zero, so that the margin can be seen.
    """
    quantity, unit = rows["quantity"].iloc[0], rows["unit"].iloc[0]
    figures = rows[["period", *LEVELS]].dropna(axis=1, how="all")
    header = [LEVELS.get(name, "Period") for name in figures]
    periods = rows.get(PERIOD_LABEL, rows["period"].astype(str))
    by_period = zip(periods, figures.to_numpy(), strict=True)
    lines = [header, *([period, *map(format_number, row[1:])] for period, row in by_period)]
    is_limited_grade = quantity.endswith(GRADE) and bool(
        rows[["min", "max"]].notna().any(axis=None)
    )
    return card(
        _title(quantity, unit),
        drawing("profile", [series_of(rows, "P50") | {"closeUp": is_limited_grade}]),
        tag("details", tag("summary", "Figures"), table(lines)),
    )


def _title(quantity: str, unit: str) -> str:
    text = label(quantity, unit)
    return text[:1].upper() + text[1:]


def period_header(run: RunTables) -> list[str]:
    return ["Period", *run.period_labels]


def _is_cut_off(periods: pd.DataFrame) -> pd.Series:
    """Which rows are cut-off grades. These have a unit, unlike a user's limit of a similar name."""
    return periods["quantity"].str.endswith(CUT_OFF) & (periods["unit"] != "")


def whole_mine_rows(periods: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The period table's rows for one quantity of the whole mine, such as its cash flow."""
    return periods[(periods["place"] == MINE) & (periods["quantity"] == quantity)]


def series_of(rows: pd.DataFrame, name: str) -> dict[str, object]:
    """One quantity's rows of the period table, as a named series for a chart of kind "profile"."""
    return {"name": name, **json_columns(rows[["period", *LEVELS]])}


def _shaded_chance(chance: float) -> Markup:
    """A table cell's content for a probability, shaded a deeper red as the probability rises."""
    shade = f"background: rgb(226 88 62 / {0.12 + 0.6 * chance:.2f})" if chance else ""
    return tag("span", f"{chance:.0%}", style=shade)
