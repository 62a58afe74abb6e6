"""What each amount in a followed plan is worth at the margin, with hindsight.

A unit of an amount, such as a tonne or a pound of metal, is worth what it adds to the objective,
less the dual prices of the room that it takes in the limits. A unit in stock goes on to later
periods, in the shares that the plan reclaims. With W[t] the worth of a unit of each closing stock,
the values follow backwards from W = 0 in the last period:

    gain[t]  = weight[t] * (cash[t] - dual_prices[t] . loads[t]) + W[t] . closing[t]
    W[t - 1] = the slope of gain[t] with respect to the opening stocks

Here `weight` is the objective's factor on cash. The rule itself never sees these values, since they
know the future of each realisation. They only guide the search for a better table and schedule.

Shapes use T periods, S realisations, V places, R limits, A amounts in blocks and K in stock.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.cutoffs.period import effect_weights
from pitwise.heuristics.stockpiling.mixing import EMPTY_STOCK, SHARE_IF_EMPTY
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.period_ledger import Inputs
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.site import Site
from pitwise.models.cutoffs.table import FollowedTable
from pitwise.models.network.limits import typical_magnitude

TRACE = 1e-3
"""The slopes are taken with this share of a typical period's rock added at each place, so that an
idle plant has a grade and a recovery too."""


class MarginalValues(NamedTuple):
    """The values, each in the money of its own period, with the totals that they were taken at."""

    delivered: Floats
    """[T, S, V, A, 1 + R] The effect of a unit that a pit sends to a place. That is its cash and
    the worth of what it leaves in stock, followed by its load on each limit."""
    stock: Floats
    """[T, S, K] The worth of a unit of each closing stock."""
    closing: Floats
    """[T, S, K] The plan's closing stocks."""
    loads: Floats
    """[T, S, R] The plan's loads."""


def marginal_values(problem: CutoffProblem, plan: Plan) -> MarginalValues:
    """Work out the values for a plan that has followed a table, and has dual prices."""
    site, ledger = problem.site, problem.site.ledger
    dual_prices = FollowedTable.of(plan).dual_prices
    assert dual_prices is not None
    inputs, outputs = _period_totals(problem, plan)
    trace = TRACE * _typical_deliveries(site, inputs)
    gross = np.max([np.abs(period.delivered) for period in inputs], axis=0) * TRACE + np.abs(trace)
    negligible = EMPTY_STOCK * typical_magnitude(problem.tonnes)
    is_plant = np.isin(ledger.source, ledger.source[ledger.takes_the_rest])
    streams_of_source = np.bincount(ledger.source)[ledger.source]
    delivered, stock = [], []
    worth = np.zeros(site.opening_stock.shape)
    for t in reversed(range(problem.periods)):
        sent, opening, shares = inputs[t]
        is_empty = ~is_plant & (site.stock_tonnes(opening)[:, ledger.source] <= negligible)
        shares = np.where(is_empty, SHARE_IF_EMPTY / streams_of_source, shares)
        shares = shares + TRACE * (1 / streams_of_source - shares) * is_plant
        stock.append(worth / problem.weight[t, :, None])
        slopes = ledger.slopes(t, Inputs(sent + trace, opening, shares), np.abs(sent) + gross)
        slopes = slopes.of(effect_weights(stock[-1], ledger.n_limits))
        delivered.append(slopes.delivered)
        charges = np.einsum("skr,rs->sk", slopes.opening[..., 1:], dual_prices[t])
        worth = problem.weight[t, :, None] * (slopes.opening[..., 0] - charges)
    _, loads, closing = np.split(outputs, [1, 1 + ledger.n_limits], axis=2)
    return MarginalValues(np.array(delivered[::-1]), np.array(stock[::-1]), closing, loads)


def _period_totals(problem: CutoffProblem, plan: Plan) -> tuple[list[Inputs], Floats]:
    """The inputs of each period's ledger under a plan, and the outputs [T, S, 1 + R + K]."""
    site, followed = problem.site, FollowedTable.of(plan)
    stock, inputs, outputs = site.opening_stock, [], []
    for t in range(problem.periods):
        mined = np.flatnonzero(plan.period_of == t)
        is_sent = followed.sent_to[mined].T[:, None] == np.arange(len(site.names))[:, None]
        inputs.append(Inputs(is_sent @ site.blocks.true[:, mined], stock, followed.shares[t].T))
        outputs.append(site.ledger.outputs(t, inputs[-1]))
        stock = outputs[-1][:, 1 + site.ledger.n_limits :]
    return inputs, np.array(outputs)


def _typical_deliveries(site: Site, inputs: list[Inputs]) -> Floats:
    """[S, V, A] What each place gets in a mean period, and a trace of all that it accepts."""
    accepted = site.blocks.accepted.swapaxes(1, 2) @ site.blocks.true
    return np.mean([period.delivered for period in inputs], axis=0) + TRACE * accepted / len(inputs)
