"""Choosing among the options by column generation: each step offers an LP the closest calls."""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.stockpiling.options import Options
from pitwise.models.stockpiling.program import OwnLimits, Variables, best_values

CLOSE_CALLS = 500
"""The switches that an LP is offered, besides all that gain."""
ALTERNATIVES = 2
"""For each lot."""


class Choice(NamedTuple):
    taken: Floats
    """[n, O] The share of each lot that takes each option."""
    prices: Floats
    """[K]"""

    @classmethod
    def at(cls, options: Options, prices: Floats) -> "Choice":
        """Each lot takes its best option at these prices."""
        return cls(np.eye(options.value.shape[1])[options.priced(prices).argmax(axis=1)], prices)


def switch(
    options: Options,
    choice: Choice,
    limits: OwnLimits,
    others: Variables | None = None,
) -> tuple[Choice, Floats]:
    """A choice that is no worse, and the values of any other columns, which add to its effect."""
    main = choice.taken.argmax(axis=1)
    lot, option = _switches(options, choice, main)
    taken = np.eye(options.value.shape[1])[main]
    effect = options.effect_of(lot, option) - options.effect_of(lot, main[lot])
    columns = Variables(effect, np.zeros(len(lot)), np.ones(len(lot)), lot, np.ones(len(lot)))
    if others:
        apart = others._replace(group=others.group + len(main))
        columns = Variables._make(map(np.concatenate, zip(columns, apart, strict=True)))
    solved = best_values(options.totals(taken), columns, limits)
    if solved is None:
        return choice, np.zeros(len(columns.group) - len(lot))
    taken[lot, option] = switched = np.clip(solved.x[: len(lot)], 0, 1)
    taken[np.arange(len(main)), main] = np.maximum(1 - np.bincount(lot, switched, len(main)), 0)
    return Choice(taken, solved.prices), solved.x[len(lot) :]


def optimise(
    options: Options, prices: Floats, limits: OwnLimits, steps: int, tolerance: float
) -> Choice:
    """From a guess at the prices, until no switches would gain this share of the value."""
    choice = Choice.at(options, prices)
    for _ in range(steps):
        choice = switch(options, choice, limits)[0]
        priced = options.priced(choice.prices)
        best, held = priced.max(axis=1), np.where(choice.taken > 0, priced, 0) * choice.taken
        if best.sum() - held.sum() <= tolerance * (np.abs(best).sum() + limits.money):
            break
    return choice


def _switches(options: Options, choice: Choice, main: Ints) -> tuple[Ints, Ints]:
    """(lot, option): those in use, all of the opening stocks', and the most promising others."""
    lots, priced = np.arange(len(main)), options.priced(choice.prices)
    size = np.maximum(np.abs(options.amount[:, 0]), 1e-12)
    offered, now = choice.taken > 0, priced[lots, main]
    offered[: options.first[1]] = np.isfinite(priced[: options.first[1]])
    priced[lots, main] = -np.inf
    alternative, gain = (
        np.empty((ALTERNATIVES, len(lots)), int),
        np.empty((ALTERNATIVES, len(lots))),
    )
    for rank in range(ALTERNATIVES):
        alternative[rank] = priced.argmax(axis=1)
        gain[rank] = (priced[lots, alternative[rank]] - now) / size
        priced[lots, alternative[rank]] = -np.inf
    calls = CLOSE_CALLS if choice.prices.any() else gain.size  # Without prices, all are open.
    count = min(np.count_nonzero(gain > 0) + calls, np.count_nonzero(gain > -np.inf))
    best = np.argpartition(-gain.ravel(), count - 1)[:count]
    offered[best % len(lots), alternative.ravel()[best]] = True
    offered[lots, main] = False
    lot, option = np.nonzero(offered)
    return lot, option
