"""The headline figures of a run, as text that both the HTML report and the terminal show.

They come from two sources. `summary` is the content of the run's `summary.json`. `plan` is the
annual plan, a table of expected tonnes, metal and cash with a column for each period. P10 and P90
are the 10th and 90th percentiles over the realisations (simulations of the orebody).
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pitwise.data.figures import money
from pitwise.data.network.cash_lines import Heading
from pitwise.reports.accounts.annual_plan import (
    FEED,
    ORE,
    ROCK,
    STRIP_RATIO,
    UNIT_COST,
    WASTE,
    Section,
    rows_of,
    time_columns,
    time_numbers,
)
from pitwise.reports.accounts.statement import is_operating_cost
from pitwise.reports.record import npv_varies
from pitwise.reports.wording import (
    bound_meaning,
    currency_in,
    format_count,
    short_money,
    with_currency,
    with_unit,
)


class KeyFigure(NamedTuple):
    """One headline figure, ready to be shown."""

    label: str
    text: str
    """The formatted value, such as "$12.3 M"."""
    remark: str
    """A short note to go with the value, or ""."""


def value_figures(summary: dict[str, Any]) -> Iterator[KeyFigure]:
    """Yield the expected NPV, and the IRR and payback time if the case spends capital.

    With a tax, these are after tax, and the NPV before tax follows. The `stockpiles` model values
    stocked ore at the deposit's mean grade. Its runs also give the NPV at the grades that were
    really stocked.
    """
    in_money = partial(short_money, currency=currency_in(summary))
    is_taxed = summary.get("npv_before_tax", summary["npv"]) != summary["npv"]
    spread = _spread(summary, "npv", in_money) if npv_varies(summary) else ""
    yield KeyFigure(
        "Expected NPV", in_money(summary["npv"]), _joined("After tax" * is_taxed, spread)
    )
    if is_taxed:
        key = "npv_before_tax"
        yield KeyFigure("NPV before tax", in_money(summary[key]), _spread(summary, key, in_money))
    if (npv_at_true_grades := summary.get("npv_true_grades")) is not None:
        remark = "The model values stock at the deposit's mean"
        yield KeyFigure("At true stockpile grades", in_money(npv_at_true_grades), remark)
    if summary.get("capital"):
        remark = _joined(
            f"On {in_money(summary['capital'])} of capital", _spread(summary, "irr", rate_text)
        )
        yield KeyFigure("IRR", rate_text(summary.get("irr")), remark)
        time_text = partial(_payback_text, payback_unit(summary))
        remark = _joined("Undiscounted", _spread(summary, "payback", time_text))
        yield KeyFigure("Payback", time_text(summary.get("payback")), remark)


def payback_unit(summary: dict[str, Any]) -> str:
    """The unit of a run's payback time. Only a case with a calendar says how long a period is."""
    return "years" if "life_years" in summary else "periods"


def rate_text(rate: float | None) -> str:
    """Format an IRR, which is None if the cash flows have none."""
    return "none" if rate is None else f"{rate:z.1%}"


def _payback_text(unit: str, time: float | None) -> str:
    return "never" if time is None else f"{time:.1f} {unit}"


def _spread(figures: Mapping[str, Any], key: str, shown: Callable[[Any], str]) -> str:
    """The remark "P10 ... to P90 ..." for a figure, or "" if the two are missing or alike."""
    if f"{key}_p10" not in figures:
        return ""
    low, high = (shown(figures[f"{key}_{level}"]) for level in ("p10", "p90"))
    return "" if low == high and key != "npv" else f"P10 {low} to P90 {high}"


def _joined(*remarks: str) -> str:
    return "; ".join(filter(None, remarks))


def annual_plan_figures(plan: pd.DataFrame, summary: dict[str, Any]) -> Iterator[KeyFigure]:
    """Yield the mine life, ore, waste, strip ratio, metal sold and unit costs.

    The annual plan is empty if an earlier release wrote the run folder, and then nothing is
    yielded. A benchmark problem in MineLib's format has no row of ore, so it gives only the mine
    life.
    """
    if plan.empty:
        return
    mining = rows_of(plan, Section.MINING).set_index("item")
    if "life_years" in summary:
        years = f"{summary['life_years']:.4g} year{'s' * (summary['life_years'] != 1)}"
        yield KeyFigure(
            "Mine life", years, f"{format_count(summary['life'], 'period')}, to closure"
        )
    else:
        periods = format_count(mine_life(plan), "period")
        yield KeyFigure("Mine life", periods, "Of mining or processing")
    if ORE not in mining.index:
        return
    for item in (ORE, WASTE):
        yield _total(item.capitalize(), mining.loc[item])
    if mining.loc[ORE, "total"]:
        yield KeyFigure("Strip ratio", f"{mining.loc[STRIP_RATIO, 'total']:.2f}", "Waste to ore")
    for _, row in rows_of(plan, Section.SALES).iterrows():
        yield _total(f"{row['item']} sold", row)
    if len(unit_costs := rows_of(plan, Section.UNIT_COSTS)):
        yield from (_cost_figure(row) for _, row in unit_costs.dropna(subset="total").iterrows())
    else:
        yield from _unit_cost(plan, mining.loc[ORE], currency_in(summary))


def bound_figures(summary: dict[str, Any]) -> Iterator[KeyFigure]:
    """Yield those of the figures on the plan's quality that the run has.

    They are the objective if penalties make it differ from the NPV, the objective without free
    routing's foresight, the upper bound, and the gap. The cost of the phases (pushbacks) is at most
    the bound without phases minus the objective. The workable share is that of the mined tonnes
    which meet the minimum mining width.
    """
    in_money = partial(short_money, currency=currency_in(summary))
    if summary["penalty"]:
        remark = f"NPV less {in_money(summary['penalty'])} of penalties"
        yield KeyFigure("Objective", in_money(summary["objective"]), remark)
    if (followed := summary.get("objective_followed")) is not None:
        remark = "The objective under a rule that a site can follow"
        yield KeyFigure("With cut-offs", in_money(followed), remark)
    if summary["bound"] is not None:
        kind = "" if bound_meaning(summary) else f" ({summary.get('bound_kind')})"
        remark = f"On the {'objective, not the NPV' if summary['penalty'] else 'NPV'}{kind}"
        yield KeyFigure("Proven upper bound", in_money(summary["bound"]), remark)
    if summary["gap"] is not None:
        # A gap that rounds to 0.00% does not prove that the plan reaches the bound.
        remark = f"Within {max(summary['gap'], 1e-4):.2%} of the bound"
        yield KeyFigure("Gap", f"{summary['gap']:z.2%}", remark)
    if (bound_without_phases := summary.get("bound_without_phases")) is not None:
        remark = f"At most: the bound without them is {in_money(bound_without_phases)}"
        yield KeyFigure("Cost of the phases", in_money(summary["cost_of_phases"]), remark)
    if (workable := summary.get("workable")) is not None:
        remark = "Of mined tonnes, at the working width (3 blocks if unset)"
        yield KeyFigure("Workable", f"{workable:.1%}", remark)


def mine_life(plan: pd.DataFrame) -> int:
    """The last period in which anything is mined or processed."""
    activity = [
        rows_of(plan, Section.MINING, ROCK, "blocks"),
        rows_of(plan, Section.PROCESSING, FEED),
    ]
    is_busy = pd.concat(activity)[time_columns(plan)].gt(1e-9).any()
    return int(np.max(time_numbers(plan), where=is_busy.to_numpy(bool), initial=0))


def _total(label: str, row: pd.Series) -> KeyFigure:
    """The key figure for a row's total over all periods, with its P10 and P90 if they differ."""
    shown = partial(with_unit, unit=row["unit"])
    return KeyFigure(label, shown(row["total"]), _spread(row, "total", shown))


def _cost_figure(row: pd.Series) -> KeyFigure:
    """The key figure for one of a study's unit costs, whose unit is a currency for some amount."""
    currency, _, per = row["unit"].rpartition("/")
    shown = partial(_cost_text, currency, per)
    is_operating = row["item"] == UNIT_COST
    label = "Unit cost" if is_operating else row["item"][0].upper() + row["item"][1:]
    remark = _joined("Operating, for ore mined" * is_operating, _spread(row, "total", shown))
    return KeyFigure(label, shown(row["total"]), remark)


def _cost_text(currency: str, per: str, cost: float) -> str:
    return f"{'-' * bool(cost < 0)}{with_currency(money(abs(cost)), currency)}/{per}"


def _unit_cost(plan: pd.DataFrame, ore: pd.Series, currency: str) -> Iterator[KeyFigure]:
    """Yield the operating cost for each unit of ore mined, given the annual plan's row of ore.

    If just one metal is sold, the remark gives the cost for each unit of that metal. Nothing is
    yielded if the case gives net block values, since those hide some of the costs.
    """
    cash = rows_of(plan, Section.CASH)
    cost = -cash.loc[cash["item"].map(is_operating_cost).astype(bool), "total"].sum()
    if cost <= 0 or not ore["total"] or len(rows_of(plan, Section.CASH, Heading.BLOCK_VALUES)):
        return
    remark = "Operating, for ore mined"
    sales = rows_of(plan, Section.SALES)
    if len(sales) == 1 and (metal := sales.iloc[0])["total"]:
        remark += (
            f"; {_cost_text(currency, metal['unit'], cost / metal['total'])} of {metal['item']}"
        )
    yield KeyFigure("Unit cost", _cost_text(currency, ore["unit"], cost / ore["total"]), remark)
