"""Following a table of cut-offs through a schedule, from its first period to its last.

Each period takes over the stocks that the one before it left, and `period.py` decides it. Shapes
use n blocks in a period, T periods, S realisations of the deposit and V places.
"""

from dataclasses import replace

import numpy as np

from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.rounding import SIGNIFICANT_FIGURES, round_to_figures
from pitwise.heuristics.cutoffs.period import Past, Period, PeriodRouting
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.site import Blocks
from pitwise.models.cutoffs.table import CutoffTable, FollowedTable
from pitwise.models.network.network import PlaceKind


def follow(problem: CutoffProblem, period_of: Ints, table: CutoffTable) -> Plan:
    """The plan that comes of sending this schedule's blocks and stock by the table."""
    site = problem.site
    sent_to = np.zeros(problem.cash.shape, np.int8)
    stock, shares, dual_prices = site.opening_stock, [], []
    totals = np.zeros((problem.periods, len(stock), site.ledger.n_limits))
    for t in range(problem.periods):
        mined = np.flatnonzero(period_of == t)
        earlier_loads = np.zeros_like(totals[t])
        for r, limit in site.linked_limits.items():
            earlier_loads[:, r] = limit.load(totals[..., r])[t]
        past = Past(stock, earlier_loads)
        routing = _route_period(problem, table, t, site.blocks.subset(mined), past)
        sent_to[mined] = routing.destination.T
        shares.append(np.maximum(site.ledger.whole_shares(routing.shares), 0).T)
        dual_prices.append((routing.dual_prices + site.limit_charges(table, t)).T)
        _, totals[t], stock = np.split(routing.outputs, [1, 1 + site.ledger.n_limits], axis=1)
    return Plan(period_of, FollowedTable(sent_to, table, np.array(shares), np.array(dual_prices)))


def _route_period(
    problem: CutoffProblem, table: CutoffTable, t: int, blocks: Blocks, past: Past
) -> PeriodRouting:
    """Decide period t, with each place closed to the blocks that are below its cut-off.

    A plant's cut-off is enforced only in a realisation that would break it otherwise. A cut-off
    that shuts out no block of the routing therefore changes nothing, not even by rounding.
    """
    site = problem.site
    passes = site.margins(table, t, blocks.assayed) >= table.margin[t]

    def route(is_open: Bools) -> PeriodRouting:
        allowed = blocks.accepted & is_open
        # A block that is below the cut-off of every place that accepts it must still go somewhere.
        allowed = np.where(allowed.any(axis=2, keepdims=True), allowed, blocks.accepted)
        return Period(problem, t, blocks, past, table, allowed).route()

    routing = route(passes | ~site.is_of_kind(PlaceKind.STOCKPILE))
    is_shut_out = ~_at_destinations(passes, routing.destination) & (passes & blocks.accepted).any(2)
    breaks_a_cutoff = is_shut_out.any(axis=1)
    return route(passes).where(breaks_a_cutoff, routing) if breaks_a_cutoff.any() else routing


def _at_destinations(by_place: np.ndarray, destination: Ints) -> np.ndarray:
    """[S, n] The entry of `by_place` [S, n, V] at each block's destination."""
    return np.take_along_axis(by_place, destination[:, :, None], axis=2)[:, :, 0]


def with_plant_cutoffs(problem: CutoffProblem, plan: Plan) -> Plan:
    """Complete the table of a plan that was followed without any cut-offs at its plants.

    Each plant gets its break-even cut-off, or a lower one if the plan sends it poorer blocks, such
    as to meet a minimum. Following the completed table gives the same plan again.
    """
    site, followed = problem.site, FollowedTable.of(plan)
    table = followed.table
    lowest = np.zeros(table.nsr.shape)
    for t in range(problem.periods):
        mined = np.flatnonzero(plan.period_of == t)
        margins = site.margins(table, t, site.blocks.assayed[:, mined])
        is_sent = followed.sent_to[mined].T[:, :, None] == np.arange(len(site.names))
        lowest[t] = margins.min(axis=(0, 1), where=is_sent, initial=0)
    rounding = 10.0 ** (1 - SIGNIFICANT_FIGURES) * (np.abs(table.cost) - lowest) * (lowest < 0)
    nsr = round_to_figures(table.cost + lowest - rounding) + 0.0
    table = replace(table, nsr=np.where(site.is_of_kind(PlaceKind.PLANT), nsr, table.nsr))
    return plan.routed_by(replace(followed, table=table))
