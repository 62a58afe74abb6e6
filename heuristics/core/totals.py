"""The loads on the limits during a local search, and what those loads cost.

A load is a period's total of an amount that a limit constrains, such as the tonnes fed to a plant.
The search keeps two copies of the loads: for its committed schedule, and with the move that is
under trial. The difference in their costs is the limits' part of the move's gain.

A load's cost in its own period is the augmented Lagrangian of `lagrangian.py`. A limit with an
overflow stockpile also pays a holding cost on each period's closing stock:

    closing stock = max(opening stock + load - maximum, 0)

Shapes use T periods and K columns, where a column is one limit in one realisation of the deposit.
The arguments `first` and `last` are the earliest and the latest period that a move touches.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.heuristics.core.lagrangian import AugmentedLagrangian, marginal_and_cost
from pitwise.heuristics.core.rows import add_row, copy_row
from pitwise.models.core.limit_table import LimitTable
from pitwise.models.network.limits import TOLERANCE


class PeriodTotals(NamedTuple):
    """The loads of a search, with their limits and costs. Row T is for the unmined blocks."""

    limits: LimitTable
    """The limits, with each hard side moved out by a small tolerance."""
    lagrangian: AugmentedLagrangian
    committed: Floats
    """[T + 1, K] The loads of the committed schedule."""
    trial: Floats
    """[T + 1, K] The loads with the move under trial."""
    cost: Floats
    """[T] What the committed loads cost in their own period, without holding costs."""
    stock: Floats
    """[T + 1, K] The committed schedule's stock at the start of each period, and after the last. It
    has no columns if no limit has a holding cost."""
    carried: Floats
    """[K] Scratch space for the trial's stock. It is empty if `stock` has no columns."""
    period_weights: Floats
    """[K, T, T] The weight of each period's total in each row's load, as in `Problem`. It is empty
    unless a limit on what is mined links periods."""
    links_periods: bool
    """Whether any limit links periods, on what is mined or at the destinations."""


def new_totals(
    limits: LimitTable,
    typical_amount: Floats,
    period_weights: Floats,
    links_routed_periods: bool = False,
) -> PeriodTotals:
    """Build totals with all loads at zero, which charge soft limits their true cost.

    `typical_amount` [K] gives a hard limit of zero the scale for its tolerance.
    """
    periods, width = limits.lower.shape
    stock_columns = width if limits.holding_cost.any() else 0

    def margin(limit: Floats, cost: Floats) -> Floats:
        """The tolerance of each hard side, which absorbs rounding in the running totals.

        It is half of the final score's tolerance, so that a plan which passes here passes there
        too.
        """
        return np.where(
            np.isinf(cost), TOLERANCE / 2 * np.where(limit, abs(limit), typical_amount), 0
        )

    return PeriodTotals(
        limits._replace(
            lower=limits.lower - margin(limits.lower, limits.shortage_cost),
            upper=limits.upper + margin(limits.upper, limits.surplus_cost),
        ),
        AugmentedLagrangian.exact(limits),
        committed=np.zeros((periods + 1, width)),
        trial=np.zeros((periods + 1, width)),
        cost=np.zeros(periods),
        stock=np.zeros((periods + 1, stock_columns)),
        carried=np.zeros(stock_columns),
        period_weights=period_weights,
        links_periods=links_routed_periods or len(period_weights) > 0,
    )


def hard_limit_misses(totals: PeriodTotals) -> Floats:
    """[T, K] Each committed load's surplus over a hard maximum, or minus its hard shortage."""
    limits, load = totals.limits, totals.committed[:-1]
    miss = load - np.clip(load, limits.lower, limits.upper)
    return miss * np.isinf(np.where(miss > 0, limits.surplus_cost, limits.shortage_cost))


@kernel
def keeps_hard_limits(limits: LimitTable, loads: Floats) -> bool:
    """Whether all these loads meet the hard limits."""
    for t in range(len(limits.lower)):
        for k in range(loads.shape[1]):
            if hard_miss(limits, t, k, loads[t, k]) > 0:
                return False
    return True


def marginal_load_costs(totals: PeriodTotals) -> Floats:
    """[T + 1, K] The marginal cost of each committed load, including holding costs.

    The costs are convex, and this is a subgradient. So no change of the loads costs less than it
    would at these rates.
    """
    marginal_costs = np.zeros(totals.committed.shape)
    _write_marginal_costs(totals, marginal_costs)
    return marginal_costs


@kernel
def _write_marginal_costs(totals: PeriodTotals, marginal_costs: Floats) -> None:
    """Write the marginal costs, working back from the last period as holding costs require."""
    for k in range(marginal_costs.shape[1]):
        holding_rate = 0.0
        for t in range(len(totals.cost) - 1, -1, -1):
            holding_rate = costs_of_holding(totals, t, k, holding_rate)[0]
            marginal_costs[t, k] = (
                marginal_and_cost(totals.lagrangian, totals.limits, t, k, totals.committed[t, k])[0]
                + holding_rate
            )


@inline
def costs_of_holding(totals: PeriodTotals, t: int, k: int, later: float) -> tuple[float, float]:
    """Return two lower bounds on the holding costs of one more unit of load in period t.

    The first rate applies to any further unit, and the second is added for a unit above the
    maximum. If the period closes with stock, any further unit adds to that stock, and pays this
    period's holding cost and `later`. Otherwise only a unit above the maximum pays them.

    `later` is the first rate of the next period, or zero after the last period.
    """
    rate = later + totals.limits.holding_cost[t, k]
    is_stocked = len(totals.carried) > 0 and totals.stock[t + 1, k] > 0
    return (rate, 0.0) if is_stocked else (0.0, rate)


@kernel
def refresh_all_costs(totals: PeriodTotals) -> None:
    """Work out all costs and stocks anew. Call it after changing the loads or the Lagrangian."""
    refresh_costs(totals, 0, len(totals.cost))


@inline
def move_loads(totals: PeriodTotals, amounts: Floats, old: int, new: int) -> None:
    """Move a block's amounts from period `old` of the trial loads to period `new`."""
    weights, periods = totals.period_weights, len(totals.cost)
    if not len(weights):
        add_row(totals.trial[old], -1.0, amounts)
        add_row(totals.trial[new], 1.0, amounts)
    for k in range(len(weights)):
        for t in range(periods):
            gained = weights[k, t, new] if new < periods else 0.0
            lost = weights[k, t, old] if old < periods else 0.0
            totals.trial[t, k] += amounts[k] * (gained - lost)


@inline
def _touched_rows(totals: PeriodTotals, first: int, last: int) -> tuple[int, int]:
    """The first and last row whose loads a move can change: all rows, if limits link periods."""
    return (0, len(totals.cost)) if totals.links_periods else (first, last)


@inline
def trial_saving(totals: PeriodTotals, first: int, last: int) -> float:
    """How much less the trial loads cost than the committed loads, with holding costs."""
    limits, carried = totals.limits, totals.carried
    first, last = _touched_rows(totals, first, last)
    periods, saving = len(totals.cost), 0.0
    for t in range(first, min(last + 1, periods)):
        saving += totals.cost[t] - period_cost(totals, t, totals.trial[t])
    if len(carried):
        copy_row(carried, totals.stock[first])
        for t in range(first, periods):
            for k in range(len(carried)):
                carried[k] = _closing_stock(limits, t, k, carried[k], totals.trial[t, k])
                saving += limits.holding_cost[t, k] * (totals.stock[t + 1, k] - carried[k])
    return saving


@inline
def trial_fits(totals: PeriodTotals, first: int, last: int) -> bool:
    """Whether the trial leaves every hard limit met, or missed by no more than before."""
    first, last = _touched_rows(totals, first, last)
    for t in range(first, min(last + 1, len(totals.cost))):
        for k in range(totals.committed.shape[1]):
            miss = hard_miss(totals.limits, t, k, totals.trial[t, k])
            if miss > 0 and miss > hard_miss(totals.limits, t, k, totals.committed[t, k]):
                return False
    return True


@inline
def commit_trial(totals: PeriodTotals, first: int, last: int) -> None:
    """Copy the trial loads to the committed loads, and update their costs."""
    first, last = _touched_rows(totals, first, last)
    for t in range(first, last + 1):
        copy_row(totals.committed[t], totals.trial[t])
    refresh_costs(totals, first, last)


@inline
def drop_trial(totals: PeriodTotals, first: int, last: int) -> None:
    """Reset the trial loads to the committed loads."""
    first, last = _touched_rows(totals, first, last)
    for t in range(first, last + 1):
        copy_row(totals.trial[t], totals.committed[t])


@inline
def refresh_costs(totals: PeriodTotals, first: int, last: int) -> None:
    """Update the costs of these periods' committed loads, and all stocks from `first` on."""
    periods, stock = len(totals.cost), totals.stock
    for t in range(first, min(last + 1, periods)):
        totals.cost[t] = period_cost(totals, t, totals.committed[t])
    for t in range(first, periods if stock.shape[1] else 0):
        for k in range(stock.shape[1]):
            stock[t + 1, k] = _closing_stock(
                totals.limits, t, k, stock[t, k], totals.committed[t, k]
            )


@inline
def _closing_stock(limits: LimitTable, t: int, k: int, opening: float, feed: float) -> float:
    return max(opening + feed - limits.upper[t, k], 0.0)


@inline
def hard_miss(limits: LimitTable, t: int, k: int, load: float) -> float:
    """How far a load is past a hard minimum or maximum, or zero if it is past neither."""
    if load > limits.upper[t, k] and limits.surplus_cost[t, k] == np.inf:
        return load - limits.upper[t, k]
    if load < limits.lower[t, k] and limits.shortage_cost[t, k] == np.inf:
        return limits.lower[t, k] - load
    return 0.0


@inline
def period_cost(totals: PeriodTotals, t: int, load: Floats) -> float:
    """The augmented Lagrangian's cost of the loads [K] in period t, without holding costs."""
    cost = 0.0
    for k in range(len(load)):
        cost += marginal_and_cost(totals.lagrangian, totals.limits, t, k, load[k])[1]
    return cost
