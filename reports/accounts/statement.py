"""A plan's cash-flow statement in each realisation, and the figures of return that follow from it.

The statement is read from the plan's ledger, which holds every revenue and cost, and the tax. A
realisation is one simulation of the orebody, and P10 and P90 are the 10th and 90th percentiles over
them. Shapes use T periods and S realisations. Money is [T + 1, S], since it starts at time 0, and
spending is below zero.
"""

import math
from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import TONNES, Account, Flow
from pitwise.data.network.cash_lines import (
    NOT_OPERATING_COSTS,
    OUTSIDE_TAX,
    Heading,
    in_statement_order,
)
from pitwise.data.network.recoveries import EMPTY_TONNES
from pitwise.data.schema.spec import DEFAULT_CURRENCY
from pitwise.data.timeline import Timeline
from pitwise.models.base.model import Source
from pitwise.models.core.problem import Problem
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.network import PlaceKind
from pitwise.reports.accounts.returns import internal_rate, payback
from pitwise.reports.risk import percentiles_and_mean

INITIAL_CAPITAL = "initial capital"
SUSTAINING_CAPITAL = "sustaining capital"
CAPITAL_ROWS = (Heading.CAPITAL, INITIAL_CAPITAL, SUSTAINING_CAPITAL)
"""A study's statement splits its capital into the last two rows. Any other has the first."""
BELOW_OPERATING_CASH = (Heading.TAX, *OUTSIDE_TAX, INITIAL_CAPITAL, SUSTAINING_CAPITAL)
"""The rows that are no part of the operating cash flow, which is what the tax is on."""


def is_study(source: Source) -> bool:
    """Whether a case states any of a study's economics, and so gets a study's fuller tables."""
    if not isinstance(source, Case):
        return False
    return bool(
        source.spec.has_study_economics or source.spec.calendar or source.spec.sustaining_from
    )


def timeline_of(source: Source, periods: int) -> Timeline:
    """The timeline of a case, or one of whole years for a benchmark problem in MineLib's format."""
    return source.spec.timeline if isinstance(source, Case) else Timeline(np.ones(periods))


def currency_of(source: Source) -> str:
    """The label of the source's money."""
    return source.spec.currency if isinstance(source, Case) else DEFAULT_CURRENCY


def is_operating_cost(row: str) -> bool:
    """Whether a row of the statement is a cost of running the mine, royalties included."""
    return row not in (*NOT_OPERATING_COSTS, *CAPITAL_ROWS)


class Statement:
    """The rows of one plan's cash-flow statement."""

    def __init__(self, source: Source, problem: Problem, ledger: Ledger) -> None:
        self.source, self.ledger = source, ledger
        self.probability = problem.probability
        self.timeline = timeline_of(source, problem.periods)
        self.discount = np.append(1, problem.discount)
        """[T + 1] The discount factor of time 0 and of each period."""
        network = ledger.network
        self._zeros = zeros = np.zeros((problem.periods + 1, len(problem.probability)))
        at_time_0 = zeros + np.eye(len(zeros), 1)
        rows: dict[str, Floats] = {
            Heading.CAPITAL: -network.initial_capital * at_time_0,
            Heading.WORKING_CAPITAL: -network.working_capital * at_time_0,
            Heading.TAX: zeros - self.from_time_0(ledger.tax),
        }
        for line, money in ledger.entries:
            rows[line.heading] = rows.get(line.heading, zeros) + self.from_time_0(money)
        split_rows = (
            row
            for heading in in_statement_order(rows)
            for row in self._split(heading, rows[heading])
        )
        self.rows = {
            name: money
            for name, money in split_rows
            if money.any() or (name == Heading.TAX and network.tax)
        }
        """The money of each row that has any, in the order of the statement."""

    def from_time_0(self, money: Floats) -> Floats:
        """An amount [T, S or 1] of the periods, with nothing at time 0."""
        return self._zeros + np.pad(money, ((1, 0), (0, 0)))

    def total(self, is_counted: Callable[[str], bool] = lambda row: True) -> Floats:
        """The sum of the rows that pass a test. By default that is the net cash flow after tax."""
        return sum((money for row, money in self.rows.items() if is_counted(row)), self._zeros)

    @property
    def before_tax(self) -> Floats:
        """The net cash flow before tax."""
        return self.total(lambda row: row != Heading.TAX)

    @property
    def operating_cash(self) -> Floats:
        """The cash flow before tax and capital. It includes the closure cost and the salvage."""
        return self.total(lambda row: row not in BELOW_OPERATING_CASH)

    @property
    def first_sustaining_period(self) -> int:
        """The first period, from 1, whose capital is sustaining. It is T + 1 if there is none."""
        if stated := cast(Case, self.source).spec.sustaining_from:
            return stated
        places = self.ledger.network.places
        feeds = (
            self.from_time_0(self.ledger.total(Account(TONNES, Flow.FEED, name)))
            for name, place in places.items()
            if place.kind == PlaceKind.PLANT
        )
        fed_periods = np.flatnonzero((sum(feeds, self._zeros) > EMPTY_TONNES).any(axis=1))
        return int(fed_periods[1]) if len(fed_periods) > 1 else len(self._zeros)

    def returns(self) -> dict[str, float | None]:
        """The keys of a run's summary on the NPV before tax, and on the return on any capital.

        The IRR and the payback time are those of the expected cash flow after tax. A study also
        gets their P10 and P90, and the same for the NPV before tax.
        """
        npvs = self.discount @ self.before_tax
        figures: dict[str, float | None] = {}
        if is_study(self.source):
            figures |= self._spread("npv_before_tax", npvs)
        if not (capital := -self.total(lambda row: row in CAPITAL_ROWS)[:, 0].sum()):
            return figures
        flows, times = self.total(), np.append(0, self.timeline.payment_times)
        expected = flows @ self.probability
        figures |= {
            "capital": float(capital),
            "irr": internal_rate(expected, times),
            "payback": payback(expected, self.timeline.ends),
        }
        if is_study(self.source):
            figures["irr_before_tax"] = internal_rate(self.before_tax @ self.probability, times)
            # A realisation without an IRR ranks lowest, and one that never pays back ranks highest.
            for key, cash in (("irr", flows), ("irr_before_tax", self.before_tax)):
                rates = (internal_rate(one, times) for one in cash.T)
                figures |= self._spread(key, [-np.inf if rate is None else rate for rate in rates])
            years = (payback(one, self.timeline.ends) for one in flows.T)
            figures |= self._spread("payback", [np.inf if time is None else time for time in years])
        return figures

    def by_realisation(self) -> pd.DataFrame:
        """A row for each realisation and period, with its operating cash, tax and net cash flow."""
        realisation, period = np.indices(self._zeros.T.shape).reshape(2, -1)
        tax = 0.0 - self.rows.get(Heading.TAX, self._zeros)
        money = {"operating_cash": self.operating_cash, "tax": tax, "cash_flow": self.total()}
        columns = {name: values.T.ravel() for name, values in money.items()}
        return pd.DataFrame({"realisation": realisation + 1, "period": period, **columns})

    def _split(self, heading: str, money: Floats) -> list[tuple[str, Floats]]:
        """The rows that a heading gives, which are two for a study's capital."""
        if heading != Heading.CAPITAL or not is_study(self.source):
            return [(heading, money)]
        is_initial = np.arange(len(money))[:, None] < self.first_sustaining_period
        return [(INITIAL_CAPITAL, money * is_initial), (SUSTAINING_CAPITAL, money * ~is_initial)]

    def _spread(self, key: str, values: Floats | list[float]) -> dict[str, float | None]:
        """A figure's P10 and P90, each of which is None if an infinite value has a part in it."""
        values = np.array(values)
        finite = values[np.isfinite(values)]
        lowest, highest = finite.min(initial=0) - 1, finite.max(initial=0) + 1
        near, far = (
            percentiles_and_mean(np.clip(values, lowest - more, highest + more), self.probability)
            for more in (0, 1)
        )
        return {
            f"{key}_{level}": float(near[level]) if math.isclose(near[level], far[level]) else None
            for level in ("p10", "p90")
        }
