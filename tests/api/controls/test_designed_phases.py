"""`solve` with phases to design, in every model and through every file of a run."""

import json
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from rule_case import rule_mine
from study_case import write_study

import pitwise
from pitwise.cli.main import run
from pitwise.data.synthesis.deposit import synthetic_deposit
from support import write_case, write_complex

pytestmark = pytest.mark.usefixtures("on_one_core")

RULES = {"max_benches_per_year": 3, "min_tonnes": 4e5, "most_active": 2}


@pytest.fixture(autouse=True, scope="module")
def _one_round_without_gain():
    with patch("pitwise.heuristics.phases.designs.UNTIMED_PATIENCE", 1):
        yield


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    path = write_case(tmp_path_factory.mktemp("pit"), mining="{ max = 4e6 }", n_blocks=1500)
    text = path.read_text().replace("periods = 3", "periods = 6").replace("1.5e5", "1.5e6")
    rules = "".join(f"{key} = {value}\n" for key, value in RULES.items())
    path.write_text(f"{text}\n[geometry]\nmin_width = 40\n[phases]\n{rules}")
    return path


@pytest.fixture(scope="module")
def folder(case):
    out = case.with_name("run")
    assert run(["solve", str(case), "--phases", "3", "--iterations", "400", "--out", str(out)]) == 0
    return out


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_every_phase_is_mined_in_full_by_the_rules_and_opens_with_a_real_cut(folder):
    blocks = pd.read_parquet(folder / "scheduled_blocks.parquet")
    assert blocks["phase"].equals(
        pd.read_csv(folder / "phases.csv")["phase"].astype(blocks["phase"].dtype)
    )
    assert ((blocks["phase"] > 0) == (blocks["period"] > 0)).all()
    mined = blocks[blocks["period"] > 0]
    assert set(mined["phase"]) == {1, 2, 3}
    assert mined.groupby("period")["phase"].nunique().max() <= RULES["most_active"]
    for _, phase in mined.groupby("phase"):
        tonnes = phase.groupby("period")["tonnes"].sum()
        assert tonnes.iloc[0] >= 0.05 * mined["tonnes"].sum() / 6
        assert (tonnes.iloc[:-1] >= RULES["min_tonnes"]).all()
        benches = phase.groupby("z")["period"].agg(["min", "max"])
        assert benches["min"].value_counts().max() <= RULES["max_benches_per_year"]
        assert (benches["min"].to_numpy()[:-1] >= benches["max"].to_numpy()[1:]).all()


def test_the_bound_is_that_without_phases_and_each_rule_has_its_cost(case, folder):
    summary = summary_in(folder)
    free = pitwise.bound(case, changes={"phases": None}).bound
    assert summary["bound"] == summary["bound_without_phases"] == pytest.approx(free, rel=1e-3)
    assert 0 < summary["gap"] < 0.15
    assert [cost["control"] for cost in summary["control_costs"]] == [
        f"phases.{key}" for key in RULES
    ]


def test_the_run_is_evaluated_and_solved_again_on_its_own_phases(case, folder):
    objective = pytest.approx(summary_in(folder)["objective"])
    assert pitwise.evaluate(case, folder).objective == objective
    assert pitwise.evaluate(folder / "solved_case.toml", folder).objective == objective
    on_the_file = pitwise.evaluate(pitwise.read(case, phases=folder / "phases.csv"), folder)
    assert on_the_file.feasible
    assert on_the_file.objective == objective
    assert not pitwise.evaluate(case, folder, changes={"phases.most_active": 1}).feasible


def test_a_resumed_run_is_no_worse(case, folder, tmp_path):
    checkpoint = tmp_path / "checkpoint.npz"
    checkpoint.write_bytes((folder / "checkpoint.npz").read_bytes())
    resumed = pitwise.solve(case, phases=3, iterations=2, checkpoint=checkpoint, resume=True)
    assert resumed.objective >= 0.999 * summary_in(folder)["objective"]
    assert resumed.summary["designed_phases"] == 3


def test_a_later_run_keeps_the_design_with_the_earlier_run(tmp_path):
    path = write_case(tmp_path)
    designed = pitwise.solve(path, phases=2, iterations=20)
    designed.save(out := tmp_path / "run")
    with pytest.warns(pitwise.PitwiseWarning, match="is kept in"):
        pitwise.solve(path, iterations=20).save(out)
    (kept,) = out.rglob("phases.csv")
    assert kept.parent != out
    assert pd.read_csv(kept)["phase"].tolist() == designed.phases["phase"].tolist()


def two_pits(folder):
    """A case of the `destinations` model, whose two mines each have a limit of their own."""
    mines = {}
    for seed, name in enumerate(("north", "south")):
        synthetic_deposit(80, 2, seed=seed).to_csv(folder / f"{name}.csv", index=False)
        mines[name] = {
            "blocks": {
                "file": str(folder / f"{name}.csv"),
                "size": [20, 20, 15],
                "tonnes": "tonnes",
            },
            "slopes": {"angle": 45, "benches": 4},
            "mining": {"cost": 2 + seed, "tonnes": {"max": 2e5}, "transport": {"mill": 1 + seed}},
        }
    mill = {"cost": 12, "recovery": {"cu": 0.9}, "tonnes": {"max": 2.5e5}}
    return {
        "model": "destinations",
        "periods": 3,
        "discount_rate": 0.1,
        "metals": {"cu": {"grade": "cu_{s}", "unit": "%", "price": 4.5, "per": "lb"}},
        "mines": mines,
        "destinations": {"mill": mill, "dump": {}},
    }


CASES = {
    "destinations": lambda folder: write_case(folder, "destinations"),
    "complex": write_complex,
    "two pits": two_pits,
    "the cut-off rule with stockpiles": lambda folder: rule_mine(),
    "a study": write_study,
}


@pytest.mark.parametrize("name", CASES)
def test_any_case_gets_phases_and_a_plan_that_keeps_them(name, tmp_path):
    case = CASES[name](tmp_path)
    result = pitwise.solve(case, phases=2, iterations=40)
    assert result.phases["phase"].max() == 2
    assert 0 < result.objective <= result.bound
    result.save(tmp_path / "run")
    again = pitwise.evaluate(case, tmp_path / "run")
    assert again.feasible
    assert again.objective == pytest.approx(result.objective)
    assert again.phases.equals(result.phases)


def test_two_pits_share_a_mill_and_pay_their_own_costs(tmp_path):
    keys = two_pits(tmp_path)
    result = pitwise.solve(keys, iterations=100)
    sent = result.schedule.merge(result.destinations, on="block")
    blocks = pd.concat([pd.read_csv(tmp_path / f"{name}.csv") for name in keys["mines"]])
    rock, is_south = blocks.iloc[sent["block"]], (sent["mine"] == "south").to_numpy()
    tonnes, npv = rock["tonnes"].to_numpy(), 0
    for s in (1, 2):
        is_milled = (sent[f"s{s}"] == "mill").to_numpy()
        margin = rock[f"cu_{s}"].to_numpy() * 22.0462262 * 0.9 * 4.5 - 12 - (1 + is_south)
        npv += (tonnes * (is_milled * margin - 2 - is_south) / 1.1 ** sent["period"]).sum() / 2
        assert np.bincount(sent["period"], tonnes * is_milled).max() <= 2.5e5
    assert result.npv == pytest.approx(npv)
    assert sent.assign(t=tonnes).groupby(["mine", "period"])["t"].sum().max() <= 2e5
    assert 0 < is_south.mean() < 1
    assert result.gap < 0.05


@pytest.mark.parametrize("phases", [None, 2])
def test_the_number_of_workers_changes_no_plan(tmp_path, phases):
    path = write_case(tmp_path, "destinations")
    first, *others = (
        pitwise.solve(path, iterations=60, phases=phases, workers=workers) for workers in (1, 2, 5)
    )
    for other in others:
        assert other.schedule.equals(first.schedule)
        assert other.destinations.equals(first.destinations)
        assert other.phases.equals(first.phases)


def test_the_best_of_several_seeds_keeps_its_phases(tmp_path):
    result = pitwise.solve(write_case(tmp_path), phases=2, iterations=20, runs=2, workers=1)
    assert result.phases["phase"].max() == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"phases": 0}, "count of phases"),
        ({"phases": 2, "method": "exact"}, "only the method auto designs"),
        ({"workers": 0}, "workers is a whole number"),
    ],
)
def test_settings_that_do_not_fit_are_refused(tmp_path, arguments, message):
    with pytest.raises(pitwise.InputError, match=message):
        pitwise.solve(write_case(tmp_path), **arguments)
