"""A mine as the cut-off rule sees it: its blocks' amounts, their margins, and one period's ledger.

An amount is anything that adds up in a mix, such as tonnes or metal. A place is a plant, a dump or
a stockpile. A block's margin at a place is what a ton of it earns from there on, at the prices of
the period in hand, as if no limit held it back. Where a place feeds several others, the margin
follows the first of them, and a recovery curve counts at its highest point.

Shapes use N blocks, T periods, S realisations of the deposit, V places and M metals. A and K count
the amounts in blocks and in stock, as in `period_ledger.py`. A ton is the case's `units.mass`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.grade_control import AssayFactors, as_assayed, assay_factors
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.network.accounts import TONNES, BlockAmount, metal, received
from pitwise.data.network.block_values import Rates, processing_rates, sum_rates
from pitwise.data.network.cash_lines import IN_THE_NSR, CashLine
from pitwise.data.schema.network import places_fed_by_stockpile
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.units import TONS
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.period_ledger import PeriodLedger
from pitwise.models.cutoffs.table import CutoffTable
from pitwise.models.network.limits import Limit
from pitwise.models.network.network import Network, PlaceKind


class Blocks(NamedTuple):
    """What the rule knows of n blocks, and what they really hold."""

    true: Floats
    """[S, n, A] The amounts that the places receive."""
    assayed: Floats
    """[S, n, A] The amounts by grade control's assays."""
    accepted: Bools
    """[S, n, V] Whether each place accepts each block."""

    def subset(self, blocks: Ints) -> "Blocks":
        return Blocks._make(np.ascontiguousarray(array[:, blocks]) for array in self)


@dataclass(frozen=True)
class Site:
    """The fixed facts on which the cut-off rule works."""

    case: Case
    assay_factors: AssayFactors
    ledger: PeriodLedger
    margin_rates: Sequence[Rates]
    """For each place, the margin [T, S or 1] on a unit of each amount that arrives."""
    is_blended: Bools
    """[V, M] Whether the place is a stockpile whose rock will meet a limit on the metal's grade."""

    @classmethod
    def of(cls, case: Case, network: Network, names: Sequence[str]) -> Self:
        """The site of a case with this network. `names` gives the order of the places."""
        margin_rates = [rates_onward(case, network.lines, name) for name in names]
        is_blended = np.array([_blended_metals(case, network, name) for name in names], bool)
        valued = [
            (name, amount)
            for name, rates in zip(names, margin_rates, strict=True)
            for amount in (TONNES, *map(metal, case.spec.metals), *rates)
        ]
        ledger = PeriodLedger(
            network,
            names,
            in_blocks=(received(case, name, amount) for name, amount in valued),
            in_stock=(pair for pair in valued if pair[0] in case.spec.stockpiles),
        )
        return cls(case, assay_factors(case), ledger, margin_rates, is_blended)

    def subset(self, blocks: Ints) -> Self:
        """The site with these blocks alone, each with the assays that it had."""
        factors = {name: factor[blocks] for name, factor in self.assay_factors.items()}
        return replace(self, case=self.case.subset(blocks), assay_factors=factors)

    def mined_by(self, plan: Plan) -> Self:
        """The site with only the blocks that a plan mines, or with all if the plan mines none."""
        is_mined = plan.period_of < self.ledger.network.periods
        return self.subset(np.flatnonzero(is_mined)) if 0 < is_mined.mean() < 1 else self

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the V places."""
        return self.ledger.names

    @property
    def ton(self) -> float:
        """The case's unit of mass, in tonnes."""
        return TONS[self.case.spec.units.mass]

    @cached_property
    def linked_limits(self) -> dict[int, Limit]:
        """The ledger's limits that link periods, by their indices among all its limits."""
        limits = (stated.limit for stated in self.ledger.network.account_limits)
        return {r: limit for r, limit in enumerate(limits) if limit.links_periods}

    @property
    def charged_units(self) -> Floats:
        """[L] The amount for which a table states its charge on each of the `linked_limits`."""
        return np.array([TONS[limit.ton] for limit in self.linked_limits.values()], float)

    def limit_charges(self, table: CutoffTable, t: int) -> Floats:
        """[R] What the table charges in period t for a unit of each limit's total."""
        charges = np.zeros(self.ledger.n_limits)
        charges[list(self.linked_limits)] = table.charge[t] / self.charged_units
        return charges

    def is_of_kind(self, kind: PlaceKind) -> Bools:
        """[V] Whether each place is of this kind."""
        return np.array([self.ledger.network.places[name].kind == kind for name in self.names])

    @cached_property
    def blocks(self) -> Blocks:
        """All N blocks."""
        case = self.case
        true = assayed = self._amounts_in(case)
        if self.assay_factors:
            try:
                assayed = self._amounts_in(as_assayed(case, self.assay_factors))
            except BadKeyError as error:
                raise InputError(
                    f"{case.path}: at the grades that grade_control.error gives, {error}"
                ) from None
        accepted = np.array([economics.admissible(case, name) for name in self.names])
        return Blocks(true, assayed, np.ascontiguousarray(accepted.T))

    def _amounts_in(self, case: Case) -> Floats:
        """[S, N, A] Each block's amounts, which are zero among the entries of the other pits."""
        amounts = np.array([amount.of(case) for amount in self.ledger.amounts]).T
        in_pit = case.pit_of[:, None] == np.arange(len(case.spec.pits))
        return (amounts[:, :, None] * in_pit[:, :, None]).reshape(*amounts.shape[:2], -1)

    @cached_property
    def opening_stock(self) -> Floats:
        """[S, K] What the stockpiles hold before the first period."""
        rock = self.ledger.network.rock
        stock = np.zeros((len(self.case.probability), len(self.ledger.stock)))
        for k, pile_and_amount in enumerate(self.ledger.stock):
            stock[:, k] = rock.in_opening_stock(*pile_and_amount)
        return stock

    def stock_tonnes(self, stock: Floats) -> Floats:
        """[..., V] The tonnes at each place, from the amounts [..., K] in stock."""
        is_tonnes_at = [[(name, TONNES) == key for name in self.names] for key in self.ledger.stock]
        return stock @ np.reshape(is_tonnes_at, (-1, len(self.names)))

    def margin_rates_in_stock(self, v: int) -> Floats:
        """[T, S, K] The `margin_rates` of stockpile v, which are zero for other stockpiles."""
        rates = np.zeros((self.ledger.network.periods, *self.opening_stock.shape))
        for amount, rate in self.margin_rates[v].items():
            rates[:, :, self.ledger.stock.index((self.names[v], amount))] = rate
        return rates

    def is_excess_of(self, v: int, metal_name: str) -> Bools:
        """[K] Whether each stock is stockpile v's tonnes x (the metal's grade - some limit)."""
        excesses = {
            account.amount
            for limit, terms, _ in self.ledger.network.account_limits
            for _, account in terms
            if limit.grade is not None and limit.quantity and limit.quantity.metal == metal_name
            if len(terms) == 1
        }
        return np.array(
            [(pile == self.names[v] and a in excesses) for pile, a in self.ledger.stock]
        )

    def accepted_as_stock(self, v: int) -> Floats:
        """[K] What stockpile v would hold of all that it accepts, in all realisations together."""
        totals = np.tensordot(self.blocks.accepted[..., v], self.blocks.true)
        totals = totals.reshape(-1, len(self.ledger.amounts)).sum(axis=0)
        return np.array(
            [
                totals[self.ledger.amounts.index(received(self.case, pile, amount))]
                * (pile == self.names[v])
                for pile, amount in self.ledger.stock
            ]
        )

    def table_rates(self, table: CutoffTable, t: int, v: int) -> dict[BlockAmount, Floats]:
        """The money [S or 1] for a unit of each amount in period t's margin at place v.

        This margin includes the table's premiums.
        """
        rates = [(amount, rate[t]) for amount, rate in self.margin_rates[v].items()]
        for m in np.flatnonzero(self.is_blended[v]):
            name = list(self.case.spec.metals)[m]
            premium = table.premium[t, v, m, None] / self.ton
            rates.append((metal(name), premium / economics.metal_in_a_tonne(self.case, name)))
            rates.append((TONNES, -premium * table.base_grade[t, v, m]))
        return sum_rates(rates)

    def per_ton(self, amounts: Floats, v: int, rates: dict[BlockAmount, Floats]) -> Floats:
        """[S, n] The money for each ton that place v receives, from blocks' amounts [S, n, A].

        `rates` has the money [S or 1] for a unit of each amount. A block without tonnes gets zero.
        """
        by_pit = amounts.reshape(
            *amounts.shape[:2], len(self.case.spec.pits), len(self.ledger.amounts)
        )

        def arriving(amount: BlockAmount) -> Floats:
            index = self.ledger.amounts.index(received(self.case, self.names[v], amount))
            return by_pit[..., index].sum(axis=2)

        tons = arriving(TONNES) / self.ton
        money = sum((rate[:, None] * arriving(amount) for amount, rate in rates.items()), 0 * tons)
        return money / np.where(tons > 0, tons, np.inf)

    def margins(self, table: CutoffTable, t: int, amounts: Floats) -> Floats:
        """[S, n, V] The margin of each of n blocks at each place, if period t mines them."""
        places = range(len(self.names))
        return np.dstack([self.per_ton(amounts, v, self.table_rates(table, t, v)) for v in places])

    @cached_property
    def least_costs(self) -> Floats:
        """[T, V] The lowest cost that any accepted block has for a ton, from each place onward."""
        network, blocks = self.ledger.network, self.blocks
        costs = np.zeros((network.periods, len(self.names)))
        lines = [line for line in network.lines if line.heading not in IN_THE_NSR]
        for v, name in enumerate(self.names):
            rates = rates_onward(self.case, lines, name)
            has_tons = self.per_ton(blocks.true, v, {TONNES: np.ones(1)}) > 0
            is_counted = blocks.accepted[..., v] & has_tons
            for t in range(network.periods):
                in_period = {amount: rate[t] for amount, rate in rates.items()}
                if is_counted.any():
                    costs[t, v] = -self.per_ton(blocks.true, v, in_period)[is_counted].max()
                else:  # Only other places feed this one.
                    costs[t, v] = -self.ton * np.mean(in_period.get(TONNES, 0))
        return costs

    def stock_rates(self, table: CutoffTable, t: int) -> Floats:
        """[S, K] What the table says that a unit of each closing stock is worth in period t."""
        rates = np.zeros(self.opening_stock.shape)
        for v in np.flatnonzero(self.is_of_kind(PlaceKind.STOCKPILE)).tolist():
            less_cutoff = TONNES, -table.margin[t, v, None] / self.ton
            for amount, rate in (*self.table_rates(table, t, v).items(), less_cutoff):
                k = self.ledger.stock.index((self.names[v], amount))
                rates[:, k] += table.stock_factor[t, v] * rate
        return rates


def rates_onward(case: Case, lines: Iterable[CashLine], place: str) -> Rates:
    """What these cash lines pay for a unit of each amount, from its arrival at a place onward."""
    # Without blocks, the range of a recovery's formula cannot depend on later grades.
    without_blocks = case.subset(np.arange(0))
    first_path, *_ = processing_rates(without_blocks, tuple(lines), place, lambda amount: amount)
    unscaled = ((*amount.without_share(), rate) for amount, rate in first_path.items())
    return sum_rates((amount, share * rate) for amount, share, rate in unscaled if rate.any())


def _blended_metals(case: Case, network: Network, place: str) -> list[bool]:
    """For each metal, whether the place is a stockpile that has, or feeds, a limit on its grade."""
    spec = case.spec
    reached = [place, *places_fed_by_stockpile(spec.places, place)] * (place in spec.stockpiles)
    quantities = filter(None, (stated.limit.quantity for stated in network.account_limits))
    limited = {q.metal for q in quantities if q.kind == Kind.GRADE and q.place in reached}
    return [name in limited for name in spec.metals]
