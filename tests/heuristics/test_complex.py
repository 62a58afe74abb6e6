import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.complex import perturbation as loop
from pitwise.heuristics.complex.populations import (
    Encoding,
    Population,
    PopulationParameters,
    optimise_downstream,
)
from pitwise.heuristics.walk import Walk, best_of
from pitwise.mine import build_case
from pitwise.models.solver.deadline import Deadline
from support import (
    ATTRIBUTES,
    COMPLEX,
    FEED_AND_PIT_ATTRIBUTES,
    random_complex_plan,
    totals_at_nodes,
    write_complex,
)


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    return pitwise.read(write_complex(tmp_path_factory.mktemp("case")))


@pytest.fixture(scope="module")
def best(mine):
    return pitwise.solve(mine, iterations=1000)


@pytest.mark.parametrize(
    "text",
    [COMPLEX, COMPLEX + ATTRIBUTES, FEED_AND_PIT_ATTRIBUTES],
    ids=["plain", "attributes", "feeds and pits"],
)
def test_incremental_changes_equal_a_full_recomputation(tmp_path, text):
    mine = pitwise.read(write_complex(tmp_path, text))
    problem, rng = build_case(mine).problem, np.random.default_rng(0)
    walk, steps = (
        Walk(problem, random_complex_plan(problem, 1)),
        routing_solver_for(problem).low_level_heuristics(),
    )
    for i in range(30):
        source = int(rng.integers(4))
        cones = walk.cones(source, source + rng.choice([-1, 1]).item())
        move = best_of(cones, rng.random(len(cones.block)))
        assert walk.make(move) == pytest.approx(move.gain if move else 0, abs=1e-3)
        walk.objective += steps[f"r{1 + i % 2}"](walk.state, rng)
        assert walk.objective == pytest.approx(problem.score(walk.plan).objective)


@pytest.mark.parametrize("how", ["de", "pso"])
def test_populations_improve_only_the_downstream_decisions(mine, how):
    problem, settings = build_case(mine).problem, PopulationParameters(generations=30)
    plan = random_complex_plan(problem, 2)
    encoding = Encoding(problem, plan.routing)
    assert (encoding.decode(encoding.start)[0] == plan.routing.node).all()
    better = optimise_downstream(problem, plan, how, settings, np.random.default_rng(0), Deadline())
    assert (better.period_of == plan.period_of).all()
    assert problem.score(better).objective > problem.score(plan).objective


def population_near(mine, **settings):
    problem = build_case(mine).problem
    encoding = Encoding(problem, random_complex_plan(problem, 2).routing)
    parameters, rng = PopulationParameters(**settings), np.random.default_rng(0)
    return encoding, Population(encoding, lambda point: point[0], parameters, rng)


def test_the_members_differ_in_every_decision_and_all_begin_with_the_given_policy(mine):
    encoding, population = population_near(mine)
    assert (np.ptp(population.position, axis=0) > 0).all()
    for point in population.position:
        assert (encoding.decode(point)[0] == encoding.decode(encoding.start)[0]).all()


def test_pso_draws_its_pulls_for_the_policy_and_for_the_shares_apart(mine):
    encoding, population = population_near(mine, inertia=0, neighbours=10)
    member, leader = population.best_objective.argsort()[[0, -1]]
    towards = population.best[leader] - population.position[member]
    step = population.pso_step(member) - population.position[member]
    differs = np.abs(towards) > 1e-6
    pulls = [
        step[part] / towards[part]
        for part in (differs & encoding.is_share, differs & ~encoding.is_share)
    ]
    assert [np.ptp(pull) for pull in pulls] == pytest.approx([0, 0], abs=1e-6)
    assert pulls[0][0] != pytest.approx(pulls[1][0])


def test_the_empty_start_sends_rich_clusters_to_a_plant_and_poor_ones_to_the_dump(mine):
    problem = build_case(mine).problem
    start = routing_solver_for(problem).empty_start()
    assert (start.period_of == problem.periods).all()
    copper = problem.clusters.centre[:, 0]
    sent_to = np.array(problem.place_names)[start.routing.node]
    assert set(sent_to[:, copper.argmax()]) == {"mill"}
    assert set(sent_to[:, copper.argmin()]) == {"waste"}


def test_annealing_ends_after_as_many_fruitless_runs_as_its_patience(mine, best):
    short = {"run_length": 1}
    for patience, runs in ((None, 1), (3, 3)):
        result = pitwise.solve(mine, "sa", init=best, parameters=short | {"patience": patience})
        assert result.objective == pytest.approx(best.objective)
        assert result.summary["global_iterations"] == runs


@pytest.mark.parametrize(
    ("method", "init", "iterations"),
    [("sa", "empty", 20_000), ("ans", "empty", 20_000), ("hh3", "rh", 300)],
)
def test_published_methods_improve_and_repeat(mine, best, method, init, iterations):
    first, again = (pitwise.solve(mine, method, init=init, iterations=iterations) for _ in range(2))
    assert first.summary["initial_objective"] < first.objective == again.objective <= best.bound
    assert first.operators["calls"].sum() == first.summary["iterations"]


def test_sa_keeps_its_chances_and_ans_adapts_them(mine):
    one_run = {"new_bests": 10**9}
    fixed = pitwise.solve(mine, "sa", iterations=20_000, parameters=one_run).operators
    assert (fixed["calls"] / 20_000).tolist() == pytest.approx([0.3, 0.6, 0.1], abs=0.02)
    adapted = pitwise.solve(mine, "ans", iterations=20_000, parameters=one_run).operators
    assert np.ptp(adapted["score"]) > 0.1


def test_a_run_folder_scores_the_same(mine, best, tmp_path):
    best.save(tmp_path)
    assert "looser" in best.summary["bound_kind"]
    assert {"mine", "material", "cu_centre", "destination"} <= set(best.policy)
    again = pitwise.evaluate(mine, tmp_path)
    assert again.objective == pytest.approx(best.objective, rel=1e-12)
    pd.testing.assert_frame_equal(again.destinations, best.destinations)

    best.streams.assign(share=0.9).to_csv(tmp_path / "streams.csv", index=False)
    with pytest.raises(pitwise.InputError, match=r"streams.csv, line 2, column share"):
        pitwise.evaluate(mine, tmp_path)


def test_auto_keeps_a_hard_limit_inside_the_network(tmp_path):
    case = write_complex(tmp_path, COMPLEX.replace("max = 1.2e5, surplus_cost = 30", "max = 1.2e5"))
    result = pitwise.solve(case, iterations=1000)
    assert result.feasible
    assert result.objective > 0.5 * result.bound


ACID = """
[destinations.mill.attributes.acid]
amount = "0.002 * tonnes * (1 + cu) ** 2"
max = 250
"""


@pytest.mark.parametrize(("method", "iterations"), [("auto", 500), ("sa", 20_000), ("hh3", 300)])
def test_methods_keep_a_hard_limit_on_an_attribute(tmp_path, best, method, iterations):
    mine = pitwise.read(write_complex(tmp_path, COMPLEX + ACID))
    best.save(tmp_path / "unlimited")
    assert "mill acid is" in pitwise.evaluate(mine, tmp_path / "unlimited").violations[0]
    result = pitwise.solve(mine, method, iterations=iterations)
    assert result.feasible
    assert 0 < result.objective <= result.bound


def test_a_stockpile_tops_up_only_as_far_as_an_attribute_allows(tmp_path):
    stocked = COMPLEX.replace("send_cost", "opening = { tonnes = 9e4, cu = 1, as = 0 }\nsend_cost")
    problem = build_case(pitwise.read(write_complex(tmp_path, stocked + ACID))).problem
    side = routing_solver_for(problem)
    state = side.state_at(problem.empty_plan())
    state.flow.top_up(True)
    fed = totals_at_nodes(problem, side.plan_of(state))[0, problem.place_names.index("mill"), 0]
    assert fed == pytest.approx(250 / (0.002 * 2**2))


def test_auto_searches_a_case_that_has_no_bound(tmp_path):
    prize = (
        '[destinations.leach.attributes]\nprize = { amount = "1 / (cu - 0.4321)", price = 1e-6 }'
    )
    with pytest.warns(UserWarning, match=r"No bound .* destinations.leach.attributes.prize"):
        result = pitwise.solve(write_complex(tmp_path, COMPLEX + prize), iterations=200)
    assert (result.bound, result.gap) == (None, None)
    assert result.summary["iterations"] > 0


def test_attributes_are_in_the_period_table_and_the_report(tmp_path):
    result = pitwise.solve(write_complex(tmp_path, COMPLEX + ATTRIBUTES), iterations=100)
    acid = result.periods.query("place == 'mill' and quantity == 'acid'")
    assert acid["max"].tolist() == [300] * 3
    assert acid["mean"].max() > 0
    result.save(tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert all(label in page for label in ("mill acid", "leach acid", "Dust"))


def test_a_complex_exports_as_nl_only(mine, tmp_path):
    pitwise.export(mine, tmp_path / "model.nl")
    assert (tmp_path / "model.nl").read_text().startswith("g")
    with pytest.raises(pitwise.InputError, match="not linear"):
        pitwise.export(mine, tmp_path / "model.mps")


@pytest.mark.parametrize(("by_quantile", "expected"), [(True, 10), (False, 2770 / np.log(2.5))])
def test_a_temperature_is_a_quantile_of_the_losses_or_follows_their_mean(by_quantile, expected):
    outcomes = loop.new_outcomes()
    for loss, count in ((1, 3), (10, 4), (100, 2), (27_457, 1)):
        outcomes.losses[0, loop.BINS // 2 + int(loop.BINS_AN_OCTAVE * np.log2(loss))] = count
    run = loop.AnnealingRun(None, outcomes, loop.RunCounters.new(acceptance=0.4), None, None, None)
    rules = loop.RunSettings(by_quantile, 0.99, 600, 2000, 100, 0, 0)
    assert loop._temperature(run, rules, 0) == pytest.approx(expected, rel=0.05)


def test_members_that_begin_with_equal_objectives_are_not_taken_to_have_converged(mine):
    _, population = population_near(mine)
    population.objective, population.best_objective[:] = lambda point: 1.0, 1.0
    steps = []
    population.run(lambda member: steps.append(member) or population.de_step(member), Deadline())
    assert steps.count(0) == 50
