import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pitwise
from pitwise.data.network.accounts import Account, Flow
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.mine import build_case
from pitwise.models.bounds.pits import candidate_blocks
from pitwise.models.complex.pyomo_complex import build_complex_model
from pitwise.models.core.plan import Plan
from support import (
    ATTRIBUTES,
    COMPLEX,
    FEED_AND_PIT_ATTRIBUTES,
    all_schedules,
    random_complex_plan,
    totals_at_nodes,
    write_complex,
)

CASE = """
model = "complex"
periods = 2
discount_rate = 0.25
risk_discount_rate = 1
blocks = { file = "b.csv", size = [3, 3, 3], tonnes = "t" }
slopes = { angle = 45, benches = 1 }
metals.cu = { grade = "cu", unit = "%", price = 1000, per = "t" }
mining = { cost = 1 }
formulas = { dose = 0.1, depth = "10 - z" }
stockpiles.pile = { feeds = ["mill"], send_cost = 2, reclaim_cost = 3, attributes = { PILE } }
destinations.mill = { cost = 4, recovery = { cu = [[1, 0.5], [3, 0.9]] }, attributes = { MILL } }
"""


def case_with(folder, mill="", pile="", text=CASE, cu=(3, 1), tonnes=(100, 50)):
    blocks = pd.DataFrame({"x": 3 * np.arange(len(cu)), "y": 0, "z": 0, "t": tonnes, "cu": cu})
    blocks.to_csv(folder / "b.csv", index=False)
    (folder / "case.toml").write_text(text.replace("MILL", mill).replace("PILE", pile))
    return folder / "case.toml"


def problem_with(*arguments, **keys):
    return build_case(pitwise.read(case_with(*arguments, **keys))).problem


def half_reclaimed(problem):
    """The first block is stocked. Half of it then joins the second: 100 t at 2%."""
    node, shares = np.array([[0, 0], [1, 1]]), np.full((2, 1, 1), 0.5)
    policy = replace(problem.empty_plan().routing, node=node, shares=shares)
    return Plan(np.array([0, 1], np.int32), policy)


def amount_of_a(problem, plan, place):
    return problem.ledger(plan).total(Account("a", Flow.ATTRIBUTE, place))


def test_worked_example(tmp_path):
    mill = (
        'a = { amount = "dose * tonnes * (1 + cu) ** 2", price = -2, max = 80, surplus_cost = 3 },'
        'b = { amount = "7 + recovered_cu / tonnes", price = [1, 10], min = 1, shortage_cost = 8 }'
    )
    pile = 'cover = { amount = "sqrt(2 * tonnes * (cu - 1))", price = -1, max = 15 }'
    problem = problem_with(tmp_path, mill, pile)
    score = problem.score(half_reclaimed(problem))
    # The mill is idle at first. Then it uses 0.1 x 100 x 9 of acid, and recovers 1.4 t.
    cash = [-300 - 20, 800 - 2 * 90 + 10 * 7.014 - 200**0.5]
    assert score.cash.ravel() == pytest.approx(cash)
    assert score.npv == pytest.approx(cash[0] / 1.25 + cash[1] / 1.25**2)
    assert score.penalty == pytest.approx(8 * 1 / 2 + 3 * 10 / 4)
    assert score.violations == ("pile cover is 5.00 above its maximum of 15.00 in period 1",)


def test_tonnes_are_the_cases_own_and_a_name_converts_nothing(tmp_path):
    mill = 'cost = { amount = "tonnes", price = -1, max = 90, surplus_cost = 4 }'
    text = CASE + 'units.mass = "st"'
    plain, priced = (problem_with(tmp_path, own, text=text) for own in ("", mill))
    before, after = (problem.score(half_reclaimed(problem)) for problem in (plain, priced))
    assert (after.cash - before.cash).ravel() == pytest.approx([0, -100])
    assert after.penalty == pytest.approx(4 * 10 / 4)


def test_a_mix_without_a_value_makes_a_plan_infeasible(tmp_path):
    problem = problem_with(tmp_path, 'odd = { amount = "sqrt(abs(cu - 2) - 0.5)" }')
    plan = half_reclaimed(problem)
    score = problem.score(plan)
    assert score.violations == (
        "destinations.mill.attributes.odd.amount has no finite number for sqrt(-0.5) at "
        "tonnes = 100, cu = 2, in period 2 (realisation 1)",
    )
    assert routing_solver_for(problem).state_at(plan).flow.committed.value.sum() < -100 * abs(
        score.objective
    )


AMOUNTS = [
    "tonnes * (1 + cu) ** 2 / 10",
    "tonnes * (cu - 1.5) - 20 * recovered_cu",
    "tonnes * (cu - 1) * (cu - 2)",
    "where(tonnes > 120, 300, -50)",
    "tonnes ** 2 / 100 - 100 * cu",
    "recovered_cu * 300 / (1 + cu) - sqrt(tonnes)",
    "interp(cu, [0.5, 1, 2], [-100, 400, 0]) + 1000 / tonnes ** 0.1",
]


@pytest.mark.parametrize("price", [3, -3])
@pytest.mark.parametrize("seed", range(len(AMOUNTS)))
def test_the_bound_is_above_every_plan(tmp_path, seed, price):
    rng = np.random.default_rng(seed)
    mill = f'a = {{ amount = "{AMOUNTS[seed]}", price = {price} }}'
    pile = f'b = {{ amount = "tonnes * (cu - 1)", price = {price / 10} }}' * (seed % 2)
    case = case_with(tmp_path, mill, pile, cu=rng.uniform(0, 3, 3), tonnes=rng.uniform(50, 99, 3))
    problem = build_case(mine := pitwise.read(case)).problem
    blank, values = problem.empty_plan().routing, []
    routes = itertools.product(all_schedules(problem), np.ndindex(2, 2, 2), (0.4, 1))
    for period_of, node, share in routes:
        policy = replace(blank, node=np.array([node, node]), shares=np.full((2, 1, 1), share))
        values.append(problem.score(Plan(period_of, policy)).objective)
    assert max(values) <= pitwise.bound(mine).bound + 1e-6


@pytest.mark.parametrize("node", ["destinations.mill", "destinations.smelter", "stockpiles.pile"])
def test_the_ceiling_is_above_the_cash_of_any_plan_in_a_network(tmp_path, node):
    for amount in AMOUNTS:
        amount = amount.replace("recovered_cu", "tonnes") if "pile" in node else amount
        keys = f'[{node}.attributes.a]\namount = "{amount}"\nprice = [2, -3, -1]'
        problem = build_case(pitwise.read(write_complex(tmp_path, COMPLEX + keys))).problem
        (attribute,), ceiling = problem.hereditary, problem.ceiling
        for seed in range(5):
            plan = random_complex_plan(problem, seed)
            held, made = (totals_at_nodes(problem, plan, flow) for flow in (None, Flow.PRODUCT))
            places = len(problem.places)  # The rates of the pits follow those of the places.
            most = np.einsum("tva,tvas->ts", ceiling.on_feed[:, :places], held)
            most += np.einsum("tva,tvas->ts", ceiling.on_product[:, :places], made)
            cash = attribute.price[:, None] * amount_of_a(problem, plan, node.split(".")[1])
            assert (cash <= most + ceiling.constant[:, None] + 1e-6).all(), amount


def test_a_linear_attribute_has_the_bound_of_the_same_cost_by_the_block(tmp_path):
    by_block = case_with(tmp_path, text=CASE.replace("cost = 4", 'cost = "4 + 2 * (0.5 + cu)"'))
    expected = pitwise.bound(by_block).bound
    mill = 'acid = { amount = "tonnes * (1 + 2 * cu) / 2", price = -2 }'
    assert pitwise.bound(case_with(tmp_path, mill)).bound == pytest.approx(expected, rel=1e-4)


def test_a_cost_that_is_never_negative_does_not_raise_the_bound(tmp_path):
    without = pitwise.bound(case_with(tmp_path)).bound
    mill = 'a = { amount = "abs(1 / (cu - 2)) + max(0, tonnes - 70) ** 2", price = -2 }'
    assert pitwise.bound(case_with(tmp_path, mill)).bound == pytest.approx(without)


@pytest.mark.parametrize("keys", ["price = 1", "min = 200, shortage_cost = 1"])
def test_blocks_that_only_an_attribute_pays_for_are_searched(tmp_path, keys):
    flat = CASE.replace("[[1, 0.5], [3, 0.9]]", "0.9")
    assert candidate_blocks(problem_with(tmp_path, text=flat, cu=(3, 0))).tolist() == [0]
    mill = f'a = {{ amount = "where(tonnes > 120, 900, 0)", {keys} }}'
    assert candidate_blocks(problem_with(tmp_path, mill, text=flat, cu=(3, 0))).tolist() == [0, 1]


@pytest.mark.parametrize("method", ["decomposition", "direct"])
def test_no_bound_is_claimed_without_a_ceiling(tmp_path, method):
    case = case_with(tmp_path, 'a = { amount = "1 / (cu - 2)", price = 1 }')
    why = "No bound is claimed: destinations.mill.attributes.a.amount"
    assert why in str(pitwise.check(case))
    with pytest.warns(UserWarning, match=why):
        assert pitwise.bound(case, method).bound is None


def test_check_describes_each_attribute(tmp_path):
    facts = pitwise.check(write_complex(tmp_path, COMPLEX + ATTRIBUTES)).facts
    assert facts["Attribute mill acid"] == (
        "dose * tonnes * richness ** 2, of each period's feed; price -80 a unit; "
        "max 300 (soft, at 100)"
    )
    assert "closing stock" in facts["Attribute pile dust"]


@pytest.mark.parametrize(
    "amount",
    [
        "(cu < 2) + 2 * (cu <= 2) + 4 * (cu > 1) + 8 * (cu >= 3) + 16 * (cu == 2) + 32 * (cu != 2)",
        "(cu and tonnes > 200) + 2 * (0 or cu) + 4 * (not cu) + min(cu, 1) - max(+cu, -tonnes)",
        "exp(cu) * log(tonnes) / sqrt(abs(-recovered_cu)) + interp(cu, [1, 5], [0, 3]) ** 2",
        "where(dose > 1, tonnes / (dose - 0.1), where(cu - 2, 5, 2 ** 3))",
    ],
)
def test_every_operation_is_exported(tmp_path, amount):
    case = case_with(tmp_path, f'a = {{ amount = "{amount}", price = 1, max = 1e3 }}')
    problem = build_case(pitwise.read(case)).problem
    m, held = build_complex_model(problem), totals_at_nodes(problem, half_reclaimed(problem))
    m.held.set_values({(v, p, t, s): held[t, v, p, s] for v, p, t, s in m.held})
    m.grade.set_values(dict.fromkeys(m.grade, 2.0))
    expected = amount_of_a(problem, half_reclaimed(problem), "mill")[1, 0]
    assert pyo.value(m.hereditary[0, 1, 0]) == pytest.approx(expected)
    pitwise.export(case, tmp_path / "model.nl")
    assert "o35" in (tmp_path / "model.nl").read_text()  # If, then, else.


def test_a_part_without_a_value_is_not_exported(tmp_path):
    case = case_with(tmp_path, 'a = { amount = "where(cu < 50, 1, log(0))", price = 1 }')
    with pytest.raises(pitwise.InputError, match=r"toml: .*\.a\.amount: cannot be exported"):
        pitwise.export(case, tmp_path / "model.nl")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('amount = "tones"', r"amount: uses 'tones', which is no total.*did you mean 'tonnes'"),
        ('amount = "z * tonnes"', "amount: uses z, which describes a block"),
        ('amount = "depth"', "amount: formulas.depth uses z, which describes a block"),
        ("amount = \"cu == 'high'\"", "amount: has the text 'high'"),
        ('amount = "cu ^ 2"', r"amount: cannot use '\^'"),
        ('amount = "1 / (cu - 1)"', "amount: divides by zero at tonnes = 50, cu = 1, which mill"),
        ('amount = "log(cu - 2)"', r"amount: has no finite number for log\(-1\)"),
        ('amount = "tonnes ** 12"', r"amount: is beyond 1e\+20 at tonnes = 100"),
        ("price = 1", "amount: is missing"),
        ("amount = 1, price = [1, 2, 3]", "price: has 3 values for 2 periods"),
        ("amount = 1, max = [1]", "max: has 1 values for 2 periods"),
        ("amount = 1, surplus_cost = 1", "surplus_cost: needs a max"),
    ],
)
def test_a_bad_attribute_is_named(tmp_path, keys, cause):
    with pytest.raises(
        pitwise.InputError, match=rf"case\.toml: destinations\.mill\.attributes\.a\.{cause}"
    ):
        pitwise.check(case_with(tmp_path, f"a = {{ {keys} }}"))


def test_an_attribute_that_is_out_of_place_is_named(tmp_path):
    other_model = CASE.replace('"complex"', '"destinations"')
    for keys, cause in [
        ({"pile": 'a = { amount = "recovered_cu" }'}, "but pile recovers no cu"),
        ({"mill": "cu = { amount = 1 }"}, "would both be called 'mill cu'"),
        (
            {"pile": "a = { amount = 1 }", "text": other_model},
            'attributes.a: needs model = "complex"',
        ),
    ]:
        with pytest.raises(pitwise.InputError, match=cause):
            pitwise.solve(case_with(tmp_path, **keys), iterations=0)


BY_ATTRIBUTE = CASE.replace("[[1, 0.5], [3, 0.9]]", '{ attribute = "r" }')


def at_the_mine(keys, text=CASE):
    return text.replace("mining = { cost = 1 }", f"mining = {{ cost = 1, attributes.m = {keys} }}")


@pytest.mark.parametrize(
    ("amount", "share"), [("0.7 + 0.1 * cu - tonnes / 1000", 0.8), ("0.8 + (tonnes == 100)", 1)]
)
def test_a_recovery_follows_the_feeds_tonnes_and_grade_up_to_one(tmp_path, amount, share):
    problem = problem_with(tmp_path, f'r.amount = "{amount}"', text=BY_ATTRIBUTE)
    cash = problem.score(half_reclaimed(problem)).cash.ravel()
    assert cash == pytest.approx([-300, share * 2000 - 50 - 150 - 400])


def test_an_attribute_of_a_mine_is_a_formula_of_all_that_it_digs(tmp_path):
    keys = '{ amount = "tonnes ** 2 * cu", price = -0.01, max = 20000, surplus_cost = 0.5 }'
    problem = problem_with(tmp_path, text=at_the_mine(keys))
    score = problem.score(half_reclaimed(problem))
    assert score.cash.ravel() == pytest.approx([-300 - 300, 800 - 25])
    assert score.penalty == pytest.approx(0.5 * 10_000 / 2)


RECOVERIES = [
    "0.5 + 0.2 * cu - tonnes / 500",
    "min(0.9, tonnes / 150)",
    "0.9 - (cu - 1.5) ** 2 / 3",
]


@pytest.mark.parametrize("seed", range(2 * len(AMOUNTS)))
def test_with_these_attributes_the_search_finds_the_optimum_below_the_bound(tmp_path, seed):
    rng = np.random.default_rng(seed)
    amount = AMOUNTS[seed // 2].replace("recovered_cu", "tonnes / 100")
    text = at_the_mine(f'{{ amount = "{amount}", price = {(-1) ** seed} }}', BY_ATTRIBUTE)
    text = text.replace("cost = 4,", "cost = 4, metal.cu = { max = 1.5, surplus_cost = 300 },")
    mill = f'r.amount = "{RECOVERIES[seed % 3]}"'
    grades, tonnes = rng.uniform(0, 3, 3), rng.uniform(50, 99, 3)
    mine = pitwise.read(case_with(tmp_path, mill, text=text, cu=grades, tonnes=tonnes))
    problem = build_case(mine).problem
    blank, values = problem.empty_plan().routing, []
    routes = itertools.product(all_schedules(problem), np.ndindex(2, 2, 2), (0.4, 1))
    for period_of, node, share in routes:
        policy = replace(blank, node=np.array([node, node]), shares=np.full((2, 1, 1), share))
        values.append(problem.score(Plan(period_of, policy)).objective)
    result = pitwise.solve(mine, iterations=100)
    assert max(values) - 1e-6 <= result.objective <= result.bound


def test_a_recovery_and_a_mines_attribute_are_checked_and_reported(tmp_path):
    text = at_the_mine('{ amount = "cu", max = 2.5 }', BY_ATTRIBUTE)
    case = case_with(tmp_path, 'r.amount = "0.9 - tonnes / 1000"', text=text)
    facts = pitwise.check(case).facts
    assert facts["Attribute mill r"].endswith("the recovery of cu")
    assert facts["Attribute mining m"].startswith("cu, of each period's mined rock")
    result = pitwise.solve(case, iterations=100)
    rows = result.periods.set_index(["place", "quantity", "period"])["mean"]
    assert rows["mine", "m", 1] == pytest.approx(350 / 150)  # The rich block alone would have 3%.
    assert rows["mill", "r", 1] == pytest.approx(0.9 - rows["mill", "tonnes", 1] / 1000)
    result.save(tmp_path / "run")
    assert pitwise.evaluate(case, tmp_path / "run").objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("mill", "text", "cause"),
    [
        ("", BY_ATTRIBUTE, "mill.recovery.cu.attribute: 'r' is not among"),
        ('r.amount = "recovered_cu"', BY_ATTRIBUTE, "r.amount: .*can depend only on the feed"),
        ('r.amount = "85 + cu"', BY_ATTRIBUTE, "r.amount: gives 87.33 for an average feed"),
        (
            "",
            at_the_mine('{ amount = "recovered_cu" }'),
            "mining.attributes.m.amount: .*recovers no",
        ),
        ("", at_the_mine('{ amount = "1 / (cu - 1)" }'), "mining.attributes.m.amount: divides by"),
        ("", at_the_mine("{ amount = 1 }").replace('"complex"', '"destinations"'), "mining.attrib"),
    ],
    ids=["unknown", "circular", "percent", "no product", "undefined", "other model"],
)
def test_a_misused_recovery_or_attribute_of_a_mine_is_named(tmp_path, mill, text, cause):
    with pytest.raises(pitwise.InputError, match=cause):
        problem_with(tmp_path, mill, text=text)


def test_a_mine_with_attributes_needs_a_name_of_its_own(tmp_path):
    text = FEED_AND_PIT_ATTRIBUTES.replace("mines.south", "mines.leach")
    with pytest.raises(pitwise.InputError, match="cannot be told from those of destinations"):
        pitwise.read(write_complex(tmp_path, text))
