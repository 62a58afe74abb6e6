"""Improving a complex's policy and streams while its schedule stays as it is."""

from dataclasses import replace

import numpy as np

from pitwise.data.compiled import inline, kernel
from pitwise.heuristics.complex.streams import Streams, perturb_stream, send_cluster
from pitwise.heuristics.routing.rerouting import optimised
from pitwise.heuristics.state import new_state, plan_of
from pitwise.models.complex.network import TONNES
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.problem import Plan

STREAM_TRIES = 40
"""For each share of a period."""


def first_policy(problem: ComplexProblem, plan: Plan) -> Plan:
    """Each cluster goes where the linearised case sends most of its tonnes in that period."""
    routed = optimised(problem.linear, Plan(plan.period_of))
    return tuned(problem, by_majority(problem, routed), top_up=True)


def by_majority(problem: ComplexProblem, plan: Plan) -> Plan:
    """A plan that routes blocks, as one that sends each cluster where most of its tonnes went."""
    sent_to = plan.share
    tonnes = np.stack(
        [problem.content[:, TONNES] * sent_to(v) for v in range(len(problem.nodes))], 1
    )
    votes = problem.totals(
        plan.period_of, problem.cluster_of, len(problem.clusters.kind), tonnes
    ).sum(axis=3)
    usual = votes.sum(axis=0) / (1 + votes.sum(axis=(0, 2)))[:, None]
    allowed = problem.accepts[problem.clusters.kind]
    node = np.where(allowed, votes + usual, -1).argmax(axis=2)
    blank = problem.empty_plan().policy
    assert blank is not None
    return Plan(plan.period_of, policy=replace(blank, node=node))


def tuned(problem: ComplexProblem, plan: Plan, top_up: bool = False) -> Plan:
    """A local optimum of the policy, and then better shares unless stockpiles just `top_up`."""
    state = new_state(problem, plan)
    streams: Streams = state.flow
    streams.top_up(top_up)
    for _ in range(10):
        gains = [tune_policy(streams, t) for t in range(problem.periods)]
        gains += [tune_streams(streams, t) for t in range(0 if top_up else problem.periods)]
        if sum(gains) <= 1e-6 * np.abs(streams.committed.value[:, 0]).sum():
            break
    return plan_of(problem, state)


@kernel
def tune_policy(streams: Streams, t: int) -> float:
    """Try each cluster at each node, and keep what gains. Returns the gain."""
    total = 0.0
    for cluster in range(len(streams.accepts)):
        for node in range(streams.accepts.shape[1]):
            if streams.accepts[cluster, node] and node != streams.trial.node[t, cluster]:
                send_cluster(streams, t, cluster, node)
                total += _keep_if_better(streams, t)
    return total


@kernel
def tune_streams(streams: Streams, t: int) -> float:
    """Try random steps in the period's shares, and keep what gains. Returns the gain."""
    total, shares = 0.0, streams.trial.shares[t]
    for _ in range(STREAM_TRIES * shares.size):
        perturb_stream(streams, t)
        total += _keep_if_better(streams, t)
    return total


@inline
def _keep_if_better(streams: Streams, t: int) -> float:
    gain = streams.downstream_gain(t, t)
    better = gain > streams.works.noise
    streams.settle(streams.periods[0, :0], t, t, better)
    return gain if better else 0.0


def with_new_streams(problem: ComplexProblem, plan: Plan) -> Plan:
    """The plan's schedule and policy, with shares chosen for this problem's realisations."""
    blank = problem.empty_plan().policy
    assert plan.policy is not None
    assert blank is not None
    state = new_state(problem, replace(plan, policy=replace(plan.policy, shares=blank.shares)))
    streams: Streams = state.flow
    streams.top_up(True)
    streams.top_up(False)
    for t in range(problem.periods):
        tune_streams(streams, t)
    return plan_of(problem, state)
