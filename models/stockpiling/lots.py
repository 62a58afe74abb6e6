"""The data for routing a given schedule in one realisation, where stockpiles link the periods.

A realisation is one simulation of the deposit. A lot is rock that is routed as one: a stockpile's
opening stock, or what one period mines of a block or of a class of like blocks. Lots are ordered by
stage. Stage 0 holds the opening stocks, and stage t + 1 the lots that period t mines.

A lot goes to a destination. If that is a stockpile, streams may later carry it to other
destinations. Whatever is done with a lot has consequences that are linear in its amounts, such as
its tonnes and its metal. They are gathered in an effect, which is a vector [1 + K]. Entry 0 is what
is added to the objective, and entry 1 + t * R + r is what is added to the load of limit r in period
t. All money is discounted and weighted by the realisation's probability.

Shapes use n lots, T periods, D destinations, P stockpiles, E streams, A amounts, R limits at the
destinations, and K = T * R limits over all periods.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.stockpiling.problem import MixedStockpilesProblem

MARGIN = 1e-6
"""An LP keeps inside each nonzero limit by this share of a typical block's amount, so that a small
error of linearisation does not break a hard limit."""


class RealisationLimits(NamedTuple):
    """The destinations' limits of all periods, in one realisation."""

    lower: Floats
    """[K] The minimum load, or -inf if there is none."""
    upper: Floats
    """[K] The maximum load, or +inf if there is none."""
    shortage_cost: Floats
    """[K] The cost of a unit below the minimum. It is high but finite if the minimum is hard."""
    surplus_cost: Floats
    """[K] The cost of a unit above the maximum. It is high but finite if the maximum is hard."""
    unit: Floats
    """[K] The scale of each load, which is what a typical block adds to it."""
    money: float
    """The scale of money: a typical block's undiscounted value, times the probability."""

    def objective(self, totals: Floats) -> float:
        """The value in a routing's total effect [1 + K], less the penalties on its loads."""
        shortage, surplus = np.maximum([self.lower - totals[1:], totals[1:] - self.upper], 0)
        return float(totals[0] - self.shortage_cost @ shortage - self.surplus_cost @ surplus)

    def tightened(self) -> "RealisationLimits":
        """The limits with each nonzero side moved inwards by `MARGIN`, for an LP to keep."""
        margin = np.minimum(MARGIN * self.unit, (self.upper - self.lower) / 2)
        return self._replace(
            lower=self.lower + margin * (self.lower != 0),
            upper=self.upper - margin * (self.upper != 0),
        )


def limits_of(problem: RoutedProblem, s: int) -> RealisationLimits:
    """Return the limits of realisation s, out of the problem's table of all realisations."""
    columns = slice(s, None, len(problem.probability))
    lower, upper, shortage_cost, surplus_cost = (
        table[:, columns].ravel() for table in problem.elastic_limits[:4]
    )
    unit = np.tile(problem.typical_routed_amount, problem.periods)
    money = problem.typical_worth * problem.probability[s]
    return RealisationLimits(lower, upper, shortage_cost, surplus_cost, unit, money)


class Lots(NamedTuple):
    """The n lots of one realisation, in order of stage."""

    first: Ints
    """[T + 2] The lots of a stage are those from first[stage] up to first[stage + 1]."""
    amount: Floats
    """[n, A] The amounts in each lot. Amount 0 is its tonnes."""
    value: Floats
    """[n, D] What a lot earns at each destination apart from its `Effects`, or -inf where it may
    not go. An opening stock may go only to its own stockpile, for a value of zero."""

    @classmethod
    def of(
        cls, problem: MixedStockpilesProblem, s: int, period: Ints, amount: Floats, value: Floats
    ) -> "Lots":
        """Return the opening stocks of realisation s, followed by the given mined lots.

        `period`, `amount` and `value` have a row for each mined lot, and must be sorted by period.
        The given values are undiscounted, and at the first period's prices and costs.
        """
        piles = problem.stocks.piles
        opening_value = np.where(piles[:, None] == np.arange(value.shape[1]), 0, -np.inf)
        return cls(
            np.append(0, len(piles) + np.searchsorted(period, np.arange(problem.periods + 1))),
            np.vstack([problem.stocks.opening[..., s], amount]),
            np.vstack([opening_value, value * problem.weight[period, s, None]]),
        )


class Effects:
    """The effect of a unit of each amount, for each thing that can be done in realisation s."""

    def __init__(self, problem: MixedStockpilesProblem, s: int) -> None:
        stocks, choices = problem.stocks, problem.choices
        weight = problem.weight[:, s, None, None]
        self.problem = problem
        self.stocks = stocks
        self.periods = problem.periods
        self.limits = limits_of(problem, s)
        rates = np.zeros((self.periods, len(choices.uses), choices.amount.shape[1]))
        rates[:, :, : choices.value_change.shape[2]] = choices.value_change[..., s]
        self.delivering = _effects(problem, weight * rates, slice(None))
        """[T, D, A, 1 + K] The effect of going from the mine to a destination, in that period
        alone. Its value is only the change in prices and costs since the first period."""
        self.reclaiming = _effects(problem, weight * stocks.earning[..., s], stocks.target)
        """[T, E, A, 1 + K] The effect of leaving a stockpile by a stream."""
        self.holding = _effects(problem, 0 * rates[:, stocks.piles], stocks.piles)
        """[T, P, A, 1 + K] The effect of staying in a stockpile through a period. It earns nothing,
        and adds to the limits on the closing stock."""

    def future_effect(self, shares: Floats) -> Floats:
        """[T + 1, P, A, 1 + K] The whole future effect of a unit that is in stock after each stage.

        In each period, each stream takes its entry of `shares` [T, E] of its stockpile's contents.
        """
        return self.stocks.value_to_go(shares[..., None], self.reclaiming, self.holding)

    def at_destinations(self, later: Floats | float = 0.0) -> Floats:
        """[T + 1, D, A, 1 + K] The effect of sending a unit to each destination, by stage.

        At the stockpiles, it includes the future effect of stock [T + 1, P, A, 1 + K] that is given
        as the argument. Stage 0 has only that, since an opening stock needs no delivery.
        """
        effect = np.concatenate([0 * self.delivering[:1], self.delivering])
        effect[:, self.stocks.piles] += later
        return effect


def _effects(problem: MixedStockpilesProblem, value: Floats, places: Ints | slice) -> Floats:
    """[T, places, A, 1 + K] Join the values of a unit [T, places, A] to its loads at these places.

    What is done in period t adds to that period's row of a limit, and to any later rows that the
    limit links to it.
    """
    is_counted = problem.limit_incidence[places]
    weights = problem.routed_period_weights if problem.links_routed_periods else np.eye(len(value))
    weights = np.broadcast_to(weights, (len(problem.limits), len(value), len(value)))
    loads = np.einsum("rut,dra->tdaur", weights, is_counted)
    loads = loads.reshape(*value.shape, len(value) * is_counted.shape[1])
    return np.concatenate([value[..., None], loads], axis=3)
