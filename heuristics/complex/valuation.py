"""The compiled value of one period of a complex, for all realisations at once."""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.kernels.compiled import inline, subroutine
from pitwise.heuristics.core.rows import add_row, copy_row
from pitwise.models.complex.mining_complex import Measure
from pitwise.models.complex.network import EMPTY, TONNES, Network
from pitwise.models.complex.problem import ComplexProblem

HARD_LIMIT_COST = 1e3
"""A hard limit costs this many times a typical block's worth, or the dearest soft limit."""
MARGIN = 1e-10
PRODUCT, GRADE = int(Measure.PRODUCT), int(Measure.GRADE)


class Targets(NamedTuple):
    """L limits, ordered by node."""

    first: Ints
    """[V + 1] A node's limits run from its entry here up to the next node's."""
    measure: Ints
    attribute: Ints
    bounds: Floats
    """[T, L, 2] Lower and upper."""
    costs: Floats
    """[L, 2] Of shortage and surplus."""
    hard: Bools
    """[L, 2]"""


class Plant(NamedTuple):
    """Everything about a complex that a search does not change, and scratch space."""

    network: Network
    targets: Targets
    capacity: Floats
    """[T, V] The tonnes that a processor takes without penalty."""
    probability: Floats
    discount: Floats
    risk_discount: Floats
    noise: float
    """A gain no larger than this may be rounding."""
    entering: Floats
    """[V, A, S] Scratch, as are the rest."""
    product: Floats
    """[A, S]"""
    grade: Floats
    """[A, S]"""
    value: Floats
    breach: Floats
    """[S] The period's discounted value, and its breach of hard limits."""


def new_plant(problem: ComplexProblem) -> Plant:
    nodes, (_, attributes, realisations) = len(problem.nodes), problem.content.shape
    capacity = np.full((problem.periods, nodes), np.inf)
    bounds = np.zeros((problem.periods, len(problem.targets), 2))
    costs = np.zeros((len(problem.targets), 2))
    hard = np.zeros(costs.shape, bool)
    wall = HARD_LIMIT_COST * max(problem.typical_worth, problem.dearest_penalty)
    sizes = [size for _, size in problem.sized_limits[len(problem.resources) :]]
    for i, (limit, node, _, attribute) in enumerate(problem.targets):
        if attribute == TONNES and not problem.network.stores[node]:
            capacity[:, node] = limit.upper
        hard[i] = np.isinf([limit.shortage_cost, limit.surplus_cost])
        costs[i] = np.where(hard[i], wall / sizes[i], [limit.shortage_cost, limit.surplus_cost])
        bounds[:, i] = np.column_stack([limit.lower, limit.upper]) * (
            1 + MARGIN * hard[i] * [-1, 1]
        )
    node_of, measure_of, attribute_of = (
        np.array([t[1:] for t in problem.targets], np.int64).reshape(-1, 3).T
    )
    first = np.searchsorted(node_of, np.arange(nodes + 1))
    return Plant(
        problem.network,
        Targets(first, measure_of.copy(), attribute_of.copy(), bounds, costs, hard),
        capacity,
        problem.probability,
        problem.discount,
        problem.risk_discount,
        noise=1e-10 * problem.typical_worth,
        entering=np.zeros((nodes, attributes, realisations)),
        product=np.zeros((attributes, realisations)),
        grade=np.zeros((attributes, realisations)),
        value=np.zeros(realisations),
        breach=np.zeros(realisations),
    )


@subroutine
def value_period(
    plant: Plant,
    t: int,
    delivered: Floats,
    shares: Floats,
    top_up: bool,
    opening: Floats,
    closing: Floats,
) -> tuple[float, float, float]:
    """A period's discounted value, its breach of hard limits, and how far `closing` moved.

    `delivered` [V, A + 1, S] ends with the haulage paid. With `top_up`, stockpiles fill the room at
    what they feed, and those `shares` [E, S] are written.
    """
    network, entering, product, value = plant.network, plant.entering, plant.product, plant.value
    attributes, discount, moved = len(product), plant.discount[t], 0.0
    for s in range(len(value)):
        value[s] = plant.breach[s] = 0.0
    for node in range(len(entering)):
        for a in range(attributes):
            copy_row(entering[node, a], delivered[node, a])
        add_row(value, -discount, delivered[node, attributes])

    for node in range(len(entering)):
        held = entering[node]
        add_row(value, -discount * network.cost[t, node], held[TONNES])
        if network.stores[node]:
            for a in range(attributes):
                copy_row(product[a], opening[node, a])
                add_row(held[a], 1.0, product[a])
            if top_up:
                _top_up(plant, t, node, shares)
        else:
            _process(plant, t, node)
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            cost, stores = discount * network.arc_cost[t, arc], network.stores[node]
            target = entering[network.target[arc]]
            for s in range(len(value)):
                value[s] -= cost * shares[arc, s] * product[TONNES, s]
            for a in range(attributes):
                for s in range(len(value)):
                    carried = shares[arc, s] * product[a, s]
                    target[a, s] += carried
                    held[a, s] -= carried * stores
        _charge(plant, t, node)
        for a in range(attributes if network.stores[node] else 0):
            for s in range(len(value)):
                moved += abs(held[a, s] - closing[node, a, s])
                closing[node, a, s] = held[a, s]

    expected = breach = 0.0
    for s in range(len(value)):
        expected += plant.probability[s] * value[s]
        breach += plant.breach[s]
    return expected, breach, moved


@inline
def _process(plant: Plant, t: int, node: int) -> None:
    network, feed, product = plant.network, plant.entering[node], plant.product
    for s in range(feed.shape[1]):
        product[TONNES, s] = network.mass_pull[node] * feed[TONNES, s]
    for a in range(1, len(feed)):
        grades, recoveries = network.curve_grade[node, a - 1], network.curve_recovery[node, a - 1]
        for s in range(feed.shape[1]):
            product[a, s] = recoveries[0] * feed[a, s]
        is_graded = False
        for p in range(1, len(grades)):
            if recoveries[p] != recoveries[p - 1]:
                if not is_graded:
                    _find_grade(plant, node, a)
                is_graded = True
                width = grades[p] - grades[p - 1]
                slope, start = (recoveries[p] - recoveries[p - 1]) / width, grades[p - 1]
                for s in range(feed.shape[1]):
                    climbed = min(max(plant.grade[a, s] - start, 0.0), width)
                    product[a, s] += slope * climbed * feed[a, s]
        add_row(plant.value, plant.discount[t] * network.price[t, node, a - 1], product[a])


@inline
def _find_grade(plant: Plant, node: int, a: int) -> None:
    held, per_tonne = plant.entering[node], plant.network.metal_in_a_tonne[a - 1]
    for s in range(held.shape[1]):
        plant.grade[a, s] = held[a, s] / (per_tonne * max(held[TONNES, s], EMPTY))


@inline
def _top_up(plant: Plant, t: int, node: int, shares: Floats) -> None:
    network = plant.network
    for s in range(shares.shape[1]):
        left, stock = 1.0, max(plant.product[TONNES, s], EMPTY)
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            room = (
                plant.capacity[t, network.target[arc]]
                - plant.entering[network.target[arc], TONNES, s]
            )
            shares[arc, s] = min(max(room / stock, 0.0), left)
            left -= shares[arc, s]


@inline
def _charge(plant: Plant, t: int, node: int) -> None:
    targets, held = plant.targets, plant.entering[node]
    for i in range(targets.first[node], targets.first[node + 1]):
        a, measure = targets.attribute[i], targets.measure[i]
        load = plant.product[a] if measure == PRODUCT else held[a]
        if measure == GRADE:
            _find_grade(plant, node, a)
            load = plant.grade[a]
        lower, upper = targets.bounds[t, i, 0], targets.bounds[t, i, 1]
        shortage_cost, surplus_cost = targets.costs[i, 0], targets.costs[i, 1]
        hard_below, hard_above, risk = (
            targets.hard[i, 0],
            targets.hard[i, 1],
            plant.risk_discount[t],
        )
        for s in range(len(load)):
            payers = held[TONNES, s] * (held[TONNES, s] > EMPTY) if measure == GRADE else 1.0
            shortage = payers * max(lower - load[s], 0.0)
            surplus = payers * max(load[s] - upper, 0.0)
            plant.value[s] -= risk * (shortage_cost * shortage + surplus_cost * surplus)
            plant.breach[s] += hard_below * shortage + hard_above * surplus
