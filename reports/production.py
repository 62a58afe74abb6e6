"""Reading a plan's profiles of tonnes, grades, metal and cash from its ledger.

A `Profile` is one quantity at one place, such as a mill's feed, in each of T periods and S
realisations (simulations of the orebody), with any limit on that quantity. `risk.py` summarises the
profiles over the realisations to make the period table, `periods.csv`.

The ledger holds the total [T, S] of every account. An account is one amount, such as tonnes or a
metal, counted at one point, such as a plant's feed or a stockpile's closing stock. A limit's load
is the total that the limit constrains.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, Quantity
from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import TONNES, Account, BlockAmount, Flow, delivered, metal
from pitwise.data.network.recoveries import EMPTY_TONNES
from pitwise.data.units import TONNAGE_UNITS
from pitwise.models.base.model import Source
from pitwise.models.base.names import row_of_limit
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, CUT_OFF, GRADE, MINE, Profile
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import BLOCKS, Problem
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.limits import Limit
from pitwise.models.network.network import Place
from pitwise.reports.accounts.statement import currency_of

LIFE_LIMITS = "limits across periods"
"""The place under which the limits on totals, rises and falls are listed."""


def all_profiles(source: Source, problem: Problem, plan: Plan, ledger: Ledger) -> Iterator[Profile]:
    """Yield every profile of the period table: production, pieces, cash flow and cumulative NPV.

    The pieces are the separate, face-connected groups of blocks that a period mines. They describe
    the pit's shape, which no ledger holds, so they are counted from the plan.
    """
    yield from production_profiles(source, ledger)
    if problem.benches:
        pieces = problem.benches.count_pieces(plan.period_of, problem.periods)
        yield Profile(MINE, "pieces", "", pieces[:, None].astype(float))
    cumulative_discounted_cash = (problem.discount[:, None] * ledger.cash).cumsum(axis=0)
    currency = currency_of(source)
    yield Profile(MINE, CASH_FLOW, currency, ledger.cash)
    yield Profile(
        MINE, CUMULATIVE_NPV, currency, cumulative_discounted_cash - ledger.network.initial_outlay
    )


def production_profiles(source: Source, ledger: Ledger) -> Iterator[Profile]:
    """Yield the profiles of what is mined, processed and stocked.

    A benchmark problem in MineLib's format names no places or metals, so it has only the number of
    blocks mined and the load on each of its limits.
    """
    if isinstance(source, Case):
        yield from _CaseProfiles(source, ledger).all()
        return
    yield Profile(MINE, "blocks", "", ledger.total(Account(BLOCKS, Flow.MINED)))
    for limit, load in ledger.loads:
        yield Profile(MINE, limit.name, "", load, limit)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Return `top / bottom`, with NaN where the tonnage `bottom` is zero or negligible."""
    return top / np.where(bottom > EMPTY_TONNES, bottom, np.nan)


class _CaseProfiles:
    """The production profiles of a plan, with the names and units that its case file gives.

    `spec.places` has the stockpiles and destinations that the case file names. The ledger's network
    may also have an unnamed dump, for blocks that go to none of them. A `Quantity` identifies what
    a limit constrains, and so matches each limit to its profile.
    """

    def __init__(self, case: Case, ledger: Ledger) -> None:
        self._case = case
        self._spec = case.spec
        self._ledger = ledger
        self._limits = {limit.quantity: limit for limit, _ in ledger.loads}
        self._loads = {limit.quantity: load for limit, load in ledger.loads}

    def all(self) -> Iterator[Profile]:
        """Yield the profiles of the pits, of each place, and of the entries of `[limits]`."""
        ledger, spec = self._ledger, self._spec
        for pit in ledger.network.pits:
            mined = Account(TONNES, Flow.MINED, pit)
            limited = Quantity(pit, Kind.MINED)
            yield self._tonnage(MINE, f"{pit} tonnes".strip(), mined, limited)
            for profile in self._attributes_at(pit) if pit not in spec.places else ():
                yield replace(profile, place=MINE, quantity=f"{pit} {profile.quantity}".strip())
        for name in (name for name in ledger.network.places if name not in spec.places):
            yield self._tonnage(MINE, "waste", delivered(TONNES, name))
        for name, place in ledger.network.places.items():
            if name in spec.places:
                yield from self._rock_at(name, place)
                for metal_name in spec.metals:
                    yield from self._metal_at(name, place, metal_name)
                yield from self._attributes_at(name)
        for limit, load in ledger.loads:
            if limit.links_periods:
                yield self._linked(limit, load)
            elif limit.quantity and limit.quantity.kind == Kind.NAMED:
                yield Profile(*row_of_limit(spec, limit.name), "", load, limit)

    def _linked(self, limit: Limit, load: Floats) -> Profile:
        """The profile of a flow's total so far, or of its change, which no first period has."""
        if limit.limits_a_change:
            load = np.vstack([np.nan * load[:1], load[1:]])
        if not (limit.quantity and limit.quantity.is_rock):
            return Profile(LIFE_LIMITS, limit.name, "", load, limit)
        unit = self._spec.units.tonnage_unit
        size = TONNAGE_UNITS[unit]
        limit = replace(limit, lower=limit.lower / size, upper=limit.upper / size)
        return Profile(LIFE_LIMITS, limit.name, unit, load / size, limit)

    def _rock_at(self, name: str, place: Place) -> Iterator[Profile]:
        """Yield the tonnes that a place is fed or holds, and what a stockpile gains and gives up.

        A plant with an overflow stocks the deliveries that exceed its capacity, so it has a stock
        as well as a feed.
        """
        held, stock = (
            Account(TONNES, flow, name) for flow in (place.counted_flow, Flow.CLOSING_STOCK)
        )
        limited = Quantity(name, Kind.TONNES)
        yield self._tonnage(name, "stock" if place.is_stockpile else "tonnes", held, limited)
        if place.is_stockpile:
            yield self._tonnage(name, "stocked", stock._replace(flow=Flow.STOCKED))
            yield self._tonnage(name, "reclaimed", stock._replace(flow=Flow.RECLAIMED))
        if place.overflow:
            yield self._tonnage(name, "stock", stock)

    def _metal_at(self, name: str, place: Place, metal_name: str) -> Iterator[Profile]:
        """Yield one metal's mean grade, cut-off grade and amount at a place, where they matter.

        The amount is what a plant recovers or a stockpile holds. It is reported if the place
        recovers the metal or has a limit on it. The grade is reported then too, and also at a
        stockpile, under a limit on the grade, and where the feed itself earns a `price` or a
        `value`. The cut-off is the lowest grade of any block that a period sends there.
        """
        place_keys = self._spec.places[name]
        metal_keys = self._spec.metals[metal_name]
        destination = self._spec.destinations.get(name)  # This is None at a stockpile.
        quantity = Quantity(name, Kind.METAL, metal_name)
        reports_amount = metal_name in place_keys.metal or bool(
            destination and destination.recovers(metal_name)
        )
        grade_limit = place_keys.grade.get(metal_name)
        if (
            reports_amount
            or grade_limit
            or not destination
            or destination.price
            or destination.value is not None
        ):
            yield self._grade(name, place, metal_name)
            # An impurity, whose grade only has a maximum, has no cut-off. Nor has any metal at a
            # place that accepts no blocks straight from the pit.
            is_impurity = (
                destination and not reports_amount and grade_limit and grade_limit.min is None
            )
            if place_keys.accepts != () and not is_impurity:
                grade = BlockAmount("grade", _grade_of, (metal_name,))
                cut_off = self._ledger.lowest_sent(grade, name)
                yield Profile(name, metal_name + CUT_OFF, metal_keys.unit, cut_off)
        if reports_amount:
            flow = Flow.CLOSING_STOCK if place.is_stockpile else Flow.PRODUCT
            amount = self._ledger.total(Account(metal(metal_name), flow, name))
            limit = self._limits.get(quantity)
            yield Profile(
                name, metal_name, metal_keys.per, amount, None if place.overflow else limit
            )
            if limit and place.overflow:  # The limit counts the metal before any is stocked.
                label = f"{metal_name} as mined"
                yield Profile(name, label, metal_keys.per, self._loads[quantity], limit)

    def _grade(self, name: str, place: Place, metal_name: str) -> Profile:
        """The profile of a metal's mean grade in a place's feed or closing stock."""
        content, tonnes = (
            self._ledger.total(Account(amount, place.counted_flow, name))
            for amount in (metal(metal_name), TONNES)
        )
        grade = ratio(content, tonnes) / economics.metal_in_a_tonne(self._case, metal_name)
        limit_keys = self._spec.places[name].grade.get(metal_name)
        quantity = Quantity(name, Kind.GRADE, metal_name)
        limit = Limit.of(quantity, limit_keys, self._spec) if limit_keys else None
        return Profile(name, metal_name + GRADE, self._spec.metals[metal_name].unit, grade, limit)

    def _attributes_at(self, name: str) -> Iterator[Profile]:
        """Yield a place's or a pit's hereditary attributes, which are formulas of its totals."""
        for attribute in self._ledger.network.attributes_at(name):
            amount = self._ledger.total(Account(attribute, Flow.ATTRIBUTE, name))
            limit = self._limits.get(Quantity(name, Kind.ATTRIBUTE, attribute))
            yield Profile(name, attribute, "", amount, limit)

    def _tonnage(
        self, place: str, label: str, account: Account, limited: Quantity | None = None
    ) -> Profile:
        """The profile of an account of tonnes, in the unit in which the case shows tonnages.

        If the case has a limit on the quantity `limited`, the profile carries it in the same unit.
        """
        unit = self._spec.units.tonnage_unit
        tonnes = self._ledger.total(account)
        if account.flow == Flow.CLOSING_STOCK:  # An emptied stock may keep a trace of rounding.
            tonnes = tonnes.round(6)

        def as_written(bounds: Floats) -> Floats:
            """Convert a limit from metric tonnes back to the number that the user wrote.

            Rounding to 15 digits removes the error of converting there and back.
            """
            return np.array([float(f"{bound / TONNAGE_UNITS[unit]:.15g}") for bound in bounds])

        limit = self._limits.get(limited) if limited else None
        if limit and unit != "t":
            limit = replace(limit, lower=as_written(limit.lower), upper=as_written(limit.upper))
        return Profile(place, label, unit, tonnes / TONNAGE_UNITS[unit], limit)


def _grade_of(case: Case, metal_name: str) -> Floats:
    return case.blocks.grades[metal_name]
