"""A linear relaxation of a complex. It is a `destinations` problem, and looser than an LP bound.

- Each block chooses its first node freely, in each realisation, with no policy.
- From there it takes the path that pays it best, unmixed, at the best recovery on every curve
  and the best of all periods' prices and costs.
- A stocked block is reclaimed after one period if that pays, and needs no room at its processor.
- A limit stays only where what the mines deliver could not pay more than the real load does.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.complex.mining_complex import Measure, MiningComplex
from pitwise.models.complex.network import TONNES
from pitwise.models.core.limits import Limit
from pitwise.models.destinations.build import Counted, routed
from pitwise.models.destinations.problem import RoutedProblem


def linear_relaxation(problem: MiningComplex) -> RoutedProblem:
    tonnes = problem.content[:, TONNES]
    value = np.empty((problem.n_blocks, len(problem.nodes), tonnes.shape[1]))
    for node in range(len(problem.nodes)):
        best = (
            best_path_value(problem, node)
            - tonnes * problem.haulage.min(axis=0)[problem.kind, node]
        )
        value[:, node] = np.where(problem.accepts[problem.kind, node], best, -np.inf)
    return routed(
        problem.without_choices(), list(problem.nodes), value, tonnes, list(_limits(problem))
    )


def best_path_value(problem: MiningComplex, node: int) -> Floats:
    """[N, S] The most that each block can earn once it enters the node."""
    return np.max(
        [np.einsum("a,nas->ns", rate, problem.content) for rate in _paths(problem, node)], axis=0
    )


def _paths(problem: MiningComplex, node: int) -> Floats:
    """[paths, A] The most that a unit of each attribute can earn along each path from the node."""
    network = problem.network
    onward = [
        _paths(problem, network.target[arc]) - _on_tonnes(network.arc_cost[:, arc].min(), problem)
        for arc in network.arcs(node)
    ]
    if network.stores[node]:
        # Reclaiming later, or a share at a time, lies between reclaiming next period and never.
        wait = (problem.discount[1:] / problem.discount[:-1]).max(initial=0)
        rates = np.vstack([wait * np.vstack(onward), _on_tonnes(0, problem)])
    else:
        rates = (
            np.vstack(onward) if onward else np.append(0, network.price[:, node].max(axis=0))[None]
        )
        curve = network.curve_recovery[node]
        rates[:, 1:] *= np.where(rates[:, 1:] > 0, curve.max(axis=1), curve.min(axis=1))
        rates[:, TONNES] *= network.mass_pull[node]
    return np.unique(rates - _on_tonnes(network.cost[:, node].min(), problem), axis=0)


def _on_tonnes(rate: float, problem: MiningComplex) -> Floats:
    return rate * (np.arange(problem.content.shape[1]) == TONNES)


def _limits(problem: MiningComplex) -> Iterator[tuple[Limit, Counted]]:
    network = problem.network
    for limit, node, measure, attribute in problem.targets:
        amount = problem.content[:, attribute]
        whole = node not in network.target and not network.stores[node]
        if measure == Measure.PRODUCT:
            curve = network.curve_recovery[node, attribute - 1]
            amount, whole = amount * curve.min(), whole and np.ptp(curve) == 0
        if measure != Measure.GRADE:  # The real load is at least this one, and equal if `whole`.
            no_minimum = np.full(problem.periods, -np.inf)
            yield limit if whole else replace(limit, lower=no_minimum), {node: amount}


def unseen_worth(problem: MiningComplex) -> Floats:
    """[N, S] The most that a block could add, beyond the relaxation, by helping other blocks.

    It may fill a minimum that the relaxation drops, bring a blend on grade, or move a blend along a
    recovery curve. That is infinite where the limit is hard.
    """
    network, tonnes = problem.network, problem.content[:, TONNES]
    reaches = problem.accepts.copy()
    for node in range(len(problem.nodes)):
        reaches[:, network.target[network.arcs(node)]] |= reaches[:, node, None]
    worth = np.zeros(tonnes.shape)

    def credit(node: int, rate: float, amount: Floats) -> None:
        helps = reaches[problem.kind, node] & (amount > 0)
        worth[helps] += rate * amount[helps]

    weight = problem.risk_discount.max() / problem.discount.min()
    for limit, node, measure, attribute in problem.targets:
        amount = problem.content[:, attribute]
        rate = weight * (problem.periods if network.stores[node] else 1)
        if measure == Measure.GRADE:
            amount = amount / network.metal_in_a_tonne[attribute - 1]
            if len(upper := limit.upper[np.isfinite(limit.upper)]):
                credit(node, rate * limit.surplus_cost, upper.max() * tonnes)
        if np.isfinite(limit.lower).any():
            credit(node, rate * limit.shortage_cost, amount)

    for node, m in np.argwhere(np.ptp(network.curve_recovery, axis=2) > 0).tolist():
        grade, price = network.curve_grade[node, m], np.abs(network.price[:, :, m]).max()
        slope = np.diff(network.curve_recovery[node, m]) / np.diff(grade)
        richer, poorer = max((slope * grade[1:]).max(), 0), max((-slope * grade[1:] ** 2).max(), 0)
        credit(node, price * richer, problem.content[:, 1 + m])
        credit(node, price * poorer * network.metal_in_a_tonne[m], tonnes)
    return worth
