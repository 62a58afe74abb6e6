"""The scheduling problem with a choice of destination for each block, in each realisation.

This is a two-stage stochastic program. The first stage is the schedule of the base class `Problem`,
in which z[i, t] is 1 if block i is mined in period t. The second stage knows the realisation s,
which is one simulation of the deposit. In it, y[i, d, s, t] is 1 if block i goes to destination d,
such as a plant or a dump. The base problem's objective gains the processing value

    Q(z) = max over y of  sum over i, d, s, t of weight[t, s] v[i, d, s, t] y[i, d, s, t]
                          - sum over t, r, s of penalty(L[t, r, s])

    subject to  sum over d of y[i, d, s, t] = z[i, t]
                L[t, r, s] = carried[t, r, s] + sum over i, d of a[i, d, r, s] y[i, d, s, t]

Here v is a block's value at a destination, and `weight` is the discount factor times the
probability, times any cash weight (such as the share of a dollar that is left after tax). L is the
load of limit r, to which a block adds the amount a, such as its tonnes or its metal. The penalty is
linear in any shortage below the limit's minimum and any surplus above its maximum, and is infinite
if that side is hard. A limit may also link periods, and L is then a weighted sum of such totals.

For the upper bound, a dual price pi replaces each penalty. If -shortage_cost <= pi <= surplus_cost,
then penalty(L) >= pi (L - b) for every L, where b is the maximum if pi > 0 and the minimum if
pi < 0. Nothing then ties the blocks together, so each takes its best destination:

    Q(z) <= sum over i, t of p[t, i] z[i, t] + sum over t, r, s of pi[t, r, s] (b - carried)

    p[t, i] = sum over s of max over d of
              (weight[t, s] v[i, d, s, t] - sum over r of pi[t, r, s] a[i, d, r, s])

The right side is linear in the schedule, and p is `processing_profit`.

Shapes use N blocks, T periods, S realisations, D destinations and R limits at the destinations. A
table of all limits has K columns: those of the limits on what is mined, and then R * S more.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.network.accounts import Account, delivered
from pitwise.data.network.cash_lines import CashLine, Heading
from pitwise.data.schema.presets import Routing
from pitwise.models.core.choices import UNUSED, Choices, value_at_dual_prices
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.limit_table import LimitTable, greatest_penalty_saving
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.core.resources import Resource, capacity_taken
from pitwise.models.destinations.decisions import Destinations, SplitBlocks
from pitwise.models.network.limits import Limit, stacked_period_weights, typical_magnitude
from pitwise.models.network.network import (
    AccountLimit,
    Network,
    Place,
    PlaceKind,
    RockAmounts,
    Routes,
)

HARD_COST_IN_BLOCK_VALUES = 1e4
"""In `elastic_limits`, missing a hard limit by a typical block's amount costs at least this many
times a typical block's value."""
HARD_COST_IN_SOFT_PENALTIES = 1e3
"""In `elastic_limits`, missing a hard limit by a typical block's amount also costs at least this
many times the largest penalty for such a miss of a soft limit."""

VALUE = "value"
"""In `array_network`, the key (VALUE, d) names the blocks' first-period values at destination d."""
AMOUNT = "amount"
"""In `array_network`, the key (AMOUNT, a) names amount a of `Choices.amount`."""

Weigh = Callable[[Floats], Floats]
"""A function that applies a cash weight to sums of money [..., S], each paid in a single period."""


def unweighted(cash: Floats) -> Floats:
    """The `Weigh` function that leaves money as it is."""
    return cash


@dataclass(frozen=True)
class RoutedProblem(Problem):
    """A scheduling problem that also routes each mined block to a destination.

    The inherited `cash` and `resources` hold only what does not depend on the destination, such as
    the mining cost and the mining capacity.
    """

    choices: Choices
    """What each block earns at each destination, and what it adds to the limits there."""
    limits: tuple[Limit, ...]
    """The R limits whose loads depend on the destinations."""
    destinations: tuple[str, ...]
    """The names of the D destinations."""
    carried: Floats | float = field(default=0.0, kw_only=True)
    """[T, R, S] The fixed loads that are there before any of a period's blocks. A search uses them
    to keep room for ore that is reclaimed from stockpiles."""

    routing: Routing = field(default=Routing.FREE, kw_only=True)

    def best_value(self, weigh: Weigh = unweighted) -> Floats:
        """[N, D, S] The most that a block earns at a destination in any period, undiscounted."""
        return weigh(self.choices.best_value())

    def weighted_worth(self) -> Floats:
        """[N] Each block's `worth`, with each sum of money at its most favourable cash weight."""
        if not self.has_cash_weights:
            return self.worth
        earned = self.best_value(self.at_best_cash_weight).max(axis=1)
        return super().weighted_worth() + earned @ self.probability

    @cached_property
    def without_destination_limits(self) -> Problem:
        """The problem of periods alone that is left if the destinations have no limits.

        Each block then earns its `best_value` at its best destination.
        """
        return self.without_choices(cash=self.cash + self.best_value().max(axis=1))

    @property
    def worth(self) -> Floats:
        """[N] Each block's expected undiscounted cash, if it goes to its best destination."""
        return self.without_destination_limits.value

    @cached_property
    def routed_limits(self) -> LimitTable:
        """The ranges and costs [T, R * S] of the destinations' limits, less the carried loads.

        Limit r in realisation s has column r * S + s.
        """
        realisations = len(self.probability)
        parts = [self.table_of(limit, realisations) for limit in self.limits]
        table = LimitTable.join(parts, self.periods)
        carried = self.carried_loads
        if self.links_routed_periods:
            carried = np.einsum("rtu,urs->trs", self.routed_period_weights, carried)
        carried = carried.reshape(table.lower.shape)
        return table._replace(lower=table.lower - carried, upper=table.upper - carried)

    @cached_property
    def routed_period_weights(self) -> Floats:
        """[R, T, T] The `period_weights` of the destinations' limits, or empty if none has any."""
        return stacked_period_weights(self.limits, self.periods)

    @property
    def links_routed_periods(self) -> bool:
        return len(self.routed_period_weights) > 0

    def on_period_totals(self, dual_prices: Floats) -> Floats:
        """[T, R, S] What the dual prices [T, R, S] charge for a unit of each period's own total.

        That is the period's own dual price, unless the limit links periods.
        """
        if not self.links_routed_periods:
            return dual_prices
        return np.einsum("rtu,trs->urs", self.routed_period_weights, dual_prices)

    @property
    def carried_loads(self) -> Floats:
        """[T, R, S] `carried` as a full array, even if it was given as one number."""
        return np.broadcast_to(
            self.carried, (self.periods, len(self.limits), len(self.probability))
        )

    @cached_property
    def all_limits(self) -> LimitTable:
        """The table [T, K] of the limits on what is mined, followed by `routed_limits`."""
        return LimitTable.join([self.block_limits, self.routed_limits], self.periods)

    @cached_property
    def typical_routed_amount(self) -> Floats:
        """[R] The size of what a typical block adds to each of the destinations' limits.

        If a limit counts different amounts at different destinations, one stands for them all.
        """
        sizes = [
            typical_magnitude(self.choices.amount[:, a])
            for a in range(self.choices.amount.shape[1])
        ]
        return np.array([sizes[a] for a in self.choices.uses.max(axis=0)])

    @cached_property
    def limits_with_typical_amounts(self) -> list[tuple[Limit, float]]:
        """Every limit, with what a typical block adds to it. The destinations' limits come last."""
        at_destinations = zip(self.limits, self.typical_routed_amount.tolist(), strict=True)
        return [*self.without_choices().limits_with_typical_amounts, *at_destinations]

    @cached_property
    def column_names(self) -> list[str]:
        """The name of the limit that each of the K columns belongs to."""
        at_destinations = [limit.name for limit in self.limits for _ in self.probability]
        return self.without_choices().column_names + at_destinations

    @cached_property
    def typical_amount(self) -> Floats:
        """[K] The size of what a typical block adds to the load of each column."""
        return np.append(
            self.without_destination_limits.typical_amount,
            np.repeat(self.typical_routed_amount, len(self.probability)),
        )

    @cached_property
    def column_probabilities(self) -> Floats:
        """[K] The probability of each column's realisation, or 1 if the column stands for all."""
        return np.append(
            self.without_destination_limits.column_probabilities,
            np.tile(self.probability, len(self.limits)),
        )

    @cached_property
    def dual_price_scale(self) -> Floats:
        """[T, R * S] The order of magnitude to expect of each destination limit's dual price.

        This is a typical block's value for each unit that it adds to the limit, discounted and
        weighted by probability.
        """
        typical_value = typical_magnitude(np.nan_to_num(self.choices.value[:, :, 0], neginf=0))
        return np.outer(
            self.discount, np.outer(typical_value / self.typical_routed_amount, self.probability)
        )

    @cached_property
    def elastic_limits(self) -> LimitTable:
        """`routed_limits` with a high but finite cost for missing a hard limit.

        Every schedule can then be routed at a finite cost, and the dual prices have finite ranges.
        """
        largest_soft_cost = np.outer(
            self.largest_penalty / self.typical_routed_amount, self.probability
        )
        hard_cost = np.maximum(
            HARD_COST_IN_BLOCK_VALUES * self.dual_price_scale,
            HARD_COST_IN_SOFT_PENALTIES * np.outer(self.risk_discount, largest_soft_cost),
        )
        limits = self.routed_limits
        return limits._replace(
            shortage_cost=np.where(np.isinf(limits.shortage_cost), hard_cost, limits.shortage_cost),
            surplus_cost=np.where(np.isinf(limits.surplus_cost), hard_cost, limits.surplus_cost),
        )

    def destination_dual_prices(self, dual_prices: Floats) -> Floats:
        """[T, R, S] The dual prices of the destinations' limits, out of those of all [T, K]."""
        return dual_prices[:, self.amounts.shape[1] :].reshape(self.carried_loads.shape)

    def period_processing_profit(self, t: int, dual_prices: Floats) -> Floats:
        """[N] The term p[t] of the module's bound, at period t's dual prices [R * S]."""
        return value_at_dual_prices(self.choices, t, self.weight[t], dual_prices)

    def processing_profit(self, dual_prices: Floats) -> Floats:
        """[T, N] What each block earns at its best destinations, net of the dual prices [T, K]."""
        on_totals = self.on_period_totals(self.destination_dual_prices(dual_prices))
        by_period = on_totals.reshape(self.routed_limits.lower.shape)
        return np.array([self.period_processing_profit(t, row) for t, row in enumerate(by_period)])

    def lagrangian_profit(self, dual_prices: Floats) -> Floats:
        """[T, N] The Lagrangian profit of mining and processing each block in each period."""
        return super().lagrangian_profit(dual_prices) + self.processing_profit(dual_prices)

    def greatest_worth(self) -> Floats:
        """[N] An upper bound on what each block adds to any plan, before discounting.

        In each realisation, the block takes the destination at which its value and the penalties
        that it could save are highest together. Some optimal plan mines only blocks of the ultimate
        pit of these values, so the other blocks can be dropped.
        """
        best = np.full(self.cash.shape, -np.inf)
        values = self.best_value(self.at_best_cash_weight)
        for d in range(len(self.destinations)):
            value = values[:, d] * self.probability
            best = np.fmax(best, value + np.where(np.isinf(value), 0, self.greatest_saving_at(d)))
        return super().greatest_worth() + best.sum(axis=1)

    def greatest_saving_at(self, d: int) -> Floats:
        """[N, S] The most that a block could save in penalties by going to destination d.

        A positive amount saves at most the shortage cost for each unit, and a negative amount at
        most the surplus cost. The result is weighted by probability, and is undiscounted.
        """
        weights = np.repeat(self.routed_period_weights, len(self.probability), axis=0)
        savings = self.routed_limits.greatest_savings(self.discount, weights)
        uses = self.choices.uses[d]
        per_unit_more, per_unit_less = (
            saving.reshape(-1, len(self.probability)) for saving in savings
        )
        saved = (
            greatest_penalty_saving(
                self.choices.amount[:, uses[r]], per_unit_more[r], per_unit_less[r]
            )
            for r in np.flatnonzero(uses != UNUSED)
        )
        return sum(saved, np.zeros(self.cash.shape))

    def at_best_destinations(self) -> Problem:
        """The problem of periods alone, with all limits, if each block goes where it earns most."""
        best_destination = self.choices.value.argmax(axis=1)
        return replace(
            self.without_destination_limits, resources=self._resources_at(best_destination)
        )

    def with_fixed_destinations(self, destination_of: Ints) -> Problem:
        """The problem of periods alone, with all limits, if blocks have these destinations [N, S].

        It uses the first period's values, and so leaves out how prices and costs change over time.
        """
        earned = np.take_along_axis(self.choices.value, destination_of[:, None], axis=1)[:, 0]
        resources = self._resources_at(destination_of)
        return self.without_choices(cash=self.cash + earned, resources=resources)

    def _resources_at(self, destination_of: Ints) -> tuple[Resource, ...]:
        """Every limit, with what each block adds to it if the destinations [N, S] are fixed."""
        resources = list(self.resources)
        for r, limit in enumerate(self.limits):
            counted = self.choices.uses[destination_of, r]
            load = np.take_along_axis(self.choices.amount, counted[:, None], axis=1)[:, 0]
            resources.append(Resource.of(limit, np.where(counted == UNUSED, 0, load)))
        return tuple(resources)

    def feasibility_problem(self) -> Self:
        """The same blocks, limits and allowed destinations, with no cash or discounting."""
        value, amount, uses, change = self.choices
        no_value = np.where(np.isinf(value), value, 0)
        return replace(
            super().feasibility_problem(), choices=Choices(no_value, amount, uses, change[:, :, :0])
        )

    def raise_if_proven_infeasible(self, bound: float) -> None:
        """Raise `Infeasible` if an upper bound lies below what any feasible plan would be worth.

        The bound meets hard limits on destinations only through high dual prices. So if no schedule
        can keep those limits, the sign of it is a bound that falls very low.
        """
        if bound < 0 and bound < self._objective_lower_bound():
            hard = [limit.name for limit in self.limits if limit.hard_part().has_finite_side]
            names = dict.fromkeys(hard or self.column_names)
            raise Infeasible(f"no schedule meets the hard limits on {', '.join(names)}")

    def _objective_lower_bound(self) -> float:
        """A number that is below the objective of every plan that meets the hard limits.

        It counts every block's largest cash as a loss, at the highest weight of any period. It also
        pays every soft penalty on a miss as large as the greatest load and the greatest limit
        together.
        """
        value = np.nan_to_num(self.choices.value, neginf=0)
        limits = self.all_limits
        losses = np.abs(value).max(axis=1).sum() + np.abs(self.cash).sum()
        totals = self.greatest_loads()
        sides = np.nan_to_num(np.abs([limits.lower, limits.upper]), posinf=0)
        largest_miss = totals.max() + sides.max(initial=0)
        losses += self.greatest_rate() * totals.sum()
        soft_costs = np.nan_to_num([limits.shortage_cost, limits.surplus_cost], posinf=0).sum()
        largest_miss *= np.abs(self.period_weights).sum(axis=2).max(initial=1)
        losses *= self.discount[0] * self.cash_weight_range[1].max()
        return -float(losses + soft_costs * largest_miss) - self.overhead - 1

    def greatest_loads(self) -> Floats:
        """A flat array with an upper bound on any total of each amount, in each realisation."""
        return np.append(np.abs(self.choices.amount).sum(axis=0), np.abs(self.amounts).sum(axis=0))

    def greatest_rate(self) -> float:
        """The most by which a unit of any amount moves a block's value from `choices.value`."""
        return float(np.abs(self.choices.value_change).max(initial=0))

    def capacity_share(self) -> Floats:
        """[N] One measure of the capacity that each block takes, at its best destinations too."""
        best_destination = self.choices.value.argmax(axis=1)
        share = super().capacity_share()
        for d, r in np.argwhere(self.choices.uses != UNUSED):
            amount = np.where(
                best_destination == d, self.choices.amount[:, self.choices.uses[d, r]], 0
            )
            share += capacity_taken(self.limits[r], amount)
        return share

    @cached_property
    def array_network(self) -> Network:
        """These arrays as a network of one pit and D places, by which a plan is scored.

        A block's value at a destination is an amount that is paid at a rate of 1 on delivery. More
        cash lines pay the changes of value over time, and each limit measures its amounts at the
        destinations that it covers.
        """
        mining = self.without_choices().array_network
        value, amount, uses, change = self.choices
        unit_rate = np.ones((self.periods, 1))
        places = self.places()

        def in_blocks(key: object) -> Floats:
            if not isinstance(key, tuple):
                return mining.rock.in_blocks(key)
            if key[0] == AMOUNT:
                return amount[:, key[1]]
            return np.where(np.isinf(value[:, key[1]]), 0, value[:, key[1]])

        lines, measures = list(mining.lines), list(mining.account_limits)
        for d, name in enumerate(places):
            lines.append(CashLine(Heading.BLOCK_VALUES, delivered((VALUE, d), name), unit_rate))
            for a, rate in enumerate(change[:, d].swapaxes(0, 1)):
                lines.append(CashLine(Heading.BLOCK_VALUES, delivered((AMOUNT, a), name), rate))
        for r, limit in enumerate(self.limits):
            terms = (
                (1.0, Account((AMOUNT, a), place.counted_flow, name))
                for (name, place), a in zip(places.items(), uses[:, r].tolist(), strict=True)
                if a != UNUSED
            )
            measures.append(AccountLimit(limit, tuple(terms), self.carried_loads[:, r]))
        return replace(
            mining,
            rock=RockAmounts(in_blocks),
            lines=tuple(lines),
            account_limits=tuple(measures),
            places=places,
        )

    def places(self) -> dict[str, Place]:
        """The places of `array_network`, in the order of `destinations`."""
        return dict.fromkeys(self.destinations, Place(PlaceKind.PLANT))

    def routes(self, plan: Plan) -> Routes:
        """Where the plan sends each block in `array_network`. The plan must have destinations."""
        decision = Destinations.of(plan)
        split = decision.shares if isinstance(decision, SplitBlocks) else None
        return Routes(decision.sent_to, self.destinations, split=split)

    def broken_rules(self, plan: Plan) -> list[str]:
        """Sentences on broken precedence, and on blocks that go where they are not accepted."""
        broken = super().broken_rules(plan)
        is_mined = plan.period_of[:, None] < self.periods
        if plan.routing is None:
            return broken
        sent_to, names, _, split = self.routes(plan)
        for d, name in enumerate(names):
            is_sent = sent_to == d if split is None else split[:, d, None] > 0
            refused = np.argwhere(is_mined & is_sent & np.isinf(self.choices.value[:, d]))
            if len(refused):
                broken.append(
                    f"destination {name} does not accept block {refused[0, 0]} in realisation "
                    f"{refused[0, 1] + 1} ({len(refused):,} such cases in all)"
                )
        return broken

    def empty_plan(self) -> Plan:
        """The plan that mines only what it must, and uses each block's first valid destination."""
        first_accepting = np.isfinite(self.choices.value).argmax(axis=1).astype(np.int8)
        return super().empty_plan().routed_by(Destinations(first_accepting))

    def with_limits(self, change: Callable[[Limit], Limit]) -> Self:
        """The same problem with every limit, at the destinations too, passed through `change`."""
        return replace(super().with_limits(change), limits=tuple(map(change, self.limits)))

    def subset(self, blocks: Ints) -> Self:
        """The same problem on some of the blocks, which must include all their predecessors."""
        value, amount, uses, change = self.choices
        return replace(
            super().subset(blocks), choices=Choices(value[blocks], amount[blocks], uses, change)
        )
