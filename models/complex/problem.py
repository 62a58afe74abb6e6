"""The mining complex of Goodfellow and Dimitrakopoulos, and the exact value of a plan for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pitwise.data.arrays import Bools, Floats, Ints
from pitwise.models.complex.network import TONNES, Network, Trace, trace
from pitwise.models.complex.policy import Clusters, Policy
from pitwise.models.problem import Plan, Problem
from pitwise.models.resources import Limit, typical
from pitwise.models.routing.problem import RoutedProblem


class Measure(IntEnum):
    HELD = 0
    """An attribute of a processor's feed or a stockpile's closing stock."""
    PRODUCT = 1
    GRADE = 2
    """Of what is held."""


class Target(NamedTuple):
    limit: Limit
    node: int
    measure: Measure
    attribute: int


@dataclass(frozen=True)
class ComplexProblem(Problem):
    """`cash` and `resources` hold only the mines' own costs and limits."""

    network: Network
    nodes: tuple[str, ...]
    targets: tuple[Target, ...]
    content: Floats
    """[N, A, S]"""
    grades: Floats
    """[N, S, M]"""
    kind: Ints
    """[N, S] As in `Clusters`."""
    accepts: Bools
    """[kinds, V]"""
    haulage: Floats
    """[T, kinds, V] The cost of hauling a tonne from its mine, and any rise in the mining cost."""
    clusters: Clusters

    @cached_property
    def cluster_of(self) -> Ints:
        """[N, S]"""
        return self.clusters.assign(self.kind, self.grades)

    @cached_property
    def linear(self) -> RoutedProblem:
        from pitwise.models.complex.linear import linear_relaxation

        return linear_relaxation(self)

    @property
    def worth(self) -> Floats:
        return self.linear.worth

    @cached_property
    def sized_limits(self) -> list[tuple[Limit, float]]:
        """A grade limit's cost is for a tonne and a unit of grade, and so is its size."""
        sized = list(self.as_loads().sized_limits)
        for limit, _, measure, attribute in self.targets:
            size = typical(self.content[:, attribute])
            if measure == Measure.GRADE:
                size /= self.network.metal_in_a_tonne[attribute - 1]
            sized.append((limit, size))
        return sized

    def greatest_worth(self) -> Floats:
        from pitwise.models.complex.linear import unseen_worth

        return self.linear.greatest_worth() + unseen_worth(self) @ self.probability

    def bulk(self) -> Floats:
        return self.linear.bulk()

    def destination_of(self, plan: Plan) -> Ints:
        """[N, S] The node that each block goes to."""
        assert plan.policy is not None
        own = plan.policy.clusters == self.clusters
        cluster_of = self.cluster_of if own else plan.policy.clusters.assign(self.kind, self.grades)
        return plan.policy.node[np.minimum(plan.period_of, self.periods - 1)[:, None], cluster_of]

    def totals(self, period_of: Ints, group: Ints, groups: int, amounts: Floats) -> Floats:
        """[T, groups, ..., S] The amounts [N, ..., S] by period and by a group [N, S]."""
        realisations = len(self.probability)
        cell = (period_of[:, None] * groups + group.astype(np.int64)) * realisations + np.arange(
            realisations
        )
        shape = self.periods + 1, groups, realisations
        sums = [
            np.bincount(cell.ravel(), a.ravel(), np.prod(shape)) for a in amounts.swapaxes(0, 1)
        ]
        return np.stack([total.reshape(shape)[:-1] for total in sums], axis=2)

    def trace(self, plan: Plan) -> Trace:
        assert plan.policy is not None
        sent_to, period = self.destination_of(plan), np.minimum(plan.period_of, self.periods - 1)
        hauled = self.content[:, TONNES] * self.haulage[period[:, None], self.kind, sent_to]
        amounts = np.concatenate([self.content, hauled[:, None]], axis=1)
        delivered = self.totals(plan.period_of, sent_to, len(self.nodes), amounts)
        traced = trace(self.network, delivered[:, :, :-1], plan.policy.shares)
        return traced._replace(cash=traced.cash - delivered[:, :, -1].sum(axis=1))

    def measured(self, target: Target, traced: Trace) -> tuple[Limit, Floats]:
        limit, node, measure, attribute = target
        held = traced.held[:, node]
        if measure == Measure.GRADE:
            return replace(limit, tonnes=held[:, TONNES]), self.network.grades(held)[
                :, attribute - 1
            ]
        return limit, (held if measure == Measure.HELD else traced.product[:, node])[:, attribute]

    def flows(self, plan: Plan) -> tuple[Floats, list[tuple[Limit, Floats]]]:
        (cash, loads), traced = super().flows(plan), self.trace(plan)
        return cash + traced.cash, loads + [
            self.measured(target, traced) for target in self.targets
        ]

    def broken_rules(self, plan: Plan) -> list[str]:
        broken = super().broken_rules(plan)
        if policy := plan.policy:
            for t, c in np.argwhere(~self.accepts[policy.clusters.kind, policy.node]):
                node = self.nodes[policy.node[t, c]]
                broken.append(f"policy: {node} does not accept cluster {c}, in period {t + 1}")
        return broken

    def empty_plan(self) -> Plan:
        """Nothing is mined. Each cluster is bound for a processor, if any accepts it."""
        choice = self.accepts[self.clusters.kind] * (2 - self.network.stores)
        node = np.tile(choice.argmax(axis=1), (self.periods, 1))
        shares = np.ones((self.periods, len(self.network.target), len(self.probability)))
        policy = Policy(self.clusters, node, self.network.normalised(shares))
        return replace(super().empty_plan(), policy=policy)

    def with_limits(self, change: Callable[[Limit], Limit]) -> Self:
        targets = tuple(target._replace(limit=change(target.limit)) for target in self.targets)
        return replace(super().with_limits(change), targets=targets)

    def among(self, blocks: Ints) -> Self:
        own = {name: getattr(self, name)[blocks] for name in ("content", "grades", "kind")}
        return replace(super().among(blocks), **own)
