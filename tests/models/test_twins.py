"""Each compiled form of a case, against the ledger of the case's own network.

The cases are random, and have random cash lines in every flow besides their own. The twins are the
problem's arrays, the search's kernels, the bound's linear form and the Pyomo model.
"""

from dataclasses import replace
from functools import cache, partial
from unittest import mock

import numpy as np
import pyomo.environ as pyo
import pytest
from site_oracle import RandomSite

import pitwise
from pitwise.data.network import cash_lines
from pitwise.data.network.accounts import EACH_PERIOD, TONNES, Account, BlockAmount, Flow, metal
from pitwise.data.network.cash_lines import CashLine
from pitwise.data.schema.presets import Routing
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.walk import Walk, best_of
from pitwise.mine import build_case
from pitwise.models.catalogue import linear_model_of
from pitwise.models.complex.pyomo_complex import build_complex_model
from pitwise.models.core.plan import Plan
from pitwise.models.destinations.decisions import Destinations, DestinationsAndReclaiming
from pitwise.models.network.limits import HARD
from pitwise.models.network.totals import Grouping
from pitwise.models.solver import highs
from pitwise.models.solver.deadline import Deadline
from support import (
    ATTRIBUTES,
    COMPLEX,
    FEED_AND_PIT_ATTRIBUTES,
    all_schedules,
    random_cash_weights,
    random_complex_plan,
    totals_at_nodes,
    write_complex,
)

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")

SEEDS = 6
SITES = ("targets", "stockpiles", "destinations", "mixed stockpiles", "complex")
NETWORKS = {
    "network": COMPLEX,
    "attributes": COMPLEX + ATTRIBUTES,
    "attributes of feeds and pits": FEED_AND_PIT_ATTRIBUTES,
    "stocked concentrate": COMPLEX.replace('["smelter", "toll"]', '["smelter", "toll", "shed"]')
    + '[stockpiles.shed]\naccepts = []\nfeeds = ["smelter"]\nsend_cost = 2\nreclaim_cost = 3',
}
each_kind = pytest.mark.parametrize("kind", [*SITES, *NETWORKS])


def signed_amount(deposit):
    return deposit.blocks.tonnes * (deposit.blocks.grades["cu"] - 0.6)


def further_lines(deposit, seed):
    """Lines on a third of all the accounts, whose rates vary as far as the routing allows."""
    spec, rng = deposit.spec, np.random.default_rng(seed)
    accounts = [(Flow.MINED, pit, to) for pit in spec.pits for to in (None, *spec.places)]
    for name, node in spec.places.items():
        stores = name in spec.stockpiles
        entering, leaving = (Flow.STOCKED, Flow.RECLAIMED) if stores else (Flow.FEED, Flow.PRODUCT)
        accounts += [(entering, name, None), *((leaving, name, to) for to in (None, *node.feeds))]
    yield CashLine("other", EACH_PERIOD, rng.normal(0, 9, (spec.periods, 1)))
    per_tonne = {TONNES: 1, BlockAmount("signed", signed_amount): 1}
    per_tonne[metal("cu")] = 100 if spec.metals["cu"].per == "t" else 0.05
    for account in accounts:
        for amount, size in per_tonne.items():
            periods = 1 if spec.preset_routing.is_fixed else rng.choice([1, spec.periods])
            columns = rng.choice([1, deposit.blocks.n_realisations])
            rate = np.zeros((spec.periods, 1)) + size * rng.normal(0, 0.5, (periods, columns))
            if rng.random() < 1 / 3:
                yield CashLine("other", Account(amount, *account), rate)


def softened(limit):
    """A random plan may break any limit. A cost for that gives every plan an objective."""
    costs = {"shortage_cost": limit.shortage_cost, "surplus_cost": limit.surplus_cost}
    return replace(limit, **{side: 7.0 for side, cost in costs.items() if cost == HARD})


def read_site(kind, seed):
    model = "destinations" if kind == "mixed stockpiles" else kind
    site = RandomSite(model, seed, piles=(1 + seed % 2) * (kind in SITES[3:]))
    if kind == "stockpiles":
        heap, handling = site.spec["destinations"]["heap"], {"send_cost": 0.4, "reclaim_cost": 0.6}
        site.spec["limits"].pop("acid")
        heap |= {"tonnes": {"max": 60}, "stockpile": handling, "metal": {"cu": {"max": 0.3}}}
    return pitwise.read(site.spec, site.table)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    @cache
    def of_kind(kind):
        return [sample(kind, seed) for seed in range(SEEDS)]

    def sample(kind, seed):
        """A model and a random plan. Every other model has cash weights."""
        sources = *cash_lines.SOURCES, partial(further_lines, seed=seed)
        with mock.patch.object(cash_lines, "SOURCES", sources):
            if kind in NETWORKS:
                mine = pitwise.read(write_complex(tmp_path_factory.mktemp("case"), NETWORKS[kind]))
            else:
                mine = read_site(kind, seed)
        model, rng = build_case(mine).model, np.random.default_rng(seed)
        problem = model.problem.with_limits(softened)
        if seed % 2:
            problem = replace(problem, cash_weight=random_cash_weights(problem, rng))
        return replace(model, problem=problem), random_plan(problem, rng)

    return of_kind


def random_plan(problem, rng):
    if problem.routing == Routing.BY_CLUSTER:
        return random_complex_plan(problem, rng.integers(1000))
    schedules = all_schedules(problem)
    period_of = rng.choice(schedules[schedules.min(axis=1) == 0])
    if problem.routing.is_fixed:
        return Plan(period_of)
    accepts = np.isfinite(problem.choices.value)
    sent_to = (accepts * rng.random(accepts.shape)).argmax(axis=1).astype(np.int8)
    if problem.routing == Routing.FREE:
        return Plan(period_of, Destinations(sent_to))
    shares = problem.stocks.clip_shares(rng.random(problem.shares_of(Plan(period_of)).shape))
    return Plan(period_of, DestinationsAndReclaiming(sent_to, shares))


def by_the_ledger(model, plan):
    return model.problem.score(plan, model.ledger(plan))


def closely(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-5)


def assert_the_same_loads(twin, ledger):
    loads = {limit.key: load for limit, load in ledger.loads}
    assert len(loads) == len(twin.loads)
    for limit, load in twin.loads:
        assert load - loads[limit.key] == closely(0)


@each_kind
def test_the_problems_arrays_give_the_cash_and_loads_of_the_ledger(samples, kind):
    for model, plan in samples(kind):
        ledger, twin = model.ledger(plan), model.problem.ledger(plan)
        assert "other" in {line.heading for line, _ in ledger.entries}
        assert twin.cash == closely(ledger.cash)
        assert_the_same_loads(twin, ledger)


@each_kind
def test_the_kernels_gains_add_up_to_the_change_in_the_ledger(samples, kind):
    for seed, (model, plan) in enumerate(samples(kind)):
        rng, side = np.random.default_rng(seed), routing_solver_for(model.problem)
        if model.problem.routing == Routing.FREE_WITH_STOCKPILES:
            # Its kernels work on a surrogate, which has the plan's own loads and no case.
            plan = side.reoptimise_routing(plan)
            surrogate = side.surrogate(plan)
            assert_the_same_loads(surrogate.ledger(plan), model.ledger(plan))
            walk, score = Walk(surrogate, plan), surrogate.score
        else:
            walk, score = Walk(model.problem, plan), lambda own, m=model: by_the_ledger(m, own)
        moves = 0
        for _ in range(20):
            source = int(rng.integers(model.problem.periods + 1))
            cones = walk.cones(source, source + rng.choice([-1, 1]).item())
            moves += bool(walk.make(best_of(cones, rng.random(len(cones.block)))))
            assert walk.objective == closely(score(walk.plan).objective)
        assert moves


@each_kind
def test_the_linear_form_at_any_prices_is_above_the_ledgers_objective(samples, kind):
    for seed, (model, plan) in enumerate(samples(kind)):
        linear, rng = model.problem.linear, np.random.default_rng(seed)
        mined = np.flatnonzero(plan.period_of < linear.periods)
        usual = linear.typical_worth / linear.typical_amount * linear.column_probabilities
        for size in (0, 0.01, 1):
            drawn = size * usual * rng.normal(size=linear.all_limits.lower.shape)
            prices = linear.all_limits.clip_dual_prices(drawn)
            earned = linear.lagrangian_profit(prices)[plan.period_of[mined], mined].sum()
            lagrangian = earned + linear.constant_terms(prices).sum()
            assert lagrangian >= by_the_ledger(model, plan).objective - 1e-6


@pytest.mark.parametrize("kind", ["targets", "destinations"])
def test_without_limits_the_linear_form_is_the_ledger_at_the_best_destinations(samples, kind):
    for model, plan in samples(kind):
        free = replace(
            model, problem=model.problem.with_limits(lambda limit: limit.before_period(0))
        )
        problem, mined = free.problem, np.flatnonzero(plan.period_of < free.problem.periods)
        profit = problem.lagrangian_profit(np.zeros_like(problem.all_limits.lower))
        earned = profit[plan.period_of[mined], mined].sum() - problem.overhead
        best = routing_solver_for(problem).route_schedule(plan.period_of)
        assert earned == closely(by_the_ledger(free, best).objective)


@pytest.mark.parametrize("kind", ["complex", *NETWORKS])
def test_a_complexs_relaxation_is_above_the_ledger_for_the_same_routes(samples, kind):
    for model, plan in samples(kind):
        problem = model.problem
        shares = plan.routing.shares[:, problem.flowsheet.is_stockpile[problem.streams.source]]
        routed = plan.routed_by(DestinationsAndReclaiming(problem.destination_of(plan), shares))
        relaxed = problem.linear.score(routed).objective
        assert relaxed >= by_the_ledger(model, plan).objective - 1e-6


@pytest.mark.parametrize("kind", SITES[:4])
def test_the_pyomo_model_of_a_fixed_plan_has_the_ledgers_objective(samples, kind):
    """With stockpiles the model is a relaxation, which reclaims blocks unmixed."""
    for model, plan in samples(kind):
        full = linear_model_of(model.problem)
        program, (columns, values) = replace(full._form.program, integer=None), full._point(plan)
        program.lower[columns] = program.upper[columns] = values
        found = full._form.offset + highs.solve(program, Deadline()).objective
        expected = by_the_ledger(model, plan).objective
        assert (
            found >= expected - 1e-6 if kind == "mixed stockpiles" else found == closely(expected)
        )


@pytest.mark.parametrize("kind", ["complex", *NETWORKS])
def test_a_plan_satisfies_a_complexs_pyomo_model_with_the_ledgers_objective(samples, kind):
    for model, plan in samples(kind):
        problem, policy = model.problem, plan.routing
        m, held = build_complex_model(problem), totals_at_nodes(problem, plan)
        pit_of = problem.pit_of_kind[problem.kind[:, 0]]
        for pit in range(len(problem.pit_names)):
            mined = [(plan.period_of == t) & (pit_of == pit) for t in range(problem.periods)]
            in_pit = np.array([problem.content[blocks].sum(axis=0) for blocks in mined])
            held = np.hstack([held, in_pit[:, None]])
        group = plan.period_of[:, None] * len(m.C) + problem.cluster_of
        by_cluster = Grouping(group, (problem.periods + 1) * len(m.C))
        clusters = [by_cluster.sums(amount) for amount in problem.content.swapaxes(0, 1)]
        grades = np.nan_to_num(problem.flowsheet.grades(held))
        m.x.set_values({(i, t): int(plan.period_of[i] <= t) for i, t in m.x})
        m.z.set_values({(c, v, t): int(policy.node[t, c] == v) for c, v, t in m.z})
        m.y.set_values({(e, t, s): policy.shares[t, e, s] for e, t, s in m.y})
        m.cluster.set_values(
            {(c, p, t, s): clusters[p][t * len(m.C) + c, s] for c, p, t, s in m.cluster}
        )
        m.held.set_values({(v, p, t, s): held[t, v, p, s] for v, p, t, s in m.held}, True)
        m.grade.set_values({(v, p, t, s): grades[t, v, p - 1, s] for v, p, t, s in m.grade}, True)
        for stage in (*m.resource.values(), *m.target.values()):
            for miss, rows in ((stage.shortage, stage.minimum), (stage.surplus, stage.maximum)):
                miss.set_values(dict.fromkeys(miss, 0.0))
                miss.set_values({index: max(-row.slack(), 0.0) for index, row in rows.items()})
        assert min(row.slack() for row in m.component_data_objects(pyo.Constraint)) > -1e-6
        assert pyo.value(m.objective) == closely(by_the_ledger(model, plan).objective)
