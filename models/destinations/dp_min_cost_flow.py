"""DP^t's linear relaxation as a minimum-cost flow.

Blocks supply their tonnes to destinations, at minus their value a tonne. A destination passes its
feed to the sink, earning the shortage cost back below its minimum and paying the surplus cost above
its maximum: the paper's dummy supplier and parallel arcs. The flow starts with each block at its
best destination, and is improved along shortest paths. A path between two destinations always takes
the cheapest block that can switch, so the search needs only the destinations as nodes.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.models.destinations.dp_destination_problem import Feed

NONE = -1


class FlowGraph(NamedTuple):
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
    graph = FlowGraph(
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
    _improve(graph, 1e-10 * feed.usual_price.max(initial=0))
    return flow


@kernel
def _improve(graph: FlowGraph, noise: float) -> None:
    while True:
        _shortest_paths(graph, noise)
        end, least = NONE, -noise
        for d in range(len(graph.inflow)):
            total = graph.distance[d] + _sink_arc(graph, d, 1.0)[0]
            if total < least and graph.previous[d] != NONE:
                end, least = d, total
        if end == NONE:
            return
        tonnes, start = _sink_arc(graph, end, 1.0)[1], end
        while graph.previous[start] != NONE:
            start, d = graph.previous[start], start
            tonnes = min(tonnes, graph.flow[graph.order[start, d, graph.first[start, d]], start])
        tonnes = min(tonnes, _sink_arc(graph, start, -1.0)[1])
        graph.inflow[start] -= tonnes
        graph.inflow[end] += tonnes
        while end != start:
            _switch(graph, graph.previous[end], end, tonnes)
            end = graph.previous[end]


@inline
def _shortest_paths(graph: FlowGraph, noise: float) -> None:
    """Bellman-Ford from the sink, over the cheapest switch between each pair of destinations."""
    destinations, n = len(graph.inflow), len(graph.flow)
    for d in range(destinations):
        graph.distance[d], graph.previous[d] = _sink_arc(graph, d, -1.0)[0], NONE
        for e in range(destinations if graph.inflow[d] > 0 else 0):
            while (
                graph.first[d, e] < n and graph.flow[graph.order[d, e, graph.first[d, e]], d] <= 0
            ):
                graph.first[d, e] += 1
    for _ in range(destinations - 1):
        for d in range(destinations):
            for e in range(destinations if graph.inflow[d] > 0 else 0):
                if d != e and graph.first[d, e] < n:
                    reached = (
                        graph.distance[d] + graph.cost[d, e, graph.order[d, e, graph.first[d, e]]]
                    )
                    if reached < graph.distance[e] - noise:
                        graph.distance[e], graph.previous[e] = reached, d


@inline
def _sink_arc(graph: FlowGraph, d: int, direction: float) -> tuple[float, float]:
    """The cost a tonne of raising (1) or lowering (-1) a destination's feed, and for how many."""
    lower, upper, inflow = graph.sink[d, 0], graph.sink[d, 1], graph.inflow[d]
    nudged = inflow + direction * 1e-11 * (1 + inflow)
    if nudged < lower:
        slope, ends = -graph.sink[d, 2], (-np.inf, lower)
    elif nudged < upper:
        slope, ends = 0.0, (lower, upper)
    else:
        slope, ends = graph.sink[d, 3], (upper, np.inf)
    return direction * slope, ends[1] - inflow if direction > 0 else inflow - ends[0]


@inline
def _switch(graph: FlowGraph, d: int, e: int, tonnes: float) -> None:
    block = graph.order[d, e, graph.first[d, e]]
    graph.flow[block, d] -= tonnes
    graph.flow[block, e] += tonnes
    for other in range(len(graph.inflow)):
        graph.first[e, other] = min(graph.first[e, other], graph.rank[e, other, block])
