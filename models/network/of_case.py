"""Build the network of places, cash lines and limits that a case file describes.

A case is a block model with its economics and limits. Its places are its destinations (plants and
dumps) and its stockpiles, which the case's schema together calls `places`. Each limit becomes a
range on a weighted sum of accounts, where an account is one amount, such as tonnes or a metal,
counted at one point of the network. Every model starts from this network, and compiles it into the
arrays that its solvers need.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, Quantity, amount_of, as_counted, limits_stated_at
from pitwise.data.blocks.model import Deposit
from pitwise.data.case import Case
from pitwise.data.formulas.of_totals import attribute_key, names_of_totals, term_of
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import TONNES, Account, BlockAmount, Flow, metal, received
from pitwise.data.network.cash_lines import OUTSIDE_TAX, CashLine, cash_lines
from pitwise.data.network.recoveries import recoveries
from pitwise.data.opening_stock import opening_stock
from pitwise.data.schema.network import places_fed_with_product
from pitwise.data.schema.sections import LimitKeys
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.units import TONS
from pitwise.models.network.hereditary import FormulaVariables, HereditaryAttribute
from pitwise.models.network.limits import Limit, typical_magnitude
from pitwise.models.network.linked_limits import linked_limits
from pitwise.models.network.network import AccountLimit, Network, Place, PlaceKind, RockAmounts
from pitwise.models.network.purchases import Purchases
from pitwise.models.network.tax import Tax


def network_of(case: Case) -> Network:
    """The case's network. Its places are the destinations, followed by the stockpiles.

    A limit with neither a minimum nor a maximum is left out.
    """
    spec = case.spec
    places = {name: _place(case, name) for name in (*spec.destinations, *spec.stockpiles)}
    stated_limits = (
        *_mining_limits(case),
        *_named_limits(case, on_feed=False),
        *(stated for name, place in places.items() for stated in _place_limits(case, name, place)),
        *_named_limits(case, on_feed=True),
        *_attribute_limits(case),
    )
    lines = cash_lines(case)
    return Network(
        spec.periods,
        rock_of(case),
        lines,
        tuple(stated for stated in stated_limits if stated.limit.has_finite_side),
        places,
        tuple(spec.pits),
        initial_capital=float(spec.capital_by_time[0]),
        attributes=_attributes(case),
        working_capital=spec.life.working_capital if spec.life else 0.0,
        period_labels=spec.timeline.dates,
        tax=_tax(spec, lines),
        purchases=Purchases(spec.purchases, spec.timeline) if spec.has_study_economics else None,
    )


def _tax(spec: CaseSpec, lines: Iterable[CashLine]) -> Tax | None:
    """The case's tax before any purchase, or None if it pays none."""
    if spec.tax is None:
        return None
    exempt = np.sum([line.rate[:, 0] for line in lines if line.heading in OUTSIDE_TAX], axis=0)
    return Tax.of(spec.tax, spec.timeline, spec.capital_by_time, exempt)


def rock_of(case: Case) -> RockAmounts:
    """The functions that look up an amount in the case's blocks and in its opening stocks."""
    return RockAmounts(
        in_blocks=lambda amount: amount.of(case),
        in_opening_stock=lambda stockpile, amount: amount.of(opening_stock(case, stockpile))[0],
        pit_of=case.pit_of if len(case.spec.pits) > 1 else None,
        received=partial(received, case),
    )


def _place(case: Case, name: str) -> Place:
    """The place of this name. A destination at which no block can earn anything is a dump."""
    feeds = case.spec.places[name].feeds
    if name in case.spec.stockpiles:
        return Place(PlaceKind.STOCKPILE, feeds)
    kind = PlaceKind.PLANT if economics.takes_ore(case, name) else PlaceKind.DUMP
    return Place(kind, feeds, recoveries(case, name))


def _attributes(case: Case) -> dict[tuple[str, str], HereditaryAttribute]:
    """The hereditary attributes, which are formulas of a place's or a pit's totals in a period."""
    spec = case.spec
    in_a_tonne = np.array([economics.metal_in_a_tonne(case, name) for name in spec.metals])
    totals = FormulaVariables(names_of_totals(spec), TONS[spec.units.mass], in_a_tonne)
    return {
        (place, name): HereditaryAttribute(
            f"{attribute_key(spec, place, name)}.amount",
            term_of(spec, place, name),
            totals,
            amounts=(TONNES, *map(metal, spec.metals)),
        )
        for place, name in spec.attributes
    }


def _with_linked_limits(
    case: Case, limit: Limit, keys: LimitKeys, accounts: Iterable[Account]
) -> Iterator[AccountLimit]:
    """Yield a limit on the sum of these accounts, and any limits that link its periods."""
    terms = tuple((1.0, account) for account in accounts)
    for stated in (limit, *linked_limits(limit, keys, case.spec.timeline.years)):
        yield AccountLimit(stated, terms)


def _mining_limits(case: Case) -> Iterator[AccountLimit]:
    """Yield the limit on the tonnes that each pit mines."""
    for name, pit in case.spec.pits.items():
        limit = Limit.of(Quantity(name, Kind.MINED), pit.mining.tonnes, case.spec)
        mined = Account(TONNES, Flow.MINED, name)
        yield from _with_linked_limits(case, limit, pit.mining.tonnes, [mined])


def _named_limits(case: Case, on_feed: bool) -> Iterator[AccountLimit]:
    """Yield the limits in the case's `limits` table, each of which is on a formula of the blocks.

    With `on_feed`, these are the entries that count the feed of the places in their `at` key.
    Without it, they are the entries that count all that is mined.
    """
    for name, keys in case.spec.limits.items():
        if bool(keys.at) == on_feed:
            quantity = Quantity(name, Kind.NAMED)
            amount = BlockAmount(f"amount of {name}", amount_of, (quantity,))
            content = amount.of(as_counted(case, quantity))
            scale = typical_magnitude(content) * (content < 0).any()
            accounts = [Account(amount, Flow.FEED, place) for place in keys.at or ()]
            limit = replace(Limit.of(quantity, keys, case.spec), scale=scale)
            counted = accounts or [Account(amount, Flow.MINED)]
            yield from _with_linked_limits(case, limit, keys, counted)


def _place_limits(case: Case, name: str, place: Place) -> Iterator[AccountLimit]:
    """Yield a place's limits on tonnes, metal and grade.

    At a stockpile they all count the closing stock. Elsewhere they count the feed, except that a
    limit on metal counts what is recovered.
    """
    for quantity, keys in limits_stated_at(case.spec, name):
        limit = Limit.of(quantity, keys, case.spec)
        if quantity.kind == Kind.TONNES:
            counted = Account(TONNES, place.counted_flow, name)
            yield from _with_linked_limits(case, limit, keys, [counted])
        elif quantity.kind == Kind.METAL:
            flow = Flow.CLOSING_STOCK if place.is_stockpile else Flow.PRODUCT
            counted = Account(metal(quantity.metal), flow, name)
            yield from _with_linked_limits(case, limit, keys, [counted])
        else:
            yield from _grade_limits(case, limit, quantity, place.counted_flow)


def _grade_limits(
    case: Case, limit: Limit, quantity: Quantity, flow: Flow
) -> Iterator[AccountLimit]:
    """Yield a limit on a blend's grade as linear limits, one for each grade g that it names.

    Grades do not add up. But if the parts of a blend have tonnes w[i] and grades g[i], then

        (sum of w[i] * g[i]) / (sum of w[i]) >= g   exactly if   sum of w[i] * (g[i] - g) >= 0

    and likewise for a maximum. Each linear limit has a side of zero in the periods whose minimum or
    maximum is g, and is free in the others. A miss is measured in tonnes x grade.
    """
    grade_tonnes_per_metal = 1 / economics.metal_in_a_tonne(case, quantity.metal)
    for grade in np.setdiff1d([limit.lower, limit.upper], [-np.inf, np.inf]).tolist():
        excess = BlockAmount(limit.name, _excess_over, (quantity.metal, grade))
        terms = [(1.0, excess)]
        # A plant's product holds only tonnes and metals, so there the sum is written with those.
        if quantity.place in places_fed_with_product(case.spec.places):
            terms = [(grade_tonnes_per_metal, metal(quantity.metal)), (-grade, TONNES)]
        in_blocks = excess.of(case)
        linear_limit = replace(
            limit,
            lower=np.where(limit.lower == grade, 0, -np.inf),
            upper=np.where(limit.upper == grade, 0, np.inf),
            grade=grade,
            ton=case.spec.units.mass,
            scale=typical_magnitude(in_blocks if in_blocks.any() else grade * case.blocks.tonnes),
        )
        accounts = ((factor, Account(amount, flow, quantity.place)) for factor, amount in terms)
        yield AccountLimit(linear_limit, tuple(accounts))


def _excess_over(deposit: Deposit, metal_name: str, grade: float) -> Floats:
    """Each block's tonnes x (its grade of the metal - `grade`), in each realisation."""
    return deposit.blocks.tonnes * (deposit.blocks.grades[metal_name] - grade)


def _attribute_limits(case: Case) -> Iterator[AccountLimit]:
    """Yield the limit on each hereditary attribute."""
    for (place, name), keys in case.spec.attributes.items():
        limit = Limit.of(Quantity(place, Kind.ATTRIBUTE, name), keys, case.spec)
        yield AccountLimit(limit, ((1.0, Account(name, Flow.ATTRIBUTE, place)),))
