import json
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import pitwise
from pitwise.cli.main import run
from support import COMMAND, write_case


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return str(write_case(tmp_path))


def test_solve_then_evaluate(case, capsys):
    assert run(["solve", case, "--iterations", "200", "--out", "run"]) == 0
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("P10", "Gap", "true stockpile grades", "report.html"))
    assert len(shown.splitlines()) <= 24
    assert run(["evaluate", case, "run", "--verbose"]) == 0
    assert "P10 / P50 / P90" in capsys.readouterr().out
    assert run(["evaluate", case, "run", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert f"{summary['objective']:,.0f}" in shown
    assert run(["bound", case, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["bound"] >= summary["objective"]


def test_an_infeasible_schedule_exits_1(case, capsys):
    pd.DataFrame({"block": range(80), "period": 1}).to_csv("all.csv")
    assert run(["evaluate", case, "all.csv"]) == 1
    assert "mining tonnes is 846,000.00 above its maximum" in capsys.readouterr().err


def test_an_infeasible_case_exits_1_and_writes_only_the_nearest_plan(tmp_path, capsys):
    case = write_case(tmp_path, mining="{ min = 1e6 }")
    assert run(["solve", str(case), "--out", str(tmp_path / "run")]) == 1
    assert "mining tonnes" in capsys.readouterr().err
    (nearest,) = (tmp_path / "run").iterdir()
    assert nearest.name == "nearest-infeasible"
    assert json.loads((nearest / "summary.json").read_text())["feasible"] is False


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "absent.toml"], "absent.toml: no such file"),
        (["solve", "blocks.csv"], "a case ends in"),
        (["solve", "stockpiles.toml", "--method", "magic"], "this case takes auto"),
        (["solve", "stockpiles.toml", "--time-limit", "0"], "above 0 seconds"),
        (["solve", "stockpiles.toml", "--out", "blocks.csv/run"], "is a file"),
        (["bound", "stockpiles.toml", "--method", "guess"], "decomposition or direct"),
        (["evaluate", "stockpiles.toml", "absent.csv"], "absent.csv: cannot be read"),
        (["export", "stockpiles.toml", "model.txt"], "ends in .mps or .lp"),
        (["example", "."], "already exists"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(case, capsys, arguments, cause):
    assert run(arguments) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_schedule(case, number):
    command = [*COMMAND, "solve", case, "--iterations", "1000000000", "--out", "run"]
    # The proof could close the gap, and so end the run, before the signal is sent.
    command += ["--param", "turns.min_proof_steps=1000000000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "annealing" in line)
        process.send_signal(number)
        assert process.wait(timeout=60) == 0
    assert json.loads(Path("run/summary.json").read_text("utf-8"))["interrupted"]
    result = pitwise.evaluate(case, "run")
    assert result.feasible
    assert result.objective > 0


def test_help_loads_no_heavy_library():
    check = "import sys, pitwise.cli.app; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
