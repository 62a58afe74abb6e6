"""Ranking the options of a sweep, and saying which differences between them are proven.

A sweep solves a case under many changed assumptions, with a row of its table for each. An option is
a named set of changes, such as a bigger mill. A setting is one combination of values of the other
keys that the sweep varies. Options compete within each setting.

Each run maximises, and gives the objective of a feasible plan and an upper bound. The option's true
optimum lies between the two. So option A is proven better than option B only if

    objective of A > upper bound of B

Otherwise, a higher objective may only mean that A's search was luckier.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pitwise.data.figures import ABSENT
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.spec import DEFAULT_CURRENCY
from pitwise.reports.choices.scenarios import Status, SweepTables, in_unit, money_unit, option_label

BEST = "proven best"
"""The verdict on an option that is proven better than every other option."""
WORSE = "proven worse"
"""The verdict on an option if some other option is proven better."""
TOO_CLOSE = "too close to call"
"""The verdict on any other option that was solved."""
COLUMNS = ["rank", "option", "objective", "bound", "npv", "wins", "verdict", "proven_better_than"]
"""The columns of the ranking, after those of the varied keys. `wins` is from `win_shares`."""
RELATIVE_TOLERANCE = 1e-9
"""Two sums of money count as equal if they differ by no more than this share."""


def is_proven_better(objective: float, other_bound: float) -> bool:
    """Whether an objective exceeds another run's upper bound. It is False if either is NaN."""
    return bool(objective > other_bound + RELATIVE_TOLERANCE * abs(objective))


def ranked_options(sweep: SweepTables) -> pd.DataFrame:
    """A row for each option at each setting, best first, as in `options.csv`.

    A setting at which no named option was tried is left out, so the table may be empty.
    """
    table = sweep.table
    keys = sweep.keys
    setting = table[keys].map(repr).agg(tuple, axis=1) if keys else np.zeros(len(table))
    rows_by_setting = (
        rows for _, rows in table.groupby(setting, sort=False) if rows["option"].any()
    )
    ranked = [
        _rank_one_setting(rows, [sweep.realisations[n] for n in rows.index])
        for rows in rows_by_setting
    ]
    return pd.concat(ranked, ignore_index=True)[[*keys, *COLUMNS]] if ranked else pd.DataFrame()


def win_shares(realisations: Sequence[pd.DataFrame | None]) -> Floats:
    """The probability that each plan has the highest objective. Plans that tie share the win.

    Each plan has a table of the `objective` and the `probability` of each realisation (simulation
    of the orebody). A plan without a table gets NaN. So do all plans if their probabilities differ,
    since their realisations then cannot be paired.
    """
    shares = np.full(len(realisations), np.nan)
    tables = {n: table for n, table in enumerate(realisations) if table is not None and len(table)}
    if len({tuple(table["probability"].round(12)) for table in tables.values()}) == 1:
        objective = np.array([table["objective"] for table in tables.values()])
        is_winner = np.isclose(objective, objective.max(axis=0), rtol=RELATIVE_TOLERANCE, atol=0)
        probability = next(iter(tables.values()))["probability"].to_numpy()
        shares[list(tables)] = is_winner / is_winner.sum(axis=0) @ probability
    return shares


def _rank_one_setting(rows: pd.DataFrame, realisations: list[pd.DataFrame | None]) -> pd.DataFrame:
    """One setting's rows, sorted by objective, with their ranks and verdicts.

    The verdict on an option that was not solved is its status.
    """
    rows = rows.assign(wins=win_shares(realisations))
    rows = rows.sort_values("objective", ascending=False, kind="stable")
    # An infeasible option is beaten by any plan. `beats[a, b]` says that a is proven better than b.
    bounds = rows["bound"].where(rows["status"] != Status.INFEASIBLE, -np.inf)
    beats = np.array([[is_proven_better(a, b) for b in bounds] for a in rows["objective"]])
    verdicts = np.where(beats.any(axis=0), WORSE, TOO_CLOSE)
    verdicts = np.where(beats.sum(axis=1) == len(rows) - 1, BEST, verdicts)
    labels = rows["option"].map(option_label)
    return rows.assign(
        rank=np.arange(len(rows)) + 1,
        verdict=rows["status"].where(rows["status"] != Status.SOLVED, verdicts),
        proven_better_than=["; ".join(labels[beaten]) for beaten in beats],
    )


def settings_of(ranking: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the ranking's rows for each setting. A new setting begins at each rank of 1."""
    if len(ranking):
        yield from (rows for _, rows in ranking.groupby((ranking["rank"] == 1).cumsum()))


def conclusion(rows: pd.DataFrame) -> str:
    """A sentence that sums up one setting's rows of the ranking."""
    leader = rows.iloc[0]
    others = rows.iloc[1:]
    if pd.isna(leader["objective"]):
        return "No option has a schedule."
    name = leader["option"] or "The case without an option"
    if leader["verdict"] == BEST:
        return f"{name} is proven best: its plan is worth more than any plan for the others can be."
    unbeaten = others[~others["verdict"].isin([WORSE, Status.INFEASIBLE])]
    listed = ", ".join(option or "the case without an option" for option in unbeaten["option"])
    return f"{name} leads, but against {listed} it is too close to call."


def ranking_lines(rows: pd.DataFrame, currency: str = DEFAULT_CURRENCY) -> list[list[str]]:
    """One setting's rows of the ranking, as a header and rows of text."""
    divisor, unit = money_unit(rows["objective"], currency)
    lines = [["Option", "Verdict", f"Objective ({unit})", f"Bound ({unit})", "Realisations won"]]
    for _, row in rows.iterrows():
        amounts = (in_unit(row[name], divisor) for name in ("objective", "bound"))
        wins = ABSENT if pd.isna(row["wins"]) else f"{row['wins']:.0%}"
        lines.append([option_label(row["option"]), row["verdict"], *amounts, wins])
    return lines
