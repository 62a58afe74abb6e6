"""What each released format wrote still opens. The files in `formats/` are never rewritten."""

import json
import shutil

import pytest

import pitwise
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
