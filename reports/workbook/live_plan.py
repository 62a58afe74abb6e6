"""The workbook's annual plan as a financial model, whose totals, tax and NPV are live formulas.

The annual plan has expected tonnes, metal and cash, with the periods across. A user may overwrite
a row of cash, or a rate, and the tax and the NPV follow. Tonnes and metal drive no cash, and the
aftercare keeps the value that the run's discount rate gave it. There are three sheets, on which a
period has the same column:

- "Annual plan" has the plan's own rows.
- "Valuation" has the rates, the discount factors, the depreciation and the NPV.
- "Tax" works out the tax of each realisation (simulation of the orebody), since a loss in one does
  not shelter the income of another. A realisation's operating cash is the plan's expected row plus
  a fixed difference, so a change to the plan reaches every realisation.

A benchmark problem in MineLib's format has no rates to show, so it gets only the first sheet.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.cash_lines import Heading
from pitwise.data.schema.period_lists import with_periods
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.study import TaxKeys
from pitwise.data.schema.validation import reporting_key_errors
from pitwise.data.timeline import Timeline
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV
from pitwise.reports.accounts.annual_plan import (
    BEFORE_TAX,
    DEPRECIATION,
    DISCOUNTED,
    LOSSES,
    OPERATING_CASH,
    ORE,
    ROCK,
    TAXABLE_INCOME,
    WASTE,
    Section,
    name_of,
    time_columns,
    time_numbers,
)
from pitwise.reports.accounts.statement import BELOW_OPERATING_CASH, CAPITAL_ROWS
from pitwise.reports.record import RunTables
from pitwise.reports.workbook.sheets import Book, Formula

PLAN, VALUATION, TAX = "Annual plan", "Valuation", "Tax"
FIRST_TIME_COLUMN = 4
"""The columns before the times, counted from 0, are three of labels and one of totals."""
TOTAL = "D"
"""The letter of the column of totals, which on the other sheets has the figures without a time."""


@dataclass(eq=False)
class _Row:
    """One row of a sheet, whose cells can be referred to from any sheet."""

    sheet: str
    number: int
    """The row's number in Excel, which counts from 1."""
    labels: tuple[str, str, str]
    total: Any
    cells: list[Any]

    def at(self, n: int) -> str:
        """The reference to the row's cell at the time of this index."""
        return f"'{self.sheet}'!{xl_col_to_name(FIRST_TIME_COLUMN + n)}{self.number}"

    def span(self, last: int | None = None) -> str:
        """The reference to the row's cells up to the time of this index, or to all of them."""
        last = len(self.cells) - 1 if last is None else last
        return f"{self.at(0)}:{xl_col_to_name(FIRST_TIME_COLUMN + last)}{self.number}"

    @property
    def single(self) -> str:
        """The reference to the row's cell in the column of totals."""
        return f"'{self.sheet}'!${TOTAL}${self.number}"

    @property
    def values(self) -> Floats:
        return np.array([cell.value if isinstance(cell, Formula) else cell for cell in self.cells])

    def compute(self, formula_at: Callable[[int], str]) -> None:
        """Turn each of the row's figures into the formula for the index of its time."""
        self.cells = [
            value if np.isnan(value) else Formula(self._local(formula_at(n)), value)
            for n, value in enumerate(self.values)
        ]

    def compute_total(self, formula: str) -> None:
        """Turn the row's total into a formula."""
        self.total = Formula(self._local(formula), self.total)

    def _local(self, formula: str) -> str:
        return formula.replace(f"'{self.sheet}'!", "")


class LivePlan:
    """The rows of the three sheets for one run."""

    def __init__(self, run: RunTables) -> None:
        self._run, plan = run, run.annual_plan
        self._times, self._numbers = time_columns(plan), np.array(time_numbers(plan))
        self._sheets: dict[str, list[_Row]] = defaultdict(list)
        self._plan: dict[tuple[str, str], _Row] = {}
        """The annual plan's rows, by their section and name."""
        for _, line in plan.iterrows():
            labels = line["section"], name_of(line), line["unit"]
            row = self._add(PLAN, labels, line["total"], line[self._times].to_numpy(float))
            self._plan[line["section"], name_of(line)] = row
            # Apart from the unit costs, only the rows that add up over time have percentiles.
            if line["section"] != Section.UNIT_COSTS and pd.notna(line["total_p10"]):
                row.compute_total(f"SUM({row.span()})")
        self._add_up_the_plan()
        if keys := run.case_keys:
            with reporting_key_errors("the run's solved case"):
                spec = with_periods(CaseSpec.model_validate(keys), run.n_periods)
            self._add_valuation(spec)

    def write(self, book: Book, title: str) -> None:
        """Add the sheet of this title to the workbook, if the run has it.

        Negative numbers are in brackets, a rule begins each section, and the net cash flow and the
        NPV are bold.
        """
        if not (rows := self._sheets[title]):
            return
        times = [
            name if "period_labels" in self._run.summary else int(name) for name in self._times
        ]
        header = ["Section", "Item", "Unit", "Total" if title == PLAN else "Figure", *times]
        styles = [
            _style(row, is_first=above is None or above.labels[0] != row.labels[0])
            for above, row in zip([None, *rows], rows, strict=False)
        ]
        sheet = book.add_sheet(
            title, header, [[*row.labels, row.total, *row.cells] for row in rows], styles
        )
        sheet.set_column(2, 2, 8)
        # The header, the labels and the totals stay in view.
        sheet.freeze_panes(1, FIRST_TIME_COLUMN)
        sheet.set_landscape()
        sheet.repeat_columns(0, 2)

    def _add(
        self,
        sheet: str,
        labels: tuple[str, str, str],
        total: float = np.nan,
        cells: Floats | None = None,
    ) -> _Row:
        rows = self._sheets[sheet]
        cells = np.full(len(self._times), np.nan) if cells is None else cells
        rows.append(_Row(sheet, len(rows) + 2, labels, total, cells.tolist()))
        return rows[-1]

    def _sum_of_cash(self, is_counted: Callable[[str], bool]) -> Callable[[int], str]:
        """The formula, by the index of a time, that adds up some rows of revenue and costs."""
        rows = [
            row
            for (section, item), row in self._plan.items()
            if section == Section.CASH and is_counted(item)
        ]
        return lambda n: "+".join(row.at(n) for row in rows) or "0"

    def _add_up_the_plan(self) -> None:
        """Make the rows that are sums of other rows live."""
        subtotals: dict[str, Callable[[str], bool]] = {
            OPERATING_CASH: lambda item: item not in BELOW_OPERATING_CASH,
            BEFORE_TAX: lambda item: item != Heading.TAX,
            CASH_FLOW: lambda item: True,
        }
        for item, is_counted in subtotals.items():
            if row := self._plan.get((Section.VALUE, item)):
                row.compute(self._sum_of_cash(is_counted))
        discounted = self._plan[Section.VALUE, DISCOUNTED]
        self._plan[Section.VALUE, CUMULATIVE_NPV].compute(lambda n: f"SUM({discounted.span(n)})")
        if (Section.MINING, ORE) in self._plan:
            ore, waste, rock = (self._plan[Section.MINING, item] for item in (ORE, WASTE, ROCK))
            rock.compute(lambda n: f"{ore.at(n)}+{waste.at(n)}")

    def _add_valuation(self, spec: CaseSpec) -> None:
        """Add the discounting and the NPV, and any tax."""
        timeline, currency, summary = spec.timeline, spec.currency, self._run.summary
        npv = self._add(VALUATION, (Section.VALUE, "NPV", currency), summary["npv"])
        cash_flow = self._plan[Section.VALUE, CASH_FLOW]
        before_tax = self._plan.get((Section.VALUE, BEFORE_TAX))
        npv_before_tax = before_tax and self._add(
            VALUATION, (Section.VALUE, "NPV before tax", currency), summary["npv_before_tax"]
        )
        section = "discounting"
        rate = self._add(VALUATION, (section, "discount rate", ""), spec.discount_rate)
        times = np.append(0, timeline.payment_times)[self._numbers]
        paid = self._add(VALUATION, (section, "time of payment", "years"), cells=times)
        factor = self._add(
            VALUATION, (section, "discount factor", ""), cells=(1 + spec.discount_rate) ** -times
        )
        factor.compute(lambda n: f"1/(1+{rate.single})^{paid.at(n)}")
        self._plan[Section.VALUE, DISCOUNTED].compute(lambda n: f"{cash_flow.at(n)}*{factor.at(n)}")
        npv.compute_total(f"SUMPRODUCT({cash_flow.span()},{factor.span()})")
        if before_tax and npv_before_tax:
            npv_before_tax.compute_total(f"SUMPRODUCT({before_tax.span()},{factor.span()})")
        if spec.tax and len(self._run.cash_by_realisation) and len(self._run.realisations):
            self._add_tax(spec.tax, self._add_depreciation(spec.tax, timeline))

    def _add_depreciation(self, tax: TaxKeys, timeline: Timeline) -> _Row:
        """Add the depreciation's workings, and return the row of what is written off so far."""
        section, currency = DEPRECIATION, self._run.currency
        years = self._add(
            VALUATION, (section, "years to write off", "years"), tax.depreciation_years
        )
        balance = self._add(VALUATION, (section, "opening balance", currency), tax.opening_balance)
        ends = self._add(
            VALUATION, (section, "end of period", "years"), cells=timeline.ends[self._numbers]
        )
        spending = (
            self._plan[key].values
            for key in product([Section.CASH], CAPITAL_ROWS)
            if key in self._plan
        )
        capital = self._add(
            VALUATION,
            (section, "capital spent", currency),
            cells=-sum(spending, np.zeros(len(self._times))),
        )
        capital.compute(lambda n: f"-({self._sum_of_cash(lambda item: item in CAPITAL_ROWS)(n)})")
        depreciation = self._plan[Section.TAX, DEPRECIATION]
        so_far = self._add(
            VALUATION,
            (section, "written off so far", currency),
            cells=np.nan_to_num(depreciation.values).cumsum(),
        )

        def written_off(n: int) -> str:
            """Each sum's share is its age over the years to write it off, and at most 1."""
            if n == len(self._times) - 1:
                return f"SUM({capital.span()})+{balance.single}"
            if not self._numbers[n]:
                return "0"
            age = f"({ends.at(n)}-{ends.span(n)})"
            life = f"MAX({years.single},1E-9)"
            share = f"({age}>={years.single})+({age}<{years.single})*{age}/{life}"
            of_balance = f"{balance.single}*MIN({ends.at(n)}/{life},1)"
            return f"SUMPRODUCT({capital.span(n)}*({share}))+{of_balance}"

        so_far.compute(written_off)
        depreciation.compute(lambda n: so_far.at(n) + (f"-{so_far.at(n - 1)}" if n else ""))
        return so_far

    def _add_tax(self, tax: TaxKeys, written_off: _Row) -> None:
        """Add each realisation's tax, and make the plan's rows of tax the expected values."""
        run, currency = self._run, self._run.currency
        rate = self._add(VALUATION, (Section.TAX, "tax rate", ""), tax.rate)
        loss = self._add(VALUATION, (Section.TAX, "opening loss", currency), tax.opening_loss)
        expected = self._plan[Section.VALUE, OPERATING_CASH]
        cash = run.cash_by_realisation.pivot(
            index="realisation", columns="period", values="operating_cash"
        )
        cash = cash.to_numpy()[:, self._numbers]
        totals = cash.cumsum(axis=1) - written_off.values - tax.opening_loss
        taxable = np.diff(np.maximum.accumulate(np.maximum(totals, 0), axis=1), axis=1, prepend=0)
        probabilities = run.realisations["probability"].tolist()

        def block(
            section: str, figures: Floats, firsts: Sequence[float] | None = None
        ) -> list[_Row]:
            return [
                self._add(
                    TAX,
                    (section, f"realisation {s + 1}", currency),
                    firsts[s] if firsts else np.nan,
                    row,
                )
                for s, row in enumerate(figures)
            ]

        differences = block(
            "probability, and operating cash less the expected",
            cash - expected.values,
            probabilities,
        )
        incomes, taxables = (
            block("income so far, less depreciation", totals),
            block(TAXABLE_INCOME, taxable),
        )
        deductions = [f"{written_off.at(n)}-{loss.single}" for n in range(len(self._times))]
        for difference, income, taxed in zip(differences, incomes, taxables, strict=True):
            income.compute(partial(_income_so_far, expected, difference, deductions))
            taxed.compute(partial(_rise_in_highest, income))

        def mean(rows: list[_Row], n: int) -> str:
            weights = f"{differences[0].single}:${TOTAL}${differences[-1].number}"
            return f"SUMPRODUCT({weights},{rows[0].at(n)}:{rows[-1].at(n).partition('!')[2]})"

        plan_taxable = self._plan[Section.TAX, TAXABLE_INCOME]
        plan_taxable.compute(partial(mean, taxables))
        self._plan[Section.TAX, LOSSES].compute(
            lambda n: f"SUM({plan_taxable.span(n)})-{mean(incomes, n)}"
        )
        self._plan[Section.CASH, Heading.TAX].compute(
            lambda n: f"-{rate.single}*{plan_taxable.at(n)}"
        )


def _income_so_far(expected: _Row, difference: _Row, deductions: list[str], n: int) -> str:
    return f"SUM({expected.span(n)})+SUM({difference.span(n)})-{deductions[n]}"


def _rise_in_highest(income: _Row, n: int) -> str:
    """The formula of a period's taxable income, which is the rise in the highest income so far."""
    return f"MAX(0,{income.span(n)})" + (f"-MAX(0,{income.span(n - 1)})" if n else "")


def _style(row: _Row, is_first: bool) -> dict[str, Any]:
    """The format of a row's cells. `is_first` says whether the row begins a section."""
    total = row.total.value if isinstance(row.total, Formula) else row.total
    by_time = np.nan_to_num(np.abs(row.values)).max()
    number = "#,##0" if (by_time or abs(total)) >= 1000 else "#,##0.000"
    return {
        "num_format": f"{number};({number})",
        "bold": row.labels[0] == Section.VALUE,
        "top": int(is_first),
    }
