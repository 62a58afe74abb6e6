"""Limits on a flow's total, rise and fall, against enumeration."""

import pytest
from control_case import Section
from rule_case import KEYS, rule_mine

import pitwise

pytestmark = pytest.mark.usefixtures("on_one_core")

MINING = {"max": 400}
LIMITS = {
    "all that is mined": ({"max": 400, "max_total": 450}, None, None),
    "the mining rate": ({"max": 400, "max_rise": 60, "max_fall": 120}, None, None),
    "a dam": (MINING, {"max": 300, "max_total": 290}, None),
    "a dump": (MINING, {"max": 120}, {"max_total": 130}),
    "the mill's rate": (MINING, {"max_rise": 40, "max_fall": 110}, None),
}
each_limit = pytest.mark.parametrize("name", LIMITS)


def assert_kept(section, result, limits):
    period_of = section.periods_in(result)
    assert section.keeps(section.by_period(period_of, section.tonnes), limits[0])
    sent = result.destinations.set_index("block").reindex(range(len(period_of)))
    for place, limit in zip(("mill", "dump"), limits[1:], strict=True):
        flows = section.by_period(period_of, section.tonnes * (sent.to_numpy() == place).T)
        assert section.keeps(flows, limit or {}).all()


@each_limit
@pytest.mark.parametrize(("seed", "years"), [(0, (1, 1, 1)), (1, (0.5, 1, 2))])
def test_exact_and_auto_equal_enumeration_and_the_bound_prices_the_limit(name, seed, years):
    section, limits = Section(seed, 3, 2, years), LIMITS[name]
    optimum = section.optimum(section.schedules(), *limits)
    mine = pitwise.read(section.keys(*limits), section.blocks())
    for method in ("exact", "auto"):
        result = pitwise.solve(mine, method, iterations=300)
        assert_kept(section, result, limits)
        assert result.objective == pytest.approx(optimum)
        assert result.bound >= optimum - 1e-6
    lp = pitwise.bound(mine, "direct").bound
    unlimited = ({"max": limit["max"]} if limit and "max" in limit else {} for limit in limits)
    without = pitwise.bound(
        pitwise.read(section.keys(*unlimited), section.blocks()), "direct"
    ).bound
    assert optimum - 1e-6 <= lp <= without + 1e-6
    assert lp - 1e-6 <= pitwise.bound(mine).bound <= lp + max(0.2 * (without - lp), 0.005 * lp)


@pytest.mark.parametrize("name", ["a dam", "the mill's rate"])
def test_the_reported_cost_of_a_limit_is_the_true_one(name):
    section, (mining, mill, _) = Section(0, 3, 2), LIMITS[name]
    schedules = section.schedules()
    mine = pitwise.read(section.keys(mining, mill), section.blocks())
    costs = pitwise.solve(mine, "exact").summary["control_costs"]
    assert len(costs) == len(mill.keys() - {"max"})
    for cost in costs:
        key = cost["control"].removeprefix("destinations.mill.tonnes.")
        without = {other: figure for other, figure in mill.items() if other != key}
        truth = section.optimum(schedules, mining, without) - section.optimum(
            schedules, mining, mill
        )
        for figure in ("found", "at_least", "at_most"):
            assert cost[figure] == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize("name", ["a dam", "a dump", "the mill's rate"])
@pytest.mark.parametrize("routing", [{"routing": "cutoffs"}, {"model": "complex"}], ids=str)
def test_a_rule_or_a_policy_keeps_the_limit(name, routing):
    section, limits = Section(0, 3, 2), LIMITS[name]
    optimum = section.optimum(section.schedules(), *limits)
    result = pitwise.solve(
        pitwise.read(section.keys(*limits, **routing), section.blocks()), iterations=300
    )
    assert_kept(section, result, limits)
    assert 0 < result.objective <= optimum + 1e-6 <= result.bound + 2e-6


@pytest.mark.parametrize("name", ["the mining rate", "a dam", "the mill's rate"])
def test_the_limit_holds_within_the_life_that_is_chosen(name):
    section, limits = Section(2, 3, 2), LIMITS[name]
    schedules, by_life = section.schedules(), []
    for life in (1, 2, 3):
        within = schedules[((schedules < life) | (schedules == 3)).all(axis=1)]
        by_life.append(section.optimum(within, *limits, life) - 90 * section.discount[:life].sum())
    mine = pitwise.read(section.keys(*limits, life={}, fixed_cost=90), section.blocks())
    for method in ("exact", "auto"):
        result = pitwise.solve(mine, method, iterations=300)
        assert result.objective == pytest.approx(max(by_life))
        assert result.bound >= max(by_life) - 1e-6


@pytest.mark.parametrize("routing", [None, "cutoffs"])
def test_a_site_with_stockpiles_fills_its_dam_and_no_more(routing, tmp_path):
    changes = {"routing": routing, "destinations.mill.tonnes": {"max_total": 9e5, "max_rise": 5e4}}
    result = pitwise.solve(mine := rule_mine(changes=changes), iterations=200)
    rows = result.periods.set_index(["quantity", "period"])
    assert 0.95 * 9e5 < rows.loc[("mill tonnes so far", KEYS["periods"]), "p90"] <= 9e5
    assert rows.loc["change in mill tonnes", "p90"].max() <= 5e4
    assert result.gap < 0.1
    result.save(tmp_path)
    assert pitwise.evaluate(mine, tmp_path).objective == pytest.approx(result.objective)
    pitwise.report(tmp_path)
    assert "destinations.mill.tonnes.max_total" in (tmp_path / "report.html").read_text("utf-8")


def test_a_schedule_that_breaks_the_limit_is_named():
    section = Section(0, 3, 2)
    blocks = section.blocks()
    mine = pitwise.read(section.keys({"max_total": 100, "max_fall": 50}), blocks)
    result = pitwise.evaluate(mine, blocks[["x", "y", "z"]].assign(period=1))
    assert result.violations[0].startswith("mining tonnes so far is")
    assert any(text.startswith("change in mining tonnes is") for text in result.violations)


def test_the_keys_follow_the_unit_of_mass():
    section = Section(0, 3, 2)
    keys = section.keys({"max": 400, "max_total": 450, "max_fall": 120})
    in_tonnes, in_tons = (
        pitwise.solve(pitwise.read(keys | {"units": {"mass": unit}}, section.blocks()), "exact")
        for unit in ("t", "st")
    )
    assert in_tons.objective == pytest.approx(in_tonnes.objective)


@pytest.mark.parametrize(
    "key", ["stockpiles.high.tonnes.max_total", "destinations.mill.grade.as.max_rise"]
)
def test_only_a_flow_takes_the_keys(key):
    with pytest.raises(pitwise.InputError, match=f"{key}: is only for a flow"):
        rule_mine(changes={key: 1})


def test_a_published_method_refuses_a_linked_limit_at_a_destination():
    section = Section(0, 3, 2)
    mine = pitwise.read(section.keys(*LIMITS["a dam"]), section.blocks())
    with pytest.raises(pitwise.InputError, match="routes one period at a time"):
        pitwise.solve(mine, "alns", iterations=1)
