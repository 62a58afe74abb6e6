"""What unmixed lots earn at given prices, each by its best destination and its best way out."""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.models.stockpiling.stocks import Stocks


class PricedRates(NamedTuple):
    """What a unit of each amount adds to the objective, after prices."""

    weight: Floats
    """[T, S] The factor on a lot's own value."""
    delivering: Floats
    """[T, D, A, S]"""
    reclaiming: Floats
    """[T, E, A, S]"""
    holding: Floats
    """[T, P, A, S]"""


def best_exits(stocks: Stocks, value: Floats, amount: Floats, rates: PricedRates) -> Floats:
    """[T + 1, n] By stage, summed over the realisations. In stage 0 a lot is already in stock."""
    out, (_, places, realisations) = np.zeros((len(rates.weight) + 1, len(value))), value.shape
    later, best, here = np.empty((places, realisations)), *np.empty((2, realisations))
    _best_exits(stocks, value, amount, rates, later, best, here, np.empty(places, bool), out)
    return out


@kernel
def _best_exits(
    stocks: Stocks,
    value: Floats,
    amount: Floats,
    rates: PricedRates,
    later: Floats,
    best: Floats,
    here: Floats,
    is_open: Bools,
    out: Floats,
) -> None:
    """`later` [D, S] is what a lot in a stockpile can still earn after the period."""
    for lot in range(len(value)):
        for d in range(len(later)):
            is_open[d] = False
            for s in range(len(best)):
                later[d, s] = 0.0
                is_open[d] |= value[lot, d, s] > -np.inf
        for t in range(len(rates.weight) - 1, -1, -1):
            for s in range(len(best)):
                best[s] = -np.inf
            for d in range(len(later)):
                if is_open[d]:
                    _earn(here, rates.delivering[t, d], amount[lot])
                    for s in range(len(best)):
                        own = rates.weight[t, s] * value[lot, d, s]
                        best[s] = max(best[s], own + here[s] + later[d, s])
            for s in range(len(best)):
                out[t + 1, lot] += best[s]
            _step_back(stocks, amount[lot], rates, t, is_open, here, later)
        for d in stocks.piles:
            for s in range(len(best)):
                out[0, lot] += later[d, s] if value[lot, d, s] > -np.inf else 0.0


@inline
def _step_back(
    stocks: Stocks,
    amount: Floats,
    rates: PricedRates,
    t: int,
    is_open: Bools,
    here: Floats,
    later: Floats,
) -> None:
    """A lot that is in stock as period t opens stays through it, or takes an arc."""
    for p, d in enumerate(stocks.piles):
        if is_open[d]:
            _earn(here, rates.holding[t, p], amount)
            for s in range(len(here)):
                later[d, s] += here[s]
    for arc, p in enumerate(stocks.source):
        d = stocks.piles[p]
        if is_open[d]:
            _earn(here, rates.reclaiming[t, arc], amount)
            for s in range(len(here)):
                later[d, s] = max(later[d, s], here[s])


@inline
def _earn(out: Floats, rates: Floats, amount: Floats) -> None:
    for s in range(len(out)):
        out[s] = rates[0, s] * amount[0, s]
    for a in range(1, len(amount)):
        for s in range(len(out)):
            out[s] += rates[a, s] * amount[a, s]
