import pandas as pd
import pytest

import pitwise
from support import write_case, write_complex


def with_columns(case, folder, columns):
    """The case on another set of grade columns."""
    blocks = pd.read_csv(case.with_name("blocks.csv"))
    folder.mkdir()
    blocks[["x", "y", "z", "tonnes"]].assign(**columns(blocks)).to_csv(
        folder / "blocks.csv", index=False
    )
    (folder / "case.toml").write_text(case.read_text())
    return folder / "case.toml"


@pytest.mark.parametrize("model", ["targets", "destinations"])
def test_holdout_and_baseline_equal_runs_on_separate_files(tmp_path, model):
    case = write_case(tmp_path, model)
    seen = with_columns(case, tmp_path / "seen", lambda b: {"cu_1": b.cu_1, "cu_2": b.cu_2})
    unseen = with_columns(case, tmp_path / "unseen", lambda b: {"cu_1": b.cu_3})
    mean = with_columns(case, tmp_path / "mean", lambda b: {"cu_1": (b.cu_1 + b.cu_2) / 2})

    result = pitwise.solve(case, holdout=1, baseline=True, iterations=200)
    assert result.objective == pytest.approx(pitwise.solve(seen, iterations=200).objective)
    assert result.holdout.objective == pytest.approx(
        pitwise.evaluate(unseen, result.schedule).objective
    )
    average_plan = pitwise.solve(mean, iterations=200).schedule
    assert result.baseline.objective == pytest.approx(
        pitwise.evaluate(seen, average_plan).objective, rel=1e-2
    )
    assert result.summary["baseline_holdout"]["realisations"] == 1


def test_a_complex_keeps_its_policy_on_unseen_realisations(tmp_path):
    result = pitwise.solve(write_complex(tmp_path), holdout=1, baseline=True, iterations=100)
    pd.testing.assert_frame_equal(result.holdout.policy, result.policy)
    assert result.holdout.streams["realisation"].max() == 1


def test_every_realisation_cannot_be_held_out(tmp_path):
    with pytest.raises(pitwise.InputError, match="cannot hold out 3 of 3"):
        pitwise.solve(write_case(tmp_path), holdout=3)
