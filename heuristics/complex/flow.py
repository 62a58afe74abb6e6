"""What happens to blocks after they are mined in a mining complex, as a search keeps track of it.

In each geological realisation, a block belongs to a cluster of similar blocks. The policy sends
each cluster to one node (a stockpile or a processor) in each period, the same in all realisations.
Arcs, or streams, then carry shares of each node's output on to other nodes. The shares may differ
by period and realisation. This is the model of Goodfellow and Dimitrakopoulos (2016).

A search makes each move as a trial, so this file keeps two copies of the flows: the committed ones,
and those with the move under trial. The search state calls `stage` for each block that moves,
`network_gain` to evaluate the trial, and `settle` to keep or undo it. Those methods, with `unstage`
and `revise`, run in compiled code.

Shapes use N blocks, T periods, S realisations, C clusters, V nodes, E arcs, L limits, and A
attributes (the tonnes, each metal, and any other amount that adds up). Period T means "not mined".
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Index, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.kernels.counters import Counters
from pitwise.data.order.precedence import NONE
from pitwise.heuristics.complex.compiled_limits import carry_earlier_loads
from pitwise.heuristics.complex.valuation import CompiledComplex, new_compiled_complex, value_period
from pitwise.heuristics.core.rng import RandomState, integer_below, uniform
from pitwise.heuristics.core.rows import add_row, copy_row
from pitwise.heuristics.core.totals import PeriodTotals
from pitwise.models.complex.flowsheet import TONNES
from pitwise.models.complex.problem import ComplexProblem

SHARE_STEP = 0.1
"""The standard deviation of a random change in a stream's share."""


class Status(Counters):
    """The single numbers of the flows, in a record that compiled code can change."""

    end_period: int
    """One past the last period that the trial has changed."""
    cluster: int
    """The cluster that the trial sends to another node, or NONE."""
    tops_up: bool
    """Whether stockpiles fill the spare capacity of the nodes that they feed. If so, their shares
    are worked out anew at each valuation, and are not decisions."""


class PeriodFlows(NamedTuple):
    """What a complex decides and holds in each period. Each array is contiguous."""

    node: Ints
    """[T, C] The policy, which is the node that takes each cluster."""
    shares: Floats
    """[T, E, S] Each arc's share of a processor's product, or of a stockpile's opening stock."""
    delivered: Floats
    """[T, V, A + 1, S] What the mines send to each node. The last row is the haulage paid. If
    any pit has a hereditary attribute, the V nodes are followed by the totals of each pit."""
    stock: Floats
    """[T + 1, V, A, S] The stock at the start of each period."""
    value: Floats
    """[T] Each period's expected discounted cash beyond the mining, less the cost of its loads."""
    loads: Floats
    """[T, L * S] The totals that the limits at the nodes constrain."""


class ComplexFlow(NamedTuple):
    """The policy, the shares and the flows of a complex under search."""

    compiled: CompiledComplex
    """The nodes, arcs, money and limits of the complex, by which a period is valued."""
    content: Floats
    """[N, A, S] The amount of each attribute in each block."""
    cluster_of: Ints
    """[N, S] The cluster of each block."""
    accepts: Bools
    """[C, V] Whether each cluster may go to each node."""
    haulage: Floats
    """[T, C, V] The cost of bringing a tonne of each cluster from its mine to each node."""
    pit_node: Ints
    """[C] The index in `delivered` of each cluster's pit. It is empty if pits are not totalled."""
    trial: PeriodFlows
    """The flows with the move under trial."""
    committed: PeriodFlows
    """The flows without the move under trial."""
    by_cluster: Floats
    """[T, C, A, S] What the committed schedule mines of each cluster in each period."""
    old_period: Ints
    """[N] The period that each block of the trial leaves."""
    new_period: Ints
    """[N] The period that each block of the trial enters."""
    status: Status
    random: RandomState

    def stage(self, totals: PeriodTotals, block: Index, old: int, new: int) -> float:
        """Add a block's move between periods to the trial. Its gain is left to `network_gain`."""
        self.old_period[block], self.new_period[block] = old, new
        if old != new:
            _deliver_block(self, block, old, -1.0)
            _deliver_block(self, block, new, 1.0)
        return 0.0

    def revise(self, block: int, period: int) -> None:
        """Add a random change of a period's routing to the trial.

        Either the block's cluster in a random realisation goes to another node, or one share takes
        a step. Each is equally likely, but no share is changed while stockpiles top up.
        """
        if uniform(self.random) < 0.5 or self.status.tops_up:
            cluster = self.cluster_of[block, integer_below(self.random, self.cluster_of.shape[1])]
            perturb_policy(self, period, cluster)
        else:
            perturb_stream(self, period)

    def unstage(self, totals: PeriodTotals, block: Index, old: int, new: int) -> float:
        """Take a block's move out of the trial again."""
        _deliver_block(self, block, new, -1.0)
        _deliver_block(self, block, old, 1.0)
        return 0.0

    def network_gain(self, first: int, last: int) -> float:
        """Return the gain of a trial that changed the periods from `first` to `last`.

        Those periods are valued again, and so are later ones, until the stocks are as they were.
        A limit that links periods has all the later ones valued again.
        """
        trial, limits = self.trial, self.compiled.place_limits
        gain = 0.0
        stock_change = 0.0
        self.status.end_period = max(self.status.end_period, min(last + 1, len(trial.value)))
        for t in range(first, len(trial.value)):
            if t >= self.status.end_period and not (stock_change or len(limits.on_earlier_loads)):
                break
            self.status.end_period = max(self.status.end_period, t + 1)
            carry_earlier_loads(limits, t, trial.loads)
            trial.value[t], stock_change = value_period(
                self.compiled,
                t,
                trial.delivered[t],
                trial.shares[t],
                self.status.tops_up,
                trial.stock[t],
                trial.stock[t + 1],
                trial.loads[t],
            )
            gain += trial.value[t] - self.committed.value[t]
        return gain

    def settle(self, staged: Ints, first: int, last: int, keep: bool) -> None:
        """Commit the trial if `keep`, and otherwise undo it. `staged` lists the blocks it moved."""
        source = self.trial if keep else self.committed
        target = self.committed if keep else self.trial
        for t in range(first, self.status.end_period):
            _copy_array(target.shares[t], source.shares[t])
            _copy_array(target.stock[t + 1], source.stock[t + 1])
            copy_row(target.loads[t], source.loads[t])
            target.value[t] = source.value[t]
            if t <= last:
                _copy_array(target.delivered[t], source.delivered[t])
        if self.status.cluster != NONE:
            target.node[first, self.status.cluster] = source.node[first, self.status.cluster]
        self.status.end_period = 0
        self.status.cluster = NONE
        for i in range(len(staged) if keep else 0):
            _add_to_clusters(self, staged[i], self.old_period[staged[i]], -1.0)
            _add_to_clusters(self, staged[i], self.new_period[staged[i]], 1.0)

    def set_routing(self, node: Ints, shares: Floats) -> float:
        """Commit to this policy and these shares, and return the sum of all the periods' values."""
        self.trial.node[:], self.trial.shares[:] = node, shares
        _value_all_periods(self)
        self.committed.node[:] = node
        return float(self.committed.value.sum())

    def top_up(self, on: bool) -> None:
        """Let stockpiles fill the spare capacity that they feed, or fix the shares as they are."""
        self.status.tops_up = on
        self.set_routing(self.committed.node, self.committed.shares)


def new_complex_flow(problem: ComplexProblem) -> ComplexFlow:
    """Return the flows of a complex with nothing mined, and no policy or shares set yet."""
    periods, nodes = problem.periods, len(problem.place_names)
    kind_of_cluster = problem.clusters.kind  # A kind is a mine, a material and what accepts it.
    clusters = len(kind_of_cluster)
    _, attributes, realisations = problem.content.shape
    pit_of_cluster = problem.pit_of_kind[kind_of_cluster]
    has_pit_attributes = any(attribute.place >= nodes for attribute in problem.hereditary)
    pits = len(problem.pit_names) if has_pit_attributes else 0
    trial, committed = (
        PeriodFlows(
            np.zeros((periods, clusters), np.int64),
            np.zeros((periods, len(problem.flowsheet.target), realisations)),
            np.zeros((periods, nodes + pits, attributes + 1, realisations)),
            np.tile(problem.flowsheet.opening, (periods + 1, 1, 1, 1)),
            np.zeros(periods),
            np.zeros((periods, len(problem.place_limits) * realisations)),
        )
        for _ in range(2)
    )
    return ComplexFlow(
        new_compiled_complex(problem),
        problem.content,
        problem.cluster_of,
        problem.accepts[kind_of_cluster],
        np.ascontiguousarray(problem.haulage[:, pit_of_cluster]),
        nodes + pit_of_cluster.astype(np.int64) if pits else np.zeros(0, np.int64),
        trial,
        committed,
        by_cluster=np.zeros((periods, clusters, attributes, realisations)),
        old_period=np.zeros(problem.n_blocks, np.int32),
        new_period=np.zeros(problem.n_blocks, np.int32),
        status=Status.new(cluster=NONE),
        random=np.zeros(1, np.uint64),
    )


@inline
def perturb_policy(flow: ComplexFlow, t: int, cluster: int) -> None:
    """As a trial, send a cluster in period t to any other node that accepts it, at random."""
    current = flow.trial.node[t, cluster]
    alternatives = 0
    chosen = current
    for node in range(flow.accepts.shape[1]):
        if flow.accepts[cluster, node] and node != current:
            # The n-th alternative is taken with probability 1 / n, so all are equally likely.
            alternatives += 1
            chosen = node if uniform(flow.random) * alternatives < 1 else chosen
    send_cluster(flow, t, cluster, chosen)


@inline
def send_cluster(flow: ComplexFlow, t: int, cluster: int, node: int) -> None:
    """As a trial, send a cluster to this node in period t. A trial can move only one cluster."""
    _deliver_cluster(flow, t, cluster, -1.0)
    flow.trial.node[t, cluster] = node
    flow.status.cluster = cluster
    _deliver_cluster(flow, t, cluster, 1.0)


@inline
def perturb_stream(flow: ComplexFlow, t: int) -> None:
    """As a trial, add a normally distributed step to one random share of period t.

    The shares of the arc's node are then scaled, so that they sum to 1 for a processor, and to at
    most 1 for a stockpile.
    """
    flowsheet, shares, rng = flow.compiled.flowsheet, flow.trial.shares[t], flow.random
    if len(shares) == 0:
        return
    arc = integer_below(rng, len(shares))
    s = integer_below(rng, shares.shape[1])
    node = 0
    while flowsheet.first_stream[node + 1] <= arc:
        node += 1
    # The Box-Muller transform turns two uniform numbers into a standard normal one.
    step = np.sqrt(-2 * np.log(1 - uniform(rng))) * np.cos(2 * np.pi * uniform(rng))
    shares[arc, s] = min(max(shares[arc, s] + SHARE_STEP * step, 0.0), 1.0)
    total = 0.0
    for other in range(flowsheet.first_stream[node], flowsheet.first_stream[node + 1]):
        total += shares[other, s]
    if total == 0 and not flowsheet.is_stockpile[node]:
        shares[arc, s] = 1.0
    elif total > 1 or not flowsheet.is_stockpile[node]:
        for other in range(flowsheet.first_stream[node], flowsheet.first_stream[node + 1]):
            shares[other, s] /= total


@inline
def _deliver_block(flow: ComplexFlow, block: Index, t: int, sign: float) -> None:
    """Add a block to the trial's deliveries in period t (`sign` 1), or take it out (`sign` -1)."""
    if t < len(flow.trial.node):
        content, delivered = flow.content[block], flow.trial.delivered[t]
        for s in range(content.shape[1]):
            cluster = np.uint32(flow.cluster_of[block, s])
            node = np.uint32(flow.trial.node[t, cluster])
            for a in range(len(content)):
                delivered[node, a, s] += sign * content[a, s]
            delivered[node, len(content), s] += (
                sign * content[TONNES, s] * flow.haulage[t, cluster, node]
            )
        for a in range(len(content) if len(flow.pit_node) else 0):
            add_row(delivered[flow.pit_node[flow.cluster_of[block, 0]], a], sign, content[a])


@inline
def _deliver_cluster(flow: ComplexFlow, t: int, cluster: int, sign: float) -> None:
    """Add what period t mines of a cluster to the trial's deliveries, or subtract it (sign -1)."""
    content, node = flow.by_cluster[t, cluster], flow.trial.node[t, cluster]
    delivered = flow.trial.delivered[t, node]
    for a in range(len(content)):
        add_row(delivered[a], sign, content[a])
    add_row(delivered[len(content)], sign * flow.haulage[t, cluster, node], content[TONNES])


@inline
def _add_to_clusters(flow: ComplexFlow, block: int, t: int, sign: float) -> None:
    """Add a block to `by_cluster` in period t, or take it out (`sign` -1)."""
    if t < len(flow.by_cluster):
        content = flow.content[block]
        for s in range(content.shape[1]):
            for a in range(len(content)):
                flow.by_cluster[t, flow.cluster_of[block, s], a, s] += sign * content[a, s]


@inline
def _copy_array(target: Floats, source: Floats) -> None:
    for i in range(target.size):
        target.flat[i] = source.flat[i]


@kernel
def sum_by_cluster(flow: ComplexFlow, period_of: Ints) -> None:
    """Add every mined block of a schedule [N] to `by_cluster`, which the caller has set to zero."""
    for block, t in enumerate(period_of):
        _add_to_clusters(flow, block, t, 1.0)


@kernel
def _value_all_periods(flow: ComplexFlow) -> None:
    """Find all deliveries and values from `by_cluster` and the trial's policy, and commit them."""
    periods, clusters = flow.trial.node.shape
    for i in range(flow.trial.delivered.size):
        flow.trial.delivered.flat[i] = 0.0
    for t in range(periods):
        for cluster in range(clusters):
            _deliver_cluster(flow, t, cluster, 1.0)
            content = flow.by_cluster[t, cluster]
            for a in range(len(content) if len(flow.pit_node) else 0):
                add_row(flow.trial.delivered[t, flow.pit_node[cluster], a], 1.0, content[a])
    flow.network_gain(0, periods)
    flow.settle(flow.old_period[:0], 0, periods, True)  # The empty slice lists no blocks.
