"""Small parts of a schedule for a MIP to re-solve.

A neighbourhood is a key [T, N] on the "mined by" nodes. Zero fixes a node, and the nodes of a
period that share a positive key change together.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import kernel
from pitwise.heuristics.auto.anneal import face_energy
from pitwise.heuristics.auto.sweep import MAX_CONE
from pitwise.heuristics.state import COUNT, State, new_state, rollback, shift_cone
from pitwise.models.bounds.decomposition import node_weights
from pitwise.models.problem import Plan, Problem


def differences(problem: Problem, plans: Sequence[Plan], faces: slice) -> Ints:
    """The connected pieces in which the plans disagree on these faces, and in the same way."""
    key, (block, needs) = (
        np.zeros((problem.periods, problem.n_blocks), np.int32),
        problem.precedence.arcs(),
    )
    for t in range(problem.periods)[faces]:
        votes = np.sum([(plan.period_of <= t) << i for i, plan in enumerate(plans)], axis=0)
        disputed = (votes > 0) & (votes < 2 ** len(plans) - 1)
        joined = disputed[block] & (votes[block] == votes[needs])
        graph = sparse.coo_array(
            (joined[joined], (block[joined], needs[joined])), (len(votes),) * 2
        )
        piece = connected_components(graph, directed=False)[1]
        key[t, disputed] = 1 + np.unique(piece[disputed], return_inverse=True)[1]
    return key


def cheapest_nodes(problem: Problem, prices: Floats, plan: Plan, size: int, faces: slice) -> Ints:
    """The nodes of these faces whose cones lose least, at the LP's prices, by crossing them."""
    weight = node_weights(problem.linear.profit(prices)) / face_energy(problem)[:, None]
    loss, free = np.full(weight.shape, np.inf), np.zeros(weight.shape, bool)
    state = new_state(problem.bare(problem.periods), Plan(plan.period_of))
    _price_cones(state, weight, *faces.indices(problem.periods)[:2], loss)
    free[faces].flat[np.argsort(loss[faces], axis=None, kind="stable")[:size]] = True
    return np.cumsum(free, axis=1) * free


@kernel
def _price_cones(state: State, weight: Floats, first: int, stop: int, loss: Floats) -> None:
    for block in range(len(state.period_of)):
        for later in range(2):
            face = state.committed[block] - 1 + later
            if first <= face < stop and shift_cone(state, block, face + later, MAX_CONE):
                cone = state.moved[: state.trial[COUNT]]
                total = 0.0
                for member in cone:
                    total += weight[face, member]
                for member in cone:
                    loss[face, member] = min(loss[face, member], abs(total))
            rollback(state)
