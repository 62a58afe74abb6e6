"""The tables and charts that the notebooks share.

A `Comparison` is what `pitwise.compare` returns. Its `runs` has a row for each run, and each run
has a folder with its history, its operators and its risk profiles.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.ticker import LogFormatter

import pitwise

plt.rcParams.update(
    {"figure.dpi": 80, "axes.grid": True, "grid.alpha": 0.3, "axes.axisbelow": True}
)
plt.rcParams.update({"figure.constrained_layout.use": True, "legend.frameon": False})
pd.set_option("display.max_colwidth", None, "display.max_columns", None)


def _gap(objective: Any, bound: Any) -> Any:
    """The gap in percent, for single numbers or for columns of them."""
    return 100 * (bound - objective) / abs(bound)


def runs_of(comparison: pitwise.Comparison, names: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The comparison's runs, with their gaps in percent and the paths of their folders.

    `names` gives a short name to each method with its parameters. A run that failed is an error.
    """
    runs = comparison.runs
    if (errors := runs["error"].dropna()).size:
        raise RuntimeError(errors.iloc[0])
    assert comparison.page is not None
    return runs.assign(
        case=runs["case"].str.removesuffix("/case"),
        method=runs["method"].replace(names or {}),
        gap=_gap(runs["objective"], runs["bound"]),
        initial_gap=_gap(runs["initial_objective"], runs["bound"]),
        folder=[comparison.page.parent / run for run in runs["run"]],
    )


def mean_table(
    runs: pd.DataFrame, figure: str, rows: str | list[str], columns: str
) -> pd.DataFrame:
    """The mean of a figure over the seeds, with rows and columns in the order of the runs."""
    return runs.pivot_table(figure, rows, columns, sort=False).rename_axis(columns=None)


def beside(here: pd.DataFrame, paper: pd.DataFrame, decimals: int = 2) -> pd.DataFrame:
    """Put the paper's row under each of our rows. A dash marks a figure that it does not give."""
    both = pd.concat({"here": here, "paper": paper.reindex_like(here)}).swaplevel()
    rows = pd.MultiIndex.from_product([here.index, ["here", "paper"]])
    return both.loc[rows].map(lambda x: "-" if pd.isna(x) else f"{x:,.{decimals}f}")


def verdicts(claims: Iterable[tuple[str, str, bool]]) -> pd.DataFrame:
    """A table of a paper's conclusions, each with our evidence and whether it holds here."""
    rows = [(claim, evidence, "yes" if holds else "no") for claim, evidence, holds in claims]
    columns = ["The paper's conclusion", "Here", "Does it hold?"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[0])


def plot_convergence(runs: pd.DataFrame, panels: str, lines: str = "method") -> None:
    """Draw the gap against time, with a panel for each value of one column and a line for another.

    A line is the median over the seeds, and its band runs from the best seed to the worst.
    """
    groups = runs.groupby(panels, sort=False)
    _, axes = plt.subplots(1, len(groups), figsize=(11, 3.6), squeeze=False)
    for axis, (title, panel) in zip(axes[0], groups, strict=True):
        for label, seeds in panel.groupby(lines, sort=False):
            times = np.linspace(0, seeds["seconds"].max(), 400)[1:]
            gaps = np.array([_gaps_at(times, run) for _, run in seeds.iterrows()])
            axis.plot(times, np.median(gaps, axis=0), label=label)
            axis.fill_between(times, gaps.min(axis=0), gaps.max(axis=0), alpha=0.15)
        axis.set(title=title, xlabel="Seconds", yscale="log")
        axis.yaxis.set_major_formatter("{x:g}")
        axis.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    axes[0, 0].set_ylabel("Gap to the LP bound (%)")
    axes[0, -1].legend(loc="upper left", bbox_to_anchor=(1, 1))


def _gaps_at(times: np.ndarray, run: pd.Series) -> np.ndarray:
    """A run's gap in percent at each of these times. It is NaN before the run's first plan."""
    history = pd.read_csv(run["folder"] / "history.csv").dropna(subset="objective")
    objectives = np.append(np.nan, history["objective"])
    return _gap(objectives[history["seconds"].searchsorted(times, "right")], run["bound"])


def call_shares(runs: pd.DataFrame, by: str = "method") -> pd.DataFrame:
    """Each operator's percentage of all the calls, summed over the runs of each group."""
    calls = {
        label: sum(
            pd.read_csv(folder / "operators.csv", index_col="operator")["calls"]
            for folder in group["folder"]
        )
        for label, group in runs.groupby(by, sort=False)
    }
    return pd.DataFrame(calls).apply(lambda column: 100 * column / column.sum())


def plot_shares(shares: pd.DataFrame, title: str) -> None:
    """Draw the percentages of `call_shares` as bars."""
    axis = shares.plot.bar(
        figsize=(11, 3.2), width=0.8, rot=0, title=title, xlabel="", ylabel="% of calls"
    )
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1))


def plot_risk(plans: Mapping[str, pd.DataFrame], rows: Sequence[tuple[str, str]]) -> None:
    """Draw P50, the band from P10 to P90, and any limits, for each place and quantity in `rows`.

    `plans` holds the period table of each plan, by the plan's label. The plans are for one case,
    and the quantities are tonnes or money, which are drawn in millions.
    """
    columns = min(len(rows), 3)
    lines = -(-len(rows) // columns)
    _, axes = plt.subplots(lines, columns, figsize=(11, 3 * lines), squeeze=False)
    for axis, (place, quantity) in zip(axes.flat, rows, strict=False):
        for label, periods in plans.items():
            table = periods[(periods["place"] == place) & (periods["quantity"] == quantity)]
            unit, table = table["unit"].iloc[0], table.set_index("period")
            millions = table[["p10", "p50", "p90", "min", "max"]] / 1e6
            axis.plot(millions["p50"], label=label)
            axis.fill_between(table.index, millions["p10"], millions["p90"], alpha=0.25)
        axis.plot(millions[["min", "max"]], "k--", linewidth=0.8, drawstyle="steps-mid")
        axis.set(title=f"{place}: {quantity}", xlabel="Period", ylabel=f"Million {unit}")
        axis.locator_params("x", integer=True)
    if len(plans) > 1:
        axes[0, 0].legend()


def plot_sections(schedule: pd.DataFrame) -> None:
    """Draw the period of each block in two vertical sections through the middle of the pit."""
    figure, axes = plt.subplots(1, 2, figsize=(11, 2.8), sharey=True)
    for axis, (along, across) in zip(axes, ("xy", "yx"), strict=True):
        middle = schedule[across].quantile(0.5, interpolation="nearest")
        section = schedule[schedule[across] == middle].pivot(index="z", columns=along)["period"]
        image = axis.pcolormesh(
            section.columns,
            section.index,
            section[section > 0],
            vmin=1,
            vmax=schedule["period"].max(),
        )
        axis.set(title=f"Section at {across} = {middle:,.0f} m", xlabel=f"{along} (m)", aspect=1)
        axis.grid(False)
    axes[0].set_ylabel("Elevation (m)")
    figure.colorbar(image, label="Period", ax=axes, ticks=plt.MaxNLocator(integer=True))


def stochastic_value(result: pitwise.Result) -> pd.DataFrame:
    """Compare a plan with the average model's plan, on the seen and on the unseen realisations.

    `result` comes from a solve with `baseline` and `holdout`. Objectives are in millions.
    """
    summary = result.summary
    pairs = {
        "Seen realisations": (summary, summary["baseline"]),
        "Unseen realisations": (summary["holdout"], summary["baseline_holdout"]),
    }
    objectives = [[plan["objective"] / 1e6 for plan in pair] for pair in pairs.values()]
    table = pd.DataFrame(objectives, list(pairs), ["Stochastic plan", "Average model's plan"])
    table["Gain (%)"] = 100 * (table.iloc[:, 0] - table.iloc[:, 1]) / table.iloc[:, 1].abs()
    return table.round(2)
