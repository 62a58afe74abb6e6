"""The annual plan: expected values with periods across, which add up where percentiles do not."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data import economics
from pitwise.data.kernels.arrays import Floats
from pitwise.data.units import TONNAGE_UNITS
from pitwise.models.base.case_model import CaseModel
from pitwise.models.base.cash_lines import Line, summed
from pitwise.models.base.model import Model
from pitwise.models.base.production import ratio
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, GRADE, MINE, Profile
from pitwise.models.core.plan import Plan
from pitwise.reports.risk import spread

LABELS, TOTALS = ["section", "place", "item", "unit"], ["total", "total_p10", "total_p90"]
ORE, WASTE, ROCK, STRIP_RATIO = "ore", "waste", "all rock", "strip ratio"
FEED, DISCOUNTED = "feed", "discounted cash flow"

Row = dict[str, Any]


class Section(StrEnum):
    MINING = "mining"
    PROCESSING = "processing"
    STOCK = "stock"
    SALES = "sales"
    CASH = "cash"
    VALUE = "value"


def annual_plan(model: Model, plan: Plan, profiles: Sequence[Profile]) -> pd.DataFrame:
    """Columns are `LABELS`, `TOTALS`, and "0" to "T". Time 0 has only money."""
    model, plan = model.narrowed_to(plan)
    rows = _Rows(model.problem.probability)
    if isinstance(model, CaseModel):
        physical = [*_mining(rows, model, plan), *_plants(rows, model, profiles)]
        physical += _sales(rows, model, plan)
    else:
        own = model.production(plan)
        physical = [rows.summed(Section.MINING, "", p.quantity, p.unit, p.values) for p in own]
    times = [str(t) for t in range(model.problem.periods + 1)]
    return pd.DataFrame([*physical, *_money(rows, model, plan)], columns=LABELS + TOTALS + times)


def times_of(table: pd.DataFrame) -> list[str]:
    """The columns of the periods, after that of time 0 if anything is spent then."""
    start, *periods = table.columns[len(LABELS + TOTALS) :]
    return [start, *periods] if table[start].fillna(0).any() else periods


def rows_of(table: pd.DataFrame, section: Section, *items: str) -> pd.DataFrame:
    """All of the section's, unless items are named."""
    rows = table[table["section"] == section]
    return rows[rows["item"].isin(items)] if items else rows


def name_of(row: pd.Series) -> str:
    return f"{row['place']} {row['item']}".strip()


class _Rows:
    """Makes rows from amounts [T or T + 1, S or 1]."""

    def __init__(self, probability: Floats) -> None:
        self.probability = probability

    def expected(self, amount: Floats) -> Floats:
        return np.broadcast_to(amount, (len(amount), len(self.probability))) @ self.probability

    def summed(self, section: Section, place: str, item: str, unit: str, amount: Floats) -> Row:
        total = np.broadcast_to(amount.sum(axis=0), len(self.probability))
        found = spread(total, self.probability)
        totals = dict(zip(TOTALS, (found["mean"], found["p10"], found["p90"]), strict=True))
        return self.level(section, place, item, unit, self.expected(amount)) | totals

    def quotient(
        self, section: Section, place: str, item: str, unit: str, top: Floats, bottom: Floats
    ) -> Row:
        """One expected amount over another."""
        top, bottom = (self.expected(np.vstack([a, a.sum(axis=0)])) for a in (top, bottom))
        *by_period, total = ratio(top, bottom)
        return self.level(section, place, item, unit, np.array(by_period)) | {"total": total}

    def level(self, section: Section, place: str, item: str, unit: str, values: Floats) -> Row:
        """Without a total."""
        first = 0 if section in (Section.CASH, Section.VALUE) else 1
        labels = dict(zip(LABELS, (str(section), place, str(item), unit), strict=True))
        return labels | {str(t): value + 0.0 for t, value in enumerate(values, first)}


def _mining(rows: _Rows, model: CaseModel, plan: Plan) -> Iterator[Row]:
    case, deliveries = model.source, model.deliveries(plan)
    assert deliveries is not None
    places = enumerate(deliveries.names[: len(case.spec.nodes)])
    is_ore = np.isin(deliveries.sent_to, [d for d, p in places if economics.takes_ore(case, p)])
    unit = case.spec.units.tonnage
    ore, waste = (
        model.total(plan, counted, case.blocks.tonnes) / TONNAGE_UNITS[unit]
        for counted in (is_ore, ~is_ore)
    )
    for item, amount in ((ORE, ore), (WASTE, waste), (ROCK, ore + waste)):
        yield rows.summed(Section.MINING, "", item, unit, amount)
    yield rows.quotient(Section.MINING, "", STRIP_RATIO, "", waste, ore)


def _plants(rows: _Rows, model: CaseModel, profiles: Sequence[Profile]) -> Iterator[Row]:
    case, of_place = model.source, {(p.place, p.quantity): p for p in profiles if p.unit}
    for name in (name for name in case.spec.destinations if economics.takes_ore(case, name)):
        feed = of_place[name, "tonnes"]
        yield rows.summed(Section.PROCESSING, name, FEED, feed.unit, feed.values)
        for metal in case.spec.metals:
            if grade := of_place.get((name, metal + GRADE)):
                content = np.nan_to_num(grade.values) * feed.values
                labels = Section.PROCESSING, name, grade.quantity, grade.unit
                yield rows.quotient(*labels, content, feed.values)
    for (place, quantity), stock in of_place.items():
        if quantity == "stock" and place != MINE:
            yield rows.level(
                Section.STOCK, place, quantity, stock.unit, rows.expected(stock.values)
            )


def _sales(rows: _Rows, model: CaseModel, plan: Plan) -> Iterator[Row]:
    outputs = model.outputs(plan).values()
    for metal, keys in model.source.spec.metals.items():
        sold = [output.sold[metal] for output in outputs if metal in output.sold]
        if sold and economics.price(model.source, metal).any():
            yield rows.summed(Section.SALES, "", metal, keys.per, np.sum(sold, axis=0))


def _money(rows: _Rows, model: Model, plan: Plan) -> Iterator[Row]:
    problem = model.problem
    fixed = np.broadcast_to(problem.fixed_cost, problem.periods)[:, None]
    entries = [*model.cash_entries(plan), (Line.FIXED, -fixed)]
    from_time_0 = [(line, np.pad(cash, ((1, 0), (0, 0)))) for line, cash in entries]
    lines = summed([*from_time_0, (Line.CAPITAL, -problem.capital_by_time[:, None])])
    for line, cash in lines.items():
        yield rows.summed(Section.CASH, "", line, "$", cash)
    flow = sum(lines.values(), np.zeros((problem.periods + 1, 1)))
    discounted = np.append(1, problem.discount)[:, None] * flow
    yield rows.summed(Section.VALUE, "", CASH_FLOW, "$", flow)
    yield rows.summed(Section.VALUE, "", DISCOUNTED, "$", discounted)
    yield rows.level(Section.VALUE, "", CUMULATIVE_NPV, "$", rows.expected(discounted).cumsum())
