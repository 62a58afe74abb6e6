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

from pitwise.data.arrays import Floats
from pitwise.models.complex.network import TONNES
from pitwise.models.complex.problem import ComplexProblem, Measure
from pitwise.models.resources import Limit
from pitwise.models.routing.build import Counted, routed
from pitwise.models.routing.problem import RoutedProblem


def linear_relaxation(problem: ComplexProblem) -> RoutedProblem:
    tonnes = problem.content[:, TONNES]
    value = np.empty((problem.n_blocks, len(problem.nodes), tonnes.shape[1]))
    for node in range(len(problem.nodes)):
        best = (
            best_path_value(problem, node)
            - tonnes * problem.haulage.min(axis=0)[problem.kind, node]
        )
        value[:, node] = np.where(problem.accepts[problem.kind, node], best, -np.inf)
    return routed(problem.as_loads(), list(problem.nodes), value, tonnes, list(_limits(problem)))


def best_path_value(problem: ComplexProblem, node: int) -> Floats:
    """[N, S] The most that each block can earn once it enters the node."""
    return np.max(
        [np.einsum("a,nas->ns", rate, problem.content) for rate in _paths(problem, node)], axis=0
    )


def _paths(problem: ComplexProblem, node: int) -> Floats:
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


def _on_tonnes(rate: float, problem: ComplexProblem) -> Floats:
    return rate * (np.arange(problem.content.shape[1]) == TONNES)


def _limits(problem: ComplexProblem) -> Iterator[tuple[Limit, Counted]]:
    network = problem.network
    for limit, node, measure, attribute in problem.targets:
        amount, whole = (
            problem.content[:, attribute],
            node not in network.target and not network.stores[node],
        )
        if measure == Measure.PRODUCT:
            curve = network.curve_recovery[node, attribute - 1]
            amount, whole = amount * curve.min(), whole and np.ptp(curve) == 0
        if measure != Measure.GRADE:  # The real load is at least this one, and equal if `whole`.
            no_minimum = np.full(problem.periods, -np.inf)
            yield limit if whole else replace(limit, lower=no_minimum), {node: amount}
