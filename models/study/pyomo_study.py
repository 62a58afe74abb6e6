"""A study's tax, life and purchases, added to the extensive form of a mine in Pyomo.

The model that is given has T periods, and S realisations of the deposit. Its schedule, its routing
and its limits stay, and it gets a new objective. With L a life and k an order, which is a purchase
in a given period, the new variables are

    closes[L]    1 if the mine closes after L periods
    units[L, k]  the whole units of order k that are bought, if the life is L
    paid[t, s]   the tax that has been paid by the end of period t

Let open[t] be the sum of closes[L] over the lives that include period t. Then

    maximise    sum over t, s of probability[s] * discount[t]
                                 * (cash[t, s] - paid[t, s] + paid[t - 1, s])
                - the spending of time 0 - the expected penalties
    subject to  sum over L of closes[L] = 1
                the units of a purchase <= the most that may be bought * closes[L],   for each L
                x[i, t] - x[i, t - 1] <= open[t]
                lower[t] * open[t] <= load[t, s] <= upper[t] * open[t] + added[t] . units
                paid[t, s] >= paid[t - 1, s] >= 0
                paid[t, s] >= rate * (the income of realisation s up to period t)

The loads may still miss soft limits at a cost. Fixed costs, capital, the costs of closing and the
depreciation are each linear in `closes` and `units`, because each life has its own units. Discount
factors never rise, so it never pays to pay tax sooner or to pay more than is due.

A closed mine digs nothing, so it has no loads and no cash, unless it holds stock. The model of a
mining complex is not linear anyway, so its loads and its cash are multiplied by open[t]. Any other
model with stockpiles must be given just one life.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.presets import Routing
from pitwise.models.core.problem import Problem
from pitwise.models.network.purchases import Purchases
from pitwise.models.targets.pyomo_smps import Expression


def add_study(m: pyo.Model, problem: Problem, lives: Sequence[Problem] = ()) -> None:
    """Give a model the objective after tax, and the choice of a life and of purchases.

    `problem` is the model's own. `lives` has a problem with open purchases for each life that may
    be chosen, and ends with `problem`. Without it, the life is T and nothing is bought.
    """
    problems = {life.periods: life for life in lives or [problem]}
    buying = {life.periods: life.purchases for life in lives if life.purchases}
    _add_strategy(m, list(problems), buying)
    holds_stock = problem.routing == Routing.BY_CLUSTER and len(problems) > 1

    def while_open(expression: Expression, t: int) -> Expression:
        return expression * m.open[t] if holds_stock else expression

    def on_strategy(
        constant: Callable[[Problem], Floats], per_unit: Callable[[Problem], Floats], at: int
    ) -> Expression:
        """Entry `at` of an array that each life has, plus what the units add to it."""
        lasting = (life for life in problems.values() if at < len(constant(life)))
        return sum(
            constant(life)[at] * m.closes[life.periods]
            + (_on_units(m, life.periods, per_unit(life)[at]) if life.periods in buying else 0)
            for life in lasting
        )

    limits = [b for b in m.block_data_objects() if hasattr(b, "limit")]
    for b in limits:
        if not b.limit.links_periods or (b.limit.limits_a_change and holds_stock):
            _restate_limit(m, b, buying, while_open)
        elif b.limit.limits_a_change and len(problems) > 1:
            _lift_after_closure(m, b)
    # Money is counted in typical blocks' values, which keeps the matrix well scaled.
    money = problem.typical_worth
    m.TS = pyo.Set(dimen=2, initialize=list(np.ndindex(problem.weight.shape)))
    m.outlay = pyo.Var(doc="the spending of time 0")
    m.cash = pyo.Var(m.TS, doc="the cash before tax")
    m.spending = pyo.Constraint(expr=m.outlay == on_strategy(_spending, _unit_spending, 0) / money)
    m.earning = pyo.Constraint(
        m.TS,
        rule=lambda m, t, s: (
            m.cash[t, s]
            == (
                while_open(sum(cash(t, s) for cash in m.cash_terms), t)
                - on_strategy(_spending, _unit_spending, t + 1)
            )
            / money
        ),
    )
    npv = (
        sum(problem.discount[t] * problem.probability[s] * m.cash[t, s] for t, s in m.TS) - m.outlay
    )
    if problem.tax:
        adjustments = [on_strategy(_adjustment, _unit_adjustment, t) / money for t in m.T]
        npv -= _add_tax(m, problem, problem.tax.rate, adjustments)
    m.objective.expr = money * npv + sum(b.cash for b in limits)


def _add_strategy(m: pyo.Model, lives: list[int], buying: Mapping[int, Purchases]) -> None:
    """Add the variables of the life and the purchases, and let only an open mine dig."""
    fewest = {life: purchases.fewest_by_period for life, purchases in buying.items()}
    most = {life: purchases.most_by_period for life, purchases in buying.items()}
    m.L = pyo.Set(initialize=lives)
    m.LK = pyo.Set(dimen=2, initialize=[(life, k) for life in most for k in range(most[life].size)])
    m.closes = pyo.Var(m.L, domain=pyo.Binary, doc="the mine closes after this many periods")
    m.units = pyo.Var(
        m.LK,
        domain=pyo.NonNegativeIntegers,
        bounds=lambda m, life, k: (0, int(most[life].flat[k])),
        doc="the units of order k, if the mine has this life",
    )
    m.one_life = pyo.Constraint(expr=sum(m.closes.values()) == 1)
    m.open = pyo.Expression(m.T, rule=lambda m, t: sum(m.closes[life] for life in m.L if life > t))

    def bought(life: int, k: int) -> Expression:
        """The units of order k and of the earlier orders of the same purchase."""
        return sum(m.units[life, earlier] for earlier in range(k - k % life, k + 1))

    m.most_units = pyo.Constraint(
        m.LK, rule=lambda m, life, k: bought(life, k) <= int(most[life].flat[k]) * m.closes[life]
    )
    m.past_units = pyo.Constraint(
        [(life, k) for life, k in m.LK if fewest[life].flat[k]],
        rule=lambda m, life, k: bought(life, k) >= int(fewest[life].flat[k]) * m.closes[life],
    )
    m.closed = pyo.Constraint(
        m.I,
        [t for t in m.T if t >= lives[0]],
        rule=lambda m, i, t: m.x[i, t] - m.x[i, t - 1] <= m.open[t],
    )


def _on_units(m: pyo.Model, life: int, coefficients: Floats) -> Expression:
    """The sum of coefficient x units over the orders of one life."""
    return sum(coefficients[k] * m.units[life, k] for k in np.flatnonzero(coefficients).tolist())


def _restate_limit(
    m: pyo.Model,
    b: pyo.Block,
    buying: Mapping[int, Purchases],
    while_open: Callable[[Expression, int], Expression],
) -> None:
    """Let the limit in the block `b` hold only while the mine is open, with the capacity bought."""
    limit, periods = b.limit, len(m.T)
    for (t, _), row in b.minimum.items():
        row.set_value(while_open(row.body, t) - limit.lower[t] / b.unit * m.open[t] >= 0)
    for (t, _), row in b.maximum.items():
        maximum = limit.upper[t] * m.open[t]
        for life in (life for life in buying if life > t and limit.added_capacity is not None):
            by_order = limit.added_capacity[t].reshape(-1, periods)
            maximum += _on_units(m, life, by_order[:, :life].ravel())
        row.set_value(while_open(row.body, t) - maximum / b.unit <= 0)


def _lift_after_closure(m: pyo.Model, b: pyo.Block) -> None:
    """Let the limit on a rise or a fall in the block `b` hold only within the mine's life.

    After the closure, each side moves out to the furthest that its load could ever go.
    """
    for sign, rows in ((-1, b.minimum), (1, b.maximum)):
        for (t, _), row in rows.items():
            side = row.ub if sign > 0 else row.lb
            furthest = compute_bounds_on_expr(sign * (row.body - side))[1]
            row.set_value(sign * (row.body - side) <= furthest * (1 - m.open[t]))


def _add_tax(
    m: pyo.Model, problem: Problem, rate: float, adjustments: list[Expression]
) -> Expression:
    """Add the tax, and return its expected present value. `adjustments` turn cash into income."""
    m.paid = pyo.Var(m.TS, domain=pyo.NonNegativeReals, doc="the tax paid so far")
    m.no_refund = pyo.Constraint(
        [(t, s) for t, s in m.TS if t], rule=lambda m, t, s: m.paid[t, s] >= m.paid[t - 1, s]
    )
    m.tax_due = pyo.Constraint(
        m.TS,
        rule=lambda m, t, s: (
            m.paid[t, s] >= rate * sum(m.cash[u, s] + adjustments[u] for u in range(t + 1))
        ),
    )
    interest = -np.diff(problem.discount, append=0)
    return sum(interest[t] * problem.probability[s] * m.paid[t, s] for t, s in m.TS)


def _spending(life: Problem) -> Floats:
    """[T + 1] What a life pays at time 0 and in each period, if it mines and buys nothing."""
    return life.capital_by_time + np.append(0, np.broadcast_to(life.fixed_cost, life.periods))


def _unit_spending(life: Problem) -> Floats:
    """[T + 1, U] What a unit of each order adds to `_spending`."""
    assert life.purchases is not None
    return life.purchases.capital + np.pad(life.purchases.fixed_cost, ((1, 0), (0, 0)))


def _adjustment(life: Problem) -> Floats:
    """[T] What turns a life's cash into taxable income, if it buys nothing."""
    assert life.tax is not None
    return life.tax.adjustment


def _unit_adjustment(life: Problem) -> Floats:
    """[T, U] What a unit of each order adds to `_adjustment`: capital less depreciation."""
    assert life.tax is not None
    assert life.purchases is not None
    return life.purchases.capital[1:] - life.tax.write_off @ life.purchases.capital
