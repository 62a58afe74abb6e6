"""Ranking options. One is proven better only if its plan is worth more than the other's bound."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pitwise.data.figures import ABSENT
from pitwise.data.kernels.arrays import Floats
from pitwise.reports.choices.scenarios import Status, SweepTables, in_unit, money_unit, option_label

BEST, WORSE, TOO_CLOSE = "proven best", "proven worse", "too close to call"
COLUMNS = ["rank", "option", "objective", "bound", "npv", "wins", "verdict", "proven_better_than"]
ROUNDING = 1e-9


def is_proven_better(objective: float, other_bound: float) -> bool:
    """False if either is NaN."""
    return bool(objective > other_bound + ROUNDING * abs(objective))


def ranked_options(sweep: SweepTables) -> pd.DataFrame:
    """A row for each option, at each setting of the keys that has more than one."""
    table, keys = sweep.table, sweep.keys
    setting = table[keys].map(repr).agg(tuple, axis=1) if keys else np.zeros(len(table))
    rivals = (rows for _, rows in table.groupby(setting, sort=False) if rows["option"].any())
    ranked = [_ranked(rows, [sweep.realisations[n] for n in rows.index]) for rows in rivals]
    return pd.concat(ranked, ignore_index=True)[[*keys, *COLUMNS]] if ranked else pd.DataFrame()


def win_shares(realisations: Sequence[pd.DataFrame | None]) -> Floats:
    """The probability that each plan has the highest objective. Those that tie share it.

    NaN where a plan is missing, and for all unless they have the same realisations.
    """
    shares = np.full(len(realisations), np.nan)
    known = {n: own for n, own in enumerate(realisations) if own is not None and len(own)}
    if len({tuple(own["probability"].round(12)) for own in known.values()}) == 1:
        objective = np.array([own["objective"] for own in known.values()])
        wins = np.isclose(objective, objective.max(axis=0), rtol=ROUNDING, atol=0)
        probability = next(iter(known.values()))["probability"].to_numpy()
        shares[list(known)] = wins / wins.sum(axis=0) @ probability
    return shares


def _ranked(rows: pd.DataFrame, realisations: list[pd.DataFrame | None]) -> pd.DataFrame:
    rows = rows.assign(wins=win_shares(realisations))
    rows = rows.sort_values("objective", ascending=False, kind="stable")
    ceiling = rows["bound"].where(rows["status"] != Status.INFEASIBLE, -np.inf)
    beats = np.array([[is_proven_better(a, b) for b in ceiling] for a in rows["objective"]])
    verdicts = np.where(beats.any(axis=0), WORSE, TOO_CLOSE)
    verdicts = np.where(beats.sum(axis=1) == len(rows) - 1, BEST, verdicts)
    labels = rows["option"].map(option_label)
    return rows.assign(
        rank=np.arange(len(rows)) + 1,
        verdict=rows["status"].where(rows["status"] != Status.SOLVED, verdicts),
        proven_better_than=["; ".join(labels[beaten]) for beaten in beats],
    )


def settings_of(ranking: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The rows of each setting."""
    if len(ranking):
        yield from (rows for _, rows in ranking.groupby((ranking["rank"] == 1).cumsum()))


def conclusion(rows: pd.DataFrame) -> str:
    """The ranking of one setting, in a sentence."""
    first, others = rows.iloc[0], rows.iloc[1:]
    if pd.isna(first["objective"]):
        return "No option has a schedule."
    name = first["option"] or "The case without an option"
    if first["verdict"] == BEST:
        return f"{name} is proven best: its plan is worth more than any plan for the others can be."
    open_ones = others[~others["verdict"].isin([WORSE, Status.INFEASIBLE])]
    listed = ", ".join(own or "the case without an option" for own in open_ones["option"])
    return f"{name} leads, but against {listed} it is too close to call."


def ranking_lines(rows: pd.DataFrame) -> list[list[str]]:
    divisor, unit = money_unit(rows["objective"])
    lines = [["Option", "Verdict", f"Objective ({unit})", f"Bound ({unit})", "Realisations won"]]
    for _, row in rows.iterrows():
        sums = (in_unit(row[name], divisor) for name in ("objective", "bound"))
        wins = ABSENT if pd.isna(row["wins"]) else f"{row['wins']:.0%}"
        lines.append([option_label(row["option"]), row["verdict"], *sums, wins])
    return lines
