"""The building of a problem in which blocks have a choice of destinations, including stockpiles.

A stockpile is a destination from which streams lead on to other destinations. Cash and limits are
stated on amounts, such as tonnes or metal. The amounts of an opening stock are worked out just like
those of a block. So the input arrays have a row for each of the N blocks, and then a row for each
stockpile's opening stock. Those last rows are split off at the end.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import Flow
from pitwise.data.network.cash_lines import lines_at
from pitwise.models.base.compiling import compile_mining
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.build import (
    AmountsByDestination,
    AmountTable,
    Earning,
    Outlet,
    problem_from_outlets,
    split_first_period,
)
from pitwise.models.destinations.of_network import NetworkCompiler
from pitwise.models.network.limits import Limit
from pitwise.models.network.network import Network
from pitwise.models.stockpiling.problem import MixedStockpilesProblem
from pitwise.models.stockpiling.stocks import Stocks


class ReclaimStream(NamedTuple):
    """The description of one stream, which reclaims rock from a stockpile."""

    source: str
    """The name of the stockpile."""
    target: str
    """The name of the destination that the stream feeds."""
    earnings: list[Earning]
    """The terms, each an amount times a rate, of what rock earns at the target less rehandling."""


def problem_with_stockpiles(
    mining: Problem,
    outlets: Sequence[Outlet],
    tonnes: Floats,
    limits: list[tuple[Limit, AmountsByDestination]],
    piles: Sequence[str],
    streams: Sequence[ReclaimStream],
) -> MixedStockpilesProblem:
    """Add destinations, their limits and the stockpiles' streams to a problem of mining alone.

    `outlets` describes every destination, and `piles` names those that are stockpiles, in the order
    of their rows. `tonnes` has the tonnes of each row in each realisation of the deposit.
    """
    names = [outlet.name for outlet in outlets]
    amounts = AmountTable(tonnes)
    n_blocks = mining.n_blocks
    all_rows = problem_from_outlets(mining, outlets, amounts, limits)
    # What rock earns on a stream at the first period's rates becomes one more amount, with a rate
    # of 1. It mixes in the stockpile like any other. The remaining terms are the changes of rates.
    unit_rate = np.ones((mining.periods, 1))
    earnings = []
    for stream in streams:
        first_period_value, changes = split_first_period(stream.earnings)
        earnings.append([Earning(first_period_value, unit_rate), *changes])
    stream_rates = amounts.rates(earnings, mining.periods)
    amount = np.ascontiguousarray(np.stack(amounts.stored, axis=1))
    return MixedStockpilesProblem(
        **mining.fields(),
        choices=all_rows.choices._replace(
            value=all_rows.choices.value[:n_blocks], amount=amount[:n_blocks]
        ),
        limits=all_rows.limits,
        destinations=all_rows.destinations,
        stocks=Stocks(
            piles=np.array([names.index(pile) for pile in piles]),
            source=np.array([piles.index(stream.source) for stream in streams]),
            target=np.array([names.index(stream.target) for stream in streams]),
            opening=amount[n_blocks:],
            earning=stream_rates,
        ),
    )


def compile_with_stockpiles(case: Case, network: Network) -> MixedStockpilesProblem:
    """Compile a case's network of places, cash lines and limits into the problem's arrays."""
    lots = NetworkCompiler(case, network)
    outlets = lots.outlets()
    limits = lots.limits()
    streams = []
    for pile, target in network.streams:
        # A cash line is on all that leaves the stockpile (None), or on this stream alone.
        reclaim_lines = (
            line
            for to in (None, target)
            for line in lines_at(network.lines, Flow.RECLAIMED, pile, to)
        )
        earnings = lots.earnings(lots.rates_on_entering(target), lots.rates_on_stock(reclaim_lines))
        streams.append(ReclaimStream(pile, target, earnings))
    mining = compile_mining(case, network)
    return problem_with_stockpiles(mining, outlets, lots.feed_tonnes, limits, lots.piles, streams)
