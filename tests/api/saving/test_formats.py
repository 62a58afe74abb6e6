"""What each released format wrote still opens. The files in `formats/` are never rewritten."""

import json
import shutil

import numpy as np
import pytest

import pitwise
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.saving.run_folder import read_summary
from support import ROOT

CASES = sorted((ROOT / "tests" / "formats").glob("*/*.toml"))


@pytest.mark.parametrize("original", CASES, ids=lambda case: f"{case.parent.name}-{case.stem}")
def test_a_case_its_run_and_its_checkpoint_open_whole(tmp_path, original):
    case = shutil.copytree(original.parent, tmp_path / "copy") / original.name
    run = case.with_suffix("")
    objective = pytest.approx(json.loads((run / "summary.json").read_text())["objective"])

    assert pitwise.evaluate(case, run).objective == objective
    pitwise.report(run)
    assert "Cumulative NPV" in (run / "report.html").read_text(encoding="utf-8")
    resumed = pitwise.solve(case, iterations=1, checkpoint=run / "checkpoint.npz", resume=True)
    assert resumed.summary["initial_objective"] == objective


@pytest.mark.parametrize("original", CASES, ids=lambda case: f"{case.parent.name}-{case.stem}")
def test_a_new_checkpoint_keeps_the_names_of_the_released_arrays(tmp_path, original):
    pitwise.solve(original, iterations=1, checkpoint=tmp_path / "new.npz")
    with (
        np.load(original.with_suffix("") / "checkpoint.npz") as old,
        np.load(tmp_path / "new.npz") as new,
    ):
        assert set(old) <= set(new)


def test_a_bound_that_an_earlier_comparison_saved_opens(tmp_path):
    arrays = {"bound": 5.0, "mined_by": np.ones((2, 3)), "prices": np.eye(2), "converged": True}
    np.savez_compressed(file := tmp_path / "bound.npz", **arrays)
    relaxation = Relaxation.from_bytes(file.read_bytes())
    assert (relaxation.bound, relaxation.dual_prices.tolist()) == (5, [[1, 0], [0, 1]])


def test_an_earlier_summary_gains_the_name_of_its_relaxation(tmp_path):
    (tmp_path / "summary.json").write_text('{"bound_kind": "LP, unmixed; cuts and branching"}')
    assert read_summary(tmp_path)["relaxation"] == "LP, unmixed"
