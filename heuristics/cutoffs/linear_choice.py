"""The linear choice of destinations and streams' shares, in one period of one realisation.

Each of n blocks goes whole to one of V places, and each of E streams takes a share of a stock or of
a plant's product. Every such choice has an effect [1 + R], which is a value followed by a load on
each of R limits. The aim is the highest total value, less the penalties on the loads.

With the shares fixed, this is the destination problem that a `Feed` holds. A stock is one more
block there, which may be divided. So the method has four steps:

1. The LP relaxation gives dual prices, and each block goes where it gains most at those.
2. A small LP fits the shares to the blocks.
3. A local search changes the few blocks that the rounding got wrong.
4. The shares are fitted again.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.constants import golden

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.heuristics.destinations.rerouting import round_by_dual_prices
from pitwise.heuristics.destinations.solvers import improve_destinations
from pitwise.heuristics.stockpiling.realisation_lp import Variables, solve_lp
from pitwise.models.core.choices import UNUSED
from pitwise.models.destinations.dp_destination_problem import Feed
from pitwise.models.stockpiling.lots import RealisationLimits

TIE_BREAK = 1e-6
"""Each value is moved by up to this share of a typical block's, by an amount that depends only on
its place in the list. Equal blocks would otherwise all be rounded the same way."""


class Choice(NamedTuple):
    """A solution, with the dual prices that led to it."""

    destination: Ints
    """[n] The place to which each block goes."""
    shares: Floats
    """[E] The share that each stream takes."""
    dual_prices: Floats
    """[R] What one more unit of room in each limit would be worth."""


class LinearChoice(NamedTuple):
    """The data of the problem."""

    block_effect: Floats
    """[n, V, 1 + R] The effect of sending each block to each place."""
    allowed: Bools
    """[n, V] Whether each block may go to each place."""
    stream_effect: Floats
    """[E, 1 + R] The effect of a share of 1. A stream without any effect gets a share of 0."""
    source: Ints
    """[E] The place that each stream leaves. The streams of one place are listed together, and
    their shares sum to at most 1."""
    base: Floats
    """[1 + R] The totals without any block or share."""
    limits: RealisationLimits

    def solve(self) -> Choice:
        """Find a good solution from scratch."""
        n_blocks = len(self.block_effect)
        sources, is_option = self._sources_as_blocks()
        feed = self._feed(
            np.vstack([self.block_effect, sources]), np.vstack([self.allowed, is_option]), self.base
        )
        dual_prices, destination = round_by_dual_prices(feed, np.zeros(len(feed.lower)))
        destination = destination[:n_blocks]
        return self.improve(Choice(destination, self._best_shares(destination), dual_prices))

    def improve(self, choice: Choice) -> Choice:
        """Change a few of a solution's blocks, and fit the shares to the result."""
        with_shares = self.base + choice.shares @ self.stream_effect
        feed = self._feed(self.block_effect, self.allowed, with_shares)
        destination = improve_destinations(feed, choice.dual_prices, choice.destination)
        return Choice(destination, self._best_shares(destination), choice.dual_prices)

    def diverted(
        self, choice: Choice, share: float, is_exceeded: Bools, is_maximum: Bools
    ) -> Choice:
        """The solution without this share of the blocks and streams that add to exceeded limits.

        The masks [R] mark the hard maximums, and those of them that are exceeded. The blocks that
        lose least go to their best place that adds to no hard maximum. A block without such a place
        goes to one that adds to no exceeded maximum, if there is one.
        """

        def adds_to_none(limits: Bools) -> Bools:
            return self.allowed & (self.block_effect[..., 1:][..., limits] <= 0).all(axis=2)

        effect = self.effect_of(choice.destination)
        is_unlimited = adds_to_none(is_maximum)
        is_harmless = np.where(
            is_unlimited.any(axis=1, keepdims=True), is_unlimited, adds_to_none(is_exceeded)
        )
        value_elsewhere = np.where(is_harmless, self.block_effect[..., 0], -np.inf)
        adds = (effect[:, 1:][:, is_exceeded] > 0).any(axis=1)
        blocks = np.flatnonzero(adds & is_harmless.any(axis=1))
        loss = effect[blocks, 0] - value_elsewhere[blocks].max(axis=1)
        blocks = blocks[np.argsort(loss, kind="stable")[: math.ceil(share * len(blocks))]]
        destination = choice.destination.copy()
        destination[blocks] = value_elsewhere[blocks].argmax(axis=1)
        stream_adds = (self.stream_effect[:, 1:][:, is_exceeded] > 0).any(axis=1)
        return Choice(destination, choice.shares * (1 - share * stream_adds), choice.dual_prices)

    def effect_of(self, destination: Ints) -> Floats:
        """[n, 1 + R] The effect of each block at its destination."""
        return self.block_effect[np.arange(len(destination)), destination]

    def _sources_as_blocks(self) -> tuple[Floats, Bools]:
        """The effects and the allowed options of one more block for each place that has streams.

        Option 0 is to give no stream a share, and the next options are the place's streams.
        """
        _, first, row = np.unique(self.source, return_index=True, return_inverse=True)
        option = 1 + np.arange(len(row)) - first[row]
        effect = np.zeros((len(first), *self.block_effect.shape[1:]))
        effect[row, option] = self.stream_effect
        return effect, effect.any(axis=2) | (np.arange(effect.shape[1]) == 0)

    def _feed(self, effect: Floats, allowed: Bools, base: Floats) -> Feed:
        """The destination problem of rows with these effects, on top of the totals `base`."""
        lower, upper, shortage_cost, surplus_cost, unit, money = self.limits
        tie_break = (np.arange(allowed.size).reshape(allowed.shape) ** 2 * golden) % 1
        value = np.where(allowed, effect[..., 0] + TIE_BREAK * money * tie_break, -np.inf)
        is_used = effect[..., 1:].any(axis=0)
        uses = np.where(is_used, is_used.cumsum().reshape(is_used.shape), UNUSED)
        # No limit counts amount 0, which a `Feed` keeps for the tonnes.
        amount = np.column_stack([np.zeros(len(value)), effect[..., 1:][:, is_used]])
        return Feed(
            value,
            np.ascontiguousarray(amount),
            uses,
            lower - base[1:],
            upper - base[1:],
            shortage_cost,
            surplus_cost,
            dual_price_scale=money / unit,
        )

    def _best_shares(self, destination: Ints) -> Floats:
        """[E] The best shares for these destinations."""
        shares = np.zeros(len(self.source))
        if (has_effect := self.stream_effect.any(axis=1)).any():
            ones = np.ones(has_effect.sum())
            streams = Variables(
                self.stream_effect[has_effect], 0 * ones, ones, self.source[has_effect], ones
            )
            totals = self.base + self.effect_of(destination).sum(axis=0)
            if solution := solve_lp(totals, streams, self.limits.tightened()):
                shares[has_effect] = np.clip(solution.x, 0, 1)
        return shares / np.maximum(np.bincount(self.source, shares), 1)[self.source]
