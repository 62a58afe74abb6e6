"""A plan beside the average model's, on the realisations it was made for and on held-out ones."""

from collections.abc import Iterator

import pandas as pd

from pitwise.data.figures import money, money_difference
from pitwise.reports.record import RunTables
from pitwise.reports.wording import limit_label

PLAN, BASELINE = "This plan", "Average-model plan"
FIGURES = {
    "npv": "Expected NPV",
    "npv_p10": "NPV P10",
    "npv_p50": "NPV P50",
    "npv_p90": "NPV P90",
    "penalty": "Expected penalties",
    "objective": "Objective",
}
RISK_NOTE = "A miss is the chance of being outside a target, averaged over the periods."


def groups(run: RunTables) -> Iterator[tuple[str, dict[str, str]]]:
    """Each comparison's title, and the study behind each of its two columns. The run is ""."""
    studies, used = run.studies, run.summary["realisations"]
    if "baseline" in studies:
        yield f"On the {used} realisations used to optimise", {PLAN: "", BASELINE: "baseline"}
    if "holdout" in studies:
        held = f"{run.summary['holdout']['realisations']} held-out realisations"
        if "baseline_holdout" in studies:
            yield f"On the {held}", {PLAN: "holdout", BASELINE: "baseline_holdout"}
        else:
            yield f"This plan on {held}", {"Held out": "holdout", "Optimised on": ""}


def side_by_side(run: RunTables, columns: dict[str, str]) -> list[list[str]]:
    """A header and rows of text: two studies, and the first less the second."""
    first, second = (run.summary.get(key, run.summary) for key in columns.values())
    rows = [["", *columns, "Difference"]]
    for key, label in FIGURES.items():
        a, b = first[key], second[key]
        rows.append([label, money(a), money(b), money_difference(a, b)])
    rows.append(["Feasible", *("yes" if s["feasible"] else "NO" for s in (first, second)), ""])
    risks = [_risks(run.studies.get(key, run.periods)) for key in columns.values()]
    for names, (a, b) in pd.concat(risks, axis=1).iterrows():
        difference = f"{100 * (a - b):+z.0f} points"
        rows.append(
            [f"Miss: {limit_label(names, risks[0].index)}", f"{a:.0%}", f"{b:.0%}", difference]
        )
    return rows


def _risks(periods: pd.DataFrame) -> pd.Series:
    targets = periods.groupby(["place", "quantity", "unit"], sort=False)
    return targets["chance_of_miss"].mean().dropna()
