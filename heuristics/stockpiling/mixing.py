"""Destinations and reclaim shares for a fixed schedule and one realisation, with exact mixing.

A lot is a mined block or a stockpile's opening stock. Each lot goes to one destination, which may
be a stockpile. In each period, each stream from a stockpile to a plant takes a share of all that
the stockpile held when the period began. Value and loads are therefore products of the decisions.

The method is successive linear programming. With the shares fixed, a stockpile is one more
destination, and the problem is linear in the lots' destinations. A small step in the shares is
nearly linear too. So an LP moves both, again and again, within a trust region on the shares that
shrinks by a fixed list of radii. The destinations are then rounded, and the shares are fitted
again. The result is a local optimum at best.

Shapes use n lots, T periods, D destinations, P stockpiles, E streams, A amounts (tonnes first), and
K limits over all periods. Stage 0 holds the opening stocks, and stage t + 1 the lots of period t.
An effect [1 + K] is a value for the objective, followed by a load on each limit. The array
`future_effect` [T + 1, P, A, 1 + K] is the eventual effect of a unit that is in stock after each
stage, under given shares.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.heuristics.destinations.solvers import improve_destinations
from pitwise.heuristics.stockpiling.realisation_lp import Variables, solve_lp
from pitwise.heuristics.stockpiling.switching import Assignment, Options, reassign_lots
from pitwise.models.destinations.dp_destination_problem import Feed
from pitwise.models.stockpiling.lots import Effects, Lots
from pitwise.models.stockpiling.unmixed import COLD_START_SMOOTHING, UnmixedLp

WIDE_RADII = (0.2, 0.1, 0.05, 0.02, 0.005)
"""The trust region's radii from a rough start: the most that a share may change in each LP."""
NARROW_RADII = (0.06, 0.02, 0.005)
"""The radii from a routing that is good already. In both lists, destinations change too."""
FITTING_RADII = (0.03, 3e-3, 1e-4, 1e-6), (1.0, 1.0, 0.1, 0.01, 1e-4, 1e-6)
"""Two lists of radii for fitting the shares to fixed destinations. One list begins with small steps
and the other with large steps, and both are tried."""
SHARE_IF_EMPTY = 0.5
"""The first guess at the reclaim share of an empty stockpile. With a share of zero, stocking would
never seem to pay."""

EMPTY_STOCK = 0.01
"""A stockpile counts as empty if it holds at most this share of a typical block's tonnes."""


class RealisationRouting(NamedTuple):
    """The routing decisions of one realisation."""

    destination: Ints
    """[n] The destination of each lot."""
    shares: Floats
    """[T, E] The share of its stockpile's opening stock that each stream takes in each period."""
    dual_prices: Floats
    """[K] The limits' dual prices in the last LP, which are a warm start for the next."""


class MixingOptimiser:
    """Optimises the routing of one realisation's lots."""

    def __init__(self, effects: Effects, lots: Lots) -> None:
        self.effects = effects
        self.lots = lots
        self.stocks = effects.stocks
        self._one_hot = np.eye(lots.value.shape[1])
        self._tightened_limits = self.effects.limits.tightened()

    def objective(self, routed: RealisationRouting) -> float:
        """Return a routing's exact value less its penalties, with a high cost on hard limits."""
        totals = self._options(self.effects.future_effect(routed.shares)).totals(
            self._one_hot[routed.destination]
        )
        return self.effects.limits.objective(totals)

    def solve_from_scratch(self, guess: Floats) -> RealisationRouting:
        """Find a routing from scratch, given a `guess` [K] at the dual prices.

        The start is the LP in which stockpiles do not mix, so that each lot leaves when it pays
        best. A stream's first share is the tonnes that it reclaims in that LP, divided by the
        tonnes in stock.
        """
        stocks = self.stocks
        unmixed = UnmixedLp(self.effects).solve(self.lots, guess, COLD_START_SMOOTHING)
        reclaimed = unmixed.reclaimed[..., 0]
        received = unmixed.sent[:-1, stocks.piles, 0]
        withdrawn = reclaimed @ stocks.stream_incidence.T
        opening = (np.cumsum(received - withdrawn, axis=0) + withdrawn)[:, stocks.source]
        is_empty = opening <= EMPTY_STOCK * self.effects.problem.typical_tonnes
        shares = np.where(is_empty, SHARE_IF_EMPTY, reclaimed / np.where(is_empty, 1, opening))
        return self.solve_from_shares(stocks.clip_shares(shares), unmixed.dual_prices)

    def solve_from_shares(self, shares: Floats, dual_prices: Floats) -> RealisationRouting:
        """Find a routing from these shares, starting each lot at its best for the dual prices."""
        return self._solve_successive_lps(
            Assignment.best_at(self._options(self.effects.future_effect(shares)), dual_prices),
            shares,
            WIDE_RADII,
        )

    def improve(self, routed: RealisationRouting) -> RealisationRouting:
        """Look for a better routing near this one, in short steps. The result may be worse."""
        choice = Assignment(self._one_hot[routed.destination], routed.dual_prices)
        return self._solve_successive_lps(choice, routed.shares, NARROW_RADII)

    def fit_shares(self, routed: RealisationRouting) -> RealisationRouting:
        """Return the routing with the same destinations, and shares that are no worse."""
        fractions = self._one_hot[routed.destination]
        candidates = [routed]
        for radii in FITTING_RADII if routed.shares.size else ():
            shares = routed.shares
            for radius in radii:
                later = self.effects.future_effect(shares)
                totals = self._options(later).totals(fractions)
                variables = self._share_variables(fractions, shares, later, radius)
                if solution := solve_lp(totals, variables, self._tightened_limits):
                    shares = self.stocks.clip_shares(shares + solution.x.reshape(shares.shape))
                    candidates.append(routed._replace(shares=shares))
        return max(candidates, key=self.objective)

    def _solve_successive_lps(
        self, assignment: Assignment, shares: Floats, radii: Sequence[float]
    ) -> RealisationRouting:
        """Solve one LP for each radius, round the destinations, and fit the shares again."""
        for radius in radii:
            later = self.effects.future_effect(shares)
            variables = self._share_variables(assignment.fractions, shares, later, radius)
            assignment, change = reassign_lots(
                self._options(later), assignment, self._tightened_limits, variables
            )
            shares = self.stocks.clip_shares(shares + change.reshape(shares.shape))
        return self.fit_shares(
            RealisationRouting(
                self._round_destinations(assignment, shares), shares, assignment.dual_prices
            )
        )

    def _options(self, later: Floats) -> Options:
        """The effect of each destination for each lot, at the shares behind `future_effect`."""
        return Options(*self.lots, self.effects.at_destinations(later))

    def _received(self, fractions: Floats) -> Floats:
        """Return what each stockpile receives in each stage [T + 1, P, A].

        `fractions` [n, D] is the part of each lot that goes to each destination.
        """
        amount = self.lots.amount
        stocked = fractions[:, self.stocks.piles]
        return np.array(
            [
                stocked[start:stop].T @ amount[start:stop]
                for start, stop in pairwise(self.lots.first)
            ]
        )

    def _share_variables(
        self, fractions: Floats, shares: Floats, later: Floats, radius: float
    ) -> Variables:
        """Return an LP variable for the change in each share, of at most `radius` either way.

        A variable's effect is the derivative with respect to its share:

            opening stock * (effect of reclaiming a unit now - effect of keeping it in stock)

        Each share stays between 0 and 1, and the shares of one stockpile in one period sum to at
        most 1. The share of an empty stockpile does not change.
        """
        stocks = self.stocks
        received = self._received(fractions)
        opening = stocks.opening_stocks(received, shares)
        unit_effect = self.effects.reclaiming - (self.effects.holding + later[1:])[:, stocks.source]
        effect = np.einsum("tea,teak->tek", opening[:, stocks.source], unit_effect)
        max_change = radius * (opening[:, stocks.source, 0] > 0)
        return Variables(
            effect.reshape(shares.size, effect.shape[-1]),
            lower=-np.minimum(shares, max_change).ravel(),
            upper=np.minimum(1 - shares, max_change).ravel(),
            group=(
                len(stocks.piles) * np.arange(self.effects.periods)[:, None] + stocks.source
            ).ravel(),
            group_maximum=np.maximum(1 - shares @ stocks.stream_incidence.T, 0)[
                :, stocks.source
            ].ravel(),
        )

    def _round_destinations(self, assignment: Assignment, shares: Floats) -> Ints:
        """Return one destination for each lot [n], by rounding the LP's fractions period by period.

        Each lot starts at the destination of its largest fraction. A local search on the period's
        destination problem then changes a few lots. It sees the period's own limits, less the loads
        that earlier lots put on them through the stockpiles, and the dual prices of all later
        limits.
        """
        lots = self.lots
        destination = assignment.fractions.argmax(axis=1)
        options = self._options(self.effects.future_effect(shares))
        reduced_value = options.reduced_values(assignment.dual_prices)
        uses = self.effects.problem.choices.uses
        totals = np.zeros(1 + len(assignment.dual_prices))
        for stage, (in_stage, effect) in enumerate(options.stages()):
            if stage:
                period_limits = slice((stage - 1) * uses.shape[1], stage * uses.shape[1])
                lower, upper, shortage_cost, surplus_cost, unit = (
                    column[period_limits] for column in self.effects.limits[:5]
                )
                dual_prices = assignment.dual_prices[period_limits]
                carried = totals[1:][period_limits]
                # This period's limits are explicit here, so their dual prices are added back.
                feed = Feed(
                    reduced_value[in_stage]
                    + lots.amount[in_stage]
                    @ (dual_prices @ self.effects.problem.limit_incidence).T,
                    lots.amount[in_stage],
                    uses,
                    lower - carried,
                    upper - carried,
                    shortage_cost,
                    surplus_cost,
                    dual_price_scale=self.effects.limits.money / unit,
                )
                destination[in_stage] = improve_destinations(
                    feed, dual_prices, destination[in_stage]
                )
            totals += np.tensordot(
                self._one_hot[destination[in_stage]].T @ lots.amount[in_stage], effect, 2
            )
        return destination
