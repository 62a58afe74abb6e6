"""A sweep's scenarios, and what starting from a neighbour saves."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from harness import Bench, Figure, pitwise

PRICE, MILL = "metals.cu.price", "destinations.plant.tonnes.max"
FACTORS = {PRICE: "0.8,1,1.2", MILL: "1,1.25"}
GAP = 0.005


def six_scenarios(bench: Bench) -> Iterator[Figure]:
    """Each is then solved cold, from the case file that its run folder records."""
    limit = 20 * bench.time_scale
    with tempfile.TemporaryDirectory() as out:
        scales = [f"--scale={key}={factors}" for key, factors in FACTORS.items()]
        pitwise("sweep", bench.case("kd/stockpiles"), *scales, "--time-limit", limit, "--out", out)
        for _, row in pd.read_csv(Path(out, "sweep.csv")).iterrows():
            warm, cold = Path(out, row["run"]), Path(out, "cold", row["run"])
            case = warm / "solved_case.toml"
            pitwise("solve", case, "--time-limit", limit, "--out", cold)
            times = [_time_to_gap(run) for run in (warm, cold)]
            yield Figure(
                f"Price x {row[PRICE]:g}, plant x {row[MILL]:g}",
                f"{row['objective']:,.0f}, gap {row['gap']:.2%}, kept {row['base_plan']:,.0f}, "
                f"{bench.verdict('stockpiles', case, warm)}; {GAP:.1%} in {times[0]:.1f} s "
                f"against {times[1]:.1f} s cold: {times[0] / times[1]:.2f}",
                "gap <= 1%; at most 0.5 unless it is the base",
            )


def _time_to_gap(run: Path) -> float:
    """From the end of reading, which a sweep does only once. NaN if the gap was not reached."""
    history = pd.read_csv(run / "history.csv")
    is_within = history["bound"] - history["objective"] <= GAP * history["bound"].abs()
    return history["seconds"][is_within].min() - history["seconds"].min()
