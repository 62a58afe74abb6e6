"""Converting between a plan that follows a table of cut-offs, and one with free routing.

Free routing solves each realisation of the deposit over the whole life at once, so it finds the
worth of stock far sooner than trying table after table would. It works on the problem's linear
relaxation, which may lack some limits, and lacks the streams that leave plants. Its dual prices are
discounted and weighted by probability, while the rule's are in each period's own money.
"""

from dataclasses import replace

import numpy as np

from pitwise.heuristics.cutoffs.fitting import StockValue
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.table import FollowedTable
from pitwise.models.destinations.decisions import DestinationsAndReclaiming
from pitwise.models.stockpiling.problem import MixedStockpilesProblem


def as_free(problem: CutoffProblem, plan: Plan) -> Plan:
    """A followed plan with dual prices, as a start for the free routing of the relaxation."""
    followed = FollowedTable.of(plan)
    assert followed.dual_prices is not None
    dual_prices = followed.dual_prices[:, problem.limits_in_linear] * problem.weight[:, None]
    if len(weights := problem.linear.routed_period_weights):
        dual_prices = np.einsum("rut,urs->trs", np.linalg.inv(weights), dual_prices)
    shares = followed.shares[:, _streams_in_linear(problem)]
    return plan.routed_by(DestinationsAndReclaiming(followed.sent_to, shares, dual_prices))


def as_followed(problem: CutoffProblem, plan: Plan) -> Plan:
    """A freely routed plan with dual prices, in the form whose `marginal_values` can be found.

    Each plant divides its product evenly. The result is no true plan, since its routing does not
    come from its table. The table's charge on a limit that links periods is the mean of what the
    dual prices of the later periods charge.
    """
    free, source = DestinationsAndReclaiming.of(plan), problem.site.ledger.source
    assert free.dual_prices is not None
    periods, realisations = problem.weight.shape
    dual_prices, in_own_period = np.zeros((2, periods, len(problem.place_limits), realisations))
    dual_prices[:, problem.limits_in_linear] = problem.linear.on_period_totals(free.dual_prices)
    in_own_period[:, problem.limits_in_linear] = free.dual_prices
    in_later_periods = (dual_prices - in_own_period).sum(axis=2) / problem.factor_on_cash[:, None]
    charge = in_later_periods[:, list(problem.site.linked_limits)] * problem.site.charged_units
    dual_prices /= problem.weight[:, None]
    shares = np.ones((periods, 1, realisations)) / np.bincount(source)[source, None]
    shares[:, _streams_in_linear(problem)] = free.reclaimed
    table = replace(StockValue.first_guess(problem).as_table(problem), charge=charge)
    return plan.routed_by(FollowedTable(free.sent_to, table, shares, dual_prices))


def _streams_in_linear(problem: CutoffProblem) -> list[int]:
    """For each stream of the relaxation, its index among the streams of the whole network."""
    streams = problem.site.ledger.network.streams
    return [streams.index(stream) for stream in MixedStockpilesProblem.of(problem.linear).streams]
