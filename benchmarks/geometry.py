"""What the planner's controls cost."""

from collections.abc import Iterator

from harness import Bench, Figure, describe, with_lines

RULES = {
    "min_width = 60\nwidth_weight = 0": "",
    "min_width = 40": "",
    "min_width = 60": "workable >= 90%, gap <= 4%",
    "min_width = 80": "",
    "max_benches_per_period = 4": "gap <= 2%",
}


def controls(bench: Bench) -> Iterator[Figure]:
    for rule, target in RULES.items():
        with with_lines(bench.case("kd/stockpiles"), f"[geometry]\n{rule}") as case:
            run = bench.solve(case, 300)
        measured = f"workable {run['workable']:.1%}, up to {max(run['pieces'])} pieces a period"
        yield Figure(rule.replace("\n", ", "), f"{measured}; {describe(run)}", target)
