"""One realisation's choices for a given schedule, where stockpiles tie the periods together.

A *lot* is an opening stock, or what a period mines of a block. An *option* is a way to deal with
one: a destination, or a stockpile together with the shares in which it is reclaimed. Either is
linear in the lot's amounts. Its *effect* is the value that it adds to the objective, followed by
its loads on the K = T * R limits. Stage 0 holds the opening stocks, and stage t + 1 period t.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.stockpiling.problem import StockedProblem
from pitwise.models.stockpiling.program import limits_of


class Options(NamedTuple):
    """For n lots and O options."""

    first: Ints
    """[T + 2] A stage's lots run from its entry here up to the next stage's."""
    amount: Floats
    """[n, A]"""
    value: Floats
    """[n, O] What does not go with an amount; -inf where the lot lacks the option."""
    effect: Floats
    """[T + 1, O, A, 1 + K] Of a unit of each amount, by stage."""

    def stages(self) -> Iterator[tuple[slice, Floats]]:
        return zip((slice(*ends) for ends in pairwise(self.first)), self.effect, strict=True)

    def priced(self, prices: Floats) -> Floats:
        """[n, O] Values after prices [K]."""
        weights = np.append(1, -prices)
        return self.value + np.vstack(
            [self.amount[lots] @ (effect @ weights).T for lots, effect in self.stages()]
        )

    def totals(self, taken: Floats) -> Floats:
        """[1 + K] The effect of taking each option in these shares [n, O]."""
        sums = np.array([taken[lots].T @ self.amount[lots] for lots, _ in self.stages()])
        totals = sums.ravel() @ self.effect.reshape(sums.size, -1)
        totals[0] += (self.value[taken > 0] * taken[taken > 0]).sum()
        return totals

    def effect_of(self, lot: Ints, option: Ints) -> Floats:
        """[pairs, 1 + K]"""
        stage = np.searchsorted(self.first, lot, side="right") - 1
        effects = np.einsum("ma,mak->mk", self.amount[lot], self.effect[stage, option])
        effects[:, 0] += self.value[lot, option]
        return effects


class Lots:
    """What one realisation has to deal with."""

    def __init__(
        self, problem: StockedProblem, s: int, period: Ints, block: Ints, share: Floats
    ) -> None:
        """Each period, in rising order, mines this share of this block."""
        stocks, routing, weight = problem.stocks, problem.routing, problem.weight[:, s]
        self.problem, self.stocks, self.periods = problem, stocks, problem.periods
        self.first = np.append(
            0, len(stocks.piles) + np.searchsorted(period, np.arange(self.periods + 1))
        )
        self.amount = np.vstack(
            [stocks.opening[..., s], routing.amount[block, :, s] * share[:, None]]
        )
        in_place = np.where(stocks.piles[:, None] == np.arange(len(routing.uses)), 0, -np.inf)
        self.value = np.vstack(
            [in_place, routing.value[block, :, s] * (weight[period] * share)[:, None]]
        )
        self.limits = limits_of(problem, s)

        rates = np.zeros((self.periods, len(routing.uses), self.amount.shape[1]))
        rates[:, :, : routing.value_change.shape[2]] = routing.value_change[..., s]
        self.delivering = _effects(weight[:, None, None] * rates, problem.counts)
        """[T, D, A, 1 + K] In the period of delivery alone."""
        earning = weight[:, None, None] * stocks.earning[..., s]
        self.reclaiming = _effects(earning, problem.counts[stocks.target])
        """[T, E, A, 1 + K]"""
        self.holding = _effects(0 * rates[:, stocks.piles], problem.counts[stocks.piles])
        """[T, P, A, 1 + K] Of being in a closing stock."""

    def later(self, shares: Floats) -> Floats:
        """[T + 1, P, A, 1 + K] The effect of a stock after each stage, given its shares [T, E]."""
        leaves, later = self.stocks.leaves, np.zeros((self.periods + 1, *self.holding.shape[1:]))
        for t in reversed(range(self.periods)):
            kept = 1 - leaves @ shares[t]
            later[t] = np.tensordot(leaves * shares[t], self.reclaiming[t], 1)
            later[t] += kept[:, None, None] * (self.holding[t] + later[t + 1])
        return later

    def mixed(self, later: Floats) -> Options:
        """An option for each destination. A stockpile's lots all leave in the same shares."""
        effect = np.concatenate([0 * self.delivering[:1], self.delivering])
        effect[:, self.stocks.piles] += later
        return Options(self.first, self.amount, self.value, effect)

    def unmixed(self) -> tuple[Options, Ints, Ints]:
        """Each lot leaves when it likes. With each option's destination, and its exit.

        The first D options never leave a stockpile, and have exit -1. Exit t * E + e is arc e in
        period t.
        """
        stocks, arcs = self.stocks, len(self.stocks.source)
        never = self.mixed(held := self.later(np.zeros((self.periods, arcs))))
        period, arc = np.divmod(np.arange(self.periods * arcs), arcs)
        pile = stocks.source[arc]
        leaving = self.reclaiming[period, arc] - held[period, pile]
        destination = np.append(np.arange(self.value.shape[1]), stocks.piles[pile])
        effect, value = never.effect[:, destination], self.value[:, destination]
        effect[:, -len(arc) :] += leaving
        stage = np.repeat(np.arange(self.periods + 1), np.diff(self.first))
        value[:, -len(arc) :][stage[:, None] > period] = -np.inf
        exits = np.append(np.full(self.value.shape[1], -1), np.arange(len(arc)))
        return Options(self.first, self.amount, value, effect), destination, exits


def _effects(value: Floats, counts: Floats) -> Floats:
    """[T, places, A, 1 + K] Of a value [T, places, A], and `counts` [places, R, A] at once."""
    loads = np.einsum("tu,dra->tdaur", np.eye(len(value)), counts)
    return np.concatenate([value[..., None], loads.reshape(*value.shape, -1)], axis=3)
