"""What the tests share: small problems, and the truth about them by enumeration."""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from enumerated import schedules_within
from pydantic import BaseModel, ValidationError

import pitwise
from pitwise.data.amounts import Kind, Quantity
from pitwise.data.network.accounts import Account
from pitwise.data.order.precedence import Precedence
from pitwise.data.synthesis.deposit import synthetic_deposit
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.search import Search
from pitwise.models.bounds.decomposition import decompose
from pitwise.models.catalogue import LINEAR_SOLVERS
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.core.resources import Resource
from pitwise.models.destinations.build import problem_from_values
from pitwise.models.network.limits import HARD, Limit
from pitwise.models.network.stockpiles import Overflow
from pitwise.models.proof.tree import Tree
from pitwise.models.solver.deadline import Deadline
from pitwise.result import outcome_of
from pitwise.saving.plan_reading import read_unrouted_plan

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ("api", "cli", "data", "heuristics", "models", "reports")
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference mines are absent")

COMMAND = [sys.executable, "-P", "-c", "from pitwise.cli.main import main; main()"]
KINDS = ("cpit", "targets", "stockpiles")


def section(width, depth):
    """The slopes of a vertical section, numbered along each bench from the top."""
    arcs = [
        (z * width + x, (z - 1) * width + above)
        for z in range(1, depth)
        for x in range(width)
        for above in range(max(x - 1, 0), min(x + 2, width))
    ]
    return Precedence.from_arcs(width * depth, *np.array(arcs, int).reshape(-1, 2).T)


MINING = "mining tonnes"


def full_model(problem):
    return routing_solver_for(problem).full_model()


def master_for(problem):
    return LINEAR_SOLVERS[problem.routing].master


def decomposed(problem, deadline, tolerance=1e-7, on_bound=lambda bound: None):
    return decompose(problem, deadline, tolerance, on_bound, master_for(problem))


def grown_tree(problem, steps, floor=-np.inf):
    tree = Tree(problem, decomposed(problem, Deadline()), master_for(problem))
    tree.incumbent_value = floor
    while len(tree.history) <= steps and tree.can_grow(1e-6):
        tree.grow(Deadline(), 1e-6)
    return tree


def limit(name, periods, lower=-np.inf, upper=np.inf, **costs):
    sides = np.full(periods, float(lower)), np.full(periods, float(upper))
    return Limit(
        name, *sides, **costs, quantity=Quantity("", Kind.MINED) if name == MINING else None
    )


def problem_of(precedence, cash, resources=(), periods=2, rate=0.1):
    cash = np.array(cash, float).reshape(precedence.n_blocks, -1)
    years = np.arange(1, periods + 1)
    probability = np.full(cash.shape[1], 1 / cash.shape[1])
    discounts = (1 + rate) ** -years, 1.07**-years
    tonnes = resources[0].amount[:, 0] if resources else np.ones(len(cash))
    return Problem(precedence, cash, tuple(resources), tonnes, probability, *discounts)


def random_problem(kind, seed, width=4, depth=2, periods=2):
    rng = np.random.default_rng(seed)
    n, realisations = width * depth, 1 if kind == "cpit" else 3
    tonnes = rng.uniform(80, 120, (n, 1))
    worth = rng.normal(2, 5, (n, 1)) + rng.normal(0, 2, (n, realisations))
    ore = tonnes * (worth > 0)
    mining, feed = tonnes.sum() / periods, ore.sum(axis=0).mean() / periods
    least = 0.3 * mining if kind == "targets" else -np.inf
    if kind == "stockpiles":
        pile = Overflow(rng.uniform(0.2, 5, realisations), 0.4, 0.6)
        plant = limit("plant", periods, upper=0.6 * feed, surplus_cost=0, overflow=pile)
    elif kind == "targets":
        plant = limit("plant", periods, 0.6 * feed, 0.8 * feed, shortage_cost=3, surplus_cost=4)
    else:
        plant = limit("plant", periods, upper=0.8 * feed, surplus_cost=HARD)
    resources = [Resource(limit("mining", periods, least, mining), tonnes), Resource(plant, ore)]
    return problem_of(section(width, depth), ore * worth - tonnes, resources, periods)


def routed_problem(seed, width=3, depth=2, periods=2, realisations=2, hard=False, metal=False):
    """A mill and a heap with limits, which accept some blocks, and a dump that accepts all."""
    rng = np.random.default_rng(seed)
    n = width * depth
    tonnes, grade = (
        rng.uniform(80, 120, (n, realisations)),
        rng.lognormal(1, 0.8, (n, realisations)),
    )
    value = np.stack([tonnes * (3 * grade - 5), tonnes * (1.5 * grade - 1), 0 * tonnes], axis=1)
    value[:, :2][rng.random((n, 2, realisations)) < 0.2] = -np.inf
    rock = 100 * n / periods
    costs = {} if hard else {"shortage_cost": 2, "surplus_cost": 9}
    limits = [
        (
            limit("mill", periods, -np.inf if hard else 0.2 * rock, 0.35 * rock, **costs),
            {0: tonnes},
        ),
        (limit("heap", periods, upper=0.4 * rock, **costs), {1: tonnes}),
    ]
    if metal:
        limits.append((limit("metal", periods, upper=rock, surplus_cost=1), {0: tonnes * grade}))
    mining = Resource(limit(MINING, periods, upper=rock, surplus_cost=6), tonnes)
    base = problem_of(section(width, depth), -tonnes, [mining], periods)
    return problem_from_values(base, ["mill", "heap", "dump"], value, tonnes, limits)


def all_schedules(problem):
    """Every schedule that keeps the slopes."""
    slopes = Precedence.from_arcs(problem.n_blocks, *problem.precedence.arcs())
    return schedules_within(slopes, problem.periods)


def optimum(problem):
    scores = (problem.score(Plan(period_of)) for period_of in all_schedules(problem))
    return max((score.objective for score in scores if score.feasible), default=-np.inf)


def search_on(problem, iterations=None, seed=0):
    relaxation = decomposed(problem, Deadline())
    return Search(problem, relaxation, Deadline(), iterations, np.random.default_rng(seed))


CASE = """
model = "{model}"
periods = 3
discount_rate = 0.1
blocks = {{ file = "blocks.csv", size = [20, 20, 15], tonnes = "tonnes" }}
slopes = {{ angle = 45, benches = 4 }}
metals.cu = {{ grade = "cu_{{s}}", unit = "%", price = 3.5, per = "lb" }}
mining = {{ cost = 2.0, tonnes = {mining} }}

[destinations.mill]
cost = 12.0
recovery = {{ cu = 0.9 }}
{mill}
"""
MILLS = {
    "targets": "tonnes = { min = 1e5, max = 2e5, shortage_cost = 5, surplus_cost = 9 }",
    "stockpiles": "tonnes = { max = 1.5e5 }\nstockpile = { send_cost = 0.4, reclaim_cost = 0.6 }",
    "destinations": "tonnes = { max = 1.5e5 }\n[destinations.dump]",
}


def write_case(folder, model="stockpiles", mining="{ max = 4.5e5 }", n_blocks=80):
    """A small synthetic case, and the path of its case file."""
    folder.mkdir(parents=True, exist_ok=True)
    synthetic_deposit(n_blocks, 3, seed=2).to_csv(folder / "blocks.csv", index=False)
    path = folder / f"{model}.toml"
    path.write_text(CASE.format(model=model, mining=mining, mill=MILLS[model]))
    return path


COMPLEX = """
model = "complex"
periods = 3
discount_rate = 0.1
risk_discount_rate = 0.05
metals.cu = { grade = "cu_{s}", unit = "%", price = 3.5, selling_cost = 0.2, per = "lb" }
metals.as = { grade = "arsenic", unit = "ppm", price = 0, per = "kg" }
policy.clusters_per_material = 4

[mines.north]
blocks = { file = "north.csv", size = [20, 20, 15], tonnes = "tonnes" }
slopes = { angle = 45, benches = 4 }
mining = { cost = 2.0, tonnes = { max = 3e5, surplus_cost = 8 }, transport = { mill = 0.5 } }

[mines.south]
blocks = { file = "south.csv", size = [20, 20, 15], tonnes = "tonnes" }
slopes = { angle = 50, benches = 4 }
mining = { cost = 1.5, tonnes = { max = 2e5, surplus_cost = 8 }, transport = { mill = 1.5 } }

[stockpiles.pile]
feeds = ["mill", "leach"]
send_cost = 0.4
reclaim_cost = 0.6
tonnes = { max = 5e4, surplus_cost = 5 }

[destinations.mill]
cost = 9.0
recovery = { cu = [[0, 0.6], [0.8, 0.9]], as = 0.5 }
tonnes = { min = 4e4, shortage_cost = 3, max = 1.2e5, surplus_cost = 30 }
grade.as = { max = 120, surplus_cost = 0.05 }
mass_pull = 0.04
feeds = ["smelter", "toll"]
transport = { toll = 30 }

[destinations.smelter]
accepts = []
cost = 80
recovery = { cu = 0.97 }
metal.cu = { max = 1e6, surplus_cost = 1 }

[destinations.toll]
accepts = []
recovery = { cu = 0.9 }
selling_cost = { cu = 0.5 }

[destinations.leach]
cost = 4.0
recovery = { cu = 0.4 }

[destinations.waste]
"""


ATTRIBUTES = """
[formulas]
dose = 0.002
richness = "1 + cu"

[destinations.mill.attributes]
acid = { amount = "dose * tonnes * richness ** 2", price = -80, max = 300, surplus_cost = 100 }
running = { amount = 1, price = [-2e4, 0, 1e4] }

[destinations.smelter.attributes.premium]
amount = "recovered_cu * interp(cu, [5, 15], [-0.05, 0.1]) - where(as > 2000, 5 * tonnes, 0)"
price = 1
min = -1000
shortage_cost = 0.5

[destinations.leach.attributes]
acid = { amount = "sqrt(tonnes) * max(cu, 0.2)", min = 40, shortage_cost = 200 }

[stockpiles.pile.attributes]
dust = { amount = "tonnes ** (2 / 3) * log(1 + as)", price = -2 }
"""
"""Hereditary attributes to follow `COMPLEX`."""


FEED_AND_PIT_ATTRIBUTES = (
    COMPLEX.replace("cu = [[0, 0.6], [0.8, 0.9]]", 'cu = { attribute = "flotation" }')
    .replace("cu = 0.97", 'cu = { attribute = "smelting" }')
    .replace("mining = { cost = 1.5,", "mining = { attributes = SOUTH, cost = 1.5,")
    .replace(
        "SOUTH",
        '{ queueing = { amount = "tonnes * (1 + tonnes / 1e5)", price = -0.3 },'
        ' blend = { amount = "cu", min = 0.4, shortage_cost = 1e5 } }',
    )
    + """
[destinations.mill.attributes]
flotation = { amount = "min(0.8 + 0.15 * cu, 0.93) - tonnes / 2e6 - as / 5000" }

[destinations.smelter.attributes]
smelting = { amount = "0.9 + 0.005 * cu", min = 0.95, shortage_cost = 1e5 }
"""
)
"""`COMPLEX`, with recoveries that depend on the whole feed, and with attributes at one mine."""


def write_complex(folder, text=COMPLEX):
    """Two small mines and a network with every kind of node."""
    for name, n_blocks, arsenic in (("north", 50, 50), ("south", 30, 300)):
        table = synthetic_deposit(n_blocks, 3, seed=n_blocks)
        table.assign(arsenic=arsenic).to_csv(folder / f"{name}.csv", index=False)
    (folder / "complex.toml").write_text(text)
    return folder / "complex.toml"


def random_complex_plan(problem, seed):
    rng, blank = np.random.default_rng(seed), problem.empty_plan().routing
    accepts = problem.accepts[problem.clusters.kind]
    node = (accepts * rng.random((problem.periods, *accepts.shape))).argmax(axis=2)
    shares = problem.flowsheet.normalise_shares(rng.random(blank.shares.shape))
    period_of = np.minimum(problem.depth, problem.periods).astype(np.int32)
    return Plan(period_of, replace(blank, node=node, shares=shares))


def with_study(result, name, study):
    return pitwise.Result(replace(outcome_of(result), studies={name: outcome_of(study)}))


def totals_at_nodes(problem, plan, flow=None):
    """[T, V, A, S] A complex's ledger as an array. By default it is of what each node holds."""
    ledger, shape = problem.ledger(plan), (problem.periods, len(problem.probability))
    totals = [
        [
            np.broadcast_to(ledger.total(Account(amount, flow or place.counted_flow, name)), shape)
            for amount in problem.carried_amounts
        ]
        for name, place in problem.places.items()
    ]
    return np.moveaxis(totals, 2, 0)


def random_cash_weights(problem, rng):
    """[T, S] Weights that rise steeply here and there, unless an overflow forbids any rise."""
    weights = rng.lognormal(0, 0.7, (problem.periods, len(problem.probability)))
    has_overflow = any(resource.limit.overflow for resource in problem.resources)
    return -np.sort(-weights, axis=0) if has_overflow else weights


def extreme_settings(kind, rng):
    """Valid settings, in which each number is zero, a hundredth of its default, or far above it."""
    settings = kind()
    for name, default in settings:
        if isinstance(default, BaseModel):
            values = [extreme_settings(type(default), rng)]
        elif isinstance(default, int | float):
            values = (
                rng.permutation([0, 1, default / 100, default * 3]).astype(type(default)).tolist()
            )
        else:
            continue
        for value in values:
            with suppress(ValidationError):
                settings = kind.model_validate(dict(settings) | {name: value})
                break
    return settings


def read_periods(mine, schedule):
    return read_unrouted_plan(mine, schedule).period_of
