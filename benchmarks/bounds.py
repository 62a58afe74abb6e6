"""How fast the bound is."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import highspy
from harness import Bench, Figure

import pitwise

RATIO = 50


def against_the_whole_lp(bench: Bench) -> Iterator[Figure]:
    """HiGHS's time counts its solve alone, and it is stopped once the ratio is shown."""
    mine = pitwise.read(bench.case("kd.cpit"))
    pitwise.bound(mine)  # Loads the compiled code.
    found = pitwise.bound(mine)
    highs = highspy.Highs()
    highs.silent()
    with tempfile.TemporaryDirectory() as folder:
        pitwise.export(mine, Path(folder, "whole.lp"))
        highs.readModel(str(Path(folder, "whole.lp")))
    highs.setOptionValue("solve_relaxation", True)
    highs.setOptionValue("time_limit", 1.1 * RATIO * found.seconds)
    began = time.monotonic()
    highs.run()
    seconds = time.monotonic() - began
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    yield Figure(
        "kd.cpit bound against HiGHS on the whole LP",
        f"{found.bound:,.0f} in {found.seconds:.2f} s; HiGHS {'done' if solved else 'unfinished'} "
        f"at {seconds:.0f} s, {seconds / found.seconds:.0f} times as long",
        f">= {RATIO} times",
    )
