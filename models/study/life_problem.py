"""The relaxation of a mine with a given life, in which the tax and the purchases are still open.

Three things tie a plan together: the limits on each period's totals, the tax, and the purchases
that raise some limits. Take any dual prices pi [T, K] on the limits, which are positive on a
maximum, negative on a minimum, and no larger than a soft limit's penalty, and any valid tax factors
m [T, S]. The tax factors turn the tax into weights on the cash, and can only raise the objective
(see `models/network/tax.py`). The dual prices replace the limits, and can only raise it too (see
`models/bounds/lagrangian.py`). Every plan that buys the units u [U] then has

    objective <= B(pi, m) + g(pi, m) . u
    g[k] = sum of max(pi, 0) * (the capacity that a unit of order k adds)
           - (the present value of that unit's capital and fixed costs, less their tax relief at m)

B is the Lagrangian bound of the mine that buys nothing, which one maximum closure gives. So a
single closure bounds every way to buy, and the bound on a set of them is the highest g . u in the
set.

Shapes use N blocks, T periods, S realisations, K limit columns and U orders. A limit column is one
limit in one realisation, and an order is a purchase in a given period.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.core.penalties import NEARLY_HARD_PENALTY, with_capped_penalties
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.network.purchases import Purchases
from pitwise.models.network.tax import Tax
from pitwise.models.stockpiling.problem import MixedStockpilesProblem

UNCHANGED_BY_PRICES = (
    "amounts",
    "dual_price_scale",
    "largest_penalty",
    "limit_incidence",
    "typical_routed_amount",
    "typical_tonnes",
    "typical_worth",
    "value",
)
"""The cached properties of a problem that depend on neither its cash weights nor its capacities."""


class Prices(NamedTuple):
    """The multipliers of the relaxation."""

    on_limits: Floats
    """[T, K] The dual prices pi."""
    tax_factors: Floats
    """[T, S] The tax factors m."""


class Guide(NamedTuple):
    """A fractional solution and its multipliers, as a warm start for a similar problem."""

    mined_by: Floats
    """[T, N] The share of each block that is mined by the end of each period."""
    units: Floats
    """[U] The units of each order, which may be fractions."""
    prices: Prices
    columns: tuple[Hashable, ...]
    """An identifier for each of the K limit columns. Another life may not have them all."""
    discount: Floats
    """[T] The discount factors, of which the tax factors are shares."""


class LifeProblem:
    """A linear problem with a choice of destinations, with its tax and its open purchases."""

    def __init__(self, linear: Problem) -> None:
        assert isinstance(linear, RoutedProblem)
        assert linear.purchases is not None
        # Capping huge penalties helps the LP solver, and can only raise a plan's objective.
        capped = with_capped_penalties(linear, NEARLY_HARD_PENALTY * linear.typical_worth)
        self.problem = problem = MixedStockpilesProblem.of(capped)
        """The mine that buys nothing, with tax factors that equal the discount factors."""
        self.purchases: Purchases = linear.purchases
        self.tax = problem.tax or Tax.none(problem.periods)
        self.n_orders = self.purchases.capital.shape[1]
        realisations = len(problem.probability)
        limit_columns = [
            *((r.limit, n) for r in problem.resources for n in range(r.amount.shape[1])),
            *((limit, s) for limit in problem.limits for s in range(realisations)),
        ]
        self.columns = tuple((limit.key, n) for limit, n in limit_columns)
        self.added_capacity = np.zeros((problem.periods, len(limit_columns), self.n_orders))
        """[T, K, U] What a unit of each order adds to each maximum."""
        for k, (limit, _) in enumerate(limit_columns):
            if limit.added_capacity is not None:
                self.added_capacity[:, k] = limit.added_capacity

    def at(self, tax_factors: Floats, units: Floats | None = None) -> MixedStockpilesProblem:
        """The problem with the cash weights of these tax factors, which are first made valid.

        With `units` [U], its limits include their capacity. Their cost is never included.
        """
        problem = self.problem
        if units is not None:
            problem = problem.with_limits(lambda limit: limit.with_added_capacity(units))
        problem = replace(problem, cash_weight=self.tax.cash_weight(tax_factors, problem.discount))
        vars(problem).update({name: getattr(self.problem, name) for name in UNCHANGED_BY_PRICES})
        return problem

    def gain_of_units(self, weighted: Problem, dual_prices: Floats) -> Floats:
        """[U] The vector g, at these dual prices [T, K] and the cash weights of `weighted`.

        With the discount factors D, `factor_on_cash` is the expected D - rate * m, and
        `factor_on_income` is the expected rate * m.
        """
        capital = self.purchases.capital
        deductions = self.tax.write_off @ capital - capital[1:]
        cost = capital[0] + weighted.factor_on_cash @ (capital[1:] + self.purchases.fixed_cost)
        capacity = np.tensordot(np.maximum(dual_prices, 0), self.added_capacity)
        return capacity - cost + weighted.factor_on_income @ deductions

    def spending(self, units: Floats) -> Floats:
        """[T + 1] What is paid at time 0 and in each period whatever is mined, with these units."""
        fixed_cost = self.problem.fixed_cost + self.purchases.fixed_cost @ units
        capital = self.problem.capital_by_time + self.purchases.capital @ units
        return capital + np.append(0, fixed_cost)

    def first_guide(self) -> Guide:
        """The solution that mines only what it must, with no dual prices and the full tax."""
        problem = self.problem
        tax_factors = np.outer(problem.discount, np.ones(len(problem.probability)))
        prices = Prices(np.zeros_like(problem.all_limits.lower), tax_factors)
        units = np.zeros(self.n_orders)
        return Guide(problem.fixed[0].astype(float), units, prices, self.columns, problem.discount)

    def adapt(self, guide: Guide) -> Guide:
        """A guide of any life, cut or extended to this life.

        Added periods mine and buy nothing. The last period takes the tax factors of the guide's
        last period, since closing the mine is what sets them.
        """
        periods, other = self.problem.periods, len(guide.mined_by)
        if periods == other:
            return guide
        shared = min(periods, other)
        mined_by, units, (on_limits, tax_factors), _, discount = first = self.first_guide()
        np.maximum(
            mined_by, guide.mined_by[np.minimum(np.arange(periods), other - 1)], out=mined_by
        )
        units.reshape(-1, periods)[:, :shared] = guide.units.reshape(-1, other)[:, :shared]
        for k, column in enumerate(self.columns):
            if column in guide.columns:
                on_limits[:shared, k] = guide.prices.on_limits[:shared, guide.columns.index(column)]
        tax_factors[: shared - 1] = guide.prices.tax_factors[: shared - 1]
        tax_factors[-1] = guide.prices.tax_factors[-1] * discount[-1] / guide.discount[-1]
        np.minimum.accumulate(tax_factors, out=tax_factors)
        return first
