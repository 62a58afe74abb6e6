"""A tighter bound for a complex, in which reclaimed ore pays for its room at the processor.

The linear relaxation lets a stockpile act as extra plant. This is a Lagrangian bound of the same
relaxation without that gift: a stocked block pays the stockpile's price for every period that it
waits, and the processor's price in the period of its choice. Any prices give a bound, so a short
search trades the relaxation's stockpile prices for higher processor prices.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from pitwise.data.amounts import Kind, Quantity
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.bounds.decomposition import lagrangian, node_weights
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.bounds.stages import relax
from pitwise.models.complex.linear import best_path_value
from pitwise.models.complex.network import TONNES
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.destinations.cut_master import CutMaster
from pitwise.models.order.closure import ClosureSolver
from pitwise.models.solver.deadline import Deadline

TRIALS = 14
TOLERANCE = 3e-4
"""The relaxation of a complex is looser than this by far."""


def relax_complex(
    problem: ComplexProblem,
    candidates: Ints,
    deadline: Deadline,
    tolerance: float,
    on_bound: Callable[[float], None] = lambda bound: None,
) -> Relaxation:
    found = relax(
        problem.linear,
        candidates,
        deadline.share(0.75),
        max(tolerance, TOLERANCE),
        on_bound,
        CutMaster,
    )
    bounds = [found.bound]
    tighten(problem, found.prices, deadline, bounds.append)
    on_bound(min(bounds))
    return replace(found, bound=min(bounds))


def tighten(
    problem: ComplexProblem, prices: Floats, deadline: Deadline, on_bound: Callable[[float], None]
) -> None:
    """Report a bound for each set of prices tried, starting from the relaxation's."""
    linear, network = problem.linear, problem.network
    solver = ClosureSolver(problem.rules, problem.periods)
    stores = np.flatnonzero(network.stores).tolist()

    def bound_at(point: Floats) -> float:
        trial = prices.copy()
        for store in stores:
            _feed_prices(problem, trial, store)[:] *= abs(point[0])
            traded = point[1] * _feed_prices(problem, prices, store)
            for target in network.target[network.arcs(store)]:
                _feed_prices(problem, trial, target)[:] += traded
        trial = linear.all_limits.admissible(trial)
        profit = _profit(problem, trial)
        closure = None if deadline.expired else solver.solve(node_weights(profit), deadline)
        if closure is None:
            return float(np.finfo(float).max)
        bound = lagrangian(closure, profit, linear.all_limits.dual_value(trial))
        on_bound(bound)
        return float(bound)

    if len(stores):
        first = [[0.1, 0.2], [0.4, 0.2], [0.1, 0.5]]
        minimize(
            bound_at,
            first[0],
            method="Nelder-Mead",
            options={"maxfev": TRIALS, "initial_simplex": first},
        )


def _feed_prices(problem: ComplexProblem, prices: Floats, node: int) -> Floats:
    """[T, S] A view of the prices on a node's tonnes, or zeros if they have no limit."""
    realisations = len(problem.probability)
    for r, limit in enumerate(problem.linear.limits):
        if limit.quantity == Quantity(problem.nodes[node], Kind.TONNES):
            first = problem.amounts.shape[1] + r * realisations
            return prices[:, first : first + realisations]
    return np.zeros((problem.periods, realisations))


def _profit(problem: ComplexProblem, prices: Floats) -> Floats:
    """[T, N] As `Problem.profit`."""
    network, (value, amount, uses, _) = problem.network, problem.linear.routing
    tonnes, weight = problem.content[:, TONNES], np.outer(problem.discount, problem.probability)
    by_limit = prices[:, problem.amounts.shape[1] :].reshape(problem.periods, -1, tonnes.shape[1])
    stores = np.flatnonzero(network.stores).tolist()
    onward = {
        arc: best_path_value(problem, network.target[arc])
        for v in stores
        for arc in network.arcs(v)
    }
    waiting = dict.fromkeys(stores, np.zeros(tonnes.shape))
    """What a block in each stockpile can still earn after the period."""

    profit = problem.profit(prices)
    for t in reversed(range(problem.periods)):
        best = np.full(tonnes.shape, -np.inf)
        for node in np.flatnonzero(~network.stores).tolist():
            paid = sum(by_limit[t, r] * amount[:, a] for r, a in enumerate(uses[node]) if a >= 0)
            best = np.maximum(best, weight[t] * value[:, node] - paid)
        for node in stores:
            kept = waiting[node] - _feed_prices(problem, prices, node)[t] * tonnes
            sending = (
                weight[t]
                * tonnes
                * (network.cost[t, node] + problem.haulage[t, problem.kind, node])
            )
            best = np.maximum(best, np.where(np.isinf(value[:, node]), -np.inf, kept - sending))
            for arc in network.arcs(node):
                room = _feed_prices(problem, prices, network.target[arc])[t]
                kept = np.maximum(
                    kept,
                    weight[t] * (onward[arc] - network.arc_cost[t, arc] * tonnes) - room * tonnes,
                )
            waiting[node] = kept
        profit[t] += best.sum(axis=1)
    return profit
