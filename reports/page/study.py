"""The HTML report's sections on a feasibility study: its returns, its purchases and its reserves.

Each public function yields the HTML of one section from a run's tables, or nothing if the run lacks
those tables. P10 and P90 are the 10th and 90th percentiles over the realisations, which are
simulations of the orebody.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from pitwise.data.figures import ABSENT, money
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schedules.strategy import Order
from pitwise.data.timeline import PERIOD_LABEL, TIME_0
from pitwise.reports.accounts import reserves
from pitwise.reports.accounts.annual_plan import TOTALS, Section, rows_of
from pitwise.reports.accounts.key_figures import payback_unit, rate_text
from pitwise.reports.page.markup import card, format_number, grid, join_markup, note, table, tag
from pitwise.reports.record import RunTables
from pitwise.reports.wording import format_count, label, scale_for, short_money, with_currency

RETURNS_NOTE = (
    "The IRR and the payback time in the first column are those of the expected cash flow. The "
    "all-in sustaining cost is the operating cost, sustaining capital and closure cost, less the "
    "revenue of by-products."
)


def economics(run: RunTables) -> Iterator[Markup]:
    """Yield the table of the plan's returns and unit costs, and that of its life and purchases."""
    if run.cash_by_realisation.empty:
        return
    lines = [["", "Expected", "P10", "P90"], *_return_lines(run)]
    yield grid(
        card("Returns and unit costs", table(lines), note(RETURNS_NOTE)), *_strategy_card(run)
    )


def reserve_tables(run: RunTables) -> Iterator[Markup]:
    """Yield the reserves table, with the prices that it assumes."""
    if (rows := run.reserves).empty:
        return
    first = rows.iloc[0]
    metals = [name.removesuffix("_price") for name in rows if name.endswith("_price")]
    figures = {"tonnes": ("Ore", first["tonnes_unit"])}
    for name in metals:
        figures[f"{name}_grade"] = f"{name} grade", first[f"{name}_grade_unit"]
        figures[f"{name}_contained"] = f"Contained {name}", first[f"{name}_unit"]
    columns = {name.capitalize(): list(rows[name]) for name in reserves.LABELS if rows[name].any()}
    n_labels = len(columns)
    for name, (title, unit) in figures.items():
        divisor, prefix, decimals = scale_for(np.nan_to_num(rows[name].max()), unit)
        shown = rows[[name, f"{name}_p10", f"{name}_p90"]] / divisor
        columns[label(title, prefix + unit)] = [
            _with_range(row, decimals + 1) for row in shown.to_numpy()
        ]
    for name in metals:
        title = label(f"{name} cut-off", first[f"{name}_grade_unit"])
        columns[title] = list(map(format_number, rows[f"{name}_cut_off"]))
    prices = ", ".join(_price_text(first, name, run.currency) for name in metals)
    remark = f"P10 and P90 are in brackets. {first['basis']}" + f" Prices: {prices}." * bool(metals)
    lines = [list(columns), *zip(*columns.values(), strict=True)]
    yield card("Reserves", table(lines, labels=n_labels), note(remark))


def _price_text(row: pd.Series, metal: str, currency: str) -> str:
    price = with_currency(money(row[f"{metal}_price"]), currency)
    return f"{metal} at {price}/{row[f'{metal}_unit']}"


def _with_range(figures: Floats, decimals: int) -> Markup:
    """A cell with a figure, and below it the figure's P10 and P90 in brackets."""
    main, low, _ = figures
    if np.isnan(main):
        return Markup(ABSENT)
    text, low_text, high_text = (f"{number:z,.{decimals}f}" for number in figures)
    is_certain = low_text == high_text == text or np.isnan(low)
    spread = "" if is_certain else tag("small", f"({low_text} to {high_text})", class_="spread")
    return join_markup([text, spread])


def _return_lines(run: RunTables) -> Iterator[list[str]]:
    """Yield a line for each figure of return that the run has, and then for each unit cost."""
    summary = run.summary
    in_money = partial(short_money, currency=run.currency)
    is_taxed = "tax" in run.case_keys
    after_tax = " after tax" * is_taxed
    figures: list[tuple[str, str, Callable[[Any], str]]] = [
        ("npv", f"NPV{after_tax}", in_money),
        ("npv_before_tax", "NPV before tax", in_money),
        ("irr", f"IRR{after_tax}", rate_text),
        ("irr_before_tax", "IRR before tax", rate_text),
        ("payback", f"Payback{after_tax} ({payback_unit(summary)})", _time_text),
    ]
    for key, title, shown in figures:
        if key in summary and (is_taxed or not key.endswith("before_tax")):
            keys = key, f"{key}_p10", f"{key}_p90"
            yield [title, *(shown(summary[name]) if name in summary else "" for name in keys)]
    unit_costs = (
        rows_of(run.annual_plan, Section.UNIT_COSTS) if len(run.annual_plan) else pd.DataFrame()
    )
    for _, row in unit_costs.iterrows():
        title = label(row["item"][0].upper() + row["item"][1:], row["unit"])
        yield [title, *map(format_number, row[TOTALS])]


def _time_text(time: float | None) -> str:
    return "never" if time is None else f"{time:.1f}"


def _strategy_card(run: RunTables) -> Iterator[Markup]:
    """Yield the card of the life and the purchases, if the case leaves either to the optimiser."""
    keys, labels = run.case_keys, [TIME_0, *run.period_labels]
    parts = []
    if "life" in keys:
        last = labels[-1] if PERIOD_LABEL in run.periods else f"period {labels[-1]}"
        life = f"after {format_count(run.n_periods, 'period')} of at most {keys['periods']}"
        parts.append(tag("p", f"The mine closes at the end of {last}, {life}."))
        if run.n_periods == keys["periods"]:
            parts.append(
                note("That is the longest life allowed, so more periods may be worth more.")
            )
    if len(run.purchases):
        orders = (
            [name, labels[min(period, run.n_periods)], str(units)]
            for name, period, units in run.purchases[list(Order._fields)].itertuples(index=False)
        )
        parts.append(table([["Purchase", "Paid for in", "Units"], *orders]))
    elif keys.get("purchases"):
        parts.append(tag("p", "Nothing is bought."))
    if parts and run.summary["bound"] is not None:
        parts.append(note("The bound holds for every life and every way to buy."))
    if parts:
        yield card("Life and purchases", *parts)
