"""The scheduling problem in which a table of cut-offs decides where blocks and stock go.

The blocks, the cash and the limits are those of the same case without the rule, whose problem is
`without_rule`. Only the routing differs: a plan counts only if it holds a table together with the
destinations and shares that come of following it. Free routing could choose those too, so any upper
bound on free routing holds here.

Shapes use N blocks, T periods and S realisations of the deposit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.schema.presets import Routing
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.cutoffs.site import Site
from pitwise.models.cutoffs.table import FollowedTable
from pitwise.models.destinations.decisions import Destinations
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.network.limits import Limit
from pitwise.models.network.network import Network, Routes


@dataclass(frozen=True)
class CutoffProblem(Problem):
    """A problem that chooses the periods of the blocks, and a table of cut-offs."""

    compiled: Problem
    """The problem of the case's own model. The fields that it shares with this class may be out of
    date, so read `without_rule` in its place."""
    site: Site
    """What the rule needs to know of the blocks and the places."""
    routing: Routing = field(default=Routing.CUTOFFS, kw_only=True)

    @classmethod
    def of(cls, case: Case, network: Network, problem: Problem) -> Self:
        """Put the rule on a problem that was compiled from this case and network."""
        site = Site.of(case, network, list(problem.array_network.places))
        return cls(**problem.fields(), compiled=problem, site=site)

    @cached_property
    def without_rule(self) -> Problem:
        return replace(self.compiled, **self.fields())

    @property
    def linear(self) -> RoutedProblem:
        linear = self.without_rule.linear
        assert isinstance(linear, RoutedProblem)
        return linear

    @cached_property
    def place_limits(self) -> list[Limit]:
        """The R limits of the site's ledger, with the ranges and costs that this problem has."""
        limits = {limit.key: limit for limit, _ in self.limits_with_typical_amounts}
        stated = self.site.ledger.network.account_limits
        return [limits[limit.key] for limit, _, _ in stated]

    @property
    def limits_in_linear(self) -> list[int]:
        """For each limit at the destinations of `linear`, its index among the `place_limits`."""
        keys = [limit.key for limit in self.place_limits]
        return [keys.index(limit.key) for limit in self.linear.limits]

    @property
    def worth(self) -> Floats:
        return self.without_rule.worth

    def weighted_worth(self) -> Floats:
        return self.without_rule.weighted_worth()

    def greatest_worth(self) -> Floats:
        return self.without_rule.greatest_worth()

    def capacity_share(self) -> Floats:
        return self.without_rule.capacity_share()

    @cached_property
    def limits_with_typical_amounts(self) -> list[tuple[Limit, float]]:
        return self.without_rule.limits_with_typical_amounts

    @cached_property
    def array_network(self) -> Network:
        return self.without_rule.array_network

    def routes(self, plan: Plan) -> Routes:
        """Where the plan sends rock. The plan must have followed a table."""
        ledger, followed = self.site.ledger, FollowedTable.of(plan)
        shares = zip(ledger.network.streams, followed.shares.swapaxes(0, 1), strict=True)
        return Routes(followed.sent_to, ledger.names, dict(shares))

    def empty_plan(self) -> Plan:
        """The periods that mine only what they must. The plan has yet to follow a table."""
        return super().empty_plan().routed_by(Destinations(np.zeros(self.cash.shape, np.int8)))

    def with_limits(self, change: Callable[[Limit], Limit]) -> Self:
        changed = self.without_rule.with_limits(change)
        return replace(self, compiled=changed, resources=changed.resources)

    def subset(self, blocks: Ints) -> Self:
        compiled = self.without_rule.subset(blocks)
        return replace(self, **compiled.fields(), compiled=compiled, site=self.site.subset(blocks))
