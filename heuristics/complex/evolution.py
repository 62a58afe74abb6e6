"""An evolutionary search of a mining complex that has only a few blocks.

In so small a complex, every move changes a period wholesale, and annealing stalls. This search
keeps the best plans of many different schedules and routings, and makes each child by several
random mutations of one parent. Plans are only ever ranked, first by how far they miss the hard
limits and then by their objective, so the sizes of prices and penalties do not matter.

A plan has three parts. The schedule gives each block a period. The policy sends each cluster of
similar blocks to a node (a stockpile or a processor) in each period. The shares split each node's
output among its arcs to other nodes. Shapes use P plans, N blocks, T periods, C clusters, E arcs
and S geological realisations. Period T means "not mined".
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.order.precedence import NONE
from pitwise.models.complex.policy import Policy
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.core.plan import Plan
from pitwise.models.network.ledger import Ledger
from pitwise.models.solver.deadline import Deadline

MAX_SMALL_SIZE = 300
"""A complex is small if its blocks times its periods times its realisations are at most this."""
CHILDREN = 1000
"""Each generation makes this many children."""
SURVIVORS = 150
"""A generation keeps the best plan of this many schedules. It also keeps the best plan of this many
combinations of a schedule with the blocks' destinations."""
PATIENCE = 40
"""The search stops after this many generations in a row without a better plan."""
MAX_GENERATIONS = 400
MAX_MUTATIONS = 6
"""A child differs from its parent by at most this many mutations."""
ANOTHER_MUTATION = 0.6
"""After each mutation, a child gets another with this probability."""


class Plans(NamedTuple):
    """Several plans, stacked along the first axis of each array."""

    period_of: Ints
    """[P, N] The period of each block."""
    node: Ints
    """[P, T, C] The policy, which is the node that takes each cluster in each period."""
    shares: Floats
    """[P, T, E, S] The share of its node's output that each arc carries."""

    def select(self, rows: Ints) -> "Plans":
        """Return copies of the plans in these rows."""
        return Plans._make(field[rows] for field in self)

    def sent_to(self, problem: ComplexProblem) -> Ints:
        """[P, N, S] The node that takes each block, with unmined blocks put in the last period."""
        period = np.minimum(self.period_of, problem.periods - 1)[:, :, None]
        return self.node[np.arange(len(period))[:, None, None], period, problem.cluster_of]


def is_small(problem: ComplexProblem) -> bool:
    """Whether a complex is small enough for this search."""
    return problem.cash.size * problem.periods <= MAX_SMALL_SIZE


def evolutionary_search(
    problem: ComplexProblem,
    plan: Plan,
    rng: np.random.Generator,
    deadline: Deadline,
    keep_periods: bool = False,
) -> Plan:
    """Search from a plan, and return a plan that ranks no lower.

    If `keep_periods`, only the policy and the shares may change.
    """
    policy = Policy.of(plan)
    mutator = Mutator(problem, rng, keep_periods)
    stalled = 0
    # The parents are always in order of rank, with the best plan first.
    parents = Plans(plan.period_of[None], policy.node[None], policy.shares[None])
    miss, objective = _misses_and_objectives(problem, parents)
    for _ in range(MAX_GENERATIONS):
        if stalled == PATIENCE or deadline.expired:
            break
        best_miss, best_objective = miss[0], objective[0]
        # Each child's parent has a log-uniform rank, which favours the best parents.
        ranks = ((len(miss) + 1) ** rng.random(CHILDREN)).astype(int) - 1
        children = mutator.mutate(parents.select(ranks))
        candidates = Plans._make(map(np.concatenate, zip(children, parents, strict=True)))
        miss, objective = np.hstack([_misses_and_objectives(problem, children), (miss, objective)])
        order = np.lexsort((-objective, miss))
        # Of the plans with the same hash, only the best survives, which keeps the parents varied.
        surviving_ranks = [
            np.sort(np.unique(hashes[order], return_index=True)[1])[:SURVIVORS]
            for hashes in mutator.hashes(candidates)
        ]
        kept = order[np.union1d(*surviving_ranks)]
        parents, miss, objective = candidates.select(kept), miss[kept], objective[kept]
        misses_less = miss[0] < best_miss * (1 - 1e-9)
        improved = misses_less or objective[0] > best_objective + 1e-10 * abs(best_objective)
        stalled = 0 if improved else stalled + 1
    period_of, node, shares = (field[0] for field in parents)
    return Plan(period_of, Policy(problem.clusters, node, shares))


class Mutator:
    """The random mutations of plans. Each mutation changes some `rows` of the plans in place."""

    def __init__(self, problem: ComplexProblem, rng: np.random.Generator, keep_periods: bool):
        self.problem = problem
        self.rng = rng
        # The graph may have extra nodes after the blocks, which express the order of the phases.
        graph = problem.precedence.with_gates()
        needs = np.eye(graph.n_blocks, dtype=bool)
        needs[graph.arcs()] = True
        for _ in range(graph.n_blocks.bit_length()):  # Squaring gives the transitive closure.
            needs = needs @ needs
        self._needs = needs[: problem.n_blocks, : problem.n_blocks]
        """[N, N] Whether the row's block can be mined only with or after the column's block."""
        self._mutations = [self._redirect_cluster]
        if not keep_periods:
            self._mutations.append(self._move_cone)
        if len(problem.flowsheet.target):
            self._mutations += [self._set_share, self._step_shares]
        self._hash_weights = rng.integers(
            2**62, size=(problem.n_blocks, 1 + len(problem.probability))
        )
        """[N, 1 + S] A random weight for each block's period, and for each of its destinations."""

    def hashes(self, plans: Plans) -> tuple[Ints, Ints]:
        """Return a hash [P] of each schedule, and a hash [P] that covers its destinations too."""
        schedule_hash = plans.period_of @ self._hash_weights[:, 0]
        is_mined = plans.period_of < self.problem.periods
        destinations = (plans.sent_to(self.problem) + 1) * is_mined[..., None]
        destination_hash = np.einsum("pns,ns->p", destinations, self._hash_weights[:, 1:])
        return schedule_hash, schedule_hash + destination_hash

    def mutate(self, plans: Plans) -> Plans:
        """Give each plan one or more mutations, and return the plans that keep the timing rules."""
        rows = np.arange(len(plans.period_of))
        for _ in range(MAX_MUTATIONS):
            chosen = self.rng.integers(len(self._mutations), size=len(rows))
            for index, mutation in enumerate(self._mutations):
                mutation(plans, rows[chosen == index])
            rows = rows[self.rng.random(len(rows)) < ANOTHER_MUTATION]
        shares = plans.shares.reshape(
            len(plans.shares) * self.problem.periods, *plans.shares.shape[2:]
        )
        plans.shares[:] = self.problem.flowsheet.normalise_shares(shares).reshape(
            plans.shares.shape
        )
        return plans.select(np.flatnonzero(self._keeps_timing_rules(plans.period_of)))

    def _move_cone(self, plans: Plans, rows: Ints) -> None:
        """Move a random block to a random period, with all that precedence makes it take along.

        Half of the time, the block's clusters go to the same nodes in the new period as they did in
        the old period. Otherwise they go to random nodes.
        """
        problem = self.problem
        period_of = plans.period_of[rows]
        block = self.rng.integers(problem.n_blocks, size=len(rows))
        period = self.rng.integers(problem.periods + 1, size=(len(rows), 1), dtype=np.int32)
        # Predecessors that are later than the new period move, as do successors that are earlier.
        moves = np.where(period_of > period, self._needs[block], self._needs.T[block])
        plans.period_of[rows] = np.where(moves, period, period_of)

        old_period = np.minimum(period_of[np.arange(len(rows)), block, None], problem.periods - 1)
        new_period = np.minimum(period, problem.periods - 1)
        clusters = problem.cluster_of[block]
        plans.node[rows[:, None], new_period, clusters] = np.where(
            self.rng.random((len(rows), 1)) < 0.5,
            plans.node[rows[:, None], old_period, clusters],
            self._random_nodes(clusters),
        )

    def _redirect_cluster(self, plans: Plans, rows: Ints) -> None:
        """Send a cluster of a random mined block to a random node, in that block's period."""
        problem = self.problem
        period_of = plans.period_of[rows]
        block = (self.rng.random(period_of.shape) + (period_of < problem.periods)).argmax(axis=1)
        realisation = self.rng.integers(len(problem.probability), size=len(rows))
        period = np.minimum(plans.period_of[rows, block], problem.periods - 1)
        cluster = problem.cluster_of[block, realisation]
        plans.node[rows, period, cluster] = self._random_nodes(cluster)

    def _set_share(self, plans: Plans, rows: Ints) -> None:
        """Set one random share to a round value, most often 0 or 1."""
        entries = rows, *(self.rng.integers(n, size=len(rows)) for n in plans.shares.shape[1:])
        plans.shares[entries] = self.rng.choice([0, 0, 0.25, 0.5, 0.75, 1, 1], len(rows))

    def _step_shares(self, plans: Plans, rows: Ints) -> None:
        """Add a normally distributed step to about two shares, at a random scale from 1e-10 to 1.

        Steps of every size let the search close in on a limit, and steps in several shares at once
        let it move along that limit.
        """
        shape = plans.shares[rows].shape
        size = 1e-10 ** self.rng.random((len(rows), 1, 1, 1)) ** 2
        is_changed = self.rng.random(shape) < 2 / np.prod(shape[1:])
        plans.shares[rows] += size * is_changed * self.rng.normal(size=shape)

    def _random_nodes(self, clusters: Ints) -> Ints:
        """Return a random node that accepts each of these clusters."""
        accepts = self.problem.accepts[self.problem.clusters.kind[clusters]]
        return (accepts + self.rng.random(accepts.shape)).argmax(axis=-1)

    def _keeps_timing_rules(self, period_of: Ints) -> Bools:
        """[P] Whether each schedule keeps the blocks' time windows, and their waits.

        A block that has another block `over` it must wait for a later period than that block's.
        """
        rules = self.problem.rules
        is_mined = period_of < self.problem.periods
        has_not_waited = (rules.over != NONE) & (period_of[:, rules.over] >= period_of)
        is_early = is_mined & (has_not_waited | (period_of < rules.earliest))
        return ~(is_early | (period_of > rules.latest)).any(axis=1)


def _misses_and_objectives(problem: ComplexProblem, plans: Plans) -> tuple[Floats, Floats]:
    """Return each plan's total miss of the hard limits [P], and its objective [P].

    A miss is measured in typical blocks. Each period and realisation in which the formula of a
    hereditary attribute (a function of a node's totals) has no value adds 1 to it. One ledger
    totals all the plans at once, with them side by side as if they were more realisations.
    """
    count, realisations = len(plans.period_of), len(problem.probability)
    period_of = np.repeat(plans.period_of.T, realisations, axis=1)
    sent_to = plans.sent_to(problem).swapaxes(0, 1).reshape(period_of.shape)
    shares = np.moveaxis(plans.shares, 0, 2).reshape(*plans.shares.shape[1:3], count * realisations)
    network = problem.array_network.with_repeated_realisations(count)
    ledger = Ledger(network, period_of, problem.routes_of(sent_to, shares))

    miss, penalty = np.zeros((2, count * realisations))
    for (limit, load), (_, size) in zip(
        ledger.loads, problem.limits_with_typical_amounts, strict=True
    ):
        penalty += problem.risk_discount @ limit.penalty(load)
        miss += limit.total_hard_miss(load).sum(axis=0) / size
    for attribute in problem.hereditary:
        miss += np.isnan(ledger.total(problem.account_of(attribute))).sum(axis=0)
    by_plan = count, realisations
    earned = (np.tile(problem.weight, count) * ledger.cash).sum(axis=0).reshape(by_plan).sum(axis=1)
    expected_penalty = penalty.reshape(by_plan) @ problem.probability
    return miss.reshape(by_plan).sum(axis=1), earned - expected_penalty
