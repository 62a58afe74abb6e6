"""The cut-off rule in every command that makes, reuses or compares a plan."""

import json
import shutil

import pandas as pd
import pytest
from rule_case import blocks, rule_mine
from scipy import stats
from study_case import PILE, QUICK, STUDY, write_study

import pitwise
from pitwise.cli.main import run
from pitwise.reports.paired import PairedDifference
from support import ROOT, write_case, write_complex

pytestmark = [
    pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning"),
    pytest.mark.usefixtures("on_one_core"),
]

RULE = {"routing": "cutoffs"}


def assert_follows_its_table(mine, result):
    assert result.summary["routing"] == "cutoffs"
    assert "objective_followed" not in result.summary
    again = pitwise.evaluate(mine, result, follow=True)
    assert again.objective == result.objective
    pd.testing.assert_frame_equal(again.destinations, result.destinations)


def test_a_free_run_reports_what_following_its_table_gives(ruled, tmp_path):
    mine = rule_mine(changes={"routing": None})
    free = pitwise.solve(mine, iterations=60)
    free.save(tmp_path)
    followed = pitwise.evaluate(mine, tmp_path, follow=True)
    assert followed.objective == pytest.approx(free.summary["objective_followed"], rel=1e-12)
    assert 0.97 * free.objective < followed.objective < free.objective
    assert ruled.objective == pytest.approx(followed.objective, rel=0.01)
    assert ruled.summary["lp_bound"] == pytest.approx(free.summary["lp_bound"])
    assert "With cut-offs" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("method", ["alns", "hh3"])
def test_a_published_method_gives_a_plan_under_the_rule(method):
    assert_follows_its_table(
        rule_mine(), pitwise.solve(rule_mine(), method, iterations=3, init="lp")
    )


def test_the_annealing_of_a_complex_gives_a_plan_under_the_rule(tmp_path):
    mine = pitwise.read(write_complex(tmp_path), changes=RULE)
    assert_follows_its_table(mine, pitwise.solve(mine, "sa", iterations=200))


def test_a_replan_and_a_resumed_run_follow_their_tables(ruled, tmp_path):
    mine, checkpoint = rule_mine(), tmp_path / "checkpoint.npz"
    assert_follows_its_table(mine, pitwise.solve(mine, iterations=10, replan=ruled, keep=2))
    first = pitwise.solve(mine, iterations=10, init=ruled, checkpoint=checkpoint)
    resumed = pitwise.solve(mine, iterations=10, checkpoint=checkpoint, resume=True)
    assert resumed.summary["initial_objective"] == first.objective >= ruled.objective
    assert_follows_its_table(mine, resumed)


def test_every_scenario_of_a_sweep_follows_its_own_table(tmp_path):
    sweep = pitwise.sweep(
        rule_mine(), tmp_path, values={"metals.au.price": [900, 1800]}, iterations=10
    )
    for _, row in sweep.table.iterrows():
        mine = rule_mine(changes={"metals.au.price": row["metals.au.price"]})
        followed = pitwise.evaluate(mine, tmp_path / row["run"], follow=True)
        assert followed.objective == pytest.approx(row["objective"], rel=1e-12)


def test_a_study_is_followed_with_its_life_and_purchases(tmp_path):
    case = write_study(tmp_path, 'routing = "cutoffs"' + STUDY + PILE)
    result = pitwise.solve(case, **QUICK)
    result.save(tmp_path / "run")
    assert_follows_its_table(case, result)
    assert len(result.purchases)
    assert list(result.cutoffs["period_label"][:2]) == ["2028 H1"] * 2
    cheaper = pitwise.evaluate(case, tmp_path / "run", follow=True, changes={"metals.cu.price": 2})
    assert cheaper.life == result.life
    assert cheaper.purchases.equals(result.purchases)
    assert list(cheaper.cutoffs["nsr"]) == list(result.cutoffs["nsr"])
    with pytest.raises(pitwise.InputError, match=r"cannot be followed.*has no purchase '=truck'"):
        pitwise.evaluate(case, tmp_path / "run", follow=True, changes={"purchases": None})


def test_the_command_writes_a_followed_run(tmp_path, capsys):
    case, first, second = write_case(tmp_path, "destinations"), tmp_path / "a", tmp_path / "b"
    assert run(["solve", str(case), "--iterations", "10", "--out", str(first)]) == 0
    assert "With cut-offs" in capsys.readouterr().out
    other_prices = ["--set", "metals.cu.price=3", "--out", str(second)]
    assert run(["evaluate", str(case), str(first), "--follow", *other_prices]) == 0
    assert "3 realisations, with none new to it" in (shown := capsys.readouterr().out)
    assert "No limit is missed" in shown
    assert json.loads((second / "summary.json").read_text())["followed"]
    assert run(["report", str(second)]) == 0
    assert run(["evaluate", str(case), str(first / "schedule.csv"), "--follow"]) == 2


@pytest.mark.parametrize("model", ["stockpiles", "destinations", "complex"])
def test_a_run_of_the_first_release_can_be_followed(model, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "formats" / "1", tmp_path / "1")
    result = pitwise.evaluate(folder / f"{model}.toml", folder / model, follow=True)
    saved = json.loads((folder / model / "summary.json").read_text())
    assert result.feasible
    assert result.objective >= 0.99 * saved["objective"]
    is_fitted = any("a table is fitted" in text for text in result.summary.get("warnings", ()))
    assert is_fitted == (model != "stockpiles")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"routing": "free"}, "routing: .*'cutoffs'"),
        ({"routing": None, "grade_control.error": 0.1}, 'needs routing = "cutoffs"'),
        ({"grade_control.error": 10}, "grade_control.error"),
        ({"model": "targets", "stockpiles": None}, "routing: is not part of the targets model"),
    ],
)
def test_keys_that_do_not_fit_are_refused(changes, message):
    with pytest.raises(pitwise.InputError, match=message):
        rule_mine(changes=changes)


def test_two_followed_plans_are_paired_on_the_realisations_that_neither_saw(ruled):
    other = pitwise.solve(rule_mine(changes={"mining.tonnes.max": 1e6}), iterations=10)
    unseen = rule_mine(blocks(seed=5))
    first, second = (pitwise.evaluate(unseen, plan, follow=True) for plan in (ruled, other))
    objectives = (result.npv_by_realisation["objective"] for result in (second, first))
    expected = stats.ttest_rel(*objectives).confidence_interval()
    difference = PairedDifference.of(second.unseen, first.unseen)
    assert (difference.low, difference.high) == pytest.approx(tuple(expected))
    (verdict,) = pitwise.diff([first, second]).verdicts
    assert verdict.startswith("On 5 unseen realisations")
    assert "95% confidence interval" in verdict
    on_seen = [pitwise.evaluate(rule_mine(), plan, follow=True) for plan in (ruled, other)]
    assert not any("confidence" in verdict for verdict in pitwise.diff(on_seen).verdicts)


@pytest.mark.parametrize(
    ("differences", "conclusion"),
    [
        ([9, 10, 11, 12], "too few realisations to tell which is better, since"),
        ([-9, 10, -11, 12, 8], "includes zero, so that is too few realisations to tell"),
        ([9, 10, 11, 12, 8], "too large to be chance"),
        ([0] * 5, "exactly the same"),
    ],
)
def test_a_comparison_says_when_it_cannot_tell(differences, conclusion):
    plan = pd.DataFrame({"objective": differences, "probability": 1}).reset_index(names="digest")
    assert conclusion in PairedDifference.of(plan, plan.assign(objective=0)).verdict("A", "B")


def test_the_value_of_the_stochastic_plan_is_taken_on_the_held_out_realisations(tmp_path):
    result = pitwise.solve(rule_mine(), iterations=10, holdout=2, baseline=True)
    summary = result.summary
    gain = summary["holdout"]["objective"] - summary["baseline_holdout"]["objective"]
    assert summary["value_of_stochastic_plan"] == {
        "realisations": 2,
        "difference": pytest.approx(gain),
        "low": None,
        "high": None,
    }
    assert list(result.holdout.cutoffs["nsr"]) == list(result.cutoffs["nsr"])
    result.save(tmp_path)
    (page,) = pitwise.report(tmp_path, exports=False)
    assert "too few realisations" in page.read_text("utf-8")
    followed = pitwise.evaluate(rule_mine(), tmp_path, follow=True)
    assert list(followed.unseen["objective"]) == pytest.approx(list(result.unseen["objective"]))
