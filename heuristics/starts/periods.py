"""Searching one period's sub-problem SP^t."""

import numpy as np

from pitwise.heuristics.core.totals import PeriodTotals, reprice
from pitwise.heuristics.walk import Walk
from pitwise.models.targets.sp_period_problem import PeriodProblem


def empty_walk(period: PeriodProblem) -> Walk:
    walk = Walk(period.problem, period.problem.empty_plan())
    open_stock(period, walk.state.totals)
    return walk


def open_stock(period: PeriodProblem, totals: PeriodTotals) -> None:
    if totals.stock.size:
        stock, resources = period.opening_stock, period.problem.resources
        totals.stock[0] = np.concatenate(
            [stock.get(r.limit.name, np.zeros(r.amount.shape[1])) for r in resources]
        )
        reprice(totals)
