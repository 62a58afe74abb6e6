import itertools
from unittest.mock import patch

import numpy as np
import pytest

from pitwise.heuristics.core.totals import refresh_all_costs
from pitwise.heuristics.incumbent import Incumbent
from pitwise.heuristics.local.descent import best_swap, descend
from pitwise.heuristics.local.longest_path import SIDE, _load_costs, longest_path
from pitwise.heuristics.local.network_flow import FlowParameters, network_flow
from pitwise.heuristics.local.tabu import Tabu, TabuParameters
from pitwise.heuristics.starts.repair import repair_start
from pitwise.heuristics.starts.table import start_named
from pitwise.heuristics.walk import Walk
from pitwise.models.core.plan import Plan
from pitwise.models.core.resources import Resource
from support import KINDS, MINING, limit, problem_of, random_problem, search_on, section

kinds = pytest.mark.parametrize("kind", KINDS)


def random_walk(kind, seed, **size):
    search = search_on(random_problem(kind, seed, **size), seed=seed)
    return search, Walk(search.problem, repair_start(search, start_named("rh", search)))


def cone(problem, period_of, block, later):
    """By repeated sweeps over the arcs."""
    below, above = problem.precedence.arcs()
    dragging, dragged = (above, below) if later else (below, above)
    members = np.arange(problem.n_blocks) == block
    for _ in range(problem.n_blocks):
        members[dragged[members[dragging] & (period_of[dragged] == period_of[block])]] = True
    return members


def without_reclaiming(problem, period_of):
    """The objective less its fourth term, or -inf if infeasible."""
    score = problem.score(Plan(period_of))
    value = score.objective if score.feasible else -np.inf
    for target, load in problem.ledger(Plan(period_of)).loads:
        if pile := target.overflow:
            reclaimed = pile.flows(load, target.upper).reclaimed * (pile.value - pile.reclaim_cost)
            value -= problem.discount @ reclaimed @ problem.probability
    return value


@kinds
@pytest.mark.parametrize("forward", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_longest_path_is_the_best_of_all_chains(kind, forward, seed):
    search, walk = random_walk(kind, seed, width=6, depth=3, periods=3)
    problem, start = search.problem, walk.period_of.copy()
    layers = [
        [0, *(cone(problem, start, block, forward) for block in np.flatnonzero(start == t))]
        for t in (range(3) if forward else range(1, 4))
    ]
    step = 1 if forward else -1
    best = max(
        without_reclaiming(problem, start + step * sum(c)) for c in itertools.product(*layers)
    )
    move = longest_path(walk, forward)
    walk.make(move)
    assert without_reclaiming(problem, walk.period_of) == pytest.approx(best)
    assert (move.gain if move else 0) == pytest.approx(best - without_reclaiming(problem, start))


@kinds
def test_vnd_ends_where_no_swap_or_cone_improves(kind):
    search, walk = random_walk(kind, 1, width=8, depth=3, periods=3)
    descend(Incumbent(search, walk))
    problem, end = search.problem, walk.period_of
    neighbours = [end + cone(problem, end, b, True) for b in np.flatnonzero(end < 3)]
    neighbours += [end - cone(problem, end, b, False) for b in np.flatnonzero(end > 0)]
    single = np.eye(problem.n_blocks, dtype=int)
    neighbours += [end + single[i] - single[j] for i, j in np.argwhere(end[:, None] + 1 == end)]
    scores = [problem.score(Plan(period_of)) for period_of in neighbours]
    assert max(s.objective for s in scores if s.feasible) <= walk.objective + 1e-6


def tabu_on(value, capacity, start):
    mining = Resource(limit(MINING, 1, upper=capacity), np.ones((len(value), 1)))
    search = search_on(problem_of(section(len(value), 1), value, [mining], periods=1))
    return Tabu(search, Plan(np.array(start, np.int32)), TabuParameters(tenure_min=5, tenure_max=5))


def test_tabu_search_does_not_undo_a_shift_and_passes_through_infeasible_schedules():
    tabu = tabu_on([5, 4, -1], capacity=1, start=[1, 1, 1])
    seen = []
    for _ in range(3):
        tabu.shift()
        seen.append((tabu.state.committed.tolist(), tabu.routing_solver.is_feasible(tabu.state)))
    assert seen == [([0, 1, 1], True), ([0, 0, 1], False), ([0, 0, 0], False)]


def test_a_tabu_shift_is_allowed_if_it_gives_the_best_schedule_yet():
    tabu = tabu_on([5, 1], capacity=2, start=[1, 1])
    tabu.run.tabu_until[0, 0] = 99
    tabu.shift()
    assert tabu.state.committed.tolist() == [0, 1]


def test_diversification_takes_the_least_visited_period():
    tabu = tabu_on([5, 4, 3], capacity=3, start=[0, 0, 0])
    tabu.run.visits[:, 1] = [3, 0, 2]
    tabu.diversify()
    assert tabu.state.committed.tolist() == [0, 1, 0]


@kinds
@pytest.mark.parametrize("seed", range(3))
def test_tabu_search_on_kept_gains_makes_the_shift_that_pricing_all_would(kind, seed):
    search, walk = random_walk(kind, seed, width=10, depth=4, periods=4)
    tabu = Tabu(search, walk.plan, TabuParameters(tenure_min=2, tenure_max=6))
    walk.state, walk.period_of, run = tabu.state, tabu.state.committed, tabu.run
    for iteration in range(1, 150):
        shifts = walk.shifts(np.arange(40, dtype=np.int32), 0, 4, feasible_only=False)
        is_free = run.tabu_until[shifts.block, shifts.period] < iteration
        aspires = run.counters.objective + shifts.gain > run.counters.best + run.gain_tolerance
        allowed, before = shifts.where(is_free | aspires), walk.period_of.copy()
        tabu.shift()
        if len(allowed.block):
            before[allowed.block[allowed.gain.argmax()]] = allowed.period[allowed.gain.argmax()]
        assert walk.period_of.tolist() == before.tolist()
        if iteration % 50 == 0:
            tabu.diversify()
    score = search.problem.score(tabu.best)
    assert score.feasible
    assert score.objective == pytest.approx(run.counters.best)


@kinds
@pytest.mark.parametrize("seed", range(3))
def test_the_screened_swap_is_the_best_of_all_pairs(kind, seed):
    search, walk = random_walk(kind, seed, width=14, depth=3, periods=3)
    problem, single = search.problem, np.eye(42, dtype=np.int32)
    for t in (0, 1, 2) * 3:
        now = walk.period_of.copy()
        pairs = itertools.product(*(blocks for blocks, _ in walk.crossings(t)))
        scores = [problem.score(Plan(now + single[i] - single[j])) for i, j in pairs]
        best = max([walk.objective, *(score.objective for score in scores if score.feasible)])
        walk.make(best_swap(walk, t))
        assert walk.objective == pytest.approx(best)


@kinds
def test_nf_ends_where_neither_pass_finds_a_path(kind):
    search, walk = random_walk(kind, 2, width=12, depth=4, periods=3)
    with patch("pitwise.heuristics.local.network_flow.Walk", return_value=walk):
        network_flow(search, walk.plan, FlowParameters(reclaiming=False))
    assert search.findings.iterations > 0
    assert [longest_path(walk, forward) for forward in (True, False)] == [None, None]


def with_one_period_changed(walk, t, loads):
    """What the limits and the stock cost if period t alone had these loads, by their definition."""
    limits, load = walk.state.totals.limits, walk.state.totals.committed[:-1].copy()
    load[t] = loads
    cost = stock = 0
    for u, surplus in enumerate(load - limits.upper):
        stock = np.maximum(stock + surplus, 0)
        cost += np.nan_to_num(limits.surplus_cost[u], posinf=0) @ np.maximum(surplus, 0)
        cost += limits.holding_cost[u] @ stock
    return cost


@pytest.mark.parametrize("seed", range(4))
def test_the_credit_for_reclaiming_is_exact_for_a_small_change_in_one_period(seed):
    _, walk = random_walk("stockpiles", seed, width=12, depth=4, periods=4)
    totals, rng = walk.state.totals, np.random.default_rng(seed)
    totals.committed[:-1] = totals.limits.upper * rng.uniform(0.5, 1.5, totals.limits.upper.shape)
    totals.trial[:] = totals.committed
    refresh_all_costs(totals)
    assert totals.stock.any()
    costs = _load_costs(totals, reclaiming=True)
    for t, load in enumerate(totals.committed[:-1]):
        change = 1e-6 * load * rng.normal(size=len(load))
        overshoots = np.maximum([SIDE[:, None] * change - costs.room[t], -costs.room[t]], 0)
        stated = (np.nan_to_num(costs.rate[t], posinf=0) * -np.diff(overshoots, axis=0)).sum()
        before, after = (with_one_period_changed(walk, t, x) for x in (load, load + change))
        assert stated == pytest.approx(after - before, rel=1e-5)


def test_nf_does_better_with_the_credit_for_reclaiming():
    objectives = np.zeros(2)
    for seed, reclaiming in itertools.product(range(4), (False, True)):
        search, walk = random_walk("stockpiles", seed, width=20, depth=5, periods=4)
        network_flow(search, walk.plan, FlowParameters(reclaiming=reclaiming))
        objectives[int(reclaiming)] += search.findings.objective
    assert objectives[1] > objectives[0]
