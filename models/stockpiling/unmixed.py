"""The LP of routing with unmixed stockpiles, solved by Newton's method on a smoothed dual.

The schedule and the realisation of the deposit are fixed. A lot is mined rock that is routed as
one, or a stockpile's opening stock. In this relaxation a stocked lot keeps its own grade, and may
leave whenever it likes. So each lot has a list of options. It may go to a destination and stay, or
go to a stockpile and leave it by a given stream in a given later period. If option o earns v[l, o]
for lot l, and adds the vector a[l, o] to the loads of the limits, the LP is

    maximise    sum over l, o of v[l, o] f[l, o] - penalties(sum over l, o of a[l, o] f[l, o])
    subject to  sum over o of f[l, o] = 1,   f >= 0

The penalties are linear in each load's shortage and surplus. With dual prices pi on the limits, an
option's reduced value is q[l, o] = v[l, o] - pi . a[l, o], and the dual is

    minimise    sum over l of (max over o of q[l, o]) + pi . b
    subject to  -shortage_cost <= pi <= surplus_cost

where b[k] is limit k's maximum if pi[k] > 0, and its minimum if pi[k] < 0. Each max is smoothed to

    tau[l] log(sum over o of exp(q[l, o] / tau[l]))

This is convex, and lies between the max and the max plus tau[l] log O. So the smoothed dual is
still an upper bound on the LP, and tends to the true dual as the temperatures tau shrink. A lot now
takes its options in shares f that are proportional to exp(q / tau). The gradient is b less the
loads of those shares, and the Hessian is the sum over lots of the covariance of a[l, o], divided by
tau[l]. Only the kink of pi . b at zero remains. The result is approximate, and serves to propose
dual prices and starting points.

Shapes use T periods, D destinations, E streams, O options, K limits over all periods, and A
amounts, such as tonnes and metal. Stage 0 holds the opening stocks, and stage t + 1 the lots of
period t. An effect [1 + K] is a value for the objective, followed by a load on each limit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.stockpiling.lots import Effects, Lots
from pitwise.models.stockpiling.smoothing import NEVER, OptionTable, SmoothingBuffers, take_options

COLD_START_SMOOTHING = (0.1, 0.02, 0.005)
"""The falling levels of smoothing for `UnmixedLp.solve`, from a guess that may be poor."""
MAX_STEPS = 60
"""The most Newton steps at each level of smoothing."""
TOLERANCE = 1e-3
"""Newton's method stops when it could gain less than this share of the sum of the temperatures."""
MIN_RIDGE = 1e-12
"""The least term to add to the Hessian's diagonal, as a share of its largest entry. Limits that
move together make the Hessian singular, and a smaller term would be lost in rounding."""


class UnmixedSolution(NamedTuple):
    """An approximate primal and dual solution of the LP."""

    value: float
    """An estimate of the LP's optimum. It is not a bound."""
    dual_prices: Floats
    """[K] The dual price of each limit."""
    sent: Floats
    """[T + 1, D, A] The amounts that each stage sends to each destination."""
    reclaimed: Floats
    """[T, E, A] The amounts that each stream carries in each period."""
    earned: Floats
    """[T + 1] What each stage's lots earn of their `value` at their destinations."""


class DualPoint(NamedTuple):
    """The smoothed dual, evaluated at some dual prices."""

    dual_prices: Floats
    """[K] The point of evaluation."""
    dual_objective: float
    """The value of the smoothed dual."""
    taken: Floats
    """[T + 1, O, A] The amounts of each stage that take each option."""
    totals: Floats
    """[1 + K] The total effect of those choices: their value, and then their loads."""
    hessian: Floats
    """[K, K] The second derivatives of the smoothed dual."""
    earned: Floats
    """[T + 1] What each stage's lots earn of their `value` at their destinations."""


class UnmixedLp:
    """The solver for one realisation. It lists the options once, and then serves any schedule."""

    def __init__(self, effects: Effects) -> None:
        stocks = effects.stocks
        n_destinations = effects.delivering.shape[1]
        # An option is a destination, the period of leaving it, and the stream that is taken then.
        options = [(d, NEVER, NEVER) for d in range(n_destinations)]
        for t, e in np.ndindex(effects.reclaiming.shape[:2]):
            options.append((int(stocks.piles[stocks.source[e]]), t, e))
        destination, period, stream = np.array(sorted(options)).T.copy()
        self._options = OptionTable(
            np.searchsorted(destination, np.arange(n_destinations + 1)), destination, period, stream
        )
        self._effects = effects
        reclaims = self._reclaims = period != NEVER
        """[O] Whether each option leaves a stockpile."""

        # Leaving in period t is the same as staying for ever, plus the effect of the stream, less
        # the effect of staying from period t on.
        staying = effects.future_effect(np.zeros(effects.reclaiming.shape[:2]))
        leaving = effects.reclaiming - staying[:-1, stocks.source]
        self._option_effect = np.ascontiguousarray(effects.at_destinations(staying)[:, destination])
        """[T + 1, O, A, 1 + K] The effect of a unit of each amount, by stage and option."""
        self._option_effect[:, reclaims] += leaving[period[reclaims], stream[reclaims]]

    def solve(
        self, lots: Lots, guess: Floats, smoothing_levels: Sequence[float]
    ) -> UnmixedSolution:
        """Minimise the smoothed dual at each level in turn, from a `guess` [K] at the dual prices.

        A lot's temperature is the level, times a typical block's value, times the lot's tonnes in
        typical blocks. So its shares depend on its value for a tonne, and not on its size.
        """
        effects = self._effects
        options, reclaims = self._options, self._reclaims
        dual_prices = guess
        size = np.maximum(np.abs(lots.amount[:, 0]) / effects.problem.typical_tonnes, 1e-6)
        for smoothing in smoothing_levels:
            point = self._minimise(lots, dual_prices, smoothing * effects.limits.money * size)
            dual_prices = point.dual_prices
        reclaimed = np.zeros(effects.reclaiming.shape[:3])
        by_option = point.taken.sum(axis=0)
        reclaimed[options.period[reclaims], options.stream[reclaims]] = by_option[reclaims]
        # The shares may still miss a limit slightly, and a hard limit's cost would then swamp the
        # value. So a miss costs at most a generous estimate of what it would take to repair it.
        limits = effects.limits
        repair_cost = 2 * np.abs(dual_prices) + limits.money / limits.unit
        value = limits._replace(
            shortage_cost=np.minimum(limits.shortage_cost, repair_cost),
            surplus_cost=np.minimum(limits.surplus_cost, repair_cost),
        ).objective(point.totals)
        sent = np.add.reduceat(point.taken, options.first[:-1], axis=1)
        return UnmixedSolution(float(value), dual_prices, sent, reclaimed, point.earned)

    def _minimise(self, lots: Lots, dual_prices: Floats, temperature: Floats) -> DualPoint:
        """Minimise the smoothed dual by projected Newton steps, with Levenberg-Marquardt damping.

        Loads are counted in typical blocks, and money in typical block values. In those units, the
        step of the dual prices that are free to move solves

            (Hessian + ridge I) step = excess,   ridge = damping * max |excess|

        where the excess, load - b, is minus the gradient. The damping falls after a step that
        lowers the dual, and rises after a step that is rejected. A dual price stops at zero before
        it changes sign, because the dual has a kink there.
        """
        lower, upper, shortage_cost, surplus_cost, unit, money = self._effects.limits
        point = self._evaluate(
            lots, np.clip(dual_prices, -shortage_cost, surplus_cost), temperature
        )
        damping = 10.0
        hessian_scale = money / np.outer(unit, unit)
        for _ in range(MAX_STEPS):
            # Find the side of each limit that is active, and so the range of its dual price.
            dual_prices, load = point.dual_prices, point.totals[1:]
            on_maximum = (dual_prices > 0) | ((dual_prices == 0) & (load > upper))
            on_minimum = (dual_prices < 0) | ((dual_prices == 0) & (load < lower))
            excess = (load - np.where(on_maximum, upper, np.where(on_minimum, lower, load))) / unit
            lowest, highest = -shortage_cost * on_minimum, surplus_cost * on_maximum
            is_free = np.where(excess > 0, dual_prices < highest, dual_prices > lowest)
            free = np.flatnonzero(is_free)
            if not (steepest := np.abs(excess[free]).max(initial=0)):
                break

            hessian = (point.hessian * hessian_scale)[free][:, free]
            ridge = max(damping * steepest, MIN_RIDGE * hessian.diagonal().max())
            step = np.zeros(len(dual_prices))
            step[free] = np.linalg.solve(hessian + ridge * np.eye(len(free)), excess[free])

            # Stop if the step's predicted gain and the violation of complementary slackness are
            # both small. The prediction is trusted only if the step is barely damped.
            is_nearly_undamped = damping * np.abs(step).max() < 0.3
            predicted_gain = step @ excess * money
            violation = np.abs(dual_prices * excess * unit).sum(where=is_free)
            remaining_error = max(predicted_gain, 0.1 * violation)
            if is_nearly_undamped and remaining_error < TOLERANCE * temperature.sum():
                break

            trial_prices = np.clip(dual_prices + step * money / unit, lowest, highest)
            trial = self._evaluate(lots, trial_prices, temperature)
            if trial.dual_objective < point.dual_objective:
                point, damping = trial, damping / 3
            else:
                damping = max(4 * damping, 1 / np.abs(step).max())
        return point

    def _evaluate(self, lots: Lots, dual_prices: Floats, temperature: Floats) -> DualPoint:
        """Evaluate the smoothed dual and its derivatives, with a temperature for each lot."""
        n_options, n_limits = len(self._reclaims), len(dual_prices)
        effect = self._option_effect.reshape(-1, 1 + n_limits)
        out = SmoothingBuffers(
            taken=np.zeros(self._option_effect.shape[:3]),
            hessian=np.zeros((n_limits, n_limits)),
            earned=np.zeros(len(self._option_effect)),
            share=np.empty(n_options),
            option=np.empty(n_options, np.int64),
            load=np.empty(n_limits),
            mean_load=np.empty(n_limits),
            loaded=np.empty(n_limits, np.int64),
        )
        reduced_rates = (effect[:, 0] - effect[:, 1:] @ dual_prices).reshape(out.taken.shape)
        smoothed_maxima, value_of_lots = take_options(
            lots, temperature, self._options, reduced_rates, self._option_effect, out
        )
        totals = out.taken.ravel() @ effect
        totals[0] += value_of_lots
        return DualPoint(
            dual_prices,
            smoothed_maxima + self._limits_term(dual_prices),
            out.taken,
            totals,
            out.hessian,
            out.earned,
        )

    def _limits_term(self, dual_prices: Floats) -> float:
        """The term pi . b of the dual."""
        limits = self._effects.limits
        return float(
            dual_prices
            @ np.where(dual_prices > 0, limits.upper, np.where(dual_prices < 0, limits.lower, 0))
        )
