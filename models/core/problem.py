"""The open-pit scheduling problem, as the arrays that searches and bounds work on.

There are N blocks, T periods and S realisations, which are simulations of the uncertain deposit.
One schedule serves all realisations. Let x[i, t] be 1 if block i is mined by the end of period t,
and let z[i, t] = x[i, t] - x[i, t - 1] be 1 if it is mined in period t. The problem is:

    maximise    sum over i, t, s of weight[t, s] cash[i, s] z[i, t]
                - sum over k of cost_k(L[:, k]) - overhead

    subject to  L[t, k] = sum over i of amounts[i, k] z[i, t]
                x[i, t - 1] <= x[i, t]    a block is mined at most once
                x[i, t] <= x[j, t]        for each block j that must be removed to reach block i
                x[i, t] in {0, 1},  x[i, -1] = 0

`weight` is discount factor x cash weight x probability, and `overhead` is a constant. L[t, k] is a
load, which is the period total that a limit constrains. The K columns are the limits, with a column
for each realisation where the amounts are uncertain. cost_k is the convex cost of shortage, surplus
and stockpiling that `LimitTable` defines, and is infinite if a hard limit is missed. `Precedence`
may add time windows, a limit on the rate of sinking, and the order of phases. A limit may also link
periods: see `period_weights`.

Dual prices y [T, K] on the loads give an upper bound, by Lagrangian relaxation:

    optimum <= max over x of (sum over i, t of profit(y)[t, i] z[i, t]) + sum of constant_terms(y)

It holds for any y that `LimitTable.clip_dual_prices` returns. Only the constraints on x remain in
the maximum, so it is a maximum closure problem.

A case file describes a network of pits, stockpiles, plants and dumps, which is compiled into these
arrays. MineLib's instances and the searches' surrogate problems have no case. So every problem can
also show its arrays as a network, and scores a plan by that network's ledger, which adds up all
amounts and cash by period and realisation.

In the code, periods count from 0, and period T means "not mined".
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pitwise.data.amounts import Kind, Quantity
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.network.accounts import EACH_PERIOD, Account, Flow
from pitwise.data.network.cash_lines import CashLine, Heading
from pitwise.data.order.precedence import Precedence
from pitwise.data.schema.presets import Routing
from pitwise.models.core.benches import Benches
from pitwise.models.core.limit_table import LimitTable, greatest_penalty_saving
from pitwise.models.core.plan import Plan
from pitwise.models.core.resources import Resource, capacity_taken
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.limits import HARD, Limit, stacked_period_weights, typical_magnitude
from pitwise.models.network.network import (
    AccountLimit,
    Network,
    Place,
    PlaceKind,
    RockAmounts,
    Routes,
)
from pitwise.models.network.purchases import Purchases
from pitwise.models.network.score import Objective, Score, read_score
from pitwise.models.network.tax import Tax
from pitwise.models.network.totals import sum_by
from pitwise.models.order.depths import depths
from pitwise.models.order.phase_rules import PhaseRules
from pitwise.models.order.violations import order_violations
from pitwise.models.order.windows import implied_windows

DEFAULT_CAPACITY_FACTOR = 1.2
"""The mining capacity to assume if a problem has none, as a multiple of an even share of all the
rock. The instances of Lamghari and Dimitrakopoulos's network-flow paper use this factor."""

CASH = "cash"
"""In `Problem.array_network`, the key of the amount that is what a block earns."""
BLOCKS = "blocks"
"""In `Problem.array_network`, the key of the amount that is 1 for every block."""


@dataclass(frozen=True)
class Problem:
    """Blocks with cash and amounts, and limits on each period's totals of those amounts.

    This class decides periods alone. It covers MineLib's ultimate pit (UPIT) and constrained pit
    (CPIT) problems, and the `targets` and `stockpiles` models. Subclasses add the choice of
    destinations, and override the methods that look trivial here.
    """

    precedence: Precedence
    """The rules on the order in which blocks are mined, as the source states them."""
    cash: Floats
    """[N, S] What mining a block earns, undiscounted. If its destination is fixed, this includes
    what it earns there. Otherwise this is the mining cost alone, and a subclass has the rest."""
    resources: tuple[Resource, ...]
    """The limits whose loads follow from the schedule alone, each with the blocks' amounts."""
    tonnes: Floats
    """[N] The expected tonnes of each block."""
    probability: Floats
    """[S] The probability of each realisation."""
    discount: Floats
    """[T] The discount factor on cash. It never rises."""
    risk_discount: Floats
    """[T] The discount factor on the penalties for missing soft limits."""
    benches: Benches | None = field(default=None, kw_only=True)
    """The blocks' positions, for measuring working widths. It is None if they are unknown."""
    phase_rules: PhaseRules | None = field(default=None, kw_only=True)
    """The rules on how fast and how many phases are worked, if the problem has phases and any such
    rules. They are hard, and the bounds leave them out."""
    fixed_cost: Floats | float = field(default=0.0, kw_only=True)
    """[T] The cost that each period pays whatever is mined, such as that of closing the mine."""
    capital: Floats | float = field(default=0.0, kw_only=True)
    """[T + 1] All the spending of time 0, and then the capital that each period spends."""

    cash_weight: Floats | float = field(default=1.0, kw_only=True)
    """[T, S] The objective's factor on cash, apart from discounting. It is above zero, and may rise
    from one period to the next, as the share of a dollar that is left after tax does."""
    tax: Tax | None = field(default=None, kw_only=True)
    """The tax, with which plans are scored. Searches and bounds see only the linear objective. Its
    cash weights must come from valid tax factors, and it is then never below a plan's score."""
    purchases: Purchases | None = field(default=None, kw_only=True)
    """The capacity that may yet be bought. Only `models/study/` buys any."""
    routing: Routing = field(default=Routing.BEST_VALUE, kw_only=True)
    """The way in which blocks get their destinations. It chooses the problem's solvers."""

    def __post_init__(self) -> None:
        if (np.diff(self.discount) > 0).any() or np.min(self.cash_weight) <= 0:
            raise ValueError("a discount factor never rises, and a cash weight is above zero")

    @property
    def capital_by_time(self) -> Floats:
        """[T + 1] `capital` as a full array, even if it was given as one number."""
        return np.broadcast_to(self.capital, self.periods + 1)

    @property
    def overhead(self) -> float:
        """What the fixed costs and capital take from the linear objective, net of tax relief."""
        capital = self.capital_by_time
        spending = capital[0] + (self.factor_on_cash * (self.fixed_cost + capital[1:])).sum()
        return float(spending + (self.factor_on_income @ self.tax.adjustment if self.tax else 0))

    @property
    def factor_on_income(self) -> Floats:
        """[T] The expected, discounted tax that the cash weights put on a unit of income."""
        return self.discount - self.factor_on_cash

    @property
    def n_blocks(self) -> int:
        return len(self.cash)

    @property
    def periods(self) -> int:
        """The number of periods, T."""
        return len(self.discount)

    @cached_property
    def value(self) -> Floats:
        """[N] The expected `cash` of each block."""
        return self.cash @ self.probability

    @cached_property
    def undiscounted_weight(self) -> Floats:
        """[T, S] The objective's factor on cash before discounting: cash weight x probability."""
        return np.ones((self.periods, 1)) * self.cash_weight * self.probability

    @cached_property
    def weight(self) -> Floats:
        """[T, S] The objective's whole factor on cash: discount x cash weight x probability."""
        return self.discount[:, None] * self.undiscounted_weight

    @cached_property
    def value_and_weight(self) -> tuple[Floats, Floats]:
        """Two factors, [N, C] and [T, C], of what mining each block in each period earns.

        The dot product of a block's row and a period's row is what that adds to the objective,
        before the costs of limits. C is S if the cash weights differ between realisations.
        Otherwise the expected values are enough, and C is 1.
        """
        cash_weight = np.broadcast_to(self.cash_weight, self.weight.shape)
        if (cash_weight == cash_weight[:, :1]).all():
            return self.value[:, None], self.discount[:, None] * cash_weight[:, :1]
        return np.ascontiguousarray(self.cash), self.weight

    @cached_property
    def factor_on_cash(self) -> Floats:
        """[T] The objective's factor on a sum of money that is the same in all realisations."""
        return self.value_and_weight[1].sum(axis=1)

    def at_best_cash_weight(self, cash: Floats) -> Floats:
        """Multiply cash [..., S] by the cash weight of whichever period makes the product highest.

        No period's weighted cash is above its discount factor times the result. So an argument that
        needs falling factors, such as the cut to the ultimate pit, holds for these values even
        where the cash weights rise. With a tax, it holds for the weights of any tax factors.
        """
        if not self.has_cash_weights:
            return cash
        lowest, highest = self.cash_weight_range
        return np.maximum(cash * highest.max(axis=0), cash * lowest.min(axis=0))

    @property
    def cash_weight_range(self) -> tuple[Floats, Floats]:
        """The lowest [T, S] and the highest [T, S] that the cash weights may be taken to be.

        A tax leaves anything from 1 - rate to all of a dollar, depending on the plan.
        """
        ends = (1 - self.tax.rate, 1.0) if self.tax else (self.cash_weight, self.cash_weight)
        lowest, highest = (np.broadcast_to(end, self.weight.shape) for end in ends)
        return lowest, highest

    @property
    def has_cash_weights(self) -> bool:
        """Whether any cash weight differs from 1, or may do so."""
        return bool(self.tax or np.any(self.cash_weight != 1))

    def weighted_worth(self) -> Floats:
        """[N] Each block's `worth`, with each sum of money taken `at_best_cash_weight`."""
        return self.at_best_cash_weight(self.cash) @ self.probability

    @property
    def worth(self) -> Floats:
        """[N] Each block's expected undiscounted cash, if it goes to its best destination."""
        return self.value

    @cached_property
    def typical_worth(self) -> float:
        """The problem's scale of money: the mean size of the blocks' nonzero `worth`."""
        return typical_magnitude(self.worth)

    @cached_property
    def limits_with_typical_amounts(self) -> list[tuple[Limit, float]]:
        """Every limit, in the order of the ledger's loads, with what a typical block adds to it."""
        return [(resource.limit, typical_magnitude(resource.amount)) for resource in self.resources]

    @cached_property
    def largest_penalty(self) -> float:
        """The largest penalty for missing any soft limit by a typical block's amount."""
        costs = (
            cost * size
            for limit, size in self.limits_with_typical_amounts
            for cost in (limit.shortage_cost, limit.surplus_cost)
        )
        return max((cost for cost in costs if cost < HARD), default=0.0)

    @cached_property
    def amounts(self) -> Floats:
        """[N, K] What each block adds to each load: the resources' amounts, side by side."""
        amounts = [resource.amount for resource in self.resources]
        return np.ascontiguousarray(np.hstack([np.empty((self.n_blocks, 0)), *amounts]))

    @cached_property
    def rules(self) -> Precedence:
        """`precedence`, with each block's time window narrowed to what all the rules imply."""
        return implied_windows(self.precedence, self.periods)

    @cached_property
    def fixed(self) -> tuple[Bools, Bools]:
        """Two masks [T, N]: where the time windows fix x[i, t] at 1, and where they fix it at 0."""
        period = np.arange(self.periods)[:, None]
        return period >= self.rules.latest, period < self.rules.earliest

    @cached_property
    def depth(self) -> Ints:
        """[N] The length of the longest chain of predecessors above each block."""
        return depths(self.precedence)

    @cached_property
    def mining_range(self) -> tuple[Floats, Floats]:
        """The minimum [T] and the maximum [T] of the tonnes to mine in each period.

        A period without a maximum gets the capacity that `DEFAULT_CAPACITY_FACTOR` gives, or its
        minimum if that is more.
        """
        lower, upper = np.zeros(self.periods), np.full(self.periods, np.inf)
        for resource in self.resources:
            is_all_rock = resource.limit.quantity == Quantity("", Kind.MINED)
            if is_all_rock or np.array_equal(resource.amount[:, 0], self.tonnes):
                limit = resource.limit.on_single_periods()
                lower, upper = np.maximum(lower, limit.lower), np.minimum(upper, limit.upper)
        default_capacity = np.maximum(
            DEFAULT_CAPACITY_FACTOR * self.tonnes.sum() / self.periods, lower
        )
        return lower, np.where(np.isinf(upper), default_capacity, upper)

    @cached_property
    def typical_amount(self) -> Floats:
        """[K] The mean size of the nonzero amounts in each column, or 1 if there are none."""
        n_nonzero = np.count_nonzero(self.amounts, axis=0)
        return np.where(n_nonzero, np.abs(self.amounts).sum(axis=0) / np.maximum(n_nonzero, 1), 1.0)

    @cached_property
    def block_limits(self) -> LimitTable:
        """The ranges and costs of the resources' limits, with the same columns as `amounts`."""
        parts = [self.table_of(r.limit, r.amount.shape[1]) for r in self.resources]
        return LimitTable.join(parts, self.periods)

    @cached_property
    def single_period_limits(self) -> LimitTable:
        """`block_limits` for code that looks at one period at a time.

        A limit that links periods has no range in this table. That is a relaxation, so an upper
        bound that is proved with the table holds for the problem.
        """
        if not len(self.period_weights):
            return self.block_limits
        return self.with_limits(Limit.on_single_periods).block_limits

    @cached_property
    def period_weights(self) -> Floats:
        """[K, T, T] The weights by which a limit links periods, for each column of `block_limits`.

        The load in row t of column k is the sum over u of weights[k, t, u] x the total of period u.
        Such a row can limit a total over the mine's life, or the rise from one period to the next.
        The array is empty if none of those limits links periods.
        """
        weights = stacked_period_weights([r.limit for r in self.resources], self.periods)
        columns = [r.amount.shape[1] for r in self.resources]
        return np.repeat(weights, columns, axis=0) if len(weights) else weights

    @property
    def links_routed_periods(self) -> bool:
        """Whether a limit that depends on the destinations links periods."""
        return False

    def loads_of(self, totals: Floats) -> Floats:
        """[T, K] The loads on `block_limits`, from each period's totals of `amounts`."""
        weights = self.period_weights
        return np.einsum("ktu,uk->tk", weights, totals) if len(weights) else totals

    def dual_charges(self, dual_prices: Floats) -> Floats:
        """[T, N] What mining each block in each period pays for its `amounts`, at dual prices.

        Unless a limit links periods, this is the sum over k of dual_prices[t, k] x amounts[i, k].
        Columns of `dual_prices` beyond those of `amounts` are ignored.
        """
        weights = self.period_weights
        dual_prices = dual_prices[:, : self.amounts.shape[1]]
        on_totals = np.einsum("ktu,tk->uk", weights, dual_prices) if len(weights) else dual_prices
        return on_totals @ self.amounts.T

    @property
    def all_limits(self) -> LimitTable:
        """`block_limits`, followed by the columns of any limits that depend on destinations.

        Dual prices, `typical_amount`, `column_names` and `column_probabilities` have these columns.
        """
        return self.block_limits

    @cached_property
    def column_names(self) -> list[str]:
        """The name of the limit that each of the K columns belongs to."""
        return [r.limit.name for r in self.resources for _ in range(r.amount.shape[1])]

    @cached_property
    def column_probabilities(self) -> Floats:
        """[K] The probability of each column's realisation, or 1 if the column stands for all."""
        return np.concatenate(
            [[], *(self.probabilities(r.amount.shape[1]) for r in self.resources)]
        )

    def table_of(self, limit: Limit, columns: int) -> LimitTable:
        """The table of one limit, which has 1 or S columns, with this problem's discounting."""
        return LimitTable.of(limit, self.probabilities(columns), self.weight, self.risk_discount)

    def probabilities(self, columns: int) -> Floats:
        """The probabilities of an array's columns, which are the S realisations or one for all."""
        return self.probability if columns > 1 else np.ones(1)

    def by_period(self, amount: Floats, period_of: Ints) -> Floats:
        """[T, ...] The sum of `amount` [N, ...] over the blocks that each period mines."""
        return sum_by(period_of, amount, self.periods + 1)[:-1]

    @property
    def linear(self) -> "Problem":
        """A linear problem whose optimum is at least this problem's.

        That is the problem itself, except for a mining complex.
        """
        return self

    @property
    def without_rule(self) -> "Problem":
        """The problem with its model's own routing, if a cut-off rule has replaced that."""
        return self

    def lagrangian_profit(self, dual_prices: Floats) -> Floats:
        """[T, N] The Lagrangian profit of mining each block in each period.

        This is the block's weighted cash, less its `dual_charges` at the dual prices [T, K].
        """
        value, weight = self.value_and_weight
        return weight @ value.T - self.dual_charges(dual_prices)

    def constant_terms(self, dual_prices: Floats) -> Floats:
        """The terms of the Lagrangian that are the same for every schedule, as a flat array.

        They are each dual price times its limit, and minus the `overhead`.
        """
        return np.append(self.all_limits.lagrangian_constants(dual_prices), -self.overhead)

    def greatest_worth(self) -> Floats:
        """[N] Each block's `weighted_worth`, plus the most that it could save in penalties.

        It is infinite for a block that could help to meet a hard limit. Some optimal plan mines
        only blocks of the ultimate pit of these values, so the other blocks can be dropped.
        """
        savings = self.block_limits.greatest_savings(self.discount, self.period_weights)
        return Problem.weighted_worth(self) + greatest_penalty_saving(self.amounts, *savings).sum(
            axis=1
        )

    def raise_if_proven_infeasible(self, bound: float) -> None:
        """Raise `Infeasible` if an upper bound this low shows that no plan meets the hard limits.

        Only subclasses make this test.
        """

    def capacity_share(self) -> Floats:
        """[N] One measure of how much of the mine's capacity each block takes, over all limits.

        A small constant keeps the measure above zero.
        """
        taken = (capacity_taken(r.limit, r.amount) for r in self.resources)
        return sum(taken, np.full(self.n_blocks, 1e-3))

    def fields(self) -> dict[str, Any]:
        """The values of the fields that every problem has, by name, except for `routing`."""
        shared = (declared.name for declared in fields(Problem) if declared.name != "routing")
        return {name: getattr(self, name) for name in shared}

    def without_choices(self, **changes: Any) -> "Problem":
        """A plain `Problem`, which decides periods alone, with these changes to the fields."""
        return Problem(**self.fields() | changes)

    def at_best_destinations(self) -> "Problem":
        """The problem of periods alone, with all limits, if each block goes where it earns most."""
        return self

    def feasibility_problem(self) -> Self:
        """The same blocks and limits, with no cash, overflow stockpiles or discounting."""
        no_discount = np.ones(self.periods)
        without_overflow = self.with_limits(lambda limit: replace(limit, overflow=None))
        cash = np.zeros_like(self.cash)
        return replace(
            without_overflow,
            cash=cash,
            fixed_cost=0.0,
            capital=0.0,
            cash_weight=1.0,
            tax=None,
            discount=no_discount,
            risk_discount=no_discount,
        )

    def unconstrained(self, periods: int) -> "Problem":
        """A problem with only the precedence: no limits, time windows or discounting.

        It has one realisation, in which each block earns its `worth` and weighs one tonne.
        """
        no_discount = np.ones(periods)
        return Problem(
            self.precedence.without_timing(),
            self.worth[:, None],
            (),
            np.ones(self.n_blocks),
            np.ones(1),
            no_discount,
            no_discount,
        )

    def empty_plan(self) -> Plan:
        """The plan that mines only what the time windows force it to, as late as they allow."""
        return Plan(np.minimum(self.rules.latest, self.periods))

    @cached_property
    def array_network(self) -> Network:
        """These arrays as a network with one pit, from which a ledger can value any plan.

        Each block's cash is one amount, which is paid at a rate of 1. The amount of resource r has
        the key r. A resource with an overflow stockpile gets a plant, with cash lines for what is
        stocked and reclaimed there.
        """
        unit_rate = np.ones((self.periods, 1))
        amounts: dict[object, Floats] = {CASH: self.cash, BLOCKS: np.ones((self.n_blocks, 1))}
        lines = [
            CashLine(Heading.BLOCK_VALUES, Account(CASH, Flow.MINED), unit_rate),
            CashLine(Heading.FIXED, EACH_PERIOD, -unit_rate * np.reshape(self.fixed_cost, (-1, 1))),
            CashLine(Heading.CAPITAL, EACH_PERIOD, -self.capital_by_time[1:, None]),
        ]
        measures, places = [], {}
        for r, resource in enumerate(self.resources):
            amounts[r] = resource.amount
            limit = resource.limit
            measures.append(AccountLimit(limit, ((1.0, Account(r, Flow.MINED)),)))
            if pile := limit.overflow:  # A block's cash counts it as processed when it is mined.
                places[name := f"resource {r}"] = Place(PlaceKind.PLANT, overflow=measures[-1])
                lost, regained = pile.value + pile.send_cost, pile.value - pile.reclaim_cost
                for flow, rate in ((Flow.STOCKED, -lost), (Flow.RECLAIMED, regained)):
                    lines.append(
                        CashLine(Heading.MEAN_STOCK, Account(r, flow, name), unit_rate * rate)
                    )
        return Network(
            self.periods,
            RockAmounts(amounts.__getitem__),
            tuple(lines),
            tuple(measures),
            places,
            initial_capital=float(self.capital_by_time[0]),
            tax=self.tax,
        )

    def routes(self, plan: Plan) -> Routes | None:
        """Where the plan sends rock in `array_network`, or None if there is no such choice."""
        return None

    def ledger(self, plan: Plan) -> Ledger:
        """The plan's totals of every amount and cash line in `array_network`."""
        return Ledger(self.array_network, plan.period_of, self.routes(plan))

    def score(self, plan: Plan, ledger: Ledger | None = None) -> Score:
        """Work out the plan's objective and its violations from scratch.

        They are read from the given ledger of the plan, or by default from that of `array_network`.
        """
        objective = Objective(self.probability, self.discount, self.risk_discount, self.cash_weight)
        broken = self.broken_rules(plan)
        if self.phase_rules:
            broken += self.phase_rules.violations(self.precedence.phase_of, plan.period_of)
        return read_score(ledger or self.ledger(plan), objective, broken)

    def infeasibility(self, plan: Plan) -> float:
        """The sum of a plan's misses of the hard limits and the phase rules, in typical blocks.

        Each miss is a plain mean over the realisations, whatever their probabilities.
        """
        loads = zip(self.ledger(plan).loads, self.limits_with_typical_amounts, strict=True)
        miss = sum(
            float(limit.total_hard_miss(load).mean(axis=1).sum()) / size
            for (limit, load), (_, size) in loads
        )
        if self.phase_rules:
            tonnes = self.phase_rules.misses(self.precedence.phase_of, plan.period_of).sum()
            miss += float(tonnes) / typical_magnitude(self.tonnes)
        return miss

    def broken_rules(self, plan: Plan) -> list[str]:
        """Sentences on the plan's violations that concern single blocks, such as precedence."""
        return order_violations(self.precedence, plan.period_of, self.periods)

    def subset(self, blocks: Ints) -> Self:
        """The same problem on some of the blocks, which must include all their predecessors."""
        return replace(
            self,
            precedence=self.precedence.subset(blocks),
            cash=self.cash[blocks],
            tonnes=self.tonnes[blocks],
            benches=self.benches and self.benches.subset(blocks),
            phase_rules=self.phase_rules and self.phase_rules.subset(blocks),
            resources=tuple(replace(r, amount=r.amount[blocks]) for r in self.resources),
        )

    def with_windows(self, rules: Precedence) -> Self:
        """The same problem with the narrower time windows of `rules`.

        Those windows must already include all that they imply for other blocks.
        """
        narrower = copy(self)  # The copy keeps the cached properties, so the stale ones go.
        vars(narrower).pop("fixed", None)
        vars(narrower).update(precedence=rules, rules=rules)
        return narrower

    def with_limits(self, change: Callable[[Limit], Limit]) -> Self:
        """The same problem with every limit passed through `change`."""
        return replace(
            self, resources=tuple(replace(r, limit=change(r.limit)) for r in self.resources)
        )

    def plan_on_all_blocks(self, plan: Plan, blocks: Ints) -> Plan:
        """Extend a plan of `self.subset(blocks)` to this problem, as `empty_plan` for the rest."""
        empty = self.empty_plan()
        empty.period_of[blocks] = plan.period_of
        return empty.routed_by(plan.routing and plan.routing.on_all_blocks(blocks, empty))


def discount_factors(rate: float, first_year: int, periods: int) -> Floats:
    """[T] The discount factors 1 / (1 + rate)^n, for n from `first_year` on."""
    return np.power(1.0 + rate, -np.arange(first_year, first_year + periods), dtype=np.float64)
