"""An edit to anything that is compiled into a kernel compiles it again, and no other edit does."""

import json
import os
import subprocess
import sys

FILES = {
    "constants": "SCALE = 2\n",
    "settings": "import numpy as np\nOFFSETS = np.array([10, 20])\n",
    "pairs": (
        "from typing import NamedTuple\n"
        "class Pair(NamedTuple):\n    first: int\n    second: int\n"
        "    def shown(self):\n        return 'a pair'\n"
    ),
    "flows": (
        "from typing import NamedTuple\n"
        "from pitwise.data.kernels.compiled import compiled_method\n"
        "class Flow(NamedTuple):\n    pair: tuple\n"
        "    @compiled_method\n    def earned(self):\n        return self.pair.first + 100\n"
    ),
    "helpers": (
        "from constants import SCALE\n"
        "from pitwise.data.kernels.compiled import inline\n"
        "@inline\ndef scaled(x, sign=1):\n    return sign * SCALE * x\n"
        "def unused():\n    return 0\n"
    ),
    "kernels": (
        "import settings\nfrom helpers import scaled\n"
        "from pitwise.data.kernels.compiled import kernel\n"
        "@kernel\ndef total(flow):\n    return scaled(flow.earned()) + settings.OFFSETS[1]\n"
    ),
}
RUN = """
import json
import flows, kernels, pairs

value = kernels.total(flows.Flow(pairs.Pair(first=1, second=5)))
print(json.dumps([int(value), bool(kernels.total.stats.cache_hits)]))
"""
EVERY_KEY = """
import importlib, pkgutil, sys
from numba.extending import is_jitted
import pitwise.data, pitwise.heuristics, pitwise.models
from pitwise.data.kernels.cache_key import cache_key

packages = pitwise.data, pitwise.models, pitwise.heuristics
found = [m.name for p in packages for m in pkgutil.walk_packages(p.__path__, p.__name__ + ".")]
modules = [importlib.import_module(name) for name in found[:: int(sys.argv[1])]]
kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
print(*sorted(cache_key(kernel.py_func, ()) for kernel in kernels))
"""


def test_only_an_edit_to_compiled_code_compiles_again(tmp_path):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def after(*edits):
        """The kernel's value in a new process, and whether it came from the cache."""
        for name, old, new in edits:
            path = tmp_path / f"{name}.py"
            assert old in path.read_text()
            path.write_text(path.read_text().replace(old, new))
        command = [sys.executable, "-B", "-c", RUN]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=settings))

    for name, source in FILES.items():
        (tmp_path / f"{name}.py").write_text(source)
    assert after() == [2 * 101 + 20, False]
    unrelated = [
        ("constants", "SCALE", "# A comment.\nOTHER = 7\nSCALE"),
        ("pairs", "a pair", "two numbers"),
        ("helpers", "return 0", "return 1"),
    ]
    assert after(*unrelated) == [2 * 101 + 20, True]
    assert after(("constants", "SCALE = 2", "SCALE = 3")) == [3 * 101 + 20, False]
    assert after(("settings", "20", "30")) == [3 * 101 + 30, False]
    fields = "first: int\n    second: int", "second: int\n    first: int"
    assert after(("pairs", *fields)) == [3 * 101 + 30, False]
    assert after(("flows", "100", "200")) == [3 * 201 + 30, False]
    assert after(("helpers", "sign=1", "sign=-1")) == [-3 * 201 + 30, False]


def test_every_kernel_has_the_same_key_in_any_process_and_order_of_import():
    def keys(step):
        settings = os.environ | {"PYTHONHASHSEED": str(step + 2)}
        command = [sys.executable, "-P", "-c", EVERY_KEY, str(step)]
        return subprocess.check_output(command, env=settings).split()

    forwards = keys(1)
    assert len(set(forwards)) > 50
    assert keys(-1) == forwards
