"""The cut-off rule's decisions in one period: where its blocks go, and what is reclaimed.

Each realisation of the deposit is decided on its own. It knows the period's blocks by their assays,
the true totals that a place would receive, what the earlier periods have left, the period's prices
and the table. It seeks the highest value, which is

    the period's cash + the closing stocks at the table's value - the charges and penalties.

Nothing else may enter here, not even as a scale for a tolerance, or the rule would see the future.

1. The period's ledger is linearised, and the `LinearChoice` is solved. If recovery curves or the
   like make the ledger nonlinear, this is repeated as in the method of Frank and Wolfe.
2. The true loads may differ from those expected, by the nonlinearity or by the assays' errors. A
   plant measures its feed, so the choice is corrected for that until the hard limits hold.
3. If a hard maximum is still exceeded, more and more of the rock that causes it is sent elsewhere.

Shapes use n blocks, S realisations, V places, E streams, R limits, and K amounts in stock. An
effect [1 + R] is a value, followed by a load on each limit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.heuristics.cutoffs.linear_choice import Choice, LinearChoice
from pitwise.models.cutoffs.period_ledger import Inputs, Slopes
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.site import Blocks
from pitwise.models.cutoffs.table import CutoffTable
from pitwise.models.network.limits import HARD, TOLERANCE, typical_magnitude
from pitwise.models.solver.parallel import in_parallel
from pitwise.models.stockpiling.lots import RealisationLimits

STEPS = (0.95, 0.6, 0.5)
"""After each choice, the point of linearisation moves this share of the way towards that choice.
A nonlinear ledger gets one more choice than there are steps."""
BUFFERS = (0.0, 0.01, 0.1, 0.3, 1.0, 3.0)
"""Each correction keeps this much further inside the hard limits that are missed, counted in
typical blocks."""
DIVERTED_SHARES = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 1, 1)
"""Each round of step 3 diverts this share of the rock that still adds to an exceeded maximum."""
HARD_COST = 1e3
"""Missing a hard limit by a typical block's amount costs this many times a typical block's value,
or the highest soft penalty if that is more."""
MAXIMUM_FIRST = 30
"""A hard maximum costs this many times as much again, so a minimum or a grade gives way to it."""
RANKING_COST = 3
"""While choices are ranked in step 1, a miss of a hard limit costs only this many times a typical
block's value, since step 2 will mend it."""


class PeriodRouting(NamedTuple):
    """The decisions of one period, and what comes of them."""

    destination: Ints
    """[S, n] The place to which each block goes."""
    shares: Floats
    """[S, E] The share that each stream takes, in the form that `Inputs` has."""
    dual_prices: Floats
    """[S, R] What one more unit of room in each limit would be worth in this period."""
    outputs: Floats
    """[S, 1 + R + K] The true cash, loads and closing stocks."""

    def where(self, is_kept: Bools, other: "PeriodRouting") -> "PeriodRouting":
        """This routing in the realisations that `is_kept` [S] marks, and `other` in the rest."""
        parts = zip(self, other, strict=True)
        return PeriodRouting._make(np.where(is_kept[:, None], *pair) for pair in parts)


class Past(NamedTuple):
    """All that the earlier periods leave to a period."""

    stock: Floats
    """[S, K] The opening stocks."""
    loads: Floats
    """[S, R] What the earlier periods add to the period's row of each limit that links periods."""


class Point(NamedTuple):
    """A routing that may divide its blocks, at which the period's ledger is linearised."""

    fractions: Floats
    """[S, n, V] The part of each block that goes to each place."""
    shares: Floats
    """[S, E] The share that each stream takes."""

    def towards(self, other: "Point", step: float) -> "Point":
        """The point that lies this share of the way to another."""
        return Point._make(a + step * (b - a) for a, b in zip(self, other, strict=True))

    def totals(self, amounts: Floats) -> Floats:
        """[S, V, A] What each place gets of the blocks' amounts [S, n, A]."""
        return self.fractions.swapaxes(1, 2) @ amounts


class Period:
    """One period's blocks and stocks in every realisation, and the table's terms for them."""

    def __init__(
        self,
        problem: CutoffProblem,
        t: int,
        blocks: Blocks,
        past: Past,
        table: CutoffTable,
        allowed: Bools,
    ) -> None:
        """`allowed` [S, n, V] marks the places that are open to each block."""
        self._ledger, self._t = problem.site.ledger, t
        self._blocks, self._opening, self._allowed = blocks, past.stock, allowed
        limits = problem.place_limits
        self._weights = effect_weights(problem.site.stock_rates(table, t), len(limits))
        self._weights[:, 1 : 1 + len(limits), 0] = -problem.site.limit_charges(table, t)
        self._lower = np.array([limit.lower[t] for limit in limits]) - past.loads
        self._upper = np.array([limit.upper[t] for limit in limits]) - past.loads
        # Penalties have their own discount rate, and are not cut by tax as cash is.
        after_tax = 1 - problem.tax.rate if problem.tax else 1
        in_cash = problem.risk_discount[t] / problem.discount[t] / after_tax
        costs = [(limit.shortage_cost, limit.surplus_cost) for limit in limits]
        self._costs = in_cash * np.reshape(costs, (-1, 2)).T
        """[2, R] The costs of a shortage and of a surplus, which are infinite if a side is hard."""
        is_on_a_total = np.array([limit.grade is None for limit in limits], bool)
        self._is_hard_maximum = (self._costs[1] == HARD) & is_on_a_total

    def route(self) -> PeriodRouting:
        """Take the three steps."""
        point = self._even_split()
        slopes, choices = self._linearise(point)
        self._limits = [choice.limits for choice in choices]
        best = latest = self._routing_of(in_parallel(LinearChoice.solve, choices))
        if not self._ledger.is_linear:
            for step in STEPS:
                point = point.towards(self._point_of(latest), step)
                latest = self._routing_of(
                    in_parallel(LinearChoice.solve, self._linearise(point)[1])
                )
                best = latest.where(self._rank(latest) > self._rank(best), best)
            slopes = self._slopes_at(point.towards(self._point_of(best), STEPS[0]))
            best = self._improved(best, slopes, np.ones(len(choices), bool), LinearChoice.improve)
        return self._within_maximums(self._corrected(best, slopes), slopes)

    def _even_split(self) -> Point:
        """The point that divides each block and each stock evenly among its options."""
        fractions = self._allowed / self._allowed.sum(axis=2, keepdims=True)
        source = self._ledger.source
        shares = 1 / (1 + np.bincount(source)[source])
        return Point(fractions, np.tile(shares, (len(fractions), 1)))

    def _point_of(self, routing: PeriodRouting) -> Point:
        return Point(np.eye(self._allowed.shape[2])[routing.destination], routing.shares)

    def _inputs_at(self, point: Point) -> Inputs:
        return Inputs(point.totals(self._blocks.true), self._opening, point.shares)

    def _routing_of(self, choices: list[Choice]) -> PeriodRouting:
        """Join the choices of all realisations, and work out what truly comes of them."""
        destination, shares, dual_prices = map(np.array, zip(*choices, strict=True))
        point = Point(np.eye(self._allowed.shape[2])[destination], shares)
        outputs = self._ledger.outputs(self._t, self._inputs_at(point))
        return PeriodRouting(destination, shares, dual_prices, outputs)

    def _slopes_at(self, point: Point) -> Slopes:
        """The slopes of the effect at a point."""
        gross = point.totals(np.abs(self._blocks.true))
        return self._ledger.slopes(self._t, self._inputs_at(point), gross).of(self._weights)

    def _linearise(self, point: Point) -> tuple[Slopes, list[LinearChoice]]:
        """The slopes at a point, and each realisation's linear choice around it."""
        slopes = self._slopes_at(point)
        outputs = self._ledger.outputs(self._t, self._inputs_at(point))
        return slopes, [self._choice(s, slopes, point, outputs) for s in range(len(outputs))]

    def _choice(self, s: int, slopes: Slopes, point: Point, outputs: Floats) -> LinearChoice:
        """Realisation s's linear choice, which is exact at a point that has these true outputs."""
        block_effect = (self._blocks.assayed[s] @ slopes.delivered[s]).swapaxes(0, 1)
        block_effect = block_effect * self._allowed[s, :, :, None]
        of_blocks = np.tensordot(point.fractions[s], block_effect)
        base = outputs[s] @ self._weights[s] - of_blocks - point.shares[s] @ slopes.shares[s]
        return LinearChoice(
            block_effect,
            self._allowed[s],
            slopes.shares[s],
            self._ledger.source,
            base,
            self._limits_for(s, block_effect, slopes.shares[s]),
        )

    def _limits_for(self, s: int, block_effect: Floats, stream_effect: Floats) -> RealisationLimits:
        """Realisation s's limits, with scales and hard costs that suit these effects."""
        sizes = np.array(
            [
                typical_magnitude(of_blocks if of_blocks.any() else of_streams)
                for of_blocks, of_streams in zip(block_effect.T, stream_effect.T, strict=True)
            ]
        )
        money, unit = float(sizes[0]), sizes[1:]
        is_hard = self._costs == HARD
        highest = np.max(self._costs * unit, where=~is_hard, initial=money)
        shortage_cost, surplus_cost = np.where(is_hard, HARD_COST * highest / unit, self._costs)
        return RealisationLimits(
            self._lower[s],
            self._upper[s],
            np.where(np.isinf(self._lower[s]), 0, shortage_cost),
            np.where(np.isinf(self._upper[s]), 0, surplus_cost)
            * np.where(self._is_hard_maximum, MAXIMUM_FIRST, 1),
            unit,
            money,
        )

    def _misses(self, routing: PeriodRouting) -> Floats:
        """[S, 2, R] The true shortage and surplus of each limit, beyond any rounding error."""
        loads = routing.outputs[:, 1 : 1 + self._ledger.n_limits]
        misses = np.stack([self._lower - loads, loads - self._upper], axis=1)
        size = np.abs(loads) + np.array([limits.unit for limits in self._limits])
        return np.where(misses > TOLERANCE / 10 * size[:, None], misses, 0)

    def _rank(self, routing: PeriodRouting) -> Floats:
        """[S] The true value of a routing, less its penalties."""
        value = np.einsum("so,so->s", routing.outputs, self._weights[:, :, 0])
        scale = np.array([limits.money / limits.unit for limits in self._limits])
        costs = np.where(self._costs == HARD, RANKING_COST * scale[:, None], self._costs)
        return value - (costs * self._misses(routing)).sum(axis=(1, 2))

    def _improved(
        self,
        routing: PeriodRouting,
        slopes: Slopes,
        is_changed: Bools,
        improve: Callable[[LinearChoice, Choice], Choice],
        buffers: Floats | None = None,
    ) -> PeriodRouting:
        """Apply `improve` in the realisations that are marked, around the routing's true outputs.

        `buffers` [S, 2, R] moves each minimum and maximum inwards, by so many typical blocks.
        """
        point = self._point_of(routing)

        def decide(s: int) -> Choice:
            current = Choice(routing.destination[s], routing.shares[s], routing.dual_prices[s])
            if not is_changed[s]:
                return current
            choice = self._choice(s, slopes, point, routing.outputs)
            limits = choice.limits
            if buffers is not None:
                room = (limits.upper - limits.lower) / 2
                raised, lowered = np.minimum(buffers[s] * limits.unit, room)
                limits = limits._replace(lower=limits.lower + raised, upper=limits.upper - lowered)
            return improve(choice._replace(limits=limits), current)

        return self._routing_of(in_parallel(decide, range(len(is_changed))))

    def _corrected(self, routing: PeriodRouting, slopes: Slopes) -> PeriodRouting:
        """Take step 2. A realisation keeps its routing unless the corrections miss by less."""
        first, buffers = routing, np.zeros((len(routing.outputs), *self._costs.shape))
        for buffer in BUFFERS:
            if not (is_missed := self._is_hard_and_missed(routing)).any():
                return routing
            buffers[is_missed] = buffer
            is_changed = np.any(is_missed, axis=(1, 2))
            routing = self._improved(routing, slopes, is_changed, LinearChoice.improve, buffers)
        return routing.where(self._hard_penalty(routing) < self._hard_penalty(first), first)

    def _hard_penalty(self, routing: PeriodRouting) -> Floats:
        """[S] The penalty for the true misses of the hard limits."""
        costs = np.array([(limits.shortage_cost, limits.surplus_cost) for limits in self._limits])
        return (costs * self._misses(routing) * (self._costs == HARD)).sum(axis=(1, 2))

    def _is_hard_and_missed(self, routing: PeriodRouting) -> Bools:
        """[S, 2, R] Whether each side of each limit is hard, and is missed."""
        return (self._misses(routing) > 0) & (self._costs == HARD)

    def _within_maximums(self, routing: PeriodRouting, slopes: Slopes) -> PeriodRouting:
        """Take step 3."""
        for share in DIVERTED_SHARES:
            is_exceeded = self._is_hard_and_missed(routing)[:, 1] & self._is_hard_maximum
            if not is_exceeded.any():
                break
            point = self._point_of(routing)
            routing = self._routing_of(
                [
                    self._choice(s, slopes, point, routing.outputs).diverted(
                        Choice(*(part[s] for part in routing[:3])),
                        share,
                        is_exceeded[s],
                        self._is_hard_maximum & np.isfinite(self._upper[s]),
                    )
                    for s in range(len(is_exceeded))
                ]
            )
        return routing


def effect_weights(stock_rates: Floats, n_limits: int) -> Floats:
    """[S, 1 + R + K, 1 + R] The weights that turn a period ledger's outputs into an effect.

    The value is the cash plus the closing stocks at `stock_rates` [S, K].
    """
    realisations, n_stocks = stock_rates.shape
    weights = np.tile(np.eye(1 + n_limits + n_stocks, 1 + n_limits), (realisations, 1, 1))
    weights[:, 1 + n_limits :, 0] = stock_rates
    return weights
