"""The MIP, in Pyomo, of the relaxation in which stockpiles do not mix their contents.

It extends the model of `models/destinations/pyomo_smsc.py`, in which y[i, d, s, t] is 1 if block i
goes to destination d in period t and realisation s of the deposit. Some destinations are
stockpiles, from which streams lead to plants or dumps. A lot is a block or an opening stock, and
each lot is followed through its stockpile p on its own. In each realisation, whose index s is left
out here,

    kept[i, p, t] + sum over the streams e of p of reclaimed[i, e, t]
        = kept[i, p, t - 1] + y[i, p, t - 1]

where `kept` is the share of lot i that stays through the period, and `reclaimed` is the share that
leaves by a stream. In the first period, the right side is 1 for an opening stock and 0 for a block.
So nothing leaves in the period in which it arrives.

A reclaimed share earns the stream's cash for each unit of the lot's own amounts, such as its tonnes
and metal, and adds those amounts to the limits of the stream's destination. A kept share adds them
to the stockpile's limits, which are on its closing stock. The base model adds the period's
arrivals.

A real stockpile mixes, so that a stream takes the same share of every lot in it. Such a plan is
also a solution of this model, with the same cash and loads. The model's optimum is therefore an
upper bound, which may be too high because the model can pick the best lots out of a stockpile.
"""

import numpy as np
import pyomo.environ as pyo

from pitwise.data.kernels.arrays import Floats
from pitwise.models.core.choices import UNUSED
from pitwise.models.destinations.pyomo_smsc import add_destination_limits, build_choices
from pitwise.models.stockpiling.problem import MixedStockpilesProblem
from pitwise.models.targets.pyomo_smps import Expression, add_cash


def build_unmixed_model(problem: MixedStockpilesProblem) -> pyo.Model:
    """Build the model. Lot i is a block, or the stockpile's opening stock if i is -1.

    The set IPS holds each lot that may be in stockpile p in realisation s. The set IES holds the
    same lots with each stream e that leaves their stockpile.
    """
    m = build_choices(problem)
    stocks, choices = problem.stocks, problem.choices
    lots = {
        (p, s): [-1, *np.flatnonzero(np.isfinite(choices.value[:, d, s])).tolist()]
        for p, d in enumerate(stocks.piles)
        for s in m.S
    }
    streams = [np.flatnonzero(is_leaving).tolist() for is_leaving in stocks.stream_incidence]
    m.IPS = pyo.Set(dimen=3, initialize=[(i, p, s) for p, s in lots for i in lots[p, s]])
    m.IES = pyo.Set(dimen=3, initialize=[(i, e, s) for i, p, s in m.IPS for e in streams[p]])
    m.reclaimed = pyo.Var(m.IES, m.T, bounds=(0, 1), doc="the share of a lot that takes a stream")
    m.kept = pyo.Var(m.IPS, m.T, bounds=(0, 1), doc="the share that stays through a period")

    def balance(m: pyo.Model, i: int, p: int, s: int, t: int) -> Expression:
        if t == 0:
            opening = int(i < 0)
        else:
            opening = m.kept[i, p, s, t - 1] + (m.y[i, stocks.piles[p], s, t - 1] if i >= 0 else 0)
        return m.kept[i, p, s, t] + sum(m.reclaimed[i, e, s, t] for e in streams[p]) == opening

    def amount(i: int, p: int, s: int) -> Floats:
        """The vector of the amounts in lot i of stockpile p."""
        return choices.amount[i, :, s] if i >= 0 else stocks.opening[p, :, s]

    def load_from_stock(r: int, t: int, s: int) -> Expression:
        """The load on limit r from the lots that were in stock as period t began."""
        terms = []
        for p, d in enumerate(stocks.piles):
            # A lot is kept or reclaimed. Each use has its place, its variable and that one's index.
            uses = [(d, m.kept, p), *((stocks.target[e], m.reclaimed, e) for e in streams[p])]
            for place, share, index in uses:
                if (a := choices.uses[place, r]) != UNUSED:
                    terms += [amount(i, p, s)[a] * share[i, index, s, t] for i in lots[p, s]]
        return pyo.quicksum(terms)

    def reclaiming(t: int, s: int) -> Expression:
        return pyo.quicksum(
            (stocks.earning[t, e, :, s] @ amount(i, p, s)) * m.reclaimed[i, e, s, t]
            for e, p in enumerate(stocks.source.tolist())
            for i in lots[p, s]
        )

    m.balance = pyo.Constraint(m.IPS, m.T, rule=balance)
    add_destination_limits(m, problem, load_from_stock)
    add_cash(m, problem, reclaiming)
    return m
