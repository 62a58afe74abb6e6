"""The papers' tables, from a table of runs."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.figures import money

KEYS = ["case", "method", "init"]
SIGNIFICANCE = 0.05
GAPS_TITLE = "Gaps against the bound"
COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "case": ("Case", str),
    "method": ("Method", str),
    "init": ("Start", str),
    "runs": ("Runs", str),
    "initial_gap": ("Initial gap", "{:.2%}".format),
    "mean_gap": ("Mean gap", "{:z.2%}".format),
    "best_gap": ("Best gap", "{:z.2%}".format),
    "value": ("Mean value", money),
    "difference": ("Below best", "{:.2%}".format),
    "seconds": ("Seconds", "{:.1f}".format),
    "first": ("First", str),
    "second": ("Second", str),
    "pairs": ("Pairs", str),
    "wins": ("Wins", str),
    "losses": ("Losses", str),
    "p_value": ("p", "{:.3g}".format),
    "better": ("Better at 5%", str),
}


def gap_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Means over the seeds. Gaps and the difference from a case's best method are fractions."""
    table = (
        _with_gaps(runs)
        .groupby(KEYS, sort=False)
        .agg(
            runs=("objective", "count"),
            initial_gap=("initial_gap", "mean"),
            mean_gap=("gap", "mean"),
            best_gap=("gap", "min"),
            value=("objective", "mean"),
            seconds=("seconds", "mean"),
        )
    )
    best = table["value"].groupby("case").transform("max")
    table.insert(5, "difference", (best - table["value"]) / best.abs())
    return table.reset_index()


def signed_rank_tests(runs: pd.DataFrame) -> pd.DataFrame:
    """Two-sided Wilcoxon tests on the gaps of runs that share a case, a seed and a start.

    Where each method has only its own start, runs are paired by case and seed alone.
    """
    from scipy.stats import wilcoxon

    runs = _with_gaps(runs)
    starts = runs.groupby("method")["init"].nunique().max()
    pairing = ["case", "seed", "init"] if starts > 1 else ["case", "seed"]
    gaps = runs.pivot(index=pairing, columns="method", values="gap")
    rows = []
    for first, second in itertools.combinations(runs["method"].unique(), 2):
        lead = (gaps[second] - gaps[first]).dropna().round(12)
        p_value = float(wilcoxon(lead[lead != 0]).pvalue) if lead.any() else 1.0
        ahead = first if (np.sign(lead) * lead.abs().rank()).sum() > 0 else second
        counts = len(lead), int((lead > 0).sum()), int((lead < 0).sum())
        better = ahead if p_value < SIGNIFICANCE else "neither"
        rows.append((first, second, *counts, p_value, better))
    names = ["first", "second", "pairs", "wins", "losses", "p_value", "better"]
    return pd.DataFrame(rows, columns=names)


def as_text(table: pd.DataFrame) -> list[list[str]]:
    """The header and the rows, formatted for reading."""
    headers, formats = zip(*(COLUMNS[name] for name in table.columns), strict=True)
    rows = [
        ["-" if pd.isna(cell) else form(cell) for form, cell in zip(formats, row, strict=True)]
        for row in table.itertuples(index=False)
    ]
    return [list(headers), *rows]


def markdown(gaps: pd.DataFrame, tests: pd.DataFrame) -> str:
    text = ""
    for title, table in ((GAPS_TITLE, gaps), ("Wilcoxon signed-rank tests", tests)):
        header, *rows = as_text(table)
        lines = [header, ["---"] * len(header), *rows]
        cells = ([cell.replace("|", "\\|").replace("<", "&lt;") for cell in line] for line in lines)
        text += f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in cells) + "\n"
    return text


def _with_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """All of a case's runs are measured against one bound: the LP's, which is the loosest."""
    bound = runs.groupby("case")["bound"].transform("max")
    gap = (bound - runs["objective"]) / bound.abs()
    initial_gap = (bound - runs["initial_objective"]) / bound.abs()
    return runs.assign(gap=gap, initial_gap=initial_gap)
