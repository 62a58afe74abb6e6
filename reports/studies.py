"""Text tables that compare a run's plan with its studies, for the report and the terminal.

A run optimises its plan over some realisations (simulations of the orebody), and may add studies.
The study `holdout` scores the same plan on realisations that were held out of the optimisation,
which shows any overfitting. The study `baseline` scores a plan that was made for the average block
model, which shows what planning for uncertainty gains. The study `baseline_holdout` scores that
baseline plan on the held-out realisations.
"""

from collections.abc import Iterator

import pandas as pd

from pitwise.data.figures import money, money_difference
from pitwise.reports.paired import PairedDifference
from pitwise.reports.record import STOCHASTIC_GAIN, RunTables
from pitwise.reports.wording import limit_label

PLAN = "This plan"
BASELINE = "Average-model plan"
FIGURES = {
    "npv": "Expected NPV",
    "npv_p10": "NPV P10",
    "npv_p50": "NPV P50",
    "npv_p90": "NPV P90",
    "penalty": "Expected penalties",
    "objective": "Objective",
}
"""The keys of a summary that are compared, each with the label of its row."""
RISK_NOTE = "A miss is the chance of being outside a target, averaged over the periods."


def study_comparisons(run: RunTables) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield the title and the two columns of each comparison that the run's studies allow.

    The columns map each heading to the name of a study, or to "" for the run itself.
    """
    studies = run.studies
    used = run.summary["realisations"]
    if "baseline" in studies:
        yield f"On the {used} realisations used to optimise", {PLAN: "", BASELINE: "baseline"}
    if "holdout" in studies:
        held = f"{run.summary['holdout']['realisations']} held-out realisations"
        if "baseline_holdout" in studies:
            yield f"On the {held}", {PLAN: "holdout", BASELINE: "baseline_holdout"}
        else:
            yield f"This plan on {held}", {"Held out": "holdout", "Optimised on": ""}


def conclusion(run: RunTables) -> str | None:
    """Sentences on what planning for uncertainty gains, or None without a baseline study."""
    if "baseline" not in run.studies:
        return None
    if gain := run.summary.get(STOCHASTIC_GAIN):
        return PairedDifference(**gain).verdict("this plan", "the average-model plan")
    if "holdout" in run.studies:  # An earlier release wrote the run, or the holdout repeats others.
        return None
    return (
        "This plan was made for these same realisations, so the comparison flatters it. Add "
        "--holdout to compare the two plans on unseen realisations."
    )


def comparison_lines(run: RunTables, columns: dict[str, str]) -> list[list[str]]:
    """The header and rows of one comparison: two columns, and the first minus the second.

    `columns` is one of the mappings that `study_comparisons` yields. The rows are the sums of
    money, whether each plan is feasible, and the chance of missing each limit.
    """
    # A study's summary lies under its name in the run's summary. The name "" gives the run's own.
    first, second = (run.summary.get(key, run.summary) for key in columns.values())
    rows = [["", *columns, "Difference"]]
    for key, label in FIGURES.items():
        a, b = first[key], second[key]
        rows.append([label, money(a), money(b), money_difference(a, b)])
    rows.append(["Feasible", *("yes" if s["feasible"] else "NO" for s in (first, second)), ""])
    risks = [_mean_chance_of_miss(run.studies.get(key, run.periods)) for key in columns.values()]
    for names, (a, b) in pd.concat(risks, axis=1).iterrows():
        difference = f"{100 * (a - b):+z.0f} points"
        rows.append(
            [f"Miss: {limit_label(names, risks[0].index)}", f"{a:.0%}", f"{b:.0%}", difference]
        )
    return rows


def _mean_chance_of_miss(periods: pd.DataFrame) -> pd.Series:
    """Each limit's chance of being missed, averaged over the periods of a period table."""
    targets = periods.groupby(["place", "quantity", "unit"], sort=False)
    return targets["chance_of_miss"].mean().dropna()
