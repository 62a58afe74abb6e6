"""With NUMBA_DISABLE_JIT=1 the kernels run as plain Python, as a debugger needs."""

import json
import os
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from site_case import BLOCKS

SOLVE = """
import json
import pitwise
from site_case import PILE, mine_with

cases = [{"model": model} for model in ("targets", "stockpiles", "destinations", "complex")]
cases.append({"stockpiles.low": PILE})
mines = (mine_with(changes | {"mining.tonnes.max": 6000}) for changes in cases)
print(json.dumps([pitwise.solve(mine, iterations=20).objective for mine in mines]))
"""


def best_by_enumeration():
    """Three blocks fit in a period, and period 3 stands for never."""
    margin = np.maximum(45 * BLOCKS[["cu_1", "cu_2"]] - 10, 0).mean(axis=1)
    values, discount = 2000 * (margin.to_numpy() - 1), {1: 1 / 1.1, 2: 1 / 1.21, 3: 0}
    above = {3: (0, 1), 4: (0, 1, 2), 5: (1, 2)}
    return max(
        values @ [discount[period] for period in plan]
        for plan in product(discount, repeat=6)
        if max(plan.count(1), plan.count(2)) <= 3
        and all(plan[upper] <= plan[block] for block in above for upper in above[block])
    )


def test_every_model_is_solved():
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SOLVE]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[1], env=settings)
    assert json.loads(printed) == pytest.approx([best_by_enumeration()] * 5)
