"""The mining complex of Goodfellow and Dimitrakopoulos (2016), as arrays.

A plan makes three decisions. It gives each block a period. Its policy sends each cluster of similar
blocks to one place (a stockpile, plant or dump) in each period. In each period and realisation of
the orebody, it also sets the share of a stock or of a plant's product that each stream carries to
another place. Only the shares may differ between realisations. Cash and limits are counted on the
blends at the places. `pyomo_complex.py` states the equations.

Shapes use N blocks, S realisations, T periods, V places, E streams and A amounts. An amount is
something that adds up in a mix, such as tonnes or a metal, and B = A - 1 leaves out the tonnes. The
paper calls places nodes, streams arcs, and amounts primary attributes. Its hereditary attributes
are formulas of a place's totals, and need not add up.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.network.accounts import Account, BlockAmount, Flow, delivered
from pitwise.data.network.cash_lines import CashLine, Heading
from pitwise.data.schedules.streams import Arcs
from pitwise.data.schema.presets import Routing
from pitwise.models.complex.flowsheet import DELIVERED, ENTERING, MADE, TONNES, Flowsheet
from pitwise.models.complex.hereditary.attribute import PricedAttribute
from pitwise.models.complex.policy import Clusters, Policy
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.network.limits import Limit, typical_magnitude
from pitwise.models.network.network import AccountLimit, Network, Place, RockAmounts, Routes


class PlaceLimit(NamedTuple):
    """A limit at places of the complex, with what it counts there in each period.

    It usually counts, over its places, the sum of

        factor * (the amount with index `counted_index`) - grade * tonnes

    It may count one hereditary attribute instead. This is the network's `AccountLimit` with indices
    in place of accounts. A limit on what is mined is a `Resource`, and is not among these.
    """

    limit: Limit
    places: tuple[int, ...]
    """The indices of the places that are counted. Only an entry of a case's `limits` table can have
    several. A limit on a pit's hereditary attribute has the index of that pit, after the places."""
    of_product: bool
    """Whether a plant's product is counted. If not, the feed or the closing stock is counted."""
    counted_index: int
    """An index among the A amounts, or among the hereditary attributes if `is_hereditary`."""
    factor: float
    """The coefficient of the amount. In a limit on a grade, it turns metal into tonnes x grade."""
    grade: float
    """In a limit on a blend's grade, the grade that the limit names. Otherwise it is zero."""
    is_hereditary: bool = False

    def in_blocks(self, content: Floats) -> Floats:
        """[N, S] Each block's factor x amount - grade x tonnes, from its `content` [N, A, S].

        This has no meaning for a limit on a hereditary attribute.
        """
        return self.factor * content[:, self.counted_index] - self.grade * content[:, TONNES]


@dataclass(frozen=True)
class MiningComplex(Problem):
    """A scheduling problem with a network of places after the pits.

    The inherited `cash` and `resources` hold only the costs and limits of the mining itself.
    """

    places: Mapping[str, Place]
    """The V places by name, in an order in which each comes after all that feed it."""
    pit_names: tuple[str, ...]
    """The names of the pits. Where a pit has a hereditary attribute, pit p has the index V + p."""
    carried_amounts: tuple[BlockAmount, ...]
    """The A amounts that are followed through the network: tonnes, the metals, then any others."""
    flowsheet: Flowsheet
    """The places and streams as arrays, with their recoveries, prices and costs."""
    place_limits: tuple[PlaceLimit, ...]
    """The limits at the places."""
    hereditary: tuple[PricedAttribute, ...]
    """The hereditary attributes of all the places, and then those of the pits."""
    content: Floats
    """[N, A, S] How much of each amount each block holds."""
    grades: Floats
    """[N, S, B] The coordinates by which blocks are clustered: each metal's grade, and then each
    other amount per tonne."""
    kind: Ints
    """[N, S] Each block's kind, which stands for its mine, its material and the acceptance tests
    that it passes. A cluster holds blocks of one kind."""
    accepts: Bools
    """[kinds, V] Whether each place accepts each kind of block from the pits."""
    pit_of_kind: Ints
    """[kinds] The index of the pit that each kind of block lies in."""
    haulage: Floats
    """[T, pits, V] The cost of hauling a tonne from each pit to each place, plus any change in the
    cost of mining a tonne since the first period."""
    clusters: Clusters
    """The clusters that new policies use. A plan's policy may have other clusters."""
    routing: Routing = field(default=Routing.BY_CLUSTER, kw_only=True)

    @property
    def place_names(self) -> tuple[str, ...]:
        """The names of the V places."""
        return tuple(self.places)

    @property
    def grade_names(self) -> tuple[str, ...]:
        """The names of the B coordinates of `grades`."""
        return tuple(amount.name for amount in self.carried_amounts[1:])

    @cached_property
    def is_signed(self) -> Bools:
        """[A] Whether each amount is ever negative, as one that a formula gives may be."""
        in_blocks = np.any(self.content < 0, axis=(0, 2))
        in_opening_stock = np.any(self.flowsheet.opening < 0, axis=(0, 2))
        return in_blocks | in_opening_stock

    @cached_property
    def cluster_of(self) -> Ints:
        """[N, S] The index among `clusters` of each block's cluster."""
        return self.clusters.assign(self.kind, self.grades)

    @cached_property
    def limits_with_typical_amounts(self) -> list[tuple[Limit, float]]:
        """The limits on mining and then those at places, each with what a typical block adds."""
        at_places = [
            (place_limit.limit, self.size_of(place_limit)) for place_limit in self.place_limits
        ]
        return [*self.without_choices().limits_with_typical_amounts, *at_places]

    def size_of(self, place_limit: PlaceLimit) -> float:
        """What a typical block adds to the load of this limit."""
        if place_limit.is_hereditary:
            return self.hereditary[place_limit.counted_index].size
        return typical_magnitude(place_limit.in_blocks(self.content))

    @property
    def streams(self) -> Arcs:
        """The places' names, with the indices of the source and the target of each stream."""
        source = np.repeat(np.arange(len(self.place_names)), np.diff(self.flowsheet.first_stream))
        return Arcs(self.place_names, source, self.flowsheet.target)

    def destination_of(self, plan: Plan) -> Ints:
        """[N, S] The index of the place to which the plan's policy sends each block.

        A block that is not mined gets the place that it would have in the last period.
        """
        policy = Policy.of(plan)
        has_same_clusters = policy.clusters == self.clusters
        cluster_of = (
            self.cluster_of if has_same_clusters else policy.clusters.assign(self.kind, self.grades)
        )
        return policy.node[np.minimum(plan.period_of, self.periods - 1)[:, None], cluster_of]

    def routes(self, plan: Plan) -> Routes:
        return self.routes_of(self.destination_of(plan), Policy.of(plan).shares)

    def routes_of(self, sent_to: Ints, shares: Floats) -> Routes:
        """The ledger's routes for these destinations [N, S] and streams' shares [T, E, S]."""
        by_stream = zip(self.array_network.streams, shares.swapaxes(0, 1), strict=True)
        return Routes(sent_to, self.place_names, dict(by_stream))

    @cached_property
    def array_network(self) -> Network:
        """These arrays as a `Network`, whose ledger scores a plan.

        It is the network of the mining alone, with the places, their cash and their limits added.
        """
        mining = self.without_choices().array_network
        names = self.place_names
        index_of = {amount: a for a, amount in enumerate(self.carried_amounts)}
        rock = RockAmounts(
            lambda key: (
                self.content[:, index_of[key]] if key in index_of else mining.rock.in_blocks(key)
            ),
            lambda stockpile, amount: self.flowsheet.opening[
                names.index(stockpile), index_of[amount]
            ],
            pit_of=self.pit_of_kind[self.kind[:, 0]],
        )
        rates = ((account, rate) for account, rate in self._rates() if rate.any())
        return replace(
            mining,
            rock=rock,
            lines=(*mining.lines, *(CashLine(Heading.BLOCK_VALUES, *line) for line in rates)),
            account_limits=(*mining.account_limits, *map(self._on_accounts, self.place_limits)),
            places=self.places,
            pits=self.pit_names,
            attributes={
                (self.account_of(attribute).place or "", attribute.name): attribute
                for attribute in self.hereditary
            },
        )

    def account_of(self, attribute: PricedAttribute) -> Account:
        """The account in which the ledger holds a hereditary attribute's value."""
        place = (*self.places, *self.pit_names)[attribute.place]
        return Account(attribute.name, Flow.ATTRIBUTE, place)

    def _rates(self) -> Iterator[tuple[Account, Floats]]:
        """Yield each account that has cash beyond the mining, with its rate [T, S or 1].

        An account is one amount counted at one point of the network.
        """
        flowsheet = self.flowsheet
        tonnes = self.carried_amounts[TONNES]
        for v, (name, place) in enumerate(self.places.items()):
            for p, pit in enumerate(self.pit_names):
                yield Account(tonnes, Flow.MINED, pit, to=name), -self.haulage[:, p, v, None]
            entering, leaving = (
                (Flow.STOCKED, Flow.RECLAIMED) if place.is_stockpile else (Flow.FEED, Flow.PRODUCT)
            )
            for a, amount in enumerate(self.carried_amounts):
                yield delivered(amount, name), flowsheet.rate[:, DELIVERED, v, a]
                yield Account(amount, entering, name), flowsheet.rate[:, ENTERING, v, a]
                yield Account(amount, leaving, name), flowsheet.rate[:, MADE, v, a]
                for stream, target in zip(flowsheet.streams_from(v), place.feeds, strict=True):
                    yield (
                        Account(amount, leaving, name, target),
                        flowsheet.stream_rate[:, stream, a],
                    )
        for attribute in self.hereditary:
            yield self.account_of(attribute), attribute.price[:, None]

    def _on_accounts(self, place_limit: PlaceLimit) -> AccountLimit:
        """The same limit, stated on the accounts of `array_network`."""
        if place_limit.is_hereditary:
            account = self.account_of(self.hereditary[place_limit.counted_index])
            return AccountLimit(place_limit.limit, ((1.0, account),))
        terms = []
        for name in (self.place_names[v] for v in place_limit.places):
            flow = Flow.PRODUCT if place_limit.of_product else self.places[name].counted_flow
            for factor, a in (
                (place_limit.factor, place_limit.counted_index),
                (-place_limit.grade, TONNES),
            ):
                if factor:
                    terms.append((factor, Account(self.carried_amounts[a], flow, name)))
        return AccountLimit(place_limit.limit, tuple(terms))

    def broken_rules(self, plan: Plan) -> list[str]:
        """The schedule's violations, and each cluster that is sent where it is not accepted."""
        broken = super().broken_rules(plan)
        if isinstance(policy := plan.routing, Policy):
            for t, c in np.argwhere(~self.accepts[policy.clusters.kind, policy.node]):
                name = self.place_names[policy.node[t, c]]
                broken.append(f"policy: {name} does not accept cluster {c}, in period {t + 1}")
        return broken

    def empty_plan(self) -> Plan:
        """A plan that mines only what must be mined, with a valid policy.

        Each cluster goes to the first plant or dump that accepts it, or failing that to a
        stockpile. The streams that leave a place have equal shares.
        """
        preference = self.accepts[self.clusters.kind] * (2 - self.flowsheet.is_stockpile)
        sent_to = np.tile(preference.argmax(axis=1), (self.periods, 1))
        shares = np.ones((self.periods, len(self.flowsheet.target), len(self.probability)))
        policy = Policy(self.clusters, sent_to, self.flowsheet.normalise_shares(shares))
        return super().empty_plan().routed_by(policy)

    def with_limits(self, change: Callable[[Limit], Limit]) -> Self:
        changed = tuple(old._replace(limit=change(old.limit)) for old in self.place_limits)
        return replace(super().with_limits(change), place_limits=changed)

    def subset(self, blocks: Ints) -> Self:
        by_block = {name: getattr(self, name)[blocks] for name in ("content", "grades", "kind")}
        return replace(super().subset(blocks), **by_block)
