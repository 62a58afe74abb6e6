"""The starts RH, LAH and BC: three ways to solve each period's sub-problem."""

from contextlib import suppress

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import kernel
from pitwise.data.precedence import Precedence
from pitwise.heuristics.ledger import take_room
from pitwise.heuristics.rng import Stream, below, new_stream
from pitwise.heuristics.search import Search
from pitwise.heuristics.starts.periods import PeriodProblem, period_by_period
from pitwise.heuristics.walk import Walk, best_of
from pitwise.models.deadline import Deadline
from pitwise.models.errors import Infeasible
from pitwise.models.problem import Plan

MIP_GAP = 0.01
MIP_SHARE = 0.5
"""The part of the time limit that a start's MIPs share between them."""
UNTIMED_NODES = 50


def random_start(search: Search) -> Plan:
    """RH: mine exposed blocks at random, up to the middle of the mining limits."""
    lower, upper = search.problem.mining_range
    stream = new_stream(search.rng)

    def choose(period: PeriodProblem) -> Ints:
        problem, target = period.problem, (lower[period.t] + upper[period.t]) / 2
        waiting = np.diff(problem.precedence.above_start)
        exposed, chosen = np.empty((2, problem.n_blocks), np.int32)
        room = problem.tariff.hard_upper[0]
        count = _mine_at_random(
            problem.precedence,
            problem.tonnes,
            target,
            problem.load,
            room,
            waiting,
            exposed,
            chosen,
            stream,
        )
        return chosen[:count]

    return period_by_period(search.problem, choose)


def look_ahead_start(search: Search) -> Plan:
    """LAH: mine the best cone, among those that pay and would not pay more in the next period."""
    return period_by_period(
        search.problem, lambda period: _look_ahead(period, search.deadline).blocks_in(0)
    )


def branch_and_cut_start(search: Search) -> Plan:
    """BC: solve each period as a MIP, on the blocks whose cone fits, from LAH's solution."""
    deadline = search.deadline.share(MIP_SHARE)

    def choose(period: PeriodProblem) -> Ints:
        start = _look_ahead(period, search.deadline).period_of
        return solve_period(period, start, deadline.share(1 / (search.problem.periods - period.t)))

    return period_by_period(search.problem, choose)


def solve_period(period: PeriodProblem, start: Ints, deadline: Deadline) -> Ints:
    """The blocks that HiGHS mines in the period, or those of `start` if it finds nothing."""
    from pitwise.models.extensive import ExtensiveForm

    cones = period.empty_walk().cones(1, 0, fitting=False, loads=True)
    fitting = (cones.load <= period.problem.tariff.hard_upper[0]).all(axis=1)
    blocks = np.sort(cones.block[fitting | (period.problem.load < 0).any()])
    plans = [Plan(start[blocks])]
    if len(blocks) and not deadline.expired:
        model = ExtensiveForm(period.problem.among(blocks), period.opening_stock)
        nodes = {} if deadline.timed else {"mip_max_nodes": UNTIMED_NODES}
        with suppress(Infeasible):  # A minimum that this period cannot meet is left to the repair.
            model.solve(deadline, plans.append, plans[0], mip_rel_gap=MIP_GAP, **nodes)
    return blocks[plans[-1].period_of == 0]


def _look_ahead(period: PeriodProblem, deadline: Deadline) -> Walk:
    walk, discount = period.empty_walk(), period.problem.discount[0]
    while not deadline.expired:
        cones = walk.cones(1, 0)
        waiting_pays = cones.value * discount * period.next_discount
        move = best_of(cones.where(cones.gain >= np.maximum(waiting_pays, 0)))
        if move is None:
            break
        walk.make(move)
    return walk


@kernel
def _mine_at_random(
    slopes: Precedence,
    tonnes: Floats,
    target: float,
    load: Floats,
    room: Floats,
    waiting: Ints,
    exposed: Ints,
    chosen: Ints,
    stream: Stream,
) -> int:
    n_exposed = n_chosen = 0
    for block in range(len(waiting)):
        if waiting[block] == 0:
            exposed[n_exposed] = block
            n_exposed += 1
    while n_exposed and target > 0:
        place = below(stream, n_exposed)
        block, n_exposed = exposed[place], n_exposed - 1
        exposed[place] = exposed[n_exposed]
        if not take_room(room, load[block]):
            continue
        chosen[n_chosen] = block
        n_chosen, target = n_chosen + 1, target - tonnes[block]
        for other in slopes.below[slopes.below_start[block] : slopes.below_start[block + 1]]:
            waiting[other] -= 1
            if waiting[other] == 0:
                exposed[n_exposed] = other
                n_exposed += 1
    return n_chosen
