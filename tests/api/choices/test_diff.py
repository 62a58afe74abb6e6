import shutil

import pandas as pd
import pytest

import pitwise
from pitwise.cli.main import run
from support import ROOT, write_case


def test_runs_differ_in_keys_inputs_totals_and_blocks(tmp_path, capsys):
    case = write_case(tmp_path, "destinations")
    first = pitwise.solve(case, iterations=30)
    first.save(tmp_path / "first")
    blocks = pd.read_csv(tmp_path / "blocks.csv")
    blocks.assign(cu_1=0.9 * blocks["cu_1"]).to_csv(tmp_path / "blocks.csv", index=False)
    second = pitwise.solve(case, iterations=30, changes={"metals.cu.price": 2})
    second.save(tmp_path / "second")

    found = pitwise.diff([tmp_path / "first", tmp_path / "second"])
    assert found.assumptions.index.tolist() == ["blocks.file", "metals.cu.price"]
    assert found.totals.loc["expected NPV", "$"].tolist() == [first.npv, second.npv]
    assert found.verdicts[0].startswith("first is proven better than second")
    was, now = first.schedule["period"], second.schedule["period"]
    counts = found.blocks.set_index("change")["blocks"]
    assert counts["dropped"] == ((was > 0) & (now == 0)).sum() > 0
    assert counts["later"] == ((was > 0) & (now > was)).sum()
    assert counts.sum() == ((was > 0) | (now > 0)).sum()
    assert pitwise.diff([first, second]).totals.to_numpy() == pytest.approx(
        found.totals.to_numpy(), nan_ok=True
    )

    runs = [str(tmp_path / name) for name in ("first", "second")]
    assert run(["diff", *runs, "--out", str(tmp_path / "out")]) == 0
    assert "metals.cu.price" in capsys.readouterr().out
    assert "metals.cu.price" in (tmp_path / "out" / "diff.html").read_text("utf-8")


def test_runs_of_the_first_format_and_of_other_models_can_be_set_together(tmp_path):
    old = shutil.copytree(ROOT / "tests" / "formats" / "1", tmp_path / "old")
    new = pitwise.evaluate(old / "stockpiles.toml", old / "stockpiles")
    found = pitwise.diff([old / "stockpiles", new, old / "complex"], tmp_path / "out")
    assert found.assumptions.loc["model"].tolist() == ["stockpiles", "stockpiles", "complex"]
    before, after, _ = found.totals.loc["objective", "$"]
    assert before == pytest.approx(after)
    assert "did not record the case" in found.page.read_text("utf-8")


@pytest.mark.parametrize(("runs", "cause"), [(["a"], "at least two"), (["a", "b"], "summary.json")])
def test_too_few_runs_or_a_missing_one_is_refused(tmp_path, runs, cause):
    with pytest.raises(pitwise.InputError, match=cause):
        pitwise.diff([tmp_path / name for name in runs])


@pytest.mark.parametrize("unit", ["t", "kt"])
def test_mined_blocks_that_one_model_lacks_are_dropped_or_added(tmp_path, unit):
    case = write_case(tmp_path, "destinations")
    whole = pitwise.solve(case, iterations=30)
    blocks = pd.read_csv(tmp_path / "blocks.csv")
    is_kept = (blocks["z"] > blocks["z"].min()) & (blocks["x"] > blocks["x"].min())
    blocks[is_kept].to_csv(tmp_path / "part.csv", index=False)
    changes = {"blocks.file": "part.csv", "units.results": unit}
    same_periods = whole.schedule.loc[is_kept, ["x", "y", "z", "period"]]
    part = pitwise.evaluate(case, same_periods, changes=changes)

    is_lost = ~is_kept & (whole.schedule["period"] > 0)
    tonnes = blocks["tonnes"][is_lost].sum()
    assert tonnes > 0
    dropped = (
        pitwise.diff([whole, part], tmp_path / "out").blocks.set_index("change").loc["dropped"]
    )
    expected = [is_lost.sum(), tonnes / (1000 if unit == "kt" else 1)]
    assert dropped.tolist()[1:] == pytest.approx(expected)
    added = pitwise.diff([part, whole]).blocks.set_index("change").loc["added"]
    assert added.tolist()[1:] == pytest.approx([is_lost.sum(), tonnes])
