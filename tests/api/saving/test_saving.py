"""Nothing of the user's is lost when a run is saved."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.cli.main import run
from pitwise.data.files import atomic, staging
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.result import outcome_of
from pitwise.saving.checkpoints import CheckpointFile, Checkpoints, read_checkpoint
from pitwise.saving.ownership import MANIFEST
from support import ROOT, with_study, write_case

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.PitwiseWarning")


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Two blocks of ore, side by side."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path = write_case(Path("site"), "targets")
    blocks = {"x": [10, 30], "y": 10, "z": 10, "tonnes": 1.5e5, "cu_1": [2.0, 1.0]}
    pd.DataFrame(blocks).to_csv("site/blocks.csv", index=False)
    return path


def scored(case, *periods):
    return pitwise.evaluate(case, pd.DataFrame({"block": [0, 1], "period": periods}))


@pytest.fixture
def good(case):
    return scored(case, 1, 2)


@pytest.fixture
def poor(case):
    return scored(case, 0, 3)


@pytest.fixture
def other(case):
    """A better result, of another case."""
    path = case.with_name("dearer.toml")
    path.write_text(case.read_text().replace("price = 3.5", "price = 4.5"))
    return scored(path, 2, 1)


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(pitwise, "solve", lambda *_, **__: pytest.fail("the search began"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def objective(folder):
    return json.loads(Path(folder, "summary.json").read_text())["objective"]


def checkpoint(result, path="run/checkpoint.npz"):
    relaxation = Relaxation(1e9, np.zeros((3, 2)), np.zeros((3, 1)), True)
    mine, plan = outcome_of(result).mine, outcome_of(result).plan
    Checkpoints(mine, CheckpointFile(Path(path), mine).update).save(plan, relaxation)


def checkpointed(result, path="run/checkpoint.npz"):
    return (
        read_checkpoint(Path(path), outcome_of(result).mine)[0].period_of
        == outcome_of(result).plan.period_of
    ).all()


@pytest.mark.parametrize("name", ["schedule.csv", "summary.json", "policy.csv", "checkpoint.npz"])
def test_a_users_file_is_refused_before_the_search(case, no_search, capsys, name):
    Path("site", name).write_text("{}")
    before = contents("site")
    assert run(["solve", str(case), "--out", "site"]) == 2
    assert name in capsys.readouterr().err
    assert contents("site") == before


def test_files_with_other_names_stay_as_they_are(case, good, poor):
    Path("site/periods.xlsx").write_text("my own")
    before = contents("site")
    good.save("site")
    poor.save("site")
    assert before.items() <= contents("site").items()
    with pytest.raises(pitwise.InputError, match=r"periods\.xlsx: is not pitwise's own"):
        pitwise.report("site")


def test_an_edited_file_is_the_users(case, good, poor, no_search, capsys):
    good.save("run")
    pitwise.report("run")
    Path("run/periods.xlsx").write_text("annotated")
    poor.save("run")
    assert Path("run/periods.xlsx").read_text() == "annotated"
    assert not Path("run/scheduled_blocks.csv").exists()
    Path("run/periods.csv").write_text("annotated")
    assert run(["solve", str(case), "--out", "run"]) == 2
    assert "periods.csv: has changed since" in capsys.readouterr().err


def test_an_export_that_became_the_block_model_stays(case, good):
    good.save("run")
    pitwise.report("run")
    text = case.read_text().replace("blocks.csv", "../run/scheduled_blocks.csv")
    case.write_text(text.replace("cu_{s}", "mean cu (%)"))
    before = Path("run/scheduled_blocks.csv").read_bytes()
    scored(case, 2, 1).save("run")
    with pytest.raises(pitwise.InputError, match=r"scheduled_blocks\.csv"):
        pitwise.report("run")
    assert Path("run/scheduled_blocks.csv").read_bytes() == before


def test_a_schedule_file_is_an_input_under_any_name(case, good, no_search, capsys):
    good.save("run")
    os.link("run/schedule.csv", "starter.csv")
    assert run(["solve", str(case), "--init", "starter.csv", "--out", "run"]) == 2
    assert run(["evaluate", str(case), "run/schedule.csv", "--out", "run"]) == 2
    assert capsys.readouterr().err.count("schedule.csv: is an input") == 2


def test_a_manifest_cannot_claim_other_files(good, poor):
    good.save("run")
    manifest = json.loads(Path("run", MANIFEST).read_text())
    for name in ("../precious", "notes.txt"):
        Path("run", name).write_text("mine")
        manifest["files"][name] = [hashlib.sha256(b"mine").hexdigest()]
    Path("run", MANIFEST).write_text(json.dumps(manifest))
    poor.save("run")
    assert Path("precious").exists()
    assert Path("run/notes.txt").exists()
    Path("run", MANIFEST).write_text("[")
    with pytest.raises(pitwise.InputError, match=r"is damaged.*run-unsaved-1"):
        good.save("run")


def test_a_folder_without_a_manifest_is_kept_whole(good):
    before = contents(shutil.copytree(ROOT / "tests/formats/1/complex", "run"))
    good.save("run")
    assert contents("run/earlier/1") == before
    assert not {"policy.csv", "checkpoint.npz"} & set(contents("run"))


def test_a_worse_run_keeps_the_earlier_one_and_its_checkpoint(good, poor):
    checkpoint(good)
    good.save("run")
    before = contents("run")
    checkpoint(poor)
    with pytest.warns(pitwise.PitwiseWarning, match=r"better than this one, is kept in .*earlier"):
        poor.save("run")
    assert contents("run/earlier/1") == before
    assert objective("run") == poor.objective
    assert checkpointed(good)


def test_a_better_run_replaces_only_one_of_the_same_case(good, poor, other):
    for result in (poor, good):
        checkpoint(result)
        result.save("run")
    assert checkpointed(good)
    assert not Path("run/earlier").exists()
    other.save("run")
    assert objective("run/earlier/1") == good.objective
    assert checkpointed(good, "run/earlier/1/checkpoint.npz")
    assert not Path("run/checkpoint.npz").exists()


def test_a_run_with_a_study_is_kept(good, poor):
    poor = with_study(poor, "baseline", good)
    poor.save("run")
    good.save("run")
    assert Path("run/earlier/1/periods_baseline.csv").exists()


def test_the_first_checkpoint_of_another_case_copies_the_run_once(good, other):
    checkpoint(good)
    good.save("run")
    before = contents("run")
    with pytest.warns(pitwise.PitwiseWarning, match="a copy is kept in"):
        checkpoint(other)
    other.save("run")
    assert os.listdir("run/earlier") == ["1"]
    assert contents("run/earlier/1") == before
    assert checkpointed(other)


def test_a_checkpoint_file_of_any_name_is_kept_or_refused(case, good, other):
    checkpoint(good, "saved")
    checkpoint(other, "saved")
    assert checkpointed(good, "earlier/1/saved")
    with pytest.raises(pitwise.InputError, match="not a checkpoint"):
        checkpoint(good, case)


@pytest.mark.parametrize("more", [["--init", "run"], ["--replan", "run", "--keep", "1"]])
def test_a_run_can_start_from_its_own_folder(case, poor, capsys, more):
    poor.save("run")
    before = contents("run")
    assert run(["solve", str(case), "--iterations", "10", "--out", "run", *more]) == 0
    assert str(Path("run/earlier/1")) in capsys.readouterr().out
    assert before.items() <= contents("run/earlier/1").items()


@pytest.mark.parametrize("name", ["periods.csv", "summary.json", "periods.xlsx"])
def test_a_locked_file_leaves_the_old_run_and_saves_the_new_beside_it(
    good, poor, monkeypatch, name
):
    good.save("run")
    pitwise.report("run")
    before = contents("run")

    def locking(call):
        def locked(*paths, **options):
            if Path("run", name) in map(Path, paths):
                raise PermissionError(13, "Permission denied")
            return call(*paths, **options)

        return locked

    for call in ("replace", "unlink"):
        monkeypatch.setattr(os, call, locking(getattr(os, call)))
    with pytest.raises(pitwise.InputError, match=f"{name}: cannot be written.*run-unsaved-1"):
        poor.save("run")
    assert sorted(os.listdir("run")) == sorted(before)
    assert contents("run") == before
    assert objective("run-unsaved-1") == poor.objective


def test_a_nearly_full_disk_still_takes_the_schedule(case, good, monkeypatch):
    def sync(descriptor):
        if os.fstat(descriptor).st_size > 1e6:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(atomic.os, "fsync", sync)
    with pytest.warns(pitwise.PitwiseWarning, match=r"No space left.*without report\.html"):
        good.save("run")
    assert pitwise.evaluate(case, "run").objective == good.objective
    assert sorted(os.listdir()) == ["run", "site"]


def test_a_save_that_is_killed_half_way_loses_nothing(case, good, poor):
    poor.save("run")
    before = contents("run")
    good.save("new")
    program = """
import os, sys, pitwise
replace = os.replace
os.replace = lambda a, b: os._exit(9) if b.name == "periods.csv" else replace(a, b)
pitwise.evaluate(sys.argv[1], "new").save("run")
"""
    assert subprocess.run([sys.executable, "-c", program, case]).returncode == 9
    assert contents("run/earlier/1") == before
    good.save("run")
    assert objective("run") == good.objective
    assert not list(Path("run").glob(".writing-*"))


def test_only_the_staging_folders_of_dead_processes_are_removed(good, monkeypatch):
    Path("run/.writing-k3j_x9ab").mkdir(parents=True)
    with staging.staging(Path("run")) as live:
        monkeypatch.setattr(staging, "_in_use", set())  # As another process sees it.
        good.save("run")
        assert list(Path("run").glob(".writing-*")) == [live]


def test_a_folder_has_one_writer_at_a_time(good, monkeypatch):
    monkeypatch.setattr(staging, "LONGEST_WAIT", 0.2)
    with (
        staging.staging(Path("run"), staging.LOCK),
        pytest.raises(pitwise.InputError, match=r"another run is writing.*run-unsaved-1"),
    ):
        good.save("run")


def test_runs_saved_at_once_do_not_mix(good, other):
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor() as pool:
        list(pool.map(lambda result: result.save("run"), (good, other)))
    results = {result.objective: result for result in (good, other)}
    for folder in ("run", "run/earlier/1"):
        result = results.pop(objective(folder))
        assert (
            pitwise.evaluate(pitwise.Mine(outcome_of(result).mine), folder).objective
            == result.objective
        )


def test_a_staging_folder_has_ordinary_permissions(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with staging.staging(tmp_path) as stage:
        assert stage.stat().st_mode == (tmp_path / "ordinary").stat().st_mode


@pytest.mark.parametrize(
    ("owner", "step", "lost"),
    [
        ("pitwise.result", "report_html", "report.html"),
        (pd.DataFrame, "to_parquet", "scheduled_blocks.parquet"),
        ("pitwise.result", "period_table", "periods.csv"),
    ],
)
def test_a_failing_extra_costs_only_its_file(case, good, monkeypatch, owner, step, lost):
    monkeypatch.setattr(sys.modules.get(owner, owner), step, lambda *_, **__: 1 / 0)
    with pytest.warns(pitwise.PitwiseWarning, match="could not be made"):
        good.save("run")
    assert lost not in contents("run")
    assert lost in Path("run/summary.json").read_text()
    assert pitwise.evaluate(case, "run").objective == good.objective


def test_a_report_goes_to_no_other_run(good, poor):
    good.save("a")
    poor.save("b")
    with pytest.raises(pitwise.InputError, match="holds another run"):
        pitwise.report("a", "b")
    assert pitwise.report("a", "shared") == pitwise.report("b", "shared")


def test_an_export_replaces_only_an_export(case, other):
    pitwise.export(case, "model.lp")
    first = Path("model.lp").read_bytes()
    pitwise.export(pitwise.Mine(outcome_of(other).mine), "model.lp")
    assert Path("model.lp").read_bytes() != first
    Path("own.lp").write_text("max: x;")
    with pytest.raises(pitwise.InputError, match=r"own\.lp: is not pitwise's own"):
        pitwise.export(case, "own.lp")
