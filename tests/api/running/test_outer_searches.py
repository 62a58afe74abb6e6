"""The solve loop as a step of another search, on mines with other capacities and weights."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from enumerated import objectives_of, schedules_within
from proof_cases import FAMILIES, is_false

import pitwise
from pitwise.data.schedules.strategy import Order, Strategy
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.walk import Walk, best_of
from pitwise.mine import build_case
from pitwise.models.core.plan import Plan
from pitwise.models.solver import parallel
from pitwise.models.solver.deadline import Deadline
from pitwise.running.built_case import Branch
from pitwise.running.execution import solve_within
from pitwise.running.run import Run
from support import random_cash_weights, random_problem, write_case

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")

TRUCKS = "purchases.truck = { cost = 1.5e4, adds = { mining = 2e4 }, most = 6, lead = 1 }\n"


@pytest.fixture
def mine(tmp_path):
    return build_case(write_case(tmp_path, "stockpiles", mining="{ max = 2e4 }", n_blocks=9))


def optimum_of(problem):
    return objectives_of(problem, schedules_within(problem.precedence, problem.periods)).max()


def run_on(mine):
    return Run(mine, "auto", None, {}, iterations=1000, seed=0)


def test_branching_on_a_purchase_finds_the_best_number_and_cuts_off_the_rest(tmp_path):
    case = write_case(tmp_path, "destinations", mining="{ max = 2e4 }", n_blocks=9)
    case.write_text(TRUCKS + case.read_text().replace("tonnes = { max = 1.5e5 }", ""))
    strategies = (Strategy.of(3, [Order("truck", 0, count)]) for count in range(7))
    branches = [build_case(case).in_branch(Branch(strategy)) for strategy in strategies]
    optima = [optimum_of(branch.problem) for branch in branches]
    assert branches[2].problem.resources[0].limit.upper.tolist() == [2e4, 6e4, 6e4]
    assert 0 < np.argmax(optima) < 6

    best, searched = -np.inf, 0
    for branch, optimum in zip(branches, optima, strict=True):
        found = solve_within(run_on(branch), Deadline(), cutoff=best)
        assert not is_false(found.bound, optimum)
        best = max(best, found.outcome.score.objective)
        searched += found.outcome.findings.initial_objective is not None
    assert best == pytest.approx(max(optima))
    assert searched < len(branches)


def test_a_branch_without_a_feasible_plan_has_no_outcome_and_a_bound_of_minus_infinity(tmp_path):
    mine = build_case(write_case(tmp_path, mining="{ min = 1e9, max = 1e9 }", n_blocks=9))
    assert solve_within(run_on(mine), Deadline()) == (None, -np.inf)


def test_an_inner_run_obeys_the_outer_searchs_interrupt(mine):
    (stop := threading.Event()).set()
    found = solve_within(run_on(mine), Deadline(interrupt=stop))
    assert found.outcome.facts.stopped_by == "user"
    assert found.outcome.facts.iterations < 100
    assert not is_false(found.bound, optimum_of(mine.problem))


@pytest.mark.parametrize("model", ["targets", "destinations"])
@pytest.mark.parametrize("seed", range(3))
def test_a_run_with_rising_weights_reaches_the_optimum_of_enumeration(tmp_path, model, seed):
    mine = build_case(write_case(tmp_path, model, mining="{ max = 5e4 }", n_blocks=7))
    weights = random_cash_weights(mine.problem, np.random.default_rng(seed))
    mine = mine.in_branch(Branch(cash_weight=np.sort(weights, axis=0)))
    assert (np.diff(mine.problem.weight, axis=0) > 0).any()
    found, optimum = solve_within(run_on(mine), Deadline()), optimum_of(mine.problem)
    assert found.outcome.score.objective == pytest.approx(optimum)
    assert not is_false(found.bound, optimum)


def test_an_overflow_refuses_weights_that_rise():
    problem = random_problem("stockpiles", seed=0)
    with pytest.raises(ValueError, match="needs weights that never rise"):
        _ = replace(problem, cash_weight=np.array([[1.0], [2.0]])).block_limits


def test_moves_keep_and_pay_for_a_limit_that_links_periods():
    moves = 0
    for case in map(FAMILIES["linked"], range(40)):
        problem, (schedules, _), rng = case.problem, case.feasible, case.rng
        if not len(schedules) or problem.precedence.is_phased:
            continue
        walk = Walk(problem, routing_solver_for(problem).fill_routing(Plan(rng.choice(schedules))))
        for _ in range(20 * walk.feasible):
            source = int(rng.integers(problem.periods + 1))
            cones = walk.cones(source, source + rng.choice([-1, 1]).item())
            moves += bool(walk.make(best_of(cones, rng.random(len(cones.block)))))
            score = problem.score(walk.plan)
            assert score.feasible
            assert walk.objective == pytest.approx(score.objective, abs=1e-6)
    assert moves > 50


@pytest.mark.parametrize("chains", [1, 2, 5])
def test_the_plan_depends_on_the_chains_and_not_on_the_cores(tmp_path, monkeypatch, chains):
    case, found = write_case(tmp_path, "destinations", n_blocks=300), []
    for cores in (1, 4):
        monkeypatch.setattr(parallel, "cores", lambda cores=cores: cores)
        found.append(pitwise.solve(case, iterations=100, parameters={"chains": chains}))
    assert found[0].summary["parameters"]["chains"] == chains
    assert found[0].schedule.equals(found[1].schedule)
    assert (found[0].objective, found[0].bound) == (found[1].objective, found[1].bound)


def test_work_that_outnumbers_the_cores_shares_the_time(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)
    allowed = parallel.in_parallel_sharing_time(
        lambda _, own: own.seconds, range(5), Deadline(seconds=6e6)
    )
    assert allowed == pytest.approx([2e6, 2e6, 3e6, 3e6, 6e6], rel=1e-3)
