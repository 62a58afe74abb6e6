"""The linear problem on which the schedule of a plan with cut-offs is improved.

Following a table takes far too long to judge a single move. So moves are made on a surrogate, which
is a problem of free routing that is built around one followed plan. There, a block earns the
plan's `MarginalValues` at each place. The limits that count the block directly stay as limits, and
the rest of their loads stays fixed. Every other effect on a limit is charged at the plan's dual
price.

Shapes use N blocks, T periods, S realisations, V places, R limits, and A amounts in blocks.
"""

from dataclasses import replace

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.cutoffs.marginal_values import marginal_values
from pitwise.models.core.choices import UNUSED, Choices
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.table import FollowedTable
from pitwise.models.destinations.decisions import Destinations
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.network.limits import Limit

CONSTANT = 1e-6
"""A rate counts as the same in all periods if it varies by less than this share of its size."""


def surrogate_around(problem: CutoffProblem, plan: Plan) -> RoutedProblem:
    """Build the surrogate for a plan that has followed a table, and has dual prices."""
    linear, followed = problem.linear, FollowedTable.of(plan)
    assert followed.dual_prices is not None
    values = marginal_values(problem, plan)
    kept = problem.limits_in_linear
    is_charged = np.ones((len(linear.destinations), len(problem.place_limits)))
    is_charged[:, kept] = linear.choices.uses == UNUSED
    charges = np.einsum(
        "tsvar,trs,vr->tsva", values.delivered[..., 1:], followed.dual_prices, is_charged
    )
    surrogate = RoutedProblem(
        **problem.fields(),
        choices=_choices(problem, values.delivered[..., 0] - charges),
        limits=linear.limits,
        destinations=linear.destinations,
    )
    surrogate = replace(surrogate, tax=None)  # The cash weights alone stand for any tax.
    by_period = surrogate.with_limits(Limit.on_single_periods)
    as_delivered = by_period.ledger(plan.routed_by(Destinations(followed.sent_to)))
    carried = values.loads.swapaxes(1, 2)[:, kept]
    for r, (_, load) in enumerate(as_delivered.loads[len(problem.resources) :]):
        carried[:, r] -= load
    return replace(surrogate, carried=carried)


def _choices(problem: CutoffProblem, rates: Floats) -> Choices:
    """The blocks' values and loads, if a unit of each amount earns these `rates` [T, S, V, A]."""
    blocks, stated = problem.site.blocks, problem.linear.choices
    value = np.where(blocks.accepted, blocks.true @ rates[0].swapaxes(1, 2), -np.inf)
    change = rates - rates[0]
    varies = np.abs(change).max(axis=(0, 1)) > CONSTANT * np.abs(rates).max(axis=(0, 1))
    # The amounts whose rates vary must come first, after the tonnes.
    varying = np.flatnonzero(varies.any(axis=0))
    change = np.pad((change * varies)[..., varying], [(0, 0)] * 3 + [(1, 0)])
    counted = np.unique(stated.uses[stated.uses != UNUSED])
    amounts = stated.amount[:, :1], blocks.true[..., varying].transpose(1, 2, 0)
    uses = np.where(
        stated.uses == UNUSED, UNUSED, 1 + len(varying) + np.searchsorted(counted, stated.uses)
    )
    return Choices(
        np.ascontiguousarray(value.transpose(1, 2, 0)),
        np.ascontiguousarray(np.hstack([*amounts, stated.amount[:, counted]])),
        uses,
        np.ascontiguousarray(change.transpose(0, 2, 3, 1)),
    )
