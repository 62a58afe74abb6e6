"""The metal and money in each block, and the places to which each block may be sent.

A `Deposit` is a set of blocks with the case file's settings (`spec`). It may also be a stockpile's
opening stock, treated as one block, and then its `opening_stock_places` lists the places that it
can reach. A place is a stockpile or a destination, and a destination is a plant or a dump.

A plant or a stockpile receives a block after any dilution, so a function that names a place works
on the blocks as that place receives them.

Many settings may be formulas, which are evaluated for each block. A formula has to give a valid
number only in the blocks that it applies to, which is what the masks named `counted` say.

Shapes use N blocks, T periods and S realisations (simulations of the deposit).
"""

import numpy as np

from pitwise.data.blocks.model import Deposit
from pitwise.data.dilution import as_received
from pitwise.data.formulas.intervals import Interval, interval_of
from pitwise.data.formulas.of_totals import names_of_totals, term_of
from pitwise.data.formulas.on_blocks import evaluate_block_amounts, evaluate_checked
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.reserves import NO_RESERVE, reserve_class
from pitwise.data.schema.network import (
    key_of_place,
    places_fed_by_stockpile,
    places_fed_with_product,
    stockpiles_feeding,
)
from pitwise.data.schema.sections import RecoveryByAttribute
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.units import GRADE_UNITS, MASS_UNITS, TONS


def contained_metal(deposit: Deposit, metal: str) -> Floats:
    """[N, S] The metal in each block before any recovery, in the unit in which it is sold."""
    return deposit.blocks.tonnes * deposit.blocks.grades[metal] * metal_in_a_tonne(deposit, metal)


def metal_in_a_tonne(deposit: Deposit, metal: str) -> float:
    """The metal in one tonne of rock whose grade is 1, in the unit in which the metal is sold."""
    spec = deposit.spec.metals[metal]
    return GRADE_UNITS[spec.unit] / MASS_UNITS[spec.per]


def price(deposit: Deposit, metal: str) -> Floats:
    """[T, S or 1] A metal's price: its price paths if it has any, or else its stated price."""
    stated = deposit.spec.by_period(deposit.spec.metals[metal].price or 0.0)
    return deposit.price_paths.get(metal, stated[:, None])


def margin(deposit: Deposit, metal: str, selling_cost: float | None = None) -> Floats:
    """[T, S or 1] What a unit of metal earns: price x (1 - royalty) - selling cost.

    `selling_cost` is a plant's own cost, and replaces the metal's if it is given.
    """
    spec = deposit.spec.metals[metal]
    by_period = deposit.spec.by_period
    selling = by_period(spec.selling_cost if selling_cost is None else selling_cost)
    return price(deposit, metal) * (1 - spec.royalty) - selling[:, None]


def recovery(deposit: Deposit, destination: str, metal: str) -> Floats | float:
    """The share of a metal that a destination recovers: one number, or [N, S] from a formula.

    If the recovery is a curve of the feed's grade, this is the curve's highest point. If it is a
    hereditary attribute, this is the top of its range.
    """
    share = deposit.spec.destinations[destination].recovery.get(metal, 0.0)
    if isinstance(share, str):
        key = f"destinations.{destination}.recovery.{metal}"
        feed, counted = as_received(deposit, destination), can_reach(deposit, destination)
        return evaluate_checked(feed, key, share, counted, is_share=True)
    if isinstance(share, RecoveryByAttribute):
        return recovery_range(deposit, destination, share.attribute).high
    return max(point[1] for point in share) if isinstance(share, tuple) else share


def recovery_range(deposit: Deposit, plant: str, attribute: str) -> Interval:
    """A range within [0, 1] that holds a recovery which is given by a plant's hereditary attribute.

    The range comes from interval arithmetic on the attribute's formula, for a feed of any tonnes.
    A blend's grade lies between those of the poorest and the richest rock that can reach the plant.
    Nothing is assumed about the grades of a plant that takes another plant's product.
    """
    spec = deposit.spec
    spans = dict.fromkeys(names_of_totals(spec), Interval(0.0, np.inf))
    if plant not in places_fed_with_product(spec.places):
        reaches = can_reach(deposit, plant)
        stocks = (spec.stockpiles[name].opening for name in stockpiles_feeding(spec.places, plant))
        openings = list(filter(None, stocks))
        for metal, in_blocks in as_received(deposit, plant).blocks.grades.items():
            grades = np.append(in_blocks[reaches], [float(stock[metal]) for stock in openings])
            if len(grades):
                spans[metal] = Interval(grades.min(), grades.max())
    return Interval(*np.clip(interval_of(term_of(spec, plant, attribute), spans), 0, 1).tolist())


def recovered_metal(deposit: Deposit, destination: str, metal: str) -> Floats:
    """[N, S] The metal that a destination would recover from each block."""
    feed = as_received(deposit, destination)
    return contained_metal(feed, metal) * recovery(deposit, destination, metal)


def money_on_feed(deposit: Deposit, destination: str, key: str) -> Floats:
    """[N, S] The money for each whole block from a destination's formula for a ton of feed.

    `key` says which formula is meant, "price" or "cost".
    """
    rate = getattr(deposit.spec.destinations[destination], key)
    feed, counted = as_received(deposit, destination), can_reach(deposit, destination)
    return money_from_rate_formula(feed, f"destinations.{destination}.{key}", rate, counted)


def given_value(deposit: Deposit, destination: str) -> Floats:
    """[N, S] The money that a destination's key `value` gives for each whole block.

    The key holds a column of the block file, a number or a formula. Without it the result is zero.
    """
    deposit = as_received(deposit, destination)
    if destination in deposit.blocks.values:
        return deposit.blocks.values[destination]
    if not isinstance(value := deposit.spec.destinations[destination].value, str):
        return np.zeros(deposit.blocks.tonnes.shape)
    key = f"destinations.{destination}.value"
    return evaluate_block_amounts(deposit, key, value, can_reach(deposit, destination))


def takes_ore(deposit: Deposit, place: str) -> bool:
    """Whether a place is a stockpile or a plant, and not a dump.

    Unless its key `dump` says which it is, a destination is a plant if some block can earn money
    there.
    """
    if (keys := deposit.spec.destinations.get(place)) is None:
        return True
    if keys.dump is not None:
        return not keys.dump
    has_price = isinstance(keys.price, str) or np.any(keys.price)
    # An attribute is a function of the period's totals at the place. Without a price above zero
    # it is only a cost or a limit, which a dump can have too.
    has_product = any(
        np.any(np.greater(attribute.price, 0)) for attribute in keys.attributes.values()
    )
    sells = has_price or has_product or any(map(keys.recovers, deposit.spec.metals))
    return bool(sells or (keys.value is not None and (given_value(deposit, place) > 0).any()))


def money_from_rate_formula(deposit: Deposit, key: str, rate: str, counted: Bools | bool) -> Floats:
    """[N, S] The money for each whole block, from the formula `rate` for one ton.

    The ton is the case's own, which may be short or long. `key` names the formula in messages.
    """
    tons = deposit.blocks.tonnes / TONS[deposit.spec.units.mass]
    return tons * evaluate_checked(deposit, key, rate, counted)


def admissible(deposit: Deposit, place: str) -> Bools:
    """[N, S] Whether each block may be sent to a place straight from the mine.

    A place with an empty `accepts` list takes nothing from the mine. A stockpile takes a block only
    if every place that the block could be reclaimed to accepts it too.
    """
    nodes = deposit.spec.places
    allowed = np.full(deposit.blocks.tonnes.shape, nodes[place].accepts != ())
    for name in (place, *places_fed_by_stockpile(nodes, place)):
        allowed &= may_process(deposit, name)
    return allowed


def can_reach(deposit: Deposit, place: str) -> Bools:
    """[N, S] Whether each block can reach a place unprocessed: directly, or through stockpiles."""
    nodes = deposit.spec.places
    if nodes[place].accepts != () or deposit.opening_stock_places is not None:
        return may_process(deposit, place)
    reaches = np.zeros(deposit.blocks.tonnes.shape, bool)
    for pile in stockpiles_feeding(nodes, place):
        reaches |= admissible(deposit, pile)
    return reaches


def may_process(deposit: Deposit, place: str) -> Bools:
    """[N, S] Whether each block meets a place's own conditions, by whatever route it arrives.

    The conditions are the list of materials `accepts`, the formula `accepts_if`, and at any place
    but a dump a resource category that `[reserves]` lists. An opening stock is not tested against
    them: it is accepted at every place that it can reach. The conditions are on the true grades,
    whatever grade control's assays say.
    """
    deposit = deposit.true_deposit or deposit
    node = deposit.spec.places[place]
    blocks = deposit.blocks
    allowed = np.ones(blocks.tonnes.shape, bool)
    if deposit.opening_stock_places is not None:
        return allowed & (place in deposit.opening_stock_places)
    if node.accepts and blocks.material is not None:
        allowed = np.isin(blocks.materials, node.accepts)[blocks.material]
    if deposit.spec.reserves and not deposit.spec.is_dump(place):
        allowed &= reserve_class(deposit) != NO_RESERVE
    if node.accepts_if:
        key = f"{key_of_place(deposit.spec.places, place)}.accepts_if"
        counted = allowed
        for target in places_fed_by_stockpile(deposit.spec.places, place):
            counted = counted & may_process(deposit, target)
        # A block of air passes the test if the formula has no value for it.
        feed = as_received(deposit, place)
        allowed &= evaluate_checked(feed, key, node.accepts_if, counted, otherwise=1.0) != 0
    return allowed


def refuse_unaccepted_blocks(deposit: Deposit, is_accepted: Bools) -> None:
    """Refuse a case in which some block has no destination in some realisation.

    `is_accepted` [N, S] says whether any place accepts each block. This check is for the models in
    which the plan chooses destinations, since those must send every mined block somewhere.
    """
    if not is_accepted.all():
        block, realisation = np.argwhere(~is_accepted)[0]
        description = deposit.blocks.describe(block, realisation)
        cause = f"none accepts {description}; add a dump that accepts all"
        if deposit.spec.reserves:
            cause += ", or set dump = true at one, since only a dump takes rock outside [reserves]"
        raise BadKeyError("destinations", cause)
