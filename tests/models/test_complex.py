from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.data.network.accounts import Account, Flow
from pitwise.mine import build_case
from pitwise.models.bounds.lagrangian import solve_lagrangian
from pitwise.models.core.plan import Plan
from pitwise.models.destinations.decisions import Destinations, DestinationsAndReclaiming
from pitwise.models.order.closure import ClosureSolver
from pitwise.models.solver.deadline import Deadline
from support import (
    ATTRIBUTES,
    COMPLEX,
    FEED_AND_PIT_ATTRIBUTES,
    SHARED,
    decomposed,
    needs_shared,
    random_complex_plan,
    write_complex,
)


@pytest.fixture(
    scope="module",
    params=[COMPLEX, COMPLEX + ATTRIBUTES, FEED_AND_PIT_ATTRIBUTES],
    ids=["plain", "attributes", "feeds and pits"],
)
def problem(request, tmp_path_factory):
    case = write_complex(tmp_path_factory.mktemp("case"), request.param)
    return build_case(pitwise.read(case)).problem


def test_worked_example(tmp_path):
    case = tmp_path / "case.toml"
    case.write_text("""
        model = "complex"
        periods = 2
        discount_rate = 0
        blocks = { file = "b.csv", size = [1, 1, 1], tonnes = "t" }
        slopes = { angle = 45, benches = 1 }
        metals.cu = { grade = "cu", unit = "%", price = 1000, per = "t" }
        mining = { cost = 1 }
        stockpiles.pile = { feeds = ["mill"], send_cost = 2, reclaim_cost = 3 }
        [destinations.mill]
        cost = 4
        recovery = { cu = [[1, 0.5], [3, 0.9]] }
        grade.cu = { min = 2.5, shortage_cost = 6 }
    """)
    pd.DataFrame({"x": [0, 1], "y": 0, "z": 0, "t": [100, 50], "cu": [3, 1]}).to_csv(
        tmp_path / "b.csv"
    )
    problem = build_case(pitwise.read(case)).problem
    policy = replace(
        problem.empty_plan().routing,
        node=np.array([[0, 0], [1, 1]]),
        shares=np.full((2, 1, 1), 0.5),
    )
    score = problem.score(Plan(np.array([0, 1]), policy))
    # Half the pile joins the second block: 100 t at 2%, of which 70% is recovered.
    assert score.cash.ravel() == pytest.approx([-100 - 200, 1400 - 50 - 150 - 400])
    assert score.penalty == pytest.approx(6 * 0.5 * 100)


@pytest.mark.parametrize("seed", range(3))
def test_tonnes_and_metal_balance_at_every_node(problem, seed):
    plan = random_complex_plan(problem, seed)
    ledger = problem.ledger(plan)
    for a, amount in enumerate(problem.carried_amounts):

        def total(flow, place, to=None, amount=amount):
            return ledger.total(Account(amount, flow, place, to))

        from_mines = 0
        for name, place in problem.places.items():
            into, out = (
                (Flow.STOCKED, Flow.RECLAIMED) if place.is_stockpile else (Flow.FEED, Flow.PRODUCT)
            )
            entering, leaving = total(into, name), sum(total(out, name, to) for to in place.feeds)
            from_mines = from_mines + entering - leaving
            if place.is_stockpile:
                stock = np.cumsum(entering - leaving, axis=0)
                assert total(Flow.CLOSING_STOCK, name) == pytest.approx(stock, abs=1e-6)
                assert (stock > -1e-6).all()
            elif place.feeds:
                assert leaving == pytest.approx(total(Flow.PRODUCT, name))
                assert (leaving <= entering + 1e-6).all()
        mined = problem.by_period(problem.content[:, a], plan.period_of)
        assert from_mines == pytest.approx(mined)


@pytest.mark.parametrize("seed", range(5))
def test_the_linear_relaxation_is_worth_at_least_as_much_for_the_same_routing(problem, seed):
    plan = random_complex_plan(problem, seed)
    from_the_pile = plan.routing.shares[:, problem.flowsheet.is_stockpile[problem.streams.source]]
    routed = Plan(
        plan.period_of, DestinationsAndReclaiming(problem.destination_of(plan), from_the_pile)
    )
    relaxed = problem.linear.score(routed)
    assert relaxed.objective >= problem.score(plan).objective


@needs_shared
def test_flat_recoveries_without_a_stockpile_give_the_destinations_objective(tmp_path):
    case = SHARED / "cases" / "tiny" / "destinations.toml"
    text = case.read_text().replace('"destinations"', '"complex"')
    (tmp_path / "flat.toml").write_text(
        text.replace("blocks.csv", str(case.with_name("blocks.csv")))
    )
    flat, routed = (
        build_case(pitwise.read(tmp_path / "flat.toml")).problem,
        build_case(pitwise.read(case)).problem,
    )
    plan = random_complex_plan(flat, 0)
    same = np.array([routed.destinations.index(name) for name in flat.place_names])[
        flat.destination_of(plan)
    ]
    assert flat.score(plan).objective == pytest.approx(
        routed.score(Plan(plan.period_of, Destinations(same))).objective
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("accepts = []", 'accepts = []\nfeeds = ["pile"]', "makes a cycle: "),
        ('feeds = ["mill", "leach"]', "feeds = []", "stockpiles.pile.feeds: is a dead end"),
        ('feeds = ["mill", "leach"]', 'feeds = ["mil"]', "'mil' is unknown; did you mean 'mill'"),
        (
            "[destinations.waste]",
            "[destinations.waste]\naccepts = []",
            "waste: accepts no material",
        ),
        ("[0, 0.6], [0.8, 0.9]", "[0.8, 0.6], [0, 0.9]", "rising order"),
        ("[mines.south]", "[mining]\ncost = 1\n[mines.south]", "belongs under each of the mines"),
    ],
)
def test_a_bad_network_is_named(tmp_path, old, new, cause):
    with pytest.raises(pitwise.InputError, match=cause):
        pitwise.read(write_complex(tmp_path, COMPLEX.replace(old, new, 1)))


@pytest.mark.parametrize("seed", range(3))
def test_every_tightened_bound_is_above_a_good_plan(tmp_path, seed):
    mine = pitwise.read(write_complex(tmp_path))
    problem, rng = build_case(mine).problem, np.random.default_rng(seed)
    dual_prices = decomposed(problem.linear, Deadline(), 1e-4).dual_prices
    linear, solver = problem.linear, ClosureSolver(problem.rules, problem.periods)
    bound = solve_lagrangian(
        linear, solver, dual_prices * rng.uniform(0.8, 1.2, dual_prices.shape), Deadline()
    ).bound
    assert pitwise.solve(mine, iterations=300, seed=seed).objective <= bound < np.inf


def test_an_empty_slope_domain_is_named_with_its_mine(tmp_path):
    text = COMPLEX.replace("angle = 50,", "angle = 50, domains = { clay = 30 },").replace(
        '"south.csv",', '"south.csv", domain = "arsenic",'
    )
    with pytest.raises(pitwise.InputError, match=r"mines\.south\.slopes\.domains\.clay"):
        pitwise.read(write_complex(tmp_path, text))
