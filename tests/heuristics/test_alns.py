"""Each operator selects or does what its definition says.

The pit is two benches of four blocks. Block 4 + x needs the blocks x - 1, x and x + 1 above it.
Blocks weigh one tonne unless a test says otherwise.
"""

import numpy as np
import pytest

from pitwise.heuristics.alns.destroy import DESTROYERS, DestroyMemory, PlanView
from pitwise.heuristics.alns.method import next_removal_size, update_weights
from pitwise.heuristics.alns.repair import REPAIRERS
from pitwise.heuristics.core.search import OperatorStatistics, Search
from pitwise.heuristics.destinations.solvers import destination_solvers
from pitwise.heuristics.starts.table import start_named
from pitwise.heuristics.walk import Walk
from pitwise.models.core.plan import Plan
from pitwise.models.core.resources import Resource
from pitwise.models.destinations.build import problem_from_values
from pitwise.models.destinations.decisions import Destinations
from pitwise.models.destinations.dp_destination_problem import feeds
from pitwise.models.solver.deadline import Deadline
from pitwise.models.subproblems.settings import SubMipSettings
from support import MINING, limit, problem_of, routed_problem, search_on, section

MILL, HEAP, DUMP = range(3)
FIRST = [0] * 8


def walk_on(period_of, sent_to=(), mill=(), heap=(), tonnes=(), least=0, demand=0, capacity=2):
    """`mill` and `heap` give the values of the blocks that they accept. Others go to the dump."""
    value, weights, destination_of = (
        np.full((8, 3, 1), -np.inf),
        np.ones((8, 1)),
        np.full((8, 1), DUMP),
    )
    value[:, DUMP] = 0
    for target, given in (
        (value[:, MILL], mill),
        (value[:, HEAP], heap),
        (weights, tonnes),
        (destination_of, sent_to),
    ):
        for block, number in dict(given).items():
            target[block] = number
    soft = {"shortage_cost": 1, "surplus_cost": 50}
    mining = Resource(limit(MINING, 2, least, 10, **soft), weights)
    limits = [
        (limit("mill", 2, demand, capacity, **soft), {MILL: weights}),
        (limit("heap", 2, upper=4, **soft), {HEAP: weights}),
    ]
    base = problem_of(section(4, 2), -weights, [mining])
    problem = problem_from_values(base, ["mill", "heap", "dump"], value, weights, limits)
    return Walk(
        problem, Plan(np.array(period_of, np.int32), Destinations(destination_of.astype(np.int8)))
    )


def removed(name, walk, count=1, memory=None, seeds=20):
    """Every set of blocks that the method can choose."""
    memory = memory or DestroyMemory(walk.problem)
    views = (PlanView(walk, memory, np.random.default_rng(seed)) for seed in range(seeds))
    return {tuple(sorted(DESTROYERS[name](view, count).tolist())) for view in views}


def repaired(name, walk, blocks, seeds=30):
    """Every outcome for these blocks, as (period, destination or None) pairs."""
    outcomes, start = set(), walk.snapshot()
    for seed in range(seeds):
        search = Search(walk.problem, None, Deadline(), None, np.random.default_rng(seed))
        REPAIRERS[name](search, walk, np.array(blocks))
        plan = walk.plan
        outcomes.add(
            tuple(
                (t, d if t < 2 else None)
                for t, (d,) in zip(
                    plan.period_of.tolist(), plan.routing.sent_to.tolist(), strict=True
                )
            )
        )
        walk.go_back(start)
    return outcomes


def test_d1_picks_any_block():
    assert len(removed("D1", walk_on(FIRST), seeds=80)) == 8


def test_d2_picks_the_least_often_removed():
    walk = walk_on(FIRST)
    memory = DestroyMemory(walk.problem)
    memory.removals[:] = [3, 1, 4, 1, 5, 9, 2, 6]
    assert removed("D2", walk, 3, memory) == {(1, 3, 6)}


def test_d3_picks_the_block_whose_period_has_done_best_before():
    walk = walk_on(FIRST)
    memory = DestroyMemory(walk.problem)
    memory.record_plan(walk)
    memory.best_objective_with[5, 0], memory.best_objective_with[6, 1] = (
        walk.objective + 1,
        walk.objective + 9,
    )
    assert removed("D3", walk, 1, memory) == {(5,)}


def test_d4_picks_the_block_whose_removal_gains_most():
    assert removed("D4", walk_on(FIRST, {1: MILL, 2: MILL}, mill={1: 9, 2: -5})) == {(2,)}


def test_d5_picks_mobile_blocks_whose_period_would_not_fall_short():
    start = [0, 0, 0, 0, 0, 1, 1, 0]
    assert removed("D5", walk_on(start, least=2), 2) == {(4, 7)}


def test_d6_picks_the_mined_block_with_most_destinations():
    walk = walk_on([0] * 7 + [2], mill={1: 1, 2: 1, 7: 1}, heap={2: 1, 7: 1})
    assert removed("D6", walk) == {(2,)}


def test_d7_multiplies_destinations_by_periods():
    assert removed("D7", walk_on(FIRST, mill={1: 1, 5: 1}, heap={1: 1})) == {(5,)}


def test_d8_picks_an_inverted_cone_of_the_size_asked():
    found = removed("D8", walk_on(FIRST), 4) - {()}
    assert found <= {(0, 1, 2, 5), (1, 2, 3, 6), (0, 1, 4), (2, 3, 7), (0,), (1,), (2,), (3,)}
    assert (0, 1, 2, 5) in found


def test_d9_picks_a_cone_of_the_size_asked():
    assert removed("D9", walk_on(FIRST), 8) - {()} == {(1, 4, 5, 6), (2, 5, 6, 7)}


def test_d10_picks_a_movable_block_of_the_fullest_period():
    assert removed("D10", walk_on([0, 0, 0, 0, 0, 0, 0, 1]), 3) == {(4, 5, 6)}


def test_d11_picks_from_the_fullest_destination():
    walk = walk_on(FIRST, {0: MILL, 1: HEAP}, mill={0: 1}, heap={1: 1})
    assert removed("D11", walk) == {(0,)}


def test_d12_picks_a_block_that_could_earn_more_without_causing_a_shortage():
    walk = walk_on(FIRST, {0: MILL, 1: HEAP}, mill={0: 1, 1: 3}, heap={0: 9, 1: 2}, demand=1)
    assert removed("D12", walk) == {(1,)}


def test_d13_empties_one_period():
    assert removed("D13", walk_on([0] * 4 + [1] * 3 + [2])) == {(0, 1, 2, 3), (4, 5, 6)}


def test_d14_picks_dumped_blocks_that_could_be_processed():
    walk = walk_on(FIRST, {4: MILL}, mill={1: 1, 4: 1, 6: 1}, heap={4: 1})
    assert removed("D14", walk, 2) == {(1, 6)}


def test_r1_tries_every_period_and_admissible_destination():
    found = {outcome[5] for outcome in repaired("R1", walk_on(FIRST, heap={5: 1}), [5], 60)}
    assert found == {(0, HEAP), (0, DUMP), (1, HEAP), (1, DUMP), (2, None)}


def test_r2_takes_the_most_profitable_period_and_destination():
    walk = walk_on(FIRST, {0: MILL, 1: MILL}, mill={0: 9, 1: 9, 5: 8}, heap={5: 3})
    assert {(o[5], o[7]) for o in repaired("R2", walk, [5, 7])} == {((1, MILL), (2, None))}


def test_r3_takes_the_least_used_period_and_destination():
    walk = walk_on([0] * 7 + [1], {7: HEAP}, mill={5: 1}, heap={5: 9, 7: 1}, capacity=8)
    walk.problem.choices.value[5, DUMP] = -np.inf
    walk.state.flow.committed[5] = walk.state.flow.destination_of[5] = MILL
    walk.jump(walk.plan)
    assert {outcome[5] for outcome in repaired("R3", walk, [5])} == {(1, MILL)}


@pytest.mark.parametrize(
    ("name", "whole"), [("R4", False), ("R5", True), ("R6", False), ("R7", True)]
)
def test_r4_to_r7_replan_the_removed_blocks_or_their_whole_period(name, whole):
    walk = walk_on(FIRST, {0: MILL}, mill={0: 2, 1: 9}, heap={0: 1, 1: 1}, capacity=1)
    expected = ((0, HEAP), (0, MILL)) if whole else ((0, MILL), (0, HEAP))
    assert {outcome[:2] for outcome in repaired(name, walk, [1], 2)} == {expected}


def test_the_planners_differ_as_defined():
    walk = walk_on(FIRST, mill={0: 10, 1: 6, 2: 6}, tonnes={0: 3, 1: 2, 2: 2}, capacity=4)
    (feed,) = feeds(walk.problem, 0, np.arange(3))
    rng, by_name = np.random.default_rng(0), destination_solvers(SubMipSettings())
    plans = {name: plan(feed, rng, Deadline()).tolist() for name, plan in by_name.items()}
    assert plans["mip"] == [DUMP, MILL, MILL]
    assert plans["gd"] == [MILL, DUMP, DUMP]
    assert plans["mcfp"][0] == MILL
    assert {by_name["rd"](feed, rng, Deadline())[0] for _ in range(20)} == {MILL, DUMP}


@pytest.mark.parametrize("repair", REPAIRERS)
def test_any_repair_keeps_slopes_and_tracks_the_objective(repair):
    search = search_on(routed_problem(1, width=7, depth=4, periods=3))
    walk, memory = Walk(search.problem, start_named("rp+rd", search)), DestroyMemory(search.problem)
    for destroy in DESTROYERS.values():
        REPAIRERS[repair](search, walk, destroy(PlanView(walk, memory, search.rng), 12))
        score = search.problem.score(walk.plan)
        assert score.feasible
        assert walk.objective == pytest.approx(score.objective)


def test_the_size_doubles_after_twenty_failures_and_halves_after_none():
    assert [
        next_removal_size(40, failures, 25, 70) for failures in (0, 10, 15, 20)
    ] == pytest.approx([25, 40, 40 * 2**0.5, 70])


def test_weights_favour_success_and_speed():
    tallies = [
        OperatorStatistics("a", 4, 1, work=40),
        OperatorStatistics("b", 2, 2, work=100),
        OperatorStatistics("c", score=1),
    ]
    update_weights(tallies, reward=3)
    assert [tally.score for tally in tallies] == pytest.approx([10**1.75, 10**4 / 5, 1])
