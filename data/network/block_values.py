"""The economic value of a single block at each destination, ignoring all limits.

A case's money is a list of cash lines (`cash_lines.py`), each of which is a rate times an amount,
such as tonnes or metal, at some place. Following one block through the places gives a rate for each
of the block's own amounts, and then

    value = sum over amounts a of rate[a] * (the block's amount of a).

Values are at the rates of the first period, and are not discounted. They tell ore from waste, and
fix each block's destination in the models that do not optimise it.

A `Deposit` is a set of blocks with the case file's settings. Shapes use N blocks, T periods and S
realisations (simulations of the deposit).
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce

import numpy as np

from pitwise.data import economics
from pitwise.data.blocks.model import Deposit
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.network.accounts import BlockAmount, Flow, as_mined, received
from pitwise.data.network.cash_lines import CashLine, cash_lines, lines_at, lines_from_pits
from pitwise.data.network.recoveries import Recovery, recoveries

WASTE = -1
"""The index of the destination of a block that is not ore."""

Rates = dict[BlockAmount, Floats]
"""The money [T, S or 1] for a unit of each of a block's own amounts. A cost is negative."""
ArrivingPart = Callable[[BlockAmount], BlockAmount | None]
"""A map from an amount at some place to the part of it that one block supplies.

The part is an amount of the block as mined. After a mill that recovers 90%, for example, copper
maps to 0.9 x the block's copper. The result is None if none of that amount arrives.
"""


def sum_rates(rates: Iterable[tuple[BlockAmount, Floats]]) -> Rates:
    """Add up the rates that apply to the same amount."""
    total: Rates = {}
    for amount, rate in rates:
        total[amount] = total[amount] + rate if amount in total else rate
    return total


def rates_of(lines: Iterable[CashLine]) -> list[tuple[BlockAmount, Floats]]:
    """The amount and the rate of each cash line."""
    return [(line.account.amount, line.rate) for line in lines]


def mining_rates(deposit: Deposit, lines: Iterable[CashLine], to: str | None = None) -> Rates:
    """The rates on all that the pits mine, or, given `to`, the extra rates for sending it there."""
    return sum_rates(
        (as_mined(deposit, line.account), line.rate) for line in lines_from_pits(lines, to)
    )


def processing_rates(
    deposit: Deposit,
    lines: Sequence[CashLine],
    place: str,
    arriving: ArrivingPart | None = None,
) -> list[Rates]:
    """Return the rates that a block earns from a place onward, for each path that it can take.

    A path follows the streams from a stockpile or plant to the places that it feeds, and ends at a
    dump or at a plant that sells its product. Such a last place has just one path. `arriving` says
    what is left of the block on entering `place`, and by default that is what the place receives
    from the pit. A recovery curve counts at its highest point.
    """
    arriving = arriving or partial(received, deposit, place)
    flow_in, flow_out = Flow.STOCKED, Flow.RECLAIMED
    leaving = arriving  # A stockpile gives back all that it takes in, but a plant does not.
    if place in deposit.spec.destinations:
        flow_in, flow_out = Flow.FEED, Flow.PRODUCT
        leaving = partial(_in_product, recoveries(deposit, place), arriving)

    def rates(flow: Flow, to: str | None = None) -> list[tuple[BlockAmount, Floats]]:
        """The rates of this place's lines in one flow, restated on the block's own amounts."""
        in_block = arriving if flow == flow_in else leaving
        restated = (
            (in_block(at_place), rate)
            for at_place, rate in rates_of(lines_at(lines, flow, place, to))
        )
        return [(amount, rate) for amount, rate in restated if amount]

    onward_paths = [
        [*rates(flow_out, to=target), *path.items()]
        for target in deposit.spec.places[place].feeds
        for path in processing_rates(deposit, lines, target, leaving)
    ]
    return [sum_rates([*rates(flow_in), *rates(flow_out), *path]) for path in onward_paths or [[]]]


def _in_product(
    plant_recoveries: dict[BlockAmount, Recovery], arriving: ArrivingPart, amount: BlockAmount
) -> BlockAmount | None:
    """The part of an amount in a plant's product that one block supplies, or else None."""
    source = arriving(plant_recoveries[amount].source) if amount in plant_recoveries else None
    return source and source.times(max(plant_recoveries[amount].shares))


def first_period_value(deposit: Deposit, rates: Rates) -> Floats:
    """[N, S] The sum of each block's amounts times their rates in the first period."""
    value = np.zeros(deposit.blocks.tonnes.shape)
    for amount, rate in rates.items():
        value += amount.of(deposit) * rate[0]
    return value


def mining_cost(deposit: Deposit) -> Floats:
    """[N, S] The cost of mining each block, without any haulage that depends on its destination."""
    return -first_period_value(deposit, mining_rates(deposit, cash_lines(deposit)))


def block_value(deposit: Deposit, place: str, lines: Sequence[CashLine] | None = None) -> Floats:
    """[N, S] What each block earns from a place onward by its best path, before the mining cost.

    `lines` are the case's own cash lines unless others are given.
    """
    paths = processing_rates(deposit, cash_lines(deposit) if lines is None else lines, place)
    return reduce(np.maximum, (first_period_value(deposit, rates) for rates in paths))


def delivered_value(deposit: Deposit, lines: Sequence[CashLine], place: str) -> Floats:
    """[N, S] The `block_value` less the haulage to the place, in a case with one pit."""
    haulage = sum_rates(rates_of(lines_from_pits(lines, to=place)))
    value = block_value(deposit, place, lines)
    return value + first_period_value(deposit, haulage) if haulage else value


def best_destination(deposit: Deposit, lines: Sequence[CashLine]) -> tuple[Ints, Floats]:
    """Return the index [N, S] of the destination that pays most for each block, and what it pays.

    The first destination wins a tie. A block for which no destination pays is `WASTE`, and
    costs nothing beyond its mining. This is the rule of Lamghari and Dimitrakopoulos, "Network-flow
    based algorithms for scheduling production in multi-processor open-pit mines accounting for
    metal uncertainty".
    """
    best = np.full(deposit.blocks.tonnes.shape, WASTE, np.int16)
    best_value = np.zeros(best.shape)
    for index, name in enumerate(deposit.spec.destinations):
        value = delivered_value(deposit, lines, name)
        better = economics.admissible(deposit, name) & (value > best_value)
        best[better] = index
        np.copyto(best_value, value, where=better)
    return best, best_value


def ore_destination(deposit: Deposit, lines: Sequence[CashLine]) -> Ints:
    """[N, S] The index of the plant for which each block is ore, or `WASTE`.

    The index counts all the destinations, dumps included. If the model fixes each block's
    destination, `best_destination` decides. If the plan chooses destinations, `best_plant` does.
    """
    names = list(deposit.spec.destinations)
    is_plant = np.array([economics.takes_ore(deposit, name) for name in names])
    if deposit.spec.preset_routing.is_fixed:
        best, _ = best_destination(deposit, lines)
        return np.where(is_plant[best], best, WASTE)
    values = (
        np.where(economics.admissible(deposit, name), block_value(deposit, name, lines), -np.inf)
        for name in names
    )
    return best_plant(values, is_plant)


def best_plant(values: Iterable[Floats], is_plant: Bools) -> Ints:
    """The index of the plant at which each block is worth most, or `WASTE` if a dump is as good.

    `values` has an array for each place, with -inf where a block may not go, and `is_plant` has a
    flag for each place. A block that loses less at a plant than at any dump is ore. If there is no
    dump, a block is ore only if it earns something.
    """
    best: Ints = np.array(WASTE, np.int16)
    plant_value = np.array(-np.inf)
    dump_value = np.array(0.0 if is_plant.all() else -np.inf)
    for index, value in enumerate(values):
        if is_plant[index]:
            best = np.where(value > plant_value, index, best)
            plant_value = np.maximum(plant_value, value)
        else:
            dump_value = np.maximum(dump_value, value)
    is_ore = (plant_value > dump_value) & ~np.isclose(plant_value, dump_value, rtol=1e-12, atol=0)
    return np.where(is_ore, best, WASTE)
