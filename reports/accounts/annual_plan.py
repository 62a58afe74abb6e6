"""The annual plan: a table of expected tonnes, grades, metal and cash, with the periods across.

Its figures are expected values over the realisations (simulations of the orebody), because those
add up across periods and rows, as percentiles do not. They are read from the plan's ledger, which
holds the total of every amount and of every revenue or cost in each period and realisation. The
table is saved as `annual_plan.csv`, and shown in the report, the workbook and the terminal.

Shapes use T periods and S realisations. Time 0 is the moment before the first period, when the
initial capital is spent.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import TONNES, delivered, metal
from pitwise.data.network.cash_lines import Heading
from pitwise.data.units import TONNAGE_UNITS, TONS
from pitwise.models.base.model import Source
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, GRADE, MINE, Profile
from pitwise.models.core.problem import Problem
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.network import PlaceKind
from pitwise.models.network.tax import Tax
from pitwise.reports.accounts.statement import (
    SUSTAINING_CAPITAL,
    Statement,
    currency_of,
    is_operating_cost,
    is_study,
)
from pitwise.reports.production import production_profiles, ratio
from pitwise.reports.risk import percentiles_and_mean

LABELS = ["section", "place", "item", "unit"]
"""The columns that name a row. `place` is empty unless the row is for a plant or a stockpile."""
TOTALS = ["total", "total_p10", "total_p90"]
"""The columns of a row's total over all periods: its mean, and its 10th and 90th percentiles."""

# These are values of the column `item`.
ORE = "ore"
WASTE = "waste"
ROCK = "all rock"
STRIP_RATIO = "strip ratio"
FEED = "feed"
DEPRECIATION = "depreciation"
TAXABLE_INCOME = "taxable income"
LOSSES = "losses carried forward"
UNIT_COST = "operating cost"
AISC = "all-in sustaining cost"
OPERATING_CASH = "operating cash flow"
BEFORE_TAX = "cash flow before tax"
DISCOUNTED = "discounted cash flow"

Row = dict[str, Any]
"""One row of the table, by column name."""


class Section(StrEnum):
    """The groups of rows, in the order in which they appear."""

    MINING = "mining"
    """Ore, waste, their sum, and the strip ratio of waste to ore."""
    PROCESSING = "processing"
    """Each plant's feed, and the grades of that feed."""
    STOCK = "stock"
    """Each stock at the end of the period."""
    SALES = "sales"
    """The amount of each metal that is sold."""
    CASH = "cash"
    """Revenue and each kind of cost, tax included, undiscounted. Costs are negative."""
    TAX = "tax"
    """How the tax comes about: the depreciation, the taxable income and the losses carried."""
    UNIT_COSTS = "unit costs"
    """A study's costs for a tonne of ore, and for a unit of its main metal."""
    VALUE = "value"
    """The net cash flow and any subtotals of it, that flow discounted, and the cumulative NPV."""


def annual_plan(source: Source, problem: Problem, ledger: Ledger) -> pd.DataFrame:
    """Return the annual plan, whose columns are `LABELS`, `TOTALS`, "0", and the periods' labels.

    Only the rows of money have a figure at time 0. A benchmark problem in MineLib's format has no
    tonnes or grades, so its physical rows are the blocks mined and the use of each resource.
    """
    statement = Statement(source, problem, ledger)
    times = ["0", *statement.timeline.labels]
    builder = _RowBuilder(problem.probability, times)
    profiles = list(production_profiles(source, ledger))
    if isinstance(source, Case):
        physical = [
            *_mining_rows(builder, source, ledger),
            *_plant_and_stock_rows(builder, source, ledger, profiles),
        ]
        physical += _sales_rows(builder, source, ledger)
    else:
        physical = [
            builder.summed(Section.MINING, "", p.quantity, p.unit, p.values) for p in profiles
        ]
    money = _money_rows(builder, statement)
    return pd.DataFrame([*physical, *money], columns=LABELS + TOTALS + times)


def time_columns(table: pd.DataFrame) -> list[str]:
    """The names of the time columns to show: every period, after time 0 if any money moves then."""
    time_0, *periods = table.columns[len(LABELS + TOTALS) :]
    return [time_0, *periods] if table[time_0].fillna(0).any() else periods


def time_numbers(table: pd.DataFrame) -> list[int]:
    """The number of each of the `time_columns`, where time 0 is 0 and the first period is 1."""
    return [table.columns.get_loc(name) - len(LABELS + TOTALS) for name in time_columns(table)]


def rows_of(table: pd.DataFrame, section: Section, *items: str) -> pd.DataFrame:
    """The rows of one section that have these items, or all its rows if no item is named."""
    rows = table[table["section"] == section]
    return rows[rows["item"].isin(items)] if items else rows


def name_of(row: pd.Series) -> str:
    """A row's place and item as one name, such as "mill feed"."""
    return f"{row['place']} {row['item']}".strip()


class _RowBuilder:
    """A builder of the table's rows, from amounts by period and realisation.

    An amount has T rows, or T + 1 if it is money, which starts at time 0. It has S columns, or one
    column if it is the same in every realisation.
    """

    def __init__(self, probability: Floats, times: list[str]) -> None:
        """`times` has the names of the columns for time 0 and for each period."""
        self.probability = probability
        self._times = times

    def expected(self, amount: Floats) -> Floats:
        """The expected value of the amount at each time."""
        return np.broadcast_to(amount, (len(amount), len(self.probability))) @ self.probability

    def summed(self, section: Section, place: str, item: str, unit: str, amount: Floats) -> Row:
        """The row of an amount that adds up over time, such as tonnes, with its `TOTALS`."""
        totals = self.totals(amount.sum(axis=0))
        return self.level(section, place, item, unit, self.expected(amount)) | totals

    def totals(self, total: Floats) -> Row:
        """The `TOTALS` of a figure that each realisation has for the mine's whole life."""
        total = np.broadcast_to(total, len(self.probability))
        statistics = percentiles_and_mean(total, self.probability)
        return dict(zip(TOTALS, (statistics[name] for name in ("mean", "p10", "p90")), strict=True))

    def quotient(
        self, section: Section, place: str, item: str, unit: str, top: Floats, bottom: Floats
    ) -> Row:
        """The row of a ratio, such as a grade: the expected `top` over the expected `bottom`.

        Its total is the ratio of the two expected totals, and has no percentiles.
        """
        top, bottom = (self.expected(np.vstack([a, a.sum(axis=0)])) for a in (top, bottom))
        *by_period, total = ratio(top, bottom)
        return self.level(section, place, item, unit, np.array(by_period)) | {"total": total}

    def level(self, section: Section, place: str, item: str, unit: str, values: Floats) -> Row:
        """The row of these expected values with no total, as suits a stock or a running sum."""
        labels = dict(zip(LABELS, (str(section), place, str(item), unit), strict=True))
        # Adding 0.0 turns a negative zero into zero.
        return labels | dict(zip(self._times[-len(values) :], values + 0.0, strict=True))


def _ore_and_waste(case: Case, ledger: Ledger) -> tuple[Floats, Floats]:
    """The ore [T, S] that plants and stockpiles receive, and the waste, which is the rest mined.

    So waste gains the ore that is lost, and gives up the rock that dilutes the ore.
    """
    ore, waste = np.zeros((2, case.spec.periods, 1))
    for name, place in ledger.network.places.items():
        mined, received = (
            tonnes / TONNAGE_UNITS[case.spec.units.tonnage_unit]
            for tonnes in (ledger.total(delivered(TONNES, name)), ledger.received(TONNES, name))
        )
        if place.kind == PlaceKind.DUMP:
            waste = waste + mined
        else:
            ore, waste = ore + received, waste + (mined - received)
    return ore, waste


def _mining_rows(builder: _RowBuilder, case: Case, ledger: Ledger) -> Iterator[Row]:
    """Yield the rows of what is mined."""
    unit = case.spec.units.tonnage_unit
    ore, waste = _ore_and_waste(case, ledger)
    for item, amount in ((ORE, ore), (WASTE, waste), (ROCK, ore + waste)):
        yield builder.summed(Section.MINING, "", item, unit, amount)
    yield builder.quotient(Section.MINING, "", STRIP_RATIO, "", waste, ore)


def _plant_and_stock_rows(
    builder: _RowBuilder, case: Case, ledger: Ledger, profiles: Sequence[Profile]
) -> Iterator[Row]:
    """Yield the rows of each plant's feed and grades, and then of each closing stock.

    `profiles` has each quantity at each place, as values [T, S].
    """
    places = ledger.network.places
    # Profiles without a unit are left out, since users name them and might call one "stock".
    profile_of = {(p.place, p.quantity): p for p in profiles if p.unit}
    for name in (name for name, place in places.items() if place.kind == PlaceKind.PLANT):
        feed = profile_of[name, "tonnes"]
        yield builder.summed(Section.PROCESSING, name, FEED, feed.unit, feed.values)
        for metal_name in case.spec.metals:
            if grade := profile_of.get((name, metal_name + GRADE)):
                content = np.nan_to_num(grade.values) * feed.values
                labels = Section.PROCESSING, name, grade.quantity, grade.unit
                yield builder.quotient(*labels, content, feed.values)
    for (place, quantity), stock in profile_of.items():
        if quantity == "stock" and place != MINE:
            yield builder.level(
                Section.STOCK, place, quantity, stock.unit, builder.expected(stock.values)
            )


def _metal_sold(case: Case, ledger: Ledger) -> dict[str, tuple[Floats, Floats]]:
    """For each metal that is sold, its amount [T, S] in the plants' products, and its revenue."""
    revenues = [
        (line.account, money) for line, money in ledger.entries if line.heading == Heading.REVENUE
    ]
    sales = {}
    for name in case.spec.metals:
        sold = [
            (account, money)
            for account, money in revenues
            if account.amount == metal(name)
            and case.spec.destinations[str(account.place)].recovers(name)
        ]
        if sold:
            amounts = [ledger.total(account) for account in dict(sold)]
            sales[name] = np.sum(amounts, axis=0), np.sum([money for _, money in sold], axis=0)
    return sales


def _sales_rows(builder: _RowBuilder, case: Case, ledger: Ledger) -> Iterator[Row]:
    for name, (amount, _) in _metal_sold(case, ledger).items():
        yield builder.summed(Section.SALES, "", name, case.spec.metals[name].per, amount)


def _money_rows(builder: _RowBuilder, statement: Statement) -> Iterator[Row]:
    """Yield the rows of the cash-flow statement, any of a study's workings, and the NPV rows."""
    source, unit = statement.source, currency_of(statement.source)
    for name, money in statement.rows.items():
        yield builder.summed(Section.CASH, "", name, unit, money)
    if tax := statement.ledger.network.tax:
        yield from _tax_rows(builder, tax, statement.ledger.cash_before_tax, unit)
    if isinstance(source, Case) and is_study(source):
        yield from _unit_cost_rows(builder, source, statement)
        yield builder.summed(Section.VALUE, "", OPERATING_CASH, unit, statement.operating_cash)
    if tax:
        yield builder.summed(Section.VALUE, "", BEFORE_TAX, unit, statement.before_tax)
    net_cash = statement.total()
    discounted = statement.discount[:, None] * net_cash
    yield builder.summed(Section.VALUE, "", CASH_FLOW, unit, net_cash)
    yield builder.summed(Section.VALUE, "", DISCOUNTED, unit, discounted)
    yield builder.level(
        Section.VALUE, "", CUMULATIVE_NPV, unit, builder.expected(discounted).cumsum()
    )


def _tax_rows(builder: _RowBuilder, tax: Tax, cash: Floats, unit: str) -> Iterator[Row]:
    """Yield the workings of the tax on this cash before tax [T, S]."""
    yield builder.summed(Section.TAX, "", DEPRECIATION, unit, tax.depreciation[:, None])
    yield builder.summed(Section.TAX, "", TAXABLE_INCOME, unit, replace(tax, rate=1.0).paid(cash))
    yield builder.level(Section.TAX, "", LOSSES, unit, builder.expected(tax.losses_carried(cash)))


def _unit_cost_rows(builder: _RowBuilder, case: Case, statement: Statement) -> Iterator[Row]:
    """Yield the operating cost for a unit of ore mined, and the all-in sustaining cost (AISC).

    The AISC adds the sustaining capital and the closure cost, and takes off the revenue of
    everything but the main metal, which is the one that earns most. It is for a unit of that metal,
    or of ore if no metal is sold. There are no rows if net block values hide some costs.
    """
    if Heading.BLOCK_VALUES in statement.rows:
        return

    def row(item: str, cost: Floats, amount: Floats, per: str) -> Row:
        labels = Section.UNIT_COSTS, "", item, f"{case.spec.currency}/{per}"
        by_realisation = ratio(cost[1:].sum(axis=0), amount.sum(axis=0))
        return builder.totals(by_realisation) | builder.quotient(*labels, cost[1:], amount)

    ore, ore_unit = _ore_and_waste(case, statement.ledger)[0], case.spec.units.mass
    ore = ore * TONNAGE_UNITS[case.spec.units.tonnage_unit] / TONS[ore_unit]
    operating = -statement.total(is_operating_cost)
    yield row(UNIT_COST, operating, ore, ore_unit)
    all_in = operating - statement.total(lambda name: name in (SUSTAINING_CAPITAL, Heading.CLOSURE))
    if not (sales := _metal_sold(case, statement.ledger)):
        yield row(AISC, all_in, ore, ore_unit)
        return
    main = max(sales, key=lambda name: builder.expected(sales[name][1]).sum())
    amount, revenue = sales[main]
    earned = statement.total(lambda name: name in (Heading.REVENUE, Heading.ATTRIBUTES))
    by_products = earned - statement.from_time_0(revenue)
    yield row(f"{AISC} of {main}", all_in - by_products, amount, case.spec.metals[main].per)
