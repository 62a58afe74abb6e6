"""Fitting a table of cut-offs to a schedule, by policy iteration.

The table's only free choice is the value that it puts on closing stock. A round follows the table,
and sees with hindsight what a unit of stock was then worth in each realisation. The mean over the
realisations is the value that the table should have stated. It is put into the table's form, and
the table moves part of the way there. The best table that was followed is kept.

Shapes use T periods, S realisations, V places, M metals, and K amounts in stock. A ton is the
case's unit of mass, and a margin is the net smelter return less the costs, for a ton.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from pitwise.data import economics
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.network.accounts import TONNES, metal
from pitwise.data.rounding import round_to_figures
from pitwise.heuristics.cutoffs.following import follow, with_plant_cutoffs
from pitwise.heuristics.cutoffs.marginal_values import MarginalValues, marginal_values
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.table import CutoffTable, FollowedTable
from pitwise.models.network.network import PlaceKind
from pitwise.models.solver.deadline import Deadline

FIRST_FACTOR = 0.7
"""A schedule that has no routing to learn from starts by valuing stock at this share of its margin,
except in the last period."""
NEGLIGIBLE_FACTOR = 1e-3
"""A stock factor below this counts as zero."""


class StockValue(NamedTuple):
    """A table's value for a ton of closing stock, in a form in which tables can be averaged:

    factor * margin - charge + sum over metals of grade_rate * (grade - base_grade)
    """

    factor: Floats
    """[T, V]"""
    charge: Floats
    """[T, V]"""
    grade_rate: Floats
    """[T, V, M]"""
    base_grade: Floats
    """[T, V, M]"""
    limit_charge: Floats
    """[T, L] The table's charges on the limits that link periods, which go along unchanged."""

    @classmethod
    def of(cls, table: CutoffTable) -> Self:
        factor = table.stock_factor
        charge = factor * np.nan_to_num(table.margin, neginf=0, posinf=0)
        return cls(
            factor, charge, factor[..., None] * table.premium, table.base_grade, table.charge
        )

    @classmethod
    def first_guess(cls, problem: CutoffProblem) -> Self:
        """The value at which all the ore is stocked for which the plants have no room."""
        factor = np.full(problem.site.least_costs.shape, FIRST_FACTOR)
        factor[-1] = 0
        no_grades = np.zeros((problem.periods, *problem.site.is_blended.shape))
        no_charges = np.zeros((problem.periods, len(problem.site.linked_limits)))
        return cls(factor, 0 * factor, no_grades, no_grades, no_charges)

    def towards(self, other: "StockValue", step: float) -> "StockValue":
        """The value that lies this share of the way to another, at the other's base grades."""
        shift = (self.grade_rate * (other.base_grade - self.base_grade)).sum(axis=2)
        rebased = self._replace(charge=self.charge - shift, base_grade=other.base_grade)
        return StockValue._make(a + step * (b - a) for a, b in zip(rebased, other, strict=True))

    def as_table(self, problem: CutoffProblem) -> CutoffTable:
        """The table with this value of stock, and with no cut-off at any plant."""
        is_stockpile = problem.site.is_of_kind(PlaceKind.STOCKPILE)
        factor = np.where(is_stockpile & (self.factor > NEGLIGIBLE_FACTOR), self.factor, 0)
        divisor = np.where(factor > 0, factor, np.inf)
        cost = round_to_figures(problem.site.least_costs)
        nsr = np.where(is_stockpile, cost + self.charge / divisor, -np.inf)
        premium = self.grade_rate / divisor[..., None]
        columns = nsr, cost, factor, premium, self.base_grade, self.limit_charge
        return CutoffTable(*(round_to_figures(column) + 0.0 for column in columns))


def with_stock_values(problem: CutoffProblem, period_of: Ints, value: StockValue) -> Plan:
    """Follow a schedule with this value of stock, and give the plants cut-offs to match."""
    return with_plant_cutoffs(problem, follow(problem, period_of, value.as_table(problem)))


def improve_table(
    problem: CutoffProblem, plan: Plan, steps: Sequence[float], deadline: Deadline
) -> Plan:
    """Return a followed plan's schedule under the best table found, which may be its own.

    Each of the `steps` is the share of the way that one round moves the table. A round is skipped
    if it seems that it would pass the deadline.
    """
    if not (steps and problem.site.ledger.stock):
        return plan
    best, best_rank = plan, rank(problem, plan)
    value, seconds_a_round = StockValue.of(FollowedTable.of(plan).table), 0.0
    for step in steps:
        if deadline.remaining <= seconds_a_round:
            break
        stopwatch = Deadline()
        value = value.towards(with_hindsight(problem, plan), step)
        plan = with_stock_values(problem, plan.period_of, value)
        if (new_rank := rank(problem, plan)) > best_rank:
            best, best_rank = plan, new_rank
        seconds_a_round = stopwatch.elapsed
    return best


def rank(problem: CutoffProblem, plan: Plan) -> tuple[float, float]:
    """The key by which plans compare: first their misses of hard limits, then their objectives."""
    score = problem.score(plan)
    return 0.0 if score.feasible else -problem.infeasibility(plan), score.objective


def with_hindsight(problem: CutoffProblem, plan: Plan) -> StockValue:
    """The value of stock that best matches what stock was worth in a followed plan.

    It matches the worth of a typical ton of each stockpile, and the slope of that worth as the ton
    gets richer in all that it sells, and in each metal whose grade is limited.
    """
    site, values = problem.site, marginal_values(problem, plan)
    fitted = StockValue._make(map(np.zeros_like, StockValue.first_guess(problem)))
    fitted.limit_charge[:] = FollowedTable.of(plan).table.charge
    weight = problem.weight / problem.weight.sum(axis=1, keepdims=True)

    def mean(by_stock: Floats) -> Floats:
        """[T] The mean over the realisations of the sum over the amounts in stock."""
        return np.einsum("ts,tsk->t", weight, by_stock)

    for v in np.flatnonzero(site.is_of_kind(PlaceKind.STOCKPILE)).tolist():
        ton = _typical_ton(problem, values, v)[:, None]
        rates = site.margin_rates_in_stock(v)
        sells = (rates * ton).mean(axis=1, keepdims=True) > 0
        revenue = mean(rates * ton * sells)
        factor = mean(values.stock * ton * sells) / np.where(revenue > 0, revenue, np.inf)
        fitted.factor[:, v] = factor = np.maximum(factor, 0)
        fitted.charge[:, v] = factor * mean(rates * ton) - mean(values.stock * ton)
        for m in np.flatnonzero(site.is_blended[v]):
            name = list(site.case.spec.metals)[m]
            contained = ton[:, 0, site.ledger.stock.index((site.names[v], metal(name)))]
            grade = contained / site.ton / economics.metal_in_a_tonne(site.case, name)
            fitted.base_grade[:, v, m] = grade
            fitted.grade_rate[:, v, m] = site.ton * mean(values.stock * site.is_excess_of(v, name))
    return fitted


def _typical_ton(problem: CutoffProblem, values: MarginalValues, v: int) -> Floats:
    """[T, K] The amounts in a ton of stockpile v's closing stock, over all realisations.

    A period with little stock gets the mean composition of all periods. A stockpile that is never
    used gets that of the blocks that it accepts.
    """
    site = problem.site
    stock = values.closing.sum(axis=1) * [pile == site.names[v] for pile, _ in site.ledger.stock]
    stock += 1e-3 * stock.mean(axis=0) + 1e-9 * site.accepted_as_stock(v)
    tons = stock[:, site.ledger.stock.index((site.names[v], TONNES)), None] / site.ton
    return stock / np.where(tons > 0, tons, np.inf)
