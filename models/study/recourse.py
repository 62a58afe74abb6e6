"""The after-tax value of a fractional schedule, and the multipliers at which its bound is tight.

With the schedule and the purchases fixed, each realisation of the deposit is routed on its own, by
the LP of `models/stockpiling/unmixed.py`. That LP weighs each period's cash by 1 - rate * m[t] /
D[t], where D is the discount factor. The tax factor m[t] is the discount factor at which one more
dollar of the period is taxed. The bound is tightest at the valid m that maximises the sum of m[t] *
income[t]. But the income depends on m in turn, since stock is reclaimed when it is taxed least. So
m moves by projected gradient steps,

    m <- the valid tax factors that are nearest to m + step * income

and the realisation is routed again. The step's length is that of Barzilai and Borwein (1988). Any
valid m gives a valid bound, so the steps need not converge.

Shapes use N blocks, T periods, S realisations, R limits at the destinations, and U orders.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.network.tax import nearest_tax_factors
from pitwise.models.solver.parallel import in_parallel
from pitwise.models.stockpiling.approximation import Approximation
from pitwise.models.stockpiling.lots import Effects, Lots
from pitwise.models.stockpiling.problem import MixedStockpilesProblem
from pitwise.models.stockpiling.unmixed import UnmixedLp
from pitwise.models.study.life_problem import LifeProblem, Prices

MAX_ROUTINGS = 3
"""A realisation is routed at most this many times for one schedule."""
LONGEST_STEP = 20.0
"""The longest step is this number, times the mean discount factor, over the mean size of a period's
income."""
SHORTEST_STEP_SHARE = 0.01
"""The shortest step is this share of the longest."""


class RoutedValue(NamedTuple):
    """What a fractional schedule is worth once it is routed. It is an estimate, and not a bound."""

    value: float
    """The expected NPV after tax, less the penalties at the destinations."""
    tax_slack: float
    """The expected present value of the true tax, less its linear bound at the tax factors."""
    operating_cash: Floats
    """[T] The expected cash of each period, before tax and capital."""


class AfterTaxRouter:
    """Routes one schedule after another, and starts each from the last one's multipliers."""

    def __init__(self, life: LifeProblem, approximation: Approximation) -> None:
        self._life, self._approximation = life, approximation
        self.start_from(life.first_guide().prices)

    def start_from(self, prices: Prices) -> None:
        """Take these multipliers as the next guess."""
        self._dual_prices = self._life.problem.destination_dual_prices(prices.on_limits).copy()
        """[T, R, S] The dual prices of the destinations' limits."""
        self._tax_factors = prices.tax_factors.copy()
        self._step_share = np.ones(self._tax_factors.shape[1])
        """[S] The length of each realisation's next step, as a share of the longest."""

    @property
    def prices(self) -> Prices:
        """The multipliers of the last routing, with no dual prices on the limits of mining."""
        problem = self._life.problem
        at_destinations = self._dual_prices.reshape(problem.routed_limits.lower.shape)
        on_limits = np.hstack([np.zeros_like(problem.block_limits.lower), at_destinations])
        return Prices(on_limits, self._tax_factors.copy())

    def route(self, mined: Floats, units: Floats, tolerance: float) -> RoutedValue:
        """Value the schedule that mines these shares [T, N], with these units [U] bought.

        A realisation is routed again while its tax factors leave out more tax than `tolerance`,
        which is a sum of money.
        """
        life, problem = self._life, self._life.problem
        discount, probability = problem.discount, problem.probability
        tax = life.tax.with_capital(life.purchases.capital @ units)
        spending = life.spending(units)
        before_routing = mined @ problem.cash - spending[1:, None]
        lots = self._approximation.classes.lots(problem, mined)
        cash, penalty = before_routing.copy(), np.zeros(len(probability))
        pending = np.arange(len(probability))
        last_step: tuple[Floats, Floats] | None = None
        for routings in range(1, MAX_ROUTINGS + 1):
            weighted = life.at(self._tax_factors, units)
            routed = in_parallel(lambda s, at=weighted: self._route(at, lots[s], s), pending)  # type: ignore[misc]
            for s, (routing_cash, penalty[s]) in zip(pending, routed, strict=True):
                cash[:, s] = before_routing[:, s] + routing_cash
            income = cash + tax.adjustment[:, None]
            tax_paid = discount @ tax.paid(cash)
            tax_slack = tax_paid - tax.rate * (self._tax_factors * income).sum(axis=0)
            if last_step:
                self._fit_steps(pending, *last_step, income)
            pending = np.flatnonzero(tax_slack > tolerance)
            if not len(pending) or routings == MAX_ROUTINGS:
                break
            last_step = self._tax_factors.copy(), income
            for s in pending:
                step = self._step_share[s] * _longest_step(income[:, s], discount)
                wanted = self._tax_factors[:, s] + step * income[:, s]
                self._tax_factors[:, s] = nearest_tax_factors(wanted, discount)
        npv = (discount @ cash - tax_paid) @ probability - spending[0]
        capital = problem.capital_by_time + life.purchases.capital @ units
        return RoutedValue(
            float(npv - penalty.sum()),
            float(tax_slack @ probability),
            cash @ probability + capital[1:],
        )

    def _route(self, weighted: MixedStockpilesProblem, lots: Lots, s: int) -> tuple[Floats, float]:
        """Route realisation s at the cash weights and the capacities of the problem `weighted`.

        Returns the cash [T] at the destinations, and their penalties, which are discounted and
        weighted by the realisation's probability.
        """
        weight = weighted.weight[:, s]
        reweighting = np.append(1, weight / self._life.problem.weight[:, s])
        lots = lots._replace(
            value=lots.value * np.repeat(reweighting, np.diff(lots.first))[:, None]
        )
        guess = self._dual_prices[..., s]
        solution = UnmixedLp(Effects(weighted, s)).solve(
            lots, guess.ravel(), self._approximation.smoothing_levels(guess)
        )
        self._dual_prices[..., s] = solution.dual_prices.reshape(guess.shape)
        value_change = weighted.choices.value_change[..., s]
        cash = (
            solution.earned[1:] / weight
            + (solution.sent[1:, :, : value_change.shape[2]] * value_change).sum(axis=(1, 2))
            + (solution.reclaimed * weighted.stocks.earning[..., s]).sum(axis=(1, 2))
        )
        return cash, float(weight @ cash - solution.value)

    def _fit_steps(self, moved: Ints, factors: Floats, income: Floats, new_income: Floats) -> None:
        """Set the step lengths of the realisations that have just moved from these tax factors.

        The more a step turned the income against it, the shorter the next step is.
        """
        for s in moved:
            change = self._tax_factors[:, s] - factors[:, s]
            longest = _longest_step(income[:, s], self._life.problem.discount)
            response = -change @ (new_income[:, s] - income[:, s]) * longest
            is_damped = response > change @ change
            share = change @ change / response if is_damped else 1.0
            self._step_share[s] = max(share, SHORTEST_STEP_SHARE)


def _longest_step(income: Floats, discount: Floats) -> float:
    """The length of the longest step for a realisation with this income [T]."""
    return float(LONGEST_STEP * discount.mean() / (np.abs(income).mean() or 1.0))
