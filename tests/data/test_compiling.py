"""The compiler's cache, and its time."""

import os
import subprocess
import sys

import numpy as np

from pitwise.data.kernels.clock import CLOCK, Clock
from pitwise.data.kernels.compiled import inline, kernel

DEPTHS = """
import numpy as np
from pitwise.data.order.precedence import Precedence
from pitwise.models.order.depths import depths
print(depths(Precedence.from_arcs(3, np.array([1, 2]), np.array([0, 1]))))
"""


def depths_with_cache_in(folder):
    settings = os.environ | {"XDG_CACHE_HOME": str(folder), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-P", "-c", DEPTHS]
    return subprocess.check_output(command, env=settings, text=True).strip()


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert depths_with_cache_in(tmp_path / "file") == "[0 1 2]"


def test_a_damaged_cache_is_compiled_again(tmp_path):
    depths_with_cache_in(tmp_path)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert depths_with_cache_in(tmp_path) == "[0 1 2]"
    assert len(index.read_bytes()) > 40


def test_the_clock_leaves_out_its_pauses(monkeypatch):
    clock, wall = Clock(), [0.0]
    monkeypatch.setattr("time.monotonic", lambda: wall[0])
    for step in (clock.pause, clock.pause, clock.resume, clock.resume):
        wall[0] += 1
        step()
        assert clock.now() == 1
    wall[0] += 5
    assert clock.now() == 6


def test_compiling_pauses_the_clock(monkeypatch):
    pauses, pause = [], CLOCK.pause
    monkeypatch.setattr(CLOCK, "pause", lambda: pauses.append(pause()))
    monkeypatch.setattr("pitwise.data.kernels.compiled.keep_on_disk", lambda _: None)
    double = inline(lambda x: 2 * x)
    doubled_first = kernel(lambda numbers: double(numbers[0]))
    assert doubled_first(np.ones(1)) == 2
    assert pauses
    pauses.clear()
    assert doubled_first(np.ones(1)) == 2
    assert not pauses
