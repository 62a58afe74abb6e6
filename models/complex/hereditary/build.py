"""Compile a case's hereditary attributes, and try each formula before any plan depends on it.

A hereditary attribute is a formula of the totals at one stockpile, plant, dump or pit in a
period. It may be undefined for some totals, through a division by zero, say. So it is tried on a
sample of parcels, where a parcel is one block or one opening stock, in one realisation of the
orebody, as it would reach the place on its own.

Shapes use N blocks, S realisations, V places, n parcels, and A amounts, such as tonnes and metals.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.network.accounts import Flow
from pitwise.data.network.cash_lines import lines_at
from pitwise.data.schema.validation import BadKeyError
from pitwise.models.complex.flowsheet import TONNES, Flowsheet
from pitwise.models.complex.hereditary.attribute import PricedAttribute, product_of
from pitwise.models.network.hereditary import IDLE_TONNES
from pitwise.models.network.limits import typical_magnitude
from pitwise.models.network.network import Network

NEGLIGIBLE_CHANGE = 1e-9
"""A change in an attribute of at most this share of its value is taken to be rounding."""

MAX_PARCELS = 2000
"""At most this many parcels are tried at each place, besides the richest and the poorest."""


def compile_attributes(
    case: Case,
    network: Network,
    flowsheet: Flowsheet,
    names: tuple[str, ...],
    content: Floats,
    accepted: Bools,
) -> Iterator[PricedAttribute]:
    """Yield the attributes of each place and then of each pit, and refuse any that is unusable.

    `names` are the places in the flowsheet's order. `content` [N, A, S] holds the blocks' amounts,
    and `accepted` [N, S, V] says which places take each block from its pit.
    """
    spec = case.spec
    attributes = list(_priced_attributes(case, network, names))
    if not attributes:
        return
    product = partial(product_of, flowsheet, attributes)
    samples = list(_sample_parcels(flowsheet, product, content, accepted))
    for pit in range(len(network.pits)):
        in_pit = content[case.pit_of == pit].swapaxes(0, 1)
        samples.append(_sample(in_pit.reshape(len(in_pit), -1)))
    capacities = [spec.places[name].tonnes for name in names]
    capacities += [pit.mining.tonnes for pit in spec.pits.values()]
    rock_per_period = case.blocks.tonnes.sum(axis=0).mean() / spec.periods
    for attribute in attributes:
        v = attribute.place
        if not (parcels := samples[v]).size:
            yield attribute
            continue
        product_here = partial(product, v)
        _refuse_undefined(attribute, parcels, product_here(parcels), (*names, *network.pits)[v])
        usual_tonnes = min(rock_per_period, spec.flow_bounds(capacities[v])[1].max())
        usual_mix = parcels.sum(axis=1, keepdims=True) * usual_tonnes / parcels[TONNES].sum()
        if attribute.recovered_amounts:
            _refuse_unless_a_share(
                attribute, np.hstack([usual_mix, parcels.mean(1, keepdims=True)])
            )
        yield replace(attribute, size=_typical_change(attribute, product_here, parcels, usual_mix))


def _priced_attributes(
    case: Case, network: Network, names: tuple[str, ...]
) -> Iterator[PricedAttribute]:
    """Yield the network's attributes with their prices, in the order of their places and pits."""
    index_of = (*names, *network.pits).index
    metals = list(case.spec.metals)
    for place, name in sorted(network.attributes, key=lambda key: index_of(key[0])):
        lines = lines_at(network.lines, Flow.ATTRIBUTE, place)
        rates = (line.rate[:, 0] for line in lines if line.account.amount == name)
        plant = case.spec.destinations.get(place)
        by_metal = plant.recovery_attributes if plant else {}
        yield PricedAttribute(
            **vars(network.attributes[place, name]),
            name=name,
            place=index_of(place),
            price=sum(rates, np.zeros(network.periods)),
            recovered_amounts=tuple(1 + metals.index(m) for m in by_metal if by_metal[m] == name),
        )


def _sample_parcels(
    flowsheet: Flowsheet, product: Callable[[int, Floats], Floats], content: Floats, accepted: Bools
) -> Iterator[Floats]:
    """Yield, for each place, a sample [A, n] of the parcels that can reach it.

    A parcel that comes through a plant arrives as the `product` that the plant makes of it. Places
    are in flow order, so a place's sources come before it.
    """
    arriving = [[opening] for opening in flowsheet.opening]
    for v, inflows in enumerate(arriving):
        parcels = _sample(np.hstack([*inflows, content.swapaxes(0, 1)[:, accepted[:, :, v]]]))
        for target in flowsheet.target[flowsheet.streams_from(v)]:
            arriving[target].append(parcels if flowsheet.is_stockpile[v] else product(v, parcels))
        yield parcels


def _sample(parcels: Floats) -> Floats:
    """An evenly spaced sample [A, n] of the parcels that have mass, with the extremes of grade."""
    parcels = parcels[:, parcels[TONNES] > IDLE_TONNES]
    if parcels.shape[1] <= MAX_PARCELS:
        return parcels
    grades = parcels / parcels[TONNES]
    spread = np.linspace(0, parcels.shape[1] - 1, MAX_PARCELS).astype(int)
    return parcels[:, np.r_[spread, grades.argmin(axis=1), grades.argmax(axis=1)]]


def _refuse_undefined(
    attribute: PricedAttribute, parcels: Floats, product: Floats, place: str
) -> None:
    """Raise an error for the first parcel at which the formula has no value, if there is one."""
    for parcel in np.flatnonzero(np.isnan(attribute.value_at(parcels, product))):
        fault = attribute.fault(parcels[:, parcel], product[:, parcel])
        raise BadKeyError(
            attribute.key,
            f"{fault}, which {place or 'the mine'} may come to hold; "
            "give that case a value with where(test, a, b)",
        )


def _refuse_unless_a_share(attribute: PricedAttribute, feeds: Floats) -> None:
    """Refuse a recovery that is above 1 for all these average feeds [A, n], or below 0 for all.

    A recovery is held between 0 and 1, so one that is written in percent would otherwise pass as 1.
    """
    values = attribute.value_at(feeds, np.zeros_like(feeds))
    if (values > 1).all() or (values < 0).all():
        raise BadKeyError(
            attribute.key,
            f"gives {values[0]:.4g} for an average feed, but a recovery is a share from 0 to 1",
        )


def _typical_change(
    attribute: PricedAttribute, product: Callable[[Floats], Floats], parcels: Floats, mix: Floats
) -> float:
    """How much the attribute typically changes when one parcel joins an average `mix` [A, 1].

    The search measures a miss of the attribute's limit in this unit. If no parcel changes the
    attribute, the result is its typical value for a parcel alone.
    """

    def value_at(held: Floats) -> Floats:
        return np.nan_to_num(attribute.value_at(held, product(held)))

    changes = value_at(mix + parcels) - value_at(mix)
    is_changed = np.abs(changes) > NEGLIGIBLE_CHANGE * np.abs(value_at(mix))
    return typical_magnitude(changes[is_changed] if is_changed.any() else value_at(parcels))
