"""The HTML report's sections on the annual plan, the mined material and the assumptions.

Each public function yields the HTML of one section from a run's tables, or nothing if the run lacks
those tables. The annual plan has expected tonnes, grades, metal and cash flows, in a row for each
item and a column for each period. `charts.js` draws the charts from the data that `drawing` embeds.
"""

from collections.abc import Iterator

import pandas as pd
from markupsafe import Markup

from pitwise.data.assumptions.notation import flatten_keys, format_value
from pitwise.data.figures import money
from pitwise.models.base.profile import CASH_FLOW
from pitwise.reports.accounts.annual_plan import (
    ORE,
    WASTE,
    Section,
    name_of,
    rows_of,
    time_columns,
    time_numbers,
)
from pitwise.reports.accounts.material import MODEL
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
from pitwise.reports.wording import label, scale_for, with_currency

ROCK_COLOURS = {ORE: "#d9a03f", WASTE: "#aeb6bf"}
NOT_RESERVES_NOTE = (
    "Expected values, by where the blocks go from the pit. They come from simulated grades, and "
    "are not a statement of reserves or resources."
)


def plan(run: RunTables) -> Iterator[Markup]:
    """Yield bar charts of ore and waste and of revenue and costs, and then the annual plan."""
    if (rows := run.annual_plan).empty:
        return
    times = time_columns(rows)
    charts = []
    if len(rock := rows_of(rows, Section.MINING, ORE, WASTE)):
        charts.append(card(f"Ore and waste ({rock['unit'].iloc[0]})", _bar_chart(rows, rock)))
    cash = rows_of(rows, Section.CASH)
    net_cash_flow = rows_of(rows, Section.VALUE, CASH_FLOW)
    charts.append(
        card(f"Revenue and costs ({run.currency})", _bar_chart(rows, cash, line=net_cash_flow))
    )
    yield grid(*charts)
    lines = [["Period", "Total", *times], *_plan_lines(rows, times)]
    npv = with_currency(money(run.summary["npv"]), run.currency)
    npv_sentence = f"The discounted cash flows add up to the NPV of {npv}."
    remark = note(
        f"Expected values over the realisations. Stocks are closing stocks. {npv_sentence}"
    )
    yield card("Annual plan", remark, *across_periods(lines, repeated=2), class_="long")


def material(run: RunTables) -> Iterator[Markup]:
    """Yield the table of what is mined for each destination, and each grade-tonnage chart."""
    cards = []
    if len(mined := run.by_destination):
        mined = mined if mined["material"].any() else mined.drop(columns="material")
        rows = [
            [cell if isinstance(cell, str) else format_number(cell) for cell in row]
            for row in mined.to_numpy()
        ]
        header = [name.capitalize() if name.isalpha() else name for name in mined]
        figures = table([header, *rows], labels=len(mined.select_dtypes(exclude="number").columns))
        cards.append(card("Tonnes and grade mined", figures, note(NOT_RESERVES_NOTE)))
    curves = run.grade_tonnage.groupby("metal", sort=False) if len(run.grade_tonnage) else ()
    has_model = f"{MODEL}tonnes_p50" in run.grade_tonnage
    for metal, rows in curves:
        units = rows[["grade_unit", "tonnes_unit"]].iloc[0].to_dict()
        chart = drawing("grade-tonnage", units | json_columns(rows.select_dtypes("number")))
        remark = note(
            "What the plan mines at or above each cut-off, before any dilution. Bands run from P10 "
            "to P90. " + "Dotted lines are the medians of the whole block model." * has_model
        )
        cards.append(card(f"Grade and tonnage of {metal}", chart, remark))
    if cards:
        yield grid(*cards)


def assumptions(run: RunTables) -> Iterator[Markup]:
    """Yield the keys of the case as it was solved, and the digest of each input file.

    The digests are followed by the run's notes on how its inputs were read.
    """
    if keys := [[key, format_value(value)] for key, value in flatten_keys(run.case_keys)]:
        listed = (tag("div", tag("dt", key), tag("dd", value)) for key, value in keys)
        yield card("The case, as it was solved", tag("dl", *listed), class_="long")
    if inputs := run.summary.get("inputs"):
        notes = map(note, run.summary.get("notes", ()))
        yield card(
            "Inputs", table([["File", "SHA-256"], *inputs.items()], 2), *notes, class_="wraps"
        )


def _bar_chart(plan: pd.DataFrame, rows: pd.DataFrame, line: pd.DataFrame | None = None) -> Markup:
    """A chart of these rows of the annual plan as stacked bars, with the rows of `line` as lines.

    `plan` is the whole annual plan, which says what times to draw.
    """
    times, numbers = time_columns(plan), time_numbers(plan)

    def series(plan_rows: pd.DataFrame) -> list[dict[str, object]]:
        values = json_columns(plan_rows.set_index("item")[times].T)
        return [
            {"name": name, "y": y, "colour": ROCK_COLOURS.get(name)} for name, y in values.items()
        ]

    lines = [] if line is None else series(line)
    return drawing("bars", {"x": numbers, "bars": series(rows), "lines": lines})


def _plan_lines(rows: pd.DataFrame, times: list[str]) -> Iterator[list[str]]:
    """Yield each row of the annual plan as text: its label, its total and its figure at each time.

    Rows that share a unit also share a prefix, such as M, and a number of decimals, so that they
    can be compared by eye. A row without a unit is scaled alone.
    """
    figures = rows[["total", *times]]
    largest = rows[times].abs().max(axis=1).fillna(0)
    largest_in_unit = (
        largest.groupby(rows["unit"]).transform("max").where(rows["unit"] != "", largest)
    )
    for n, row in rows.iterrows():
        divisor, prefix, decimals = scale_for(largest_in_unit[n], row["unit"])
        decimals = max(decimals, int(divisor > 1))
        name = name_of(row) + " sold" * (row["section"] == Section.SALES)
        name = label(name, prefix + row["unit"])
        cells = ["" if pd.isna(x) else f"{x / divisor:z,.{decimals}f}" for x in figures.loc[n]]
        is_bold = row["section"] == Section.VALUE
        yield [tag("strong", text) if is_bold else text for text in (name, *cells)]
