"""Every command on a case whose life and purchases are the optimiser's to choose."""

import shutil
import threading

import pandas as pd
import pytest
from study_case import PILE, QUICK, STUDY, write_study

import pitwise
from pitwise.models.study.tree import StrategyTree

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")


@pytest.fixture(scope="module", params=[STUDY, STUDY + PILE], ids=["direct", "stockpile"])
def case(request, tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), request.param)


@pytest.fixture(scope="module")
def solved(case):
    result = pitwise.solve(case, checkpoint=case.with_name("checkpoint.npz"), **QUICK)
    result.save(case.with_name("run"))
    assert result.life < 5
    assert len(result.purchases)
    return result


def test_a_run_folder_keeps_its_life_and_purchases(case, solved):
    for schedule in (solved, case.with_name("run")):
        again = pitwise.evaluate(case, schedule)
        assert again.objective == pytest.approx(solved.objective, rel=1e-3)
        assert again.life == solved.life
        assert again.purchases.equals(solved.purchases)
    assert again.objective == pytest.approx(solved.objective)


def test_a_bare_schedule_gets_the_best_life_and_purchases(case, solved, tmp_path):
    result = pitwise.evaluate(case, solved.schedule[["block", "period"]])
    assert result.feasible
    assert result.life == solved.life
    assert result.purchases.equals(solved.purchases)
    # A mixed stockpile is routed by a local search, so the reference is routed afresh too.
    run = shutil.copytree(case.with_name("run"), tmp_path / "run")
    (run / "destinations.csv").unlink()
    assert result.objective == pytest.approx(pitwise.evaluate(case, run).objective)


def test_purchases_that_the_case_forbids_are_chosen_anew(case, solved):
    result = pitwise.evaluate(case, solved, changes={"purchases": None})
    assert result.purchases.empty
    assert not result.feasible
    assert any("chosen anew" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("=trucks,0,1,", "did you mean '=truck'"),
        ("=truck,0,9,", "most allows only 2"),
        ("=truck,5,1,", "too late"),
        ("=truck,0,1,2028 H1", "line 2, column period_label"),
    ],
)
def test_a_slip_in_an_edited_table_of_purchases_is_refused(case, solved, tmp_path, row, words):
    run = shutil.copytree(case.with_name("run"), tmp_path / "run")
    (run / "purchases.csv").write_text(f"purchase,period,units,period_label\n{row}\n")
    with pytest.raises(pitwise.InputError, match=f"purchases.csv.*{words}"):
        pitwise.evaluate(case, run)


def test_a_resumed_run_is_no_worse(case, solved):
    result = pitwise.solve(case, checkpoint=case.with_name("checkpoint.npz"), resume=True, **QUICK)
    assert result.objective >= solved.objective - 1e-6


def test_a_seeded_run_repeats(case, solved):
    again = pitwise.solve(case, **QUICK)
    assert (again.objective, again.bound) == (solved.objective, solved.bound)


def test_a_run_that_is_stopped_at_once_has_a_plan_and_no_false_bound(case, solved):
    (stop := threading.Event()).set()
    result = pitwise.solve(case, stop=stop)
    assert result.feasible
    assert result.bound is None or result.bound >= solved.objective


def test_a_replan_keeps_what_was_mined_and_bought(case, solved):
    result = pitwise.solve(case, replan=solved, keep=1, changes={"metals.cu.price": 2}, **QUICK)
    assert (result.schedule["period"] == 1).equals(solved.schedule["period"] == 1)
    before, after = (run.purchases.query("period <= 1") for run in (solved, result))
    assert before.equals(after)


def test_holdout_and_baseline(case):
    summary = pitwise.solve(case, holdout=1, baseline=True, **QUICK).summary
    assert summary["baseline"]["objective"] <= summary["bound"]
    assert summary["holdout"]["feasible"]


def test_extra_capital_costs_itself_less_its_tax_relief(case, solved):
    dearer = pitwise.evaluate(case, case.with_name("run"), option="dearer")
    assert solved.npv_before_tax - dearer.npv_before_tax == pytest.approx(1e6)
    assert 0.7e6 < solved.npv - dearer.npv < 1e6


def test_a_sweep_of_the_tax_rate(case, solved, tmp_path):
    pitwise.sweep(case, values={"tax.rate": [0.3, 0.6]}, iterations=30, out=tmp_path)
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["objective"].is_monotonic_decreasing
    assert table["bound"].max() >= solved.objective


def test_a_published_method_gets_the_best_strategy_of_the_bound(case, solved):
    result = pitwise.solve(case, "hh3", iterations=30)
    assert result.feasible
    assert result.objective <= solved.bound


def test_shells_and_phases(case):
    assert len(pitwise.shells(case, [0.5, 1.0]).pit_by_pit) == 2
    assert set(pitwise.phases(case, 2, time_limit=4).blocks["phase"]) >= {1, 2}


def test_a_study_whose_hard_limits_no_purchase_can_meet_is_infeasible(case):
    with pytest.raises(pitwise.Infeasible):
        pitwise.solve(
            case,
            changes={
                "life.min": 5,
                "destinations.mill.tonnes.min": 2e5,
                "destinations.mill.accepts_if": "cu > 5",
            },
            **QUICK,
        )


def test_a_run_that_is_stopped_while_it_bounds_the_lives_has_a_profitable_plan(case, monkeypatch):
    stop, next_candidate = threading.Event(), StrategyTree.next_candidate
    monkeypatch.setattr(
        StrategyTree,
        "next_candidate",
        lambda *given, **more: stop.set() or next_candidate(*given, **more),
    )
    result = pitwise.solve(case, stop=stop, **QUICK)
    assert result.life < 5
    assert result.objective > 0
