"""Every scenario of a sweep is tried with the others' plans, to one standard of width."""

import json

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.comparing.jobs import NoSchedule
from pitwise.mine import build_case
from pitwise.result import files_of, outcome_of
from pitwise.running.facts import RunFacts
from pitwise.saving.plan_reading import read_plan
from pitwise.sweeping import execution
from pitwise.sweeping.adoption import files_with_plan
from support import write_case, write_complex

COST = "mining.cost"
CASE = """
model = "targets"
periods = 2
discount_rate = 0.25
blocks = { file = "blocks.csv", size = [1, 1, 0.4], tonnes = 1 }
slopes = { angle = 45, benches = 1 }
mining = { cost = 1, tonnes.max = 4 }
destinations.mill.value = "value"
"""
VALUES = np.array([90, 50, 90, 50, 60, 20, 60, 20])
RICH_FIRST, WIDE, POOR_FIRST = [1, 2] * 4, [1] * 4 + [2] * 4, [2] * 4 + [1] * 4
FACTS = RunFacts(
    method="auto",
    relaxation="LP",
    bound_kind="LP",
    init="lp",
    parameters={},
    seed=0,
    initial_objective=None,
    iterations=1,
    interrupted=False,
)


def sweep_with_plans(tmp_path, monkeypatch, plans, extra="", **asked):
    """A sweep of a row of blocks, whose searches end with these schedules, in turn."""
    blocks = pd.DataFrame({"x": np.arange(8), "y": 0, "z": 0, "value": VALUES})
    blocks.to_csv(tmp_path / "blocks.csv", index=False)
    (case := tmp_path / "case.toml").write_text(CASE + extra)
    waiting, search = list(plans), execution.execute_task

    def execute_task(task):
        if not waiting:
            return search(task)
        if (periods := waiting.pop(0)) is None:
            return NoSchedule("none was found")
        schedule = pd.DataFrame({"block": range(8), "period": periods})
        result = pitwise.evaluate(pitwise.Mine(task.mine), schedule)
        outcome_of(result).facts = FACTS
        return files_of(result)[0]

    monkeypatch.setattr(execution, "execute_task", execute_task)
    found = pitwise.sweep(case, tmp_path / "out", iterations=1, **asked)
    folders = (tmp_path / "out" / run for run in found.table["run"])
    return found, [pd.read_csv(run / "schedule.csv")["period"].tolist() for run in folders]


def test_one_lucky_search_serves_every_scenario_and_the_base(tmp_path, monkeypatch):
    plans = [POOR_FIRST, WIDE, RICH_FIRST]
    found, kept = sweep_with_plans(tmp_path, monkeypatch, plans, values={COST: [1, 2, 3]})
    assert kept == [RICH_FIRST] * 3
    step = -4 / 1.25 - 4 / 1.25**2  # What one more dollar on each tonne costs.
    assert np.diff(found.table["objective"]) == pytest.approx([step, step])
    assert found.table["base_plan"].tolist() == found.table["objective"].tolist()
    summary = json.loads((tmp_path / "out" / "runs" / "base" / "summary.json").read_text())
    assert summary["plan_from"] == "mining.cost = 3"


def test_a_narrow_plan_does_not_pass_for_a_gain(tmp_path, monkeypatch):
    plans, width = [POOR_FIRST, RICH_FIRST, WIDE], "geometry.min_width = 2"
    found, kept = sweep_with_plans(tmp_path, monkeypatch, plans, width, values={COST: [1, 2, 3]})
    assert kept == [WIDE] * 3
    assert found.warnings == ()


def test_a_wider_working_does_not_take_the_plan_of_a_narrower(tmp_path, monkeypatch):
    values = {"geometry.min_width": [1, 2]}
    plans, width = [RICH_FIRST, WIDE], "geometry.min_width = 1"
    _, kept = sweep_with_plans(tmp_path, monkeypatch, plans, width, values=values)
    assert kept == [RICH_FIRST, WIDE]


def test_plans_that_stay_unequally_workable_are_warned_of(tmp_path, monkeypatch):
    plans, values = [WIDE, [1, 0, 2, 0, 0, 0, 0, 0]], {"mining.tonnes.max": [4, 1]}
    with pytest.warns(pitwise.PitwiseWarning, match="not equally workable at min_width = 2"):
        found, kept = sweep_with_plans(
            tmp_path, monkeypatch, plans, "geometry.min_width = 2", values=values
        )
    assert kept == plans
    assert "not equally workable" in found.page.read_text("utf-8")


def test_a_scenario_whose_search_failed_is_solved_from_another_plan(tmp_path, monkeypatch):
    found, kept = sweep_with_plans(tmp_path, monkeypatch, [None, RICH_FIRST], values={COST: [1, 2]})
    assert found.table["status"].tolist() == ["solved", "solved"]
    assert kept == [RICH_FIRST] * 2


@pytest.mark.parametrize(("shortfall", "is_withdrawn"), [(-5, False), (5, True)])
def test_a_run_keeps_its_bound_unless_the_plan_that_it_takes_disproves_it(
    tmp_path, monkeypatch, shortfall, is_withdrawn
):
    found, _ = sweep_with_plans(tmp_path, monkeypatch, [RICH_FIRST], values={COST: [1]})
    mine, folder = build_case(tmp_path / "case.toml"), tmp_path / "out" / "runs" / "base"
    bound = found.table["objective"][0] - shortfall
    summary = json.loads((folder / "summary.json").read_text()) | {"bound": bound}
    (folder / "summary.json").write_text(json.dumps(summary))
    summary = json.loads(files_with_plan(mine, folder, read_plan(mine, folder), "")["summary.json"])
    assert summary["bound"] == (None if is_withdrawn else bound)
    assert ("a bug in pitwise" in str(summary.get("warnings"))) == is_withdrawn


@pytest.mark.parametrize("model", ["destinations", "complex"])
def test_no_row_is_beaten_by_the_plan_of_another(tmp_path, model):
    case = write_complex(tmp_path) if model == "complex" else write_case(tmp_path, model)
    out, price, said = tmp_path / "out", "metals.cu.price", []
    asked = {"values": {price: [3.4, 3.5, 3.6]}, "iterations": 2}
    table = pitwise.sweep(case, out, **asked).table
    for _, row in table.iterrows():
        mine = pitwise.read(case, changes={price: row[price]})
        objectives = [pitwise.evaluate(mine, out / run).objective for run in table["run"]]
        assert max(objectives) == pytest.approx(row["objective"], rel=1e-6)
        assert row["objective"] <= row["bound"]

    again = pitwise.sweep(case, out, on_status=said.append, **asked).table
    pd.testing.assert_frame_equal(again, table)
    assert said[1:] == ["3 of 3 runs are done already"]
