"""Each step below the LP's bound, and the whole, against enumeration and HiGHS."""

import numpy as np
import pytest
from proof_cases import ProofCase, is_false

from pitwise.heuristics.catalogue import side_of
from pitwise.models.bounds.cuts import misses_of
from pitwise.models.bounds.pricing import priced
from pitwise.models.core.plan import Plan
from pitwise.models.order.closure import ClosureSolver
from pitwise.models.order.cones import Cones
from pitwise.models.order.windows import implied_windows
from pitwise.models.proof import waste
from pitwise.models.proof.apexes import Apexes
from pitwise.models.proof.hourglass import Hourglasses
from pitwise.models.proof.narrowing import fixed_by_reduced_cost, with_early_starts
from pitwise.models.proof.periods import ByPeriod
from pitwise.models.proof.questions import Questions
from pitwise.models.proof.root import Root
from pitwise.models.solver.deadline import Deadline
from support import all_schedules, decomposed, grown_tree, master_for, section


@pytest.fixture(scope="module")
def cases():
    """Each feasible one, with its LP."""
    drawn = (ProofCase(seed, 2 if seed % 6 else 3) for seed in range(60))
    feasible = (case for case in drawn if len(case.feasible[0]))
    return [(case, decomposed(case.problem, Deadline())) for case in feasible]


def within_windows(schedules, rules, periods):
    is_too_soon = schedules < np.minimum(rules.earliest, periods)
    return ~(is_too_soon | (schedules > rules.latest)).any(axis=1)


def mined_by(schedules, periods):
    return schedules[:, None, :] <= np.arange(periods)[:, None]


@pytest.mark.parametrize("seed", range(5))
def test_cones_that_are_too_large_are_those_that_counting_finds(seed):
    rng, n = np.random.default_rng(seed), 9 * 5
    amounts, room = rng.random((n, 2)), rng.uniform(1, 8, 2)
    z, x = np.divmod(np.arange(n), 9)
    is_above = np.abs(x[:, None] - x) <= z - z[:, None]
    for cones, members in zip(Cones.both_ways(section(9, 5)), (is_above, is_above.T), strict=True):
        assert (cones.members(np.arange(n)) == members).all()
        is_over = (members.T @ amounts > room).any(axis=1)
        assert (cones.over(amounts, room, np.ones(n, bool), 10**6) == is_over).all()
        assert (cones.over(amounts, room, np.ones(n, bool), 20) <= is_over).all()


def test_early_starts_lose_no_feasible_schedule(cases):
    narrowed = 0
    for case, _ in cases:
        problem = case.problem
        rules = with_early_starts(problem, problem.rules, Cones.both_ways(problem.precedence)[0])
        assert within_windows(case.feasible[0], rules, problem.periods).all()
        narrowed += (rules.earliest > problem.rules.earliest).any()
    assert narrowed > len(cases) / 5


def test_fixing_loses_no_schedule_above_the_floor(cases):
    narrowed = 0
    for case, lp in cases:
        problem, (schedules, objectives) = case.problem, case.feasible
        solver, floor = ClosureSolver(problem.rules, problem.periods), np.sort(objectives)[-3:][0]
        spare = priced(problem, solver, lp.prices, Deadline()).bound - floor
        cones = Cones.both_ways(problem.precedence)
        rules = fixed_by_reduced_cost(problem.rules, solver.reduced_weights(), spare, *cones)
        is_kept = within_windows(schedules, rules, problem.periods)
        assert is_kept[objectives > floor].all()
        narrowed += not is_kept.all()
    assert narrowed > len(cases) / 5


def misses(problem, mined):
    """[schedules, T * K] The shortages, the surpluses and the least closing stocks."""
    limits, loads = problem.block_limits, np.diff(mined * 1.0, axis=1, prepend=0) @ problem.amounts
    stock = np.zeros_like(loads)
    for t in range(problem.periods):
        stock[:, t] = np.maximum(stock[:, t - 1] * (t > 0) + loads[:, t] - limits.upper[t], 0)
    sides = np.maximum(limits.lower - loads, 0), np.maximum(loads - limits.upper, 0), stock
    return [side.reshape(len(mined), -1) for side in sides]


def excess_over(cuts, problem, mined):
    """[schedules, cuts]"""
    flat = mined.reshape(len(mined), -1)
    left = np.column_stack([flat[:, cut.nodes] @ cut.weights - cut.constant for cut in cuts])
    counted = zip(misses(problem, mined), misses_of(cuts, problem.block_limits), strict=True)
    return left - sum(miss @ ones.T for miss, ones in counted)


def test_each_cut_is_broken_by_the_fractions_and_by_no_whole_schedule(cases):
    kinds = set()
    for case, lp in cases:
        problem = case.problem
        whole = mined_by(all_schedules(problem), problem.periods)
        cones = Cones.both_ways(problem.precedence)
        apexes = Apexes.among(np.arange(problem.n_blocks), cones, case.rng)
        mixtures = (whole[case.rng.choice(len(whole), 2)].mean(axis=0) for _ in range(8))
        for fractional in (lp.mined_by, *mixtures):
            if cuts := Hourglasses(problem, fractional, apexes).worst(100, problem.periods):
                assert (excess_over(cuts, problem, fractional[None]) > 0).all()
                assert excess_over(cuts, problem, whole).max() < 1e-9
            is_stocked = problem.block_limits.is_stocked
            kinds |= {(c.is_shortage, is_stocked[c.columns[0]], c.periods[0] > 0) for c in cuts}
    assert len(kinds) == 6


def by_period(problem, prices, rng):
    solver = ClosureSolver(problem.rules, problem.periods)
    return ByPeriod(problem, solver, prices, rng.random(problem.periods), Deadline())


@pytest.mark.parametrize("most_amounts", [0, 10**6], ids=["pooled", "apart"])
def test_no_schedule_is_worth_more_than_its_pits_at_any_prices(cases, most_amounts, monkeypatch):
    monkeypatch.setattr(waste, "MOST_AMOUNTS", most_amounts)
    for case, lp in cases:
        problem, (schedules, objectives) = case.problem, case.feasible
        prices = lp.prices * case.rng.choice([1, 0.7, 1.5], lp.prices.shape)
        parts = by_period(problem, prices, case.rng)
        pits = [parts.pit(t) for t in range(problem.periods)]
        for i in np.argsort(objectives)[-15:]:
            plans = (Plan((schedules[i] > t).astype(np.int32)) for t in range(problem.periods))
            scores = [pit.score(plan) for pit, plan in zip(pits, plans, strict=True)]
            assert all(score.feasible for score in scores)
            assert not is_false(parts.constant + sum(s.objective for s in scores), objectives[i])


def test_nor_is_one_with_destinations_though_its_pits_pay_for_an_idle_plant():
    paying = 0
    for seed in range(12):
        case = ProofCase(seed, 3, 2, routed=True)
        problem, rng = case.problem, case.rng
        prices = decomposed(problem, Deadline()).prices * rng.choice([1, 2])
        parts = by_period(problem, prices, rng)
        pits = [parts.pit(t) for t in range(problem.periods)]
        paying += "feed" in pits[0].column_names
        for period_of in rng.permutation(all_schedules(problem))[:12]:
            score = problem.score(side_of(problem).best_for(period_of, Deadline()))
            plans = (Plan((period_of > t).astype(np.int32)) for t in range(problem.periods))
            total = sum(pit.score(plan).objective for pit, plan in zip(pits, plans, strict=True))
            assert not (score.feasible and is_false(parts.constant + total, score.objective))
    assert paying > 6


def test_every_schedule_gives_one_of_the_answers_and_the_lp_gives_neither(cases):
    for case, lp in cases:
        problem = case.problem
        if question := Questions(problem).best(lp.mined_by, case.rng):
            sides = [
                implied_windows(a.applied_to(problem.rules), problem.periods) for a in question
            ]
            first, second = (within_windows(case.feasible[0], s, problem.periods) for s in sides)
            assert (first | second).all()
            for blocks, period, are_mined in question:
                assert not np.allclose(lp.mined_by[period, blocks], are_mined)


def test_a_whole_tree_ends_at_the_optimum(cases):
    for case, _ in cases[:25]:
        optimum = case.feasible[1].max()
        tree = grown_tree(case.problem, steps=500)
        assert tree.history == sorted(tree.history, reverse=True)
        assert tree.bound == pytest.approx(optimum, rel=1e-5, abs=1e-3)


def test_a_proof_is_never_below_the_optimum_and_mostly_closes_the_gap(cases):
    left = []
    for case, lp in cases[25:]:
        optimum, *known = case.by_enumeration()
        proof = case.proof(*known)
        assert not is_false(proof.bound, optimum)
        assert (proof.kind is None) == (proof.bound == proof.lp_bound)
        if lp.bound > optimum + 1:
            left.append((proof.bound - optimum) / (lp.bound - optimum))
    assert len(left) > 10
    assert np.median(left) < 0.01


@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_a_proof_is_never_below_the_optimum_that_highs_finds(seed, routed):
    case = ProofCase(seed, *((4, 3) if routed else (8, 4)), routed=routed)
    if truth := case.by_highs():
        assert not is_false(case.proof(*truth[1:]).bound, truth[0])


def test_a_step_that_is_cut_short_leaves_a_true_bound(cases):
    for case, _ in cases[:20]:
        tree = grown_tree(case.problem, steps=0)
        for seconds in (0, 1e-3, 3e-3, 0, 1e-2, 1e-3):
            if tree.can_grow(1e-6):
                tree.grow(Deadline(seconds=seconds), 1e-6)
        assert not is_false(tree.bound, case.feasible[1].max())


def test_an_unfinished_lp_stays_true_whenever_it_stops_and_ends_at_its_optimum(cases):
    unfinished = 0
    for case, lp in cases[:25]:
        problem = case.problem
        root = Root(problem, decomposed(problem, Deadline(seconds=0)), master_for(problem))
        unfinished += root.relaxation.bound > lp.bound + 1
        for seconds in (0, 1e-3, 3e-3, np.inf):
            before = root.relaxation.bound
            root.go_on(Deadline(seconds=seconds), slack=0)
            assert root.relaxation.bound <= before
            assert not is_false(root.relaxation.bound, case.feasible[1].max())
        assert root.is_solved(slack=0)
        assert root.relaxation.bound == pytest.approx(lp.bound, rel=1e-5, abs=1e-3)
    assert unfinished > 12
