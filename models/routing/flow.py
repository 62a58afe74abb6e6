"""DP^t's linear relaxation as a minimum-cost flow.

Blocks supply their tonnes to destinations, at minus their value a tonne. A destination passes its
feed to the sink, earning the shortage cost back below its minimum and paying the surplus cost above
its maximum: the paper's dummy supplier and parallel arcs. The flow starts with each block at its
best destination, and is improved along shortest paths. A path between two destinations always takes
the cheapest block that can switch, so the search needs only the destinations as nodes.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import inline, kernel
from pitwise.models.routing.feed import Feed

NONE = -1


class Network(NamedTuple):
    flow: Floats
    """[n, D] Tonnes."""
    cost: Floats
    """[D, D, n] Of switching a tonne of a block from one destination to another."""
    order: Ints
    """[D, D, n] The blocks by that cost."""
    rank: Ints
    """[D, D, n] Each block's place in that order."""
    first: Ints
    """[D, D] No earlier block in the order has flow to switch."""
    sink: Floats
    """[D, 4] Each destination's minimum, maximum, shortage cost and surplus cost."""
    inflow: Floats
    distance: Floats
    previous: Ints


def min_cost_flow(feed: Feed) -> Floats:
    """The tonnes [n, D] of an optimal flow. Only limits on one destination's tonnes are arcs."""
    (n, destinations), tonnes = feed.value.shape, feed.amount[:, 0]
    flow = np.zeros((n, destinations))
    flow[np.arange(n), feed.value.argmax(axis=1)] = tonnes
    with np.errstate(invalid="ignore", divide="ignore"):
        per_tonne = (feed.value / tonnes[:, None]).T
        cost = np.nan_to_num(
            per_tonne[:, None] - per_tonne, nan=np.inf, posinf=np.inf, neginf=np.inf
        )
    order = np.argsort(cost, axis=2)
    rank = np.empty(order.shape, np.int64)
    np.put_along_axis(rank, order, np.arange(n), axis=2)

    sink = np.tile([-np.inf, np.inf, 0, 0], (destinations, 1))
    for r, uses in enumerate(feed.uses.T):
        if (uses >= 0).sum() == 1 and uses.max() == 0:
            sink[uses.argmax()] = (
                feed.lower[r],
                feed.upper[r],
                feed.shortage_cost[r],
                feed.surplus_cost[r],
            )
    network = Network(
        flow,
        np.ascontiguousarray(cost),
        np.ascontiguousarray(order),
        rank,
        first=np.zeros((destinations, destinations), np.int64),
        sink=sink,
        inflow=flow.sum(axis=0),
        distance=np.empty(destinations),
        previous=np.empty(destinations, np.int64),
    )
    _improve(network, 1e-10 * feed.usual_price.max(initial=0))
    return flow


@kernel
def _improve(network: Network, noise: float) -> None:
    while True:
        _shortest_paths(network, noise)
        end, least = NONE, -noise
        for d in range(len(network.inflow)):
            total = network.distance[d] + _sink_arc(network, d, 1.0)[0]
            if total < least and network.previous[d] != NONE:
                end, least = d, total
        if end == NONE:
            return
        tonnes, start = _sink_arc(network, end, 1.0)[1], end
        while network.previous[start] != NONE:
            start, d = network.previous[start], start
            tonnes = min(
                tonnes, network.flow[network.order[start, d, network.first[start, d]], start]
            )
        tonnes = min(tonnes, _sink_arc(network, start, -1.0)[1])
        network.inflow[start] -= tonnes
        network.inflow[end] += tonnes
        while end != start:
            _switch(network, network.previous[end], end, tonnes)
            end = network.previous[end]


@inline
def _shortest_paths(network: Network, noise: float) -> None:
    """Bellman-Ford from the sink, over the cheapest switch between each pair of destinations."""
    destinations, n = len(network.inflow), len(network.flow)
    for d in range(destinations):
        network.distance[d], network.previous[d] = _sink_arc(network, d, -1.0)[0], NONE
        for e in range(destinations if network.inflow[d] > 0 else 0):
            while (
                network.first[d, e] < n
                and network.flow[network.order[d, e, network.first[d, e]], d] <= 0
            ):
                network.first[d, e] += 1
    for _ in range(destinations - 1):
        for d in range(destinations):
            for e in range(destinations if network.inflow[d] > 0 else 0):
                if d != e and network.first[d, e] < n:
                    reached = (
                        network.distance[d]
                        + network.cost[d, e, network.order[d, e, network.first[d, e]]]
                    )
                    if reached < network.distance[e] - noise:
                        network.distance[e], network.previous[e] = reached, d


@inline
def _sink_arc(network: Network, d: int, direction: float) -> tuple[float, float]:
    """The cost a tonne of raising (1) or lowering (-1) a destination's feed, and for how many."""
    lower, upper, inflow = network.sink[d, 0], network.sink[d, 1], network.inflow[d]
    nudged = inflow + direction * 1e-11 * (1 + inflow)
    if nudged < lower:
        slope, ends = -network.sink[d, 2], (-np.inf, lower)
    elif nudged < upper:
        slope, ends = 0.0, (lower, upper)
    else:
        slope, ends = network.sink[d, 3], (upper, np.inf)
    return direction * slope, ends[1] - inflow if direction > 0 else inflow - ends[0]


@inline
def _switch(network: Network, d: int, e: int, tonnes: float) -> None:
    block = network.order[d, e, network.first[d, e]]
    network.flow[block, d] -= tonnes
    network.flow[block, e] += tonnes
    for other in range(len(network.inflow)):
        network.first[e, other] = min(network.first[e, other], network.rank[e, other, block])
