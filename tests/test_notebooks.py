"""Every notebook runs at a small size, and is committed with the outputs of a full run."""

import json
import re
from functools import partial

import matplotlib.pyplot as plt
import pytest

import pitwise
from pitwise.comparing import jobs, processes
from support import ROOT

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
GUIDES = NOTEBOOKS[:3]
SMALL_GUIDE = {"generate": {"blocks": 600, "periods": 4}, "compare": {"runs": 2}}
"""The arguments that replace a guide's own, for each of these functions of pitwise."""
SMALL_EXPERIMENT = {
    "generate": {"blocks": 160, "periods": 3, "realisations": 4},
    "compare": {"runs": 1, "iterations": 30, "time_limit": None, "workers": 1},
    "solve": {"iterations": 30, "holdout": 1},
}
"""The same for the notebook of a paper's experiments."""


def code_cells(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def overriding(function, /, *arguments, fixed, **given):
    return function(*arguments, **given | fixed)


def in_this_process(tasks, *_):
    yield from enumerate(map(jobs.execute_task, tasks))


@each_notebook
@pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")
def test_a_notebook_runs_at_a_small_size(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(path.parent)
    # Starting a process would take longer than the run in it.
    monkeypatch.setattr(processes, "_locally", in_this_process)
    for name, fixed in (SMALL_GUIDE if path in GUIDES else SMALL_EXPERIMENT).items():
        monkeypatch.setattr(pitwise, name, partial(overriding, getattr(pitwise, name), fixed=fixed))
    plt.switch_backend("agg")
    plt.close("all")
    names = {}
    for cell in code_cells(path):
        exec(compile("".join(cell["source"]), path.name, "exec"), names)
    assert plt.get_fignums()
    if "comparison" in names:
        runs = names["comparison"].runs
        assert (runs["objective"] <= runs["bound"]).all()
    if path in GUIDES:
        assert 0 <= names["result"].gap < 0.1


@each_notebook
def test_a_notebook_shows_tables_and_plots_when_it_is_opened(path):
    cells = code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert {"text/html", "image/png"} <= {kind for out in outputs for kind in out.get("data", ())}
    assert [out for out in outputs if "ename" in out or out.get("name") == "stderr"] == []
    texts = [out.get("text") or out["data"]["text/plain"] for out in outputs]
    assert not re.search(r"/(home|tmp|Users|work)/", str(texts))
