"""What each block holds and is worth. Results are [N, S] unless they say otherwise.

Values are at the prices and costs of the first period.
"""

from collections.abc import Iterable

import numpy as np

from pitwise.data.blocks.model import Deposit
from pitwise.data.formulas.on_blocks import of_whole_blocks, worked_out
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.schema.network import key_of, stocked_for, stocking
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.units import GRADE_UNITS, MASS_UNITS, TONS

WASTE = -1


def contained_metal(case: Deposit, metal: str) -> Floats:
    """Metal in the ground, in the unit that it is priced `per`."""
    return case.blocks.tonnes * case.blocks.grades[metal] * metal_in_a_tonne(case, metal)


def metal_in_a_tonne(case: Deposit, metal: str) -> float:
    """At a grade of 1."""
    spec = case.spec.metals[metal]
    return GRADE_UNITS[spec.unit] / MASS_UNITS[spec.per]


def mining_cost_rise(case: Deposit) -> Floats:
    """[T, mines] How much more a tonne costs to mine than in the first period."""
    pits = case.spec.pits.values()
    rates = np.column_stack([case.spec.by_period(pit.mining.cost) for pit in pits])
    return rates - rates[0]


def price(case: Deposit, metal: str) -> Floats:
    """[T, S or 1]"""
    stated = case.spec.by_period(case.spec.metals[metal].price or 0.0)
    return case.price_paths.get(metal, stated[:, None])


def margin(case: Deposit, metal: str, selling_cost: float | None = None) -> Floats:
    """[T, S or 1] The price, less the royalty and the selling cost, which may be a plant's own."""
    spec, by_period = case.spec.metals[metal], case.spec.by_period
    selling = by_period(spec.selling_cost if selling_cost is None else selling_cost)
    return price(case, metal) * (1 - spec.royalty) - selling[:, None]


def recovery(case: Deposit, destination: str, metal: str) -> Floats | float:
    """The highest, where it is a curve."""
    share = case.spec.destinations[destination].recovery.get(metal, 0.0)
    if isinstance(share, str):
        key = f"destinations.{destination}.recovery.{metal}"
        return worked_out(case, key, share, can_reach(case, destination), is_share=True)
    return max(point[1] for point in share) if isinstance(share, tuple) else share


def recovered_metal(case: Deposit, destination: str, metal: str) -> Floats:
    return contained_metal(case, metal) * recovery(case, destination, metal)


def feed_rate(case: Deposit, destination: str) -> Floats:
    """[T] What any tonne of feed earns, less what it costs. `own_cash` has the formulas."""
    spec = case.spec.destinations[destination]
    return case.spec.by_period(spec.price) - case.spec.by_period(spec.cost)


def own_cash(case: Deposit, destination: str) -> Floats:
    """The money that depends on the block, and not on the period: formulas and `value`."""
    spec = case.spec.destinations[destination]
    cash: Floats = np.broadcast_to(0.0, case.blocks.tonnes.shape)
    for key, rate, sign in (("price", spec.price, 1), ("cost", spec.cost, -1)):
        if isinstance(rate, str):
            cash = cash + sign * on_feed(case, destination, key)
    has_value = destination in case.blocks.values or isinstance(spec.value, str)
    return cash + given_value(case, destination) if has_value else cash


def on_feed(case: Deposit, destination: str, key: str) -> Floats:
    """Each block's money from a destination's `price` or `cost`, which is a formula."""
    rate, counted = getattr(case.spec.destinations[destination], key), can_reach(case, destination)
    return on_tonnes(case, f"destinations.{destination}.{key}", rate, counted)


def given_value(case: Deposit, destination: str) -> Floats:
    """A destination's `value`: a column, a number or a formula."""
    if destination in case.blocks.values:
        return case.blocks.values[destination]
    if not isinstance(value := case.spec.destinations[destination].value, str):
        return np.zeros(case.blocks.tonnes.shape)
    key = f"destinations.{destination}.value"
    return of_whole_blocks(case, key, value, can_reach(case, destination))


def takes_ore(case: Deposit, place: str) -> bool:
    """Whether the place is a stockpile or a plant, and not a dump: some block can earn there."""
    if (keys := case.spec.destinations.get(place)) is None:
        return True
    has_price = isinstance(keys.price, str) or np.any(keys.price)
    # An attribute without a price above zero is a cost or a limit, which a dump can have too.
    has_product = any(np.any(np.greater(own.price, 0)) for own in keys.attributes.values())
    sells = has_price or has_product or any(map(keys.recovers, case.spec.metals))
    return bool(sells or (keys.value is not None and (given_value(case, place) > 0).any()))


def on_tonnes(case: Deposit, key: str, rate: str, counted: Bools) -> Floats:
    """Each block's money, from a formula for one of the case's own tons."""
    tons = case.blocks.tonnes / TONS[case.spec.units.mass]
    return tons * worked_out(case, key, rate, counted)


def block_value(case: Deposit, destination: str) -> Floats:
    """Revenue less processing cost at a destination, undiscounted and before the mining cost."""
    value = feed_rate(case, destination)[0] * case.blocks.tonnes + own_cash(case, destination)
    for name in case.spec.destinations[destination].recovery:
        value += recovered_metal(case, destination, name) * margin(case, name)[0]
    return value


def admissible(case: Deposit, place: str) -> Bools:
    """Whether a block may go there from the mine. A stockpile takes what all that it feeds do."""
    nodes = case.spec.nodes
    allowed = np.full(case.blocks.tonnes.shape, nodes[place].accepts != ())
    for name in (place, *stocked_for(nodes, place)):
        allowed &= may_process(case, name)
    return allowed


def can_reach(case: Deposit, place: str) -> Bools:
    """Whether a block can get there unprocessed: from the mine, or by way of stockpiles."""
    nodes = case.spec.nodes
    if nodes[place].accepts != () or case.stocked_for is not None:
        return may_process(case, place)
    reaches = np.zeros(case.blocks.tonnes.shape, bool)
    for pile in stocking(nodes, place):
        reaches |= admissible(case, pile)
    return reaches


def may_process(case: Deposit, place: str) -> Bools:
    """Whether a block meets the terms of the place, however it gets there. Opening stock does."""
    node, blocks = case.spec.nodes[place], case.blocks
    allowed = np.ones(blocks.tonnes.shape, bool)
    if case.stocked_for is not None:
        return allowed & (place in case.stocked_for)
    if node.accepts and blocks.material is not None:
        allowed = np.isin(blocks.materials, node.accepts)[blocks.material]
    if node.accepts_if:
        key, counted = f"{key_of(case.spec.nodes, place)}.accepts_if", allowed
        for target in stocked_for(case.spec.nodes, place):
            counted = counted & may_process(case, target)
        # Air fails no test for want of a number.
        allowed &= worked_out(case, key, node.accepts_if, counted, otherwise=1.0) != 0
    return allowed


def best_destination(case: Deposit) -> Ints:
    """The index of the destination that pays most, the first on ties; `WASTE` if none pays."""
    best = np.full(case.blocks.tonnes.shape, WASTE, np.int16)
    best_value = np.zeros(best.shape)
    for index, name in enumerate(case.spec.destinations):
        value = block_value(case, name)
        better = admissible(case, name) & (value > best_value)
        best[better] = index
        np.copyto(best_value, value, where=better)
    return best


def ore_destination(case: Deposit) -> Ints:
    """The index of the plant that each block is ore for, or `WASTE`. No limit applies."""
    names = list(case.spec.destinations)
    is_plant = np.array([takes_ore(case, name) for name in names])
    if case.spec.has_fixed_destinations:
        best = best_destination(case)
        return np.where(is_plant[best], best, WASTE)
    values = (np.where(admissible(case, n), block_value(case, n), -np.inf) for n in names)
    return best_plant(values, is_plant)


def best_plant(values: Iterable[Floats], is_plant: Bools) -> Ints:
    """The index of the plant at which a block is worth most, or `WASTE` if a dump is as good.

    `values` has an array for each place, with -inf where the block may not go. A block that loses
    less at a plant than at any dump is ore. If there is no dump, ore is what earns something.
    """
    best: Ints = np.array(WASTE, np.int16)
    at_plant, at_dump = np.array(-np.inf), np.array(0.0 if is_plant.all() else -np.inf)
    for index, value in enumerate(values):
        if is_plant[index]:
            best, at_plant = np.where(value > at_plant, index, best), np.maximum(at_plant, value)
        else:
            at_dump = np.maximum(at_dump, value)
    is_ore = (at_plant > at_dump) & ~np.isclose(at_plant, at_dump, rtol=1e-12, atol=0)
    return np.where(is_ore, best, WASTE)


def refuse_homeless(case: Deposit, is_accepted: Bools) -> None:
    """Where the plan chooses destinations, every block needs one in every realisation."""
    if not is_accepted.all():
        block, s = np.argwhere(~is_accepted)[0]
        cause = f"none accepts {case.blocks.describe(block, s)}; add a dump that accepts all"
        raise BadKeyError("destinations", cause)
