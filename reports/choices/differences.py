"""How runs differ: in their assumptions, in their totals, and block by block."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pitwise.data.assumptions.notation import flattened, written
from pitwise.data.figures import ABSENT
from pitwise.models.base.profile import CASH_FLOW
from pitwise.reports.accounts.annual_plan import Section, name_of, rows_of
from pitwise.reports.accounts.key_figures import mine_life
from pitwise.reports.blocks import CENTRE, CHANGE, tonnes_column
from pitwise.reports.choices.ranking import is_proven_better
from pitwise.reports.record import RunTables
from pitwise.reports.wording import label, scale_for

Runs = Mapping[str, RunTables]
"""By name. The first is the one that the others are set against."""

CHANGES = ("in neither", "same period", "earlier", "later", "added", "dropped")
NOT_SET, NOT_RECORDED = "(not set)", "(not recorded)"
DIGEST_SHOWN = 12
SUMMARY_FIGURES = {
    "npv": "expected NPV",
    "npv_p10": "NPV P10",
    "npv_p90": "NPV P90",
    "npv_true_grades": "NPV at true stockpile grades",
    "penalty": "expected penalties",
    "objective": "objective",
    "bound": "proven upper bound",
}


def differing_assumptions(runs: Runs) -> pd.DataFrame:
    """A row for each key, and a column for each run. Files are compared by their content."""
    stated = {name: dict(_assumptions(run)) for name, run in runs.items()}
    table = pd.DataFrame(stated, dtype=object).fillna(NOT_SET)
    unrecorded = [name for name, run in runs.items() if "inputs" not in run.summary]
    for name in unrecorded:
        table[name] = table[name].replace(NOT_SET, NOT_RECORDED)
    is_known = table != NOT_RECORDED
    return table[table.where(is_known).nunique(axis=1) > 1].rename_axis("key")


def _assumptions(run: RunTables) -> Iterator[tuple[str, str]]:
    summary, digests = run.summary, run.summary.get("inputs", {})
    yield from {"model": summary["model"], "periods": str(run.n_periods)}.items()
    yield "realisations", str(summary["realisations"])
    yield "method", str(summary.get("method", "evaluated"))
    for key, value in flattened(run.case_keys):
        if key != "name":
            yield key, _content(value, digests) or written(value)
    if not run.case_keys:
        for path, digest in digests.items():
            yield f"the .{path.rpartition('.')[2]} file", digest[:DIGEST_SHOWN]


def _content(value: object, digests: Mapping[str, str]) -> str | None:
    """If the value names input files, their digests. `{s}` stands for a realisation."""
    if not isinstance(value, str):
        return None
    start, pattern, end = value.partition("{s}")
    own = [
        digest[:DIGEST_SHOWN]
        for path, digest in digests.items()
        if (path.startswith(start) and path.endswith(end) if pattern else path == value)
    ]
    return f"SHA-256 {' '.join(own)}" if own else None


def totals(runs: Runs) -> pd.DataFrame:
    """A row for each figure and unit, and a column for each run."""
    table = pd.DataFrame({name: pd.Series(dict(_totals(run))) for name, run in runs.items()})
    fullest_first = sorted(runs.values(), key=lambda run: -len(run.annual_plan))
    order = dict.fromkeys(key for run in fullest_first for key, _ in _totals(run))
    return table.loc[list(order)].astype(float).dropna(how="all").rename_axis(["figure", "unit"])


def _totals(run: RunTables) -> Iterator[tuple[tuple[str, str], float | None]]:
    summary, plan = run.summary, run.annual_plan
    for key, name in SUMMARY_FIGURES.items():
        yield (name, "$"), summary.get(key)
    for key, name in (("gap", "gap"), ("irr", "IRR")):
        yield (name, "%"), None if summary.get(key) is None else 100 * summary[key]
    yield ("payback", "periods"), summary.get("payback")
    if len(plan):
        yield ("mine life", "periods"), mine_life(plan)
        rows = [plan[plan["section"] != Section.VALUE], rows_of(plan, Section.VALUE, CASH_FLOW)]
        for _, row in pd.concat(rows).iterrows():
            yield (name_of(row), row["unit"]), row["total"]


def total_lines(table: pd.DataFrame) -> list[list[str]]:
    """As text. Two runs also get their difference."""
    is_pair = len(table.columns) == 2
    lines = [["", *table.columns, *["Difference"] * is_pair]]
    for (name, unit), row in table.iterrows():
        divisor, prefix, decimals = scale_for(row.abs().max(), unit)
        form = f"z,.{decimals + 1 if unit != 'periods' else 1}f"
        cells = [ABSENT if pd.isna(x) else format(x / divisor, form) for x in row]
        if is_pair:
            change = (row.iloc[1] - row.iloc[0]) / divisor
            cells.append(ABSENT if pd.isna(change) else format(change, f"+{form}"))
        lines.append([label(name, prefix + unit), *cells])
    return lines


def verdicts(runs: Runs) -> Iterator[str]:
    """On each run against the first. An infeasible schedule proves nothing."""
    (first, one), *others = runs.items()
    for name, other in others:
        pairs = ((name, other, first, one), (first, one, name, other))
        for better, own, worse, rival in pairs:
            bound = rival.summary["bound"]
            may_prove = own.summary["feasible"] and bound is not None
            if may_prove and is_proven_better(own.summary["objective"], bound):
                yield f"{better} is proven better than {worse}: it is above that run's bound."
                break
        else:
            if None not in (one.summary["bound"], other.summary["bound"]):
                yield f"{name} and {first} are too close to call: each is below the other's bound."


def changed_blocks(first: RunTables, other: RunTables) -> pd.DataFrame | None:
    """The other run's blocks, each with its `CHANGE` from the first. None if they share none."""
    has_centres = not any(run.blocks[CENTRE].isna().any(axis=None) for run in (first, other))
    keys = CENTRE if has_centres else ["block"]
    keys = keys + ["mine"] * all("mine" in run.blocks for run in (first, other))
    before = first.blocks[[*keys, "period"]].round(6).drop_duplicates(keys)
    was = other.blocks[keys].round(6).merge(before, on=keys, how="left")["period"]
    if was.isna().all():
        return None
    was, now = was.fillna(0).to_numpy(), other.blocks["period"].to_numpy()
    kinds = {
        "in neither": (was == 0) & (now == 0),
        "same period": was == now,
        "added": was == 0,
        "dropped": now == 0,
        "earlier": now < was,
    }
    change = np.select(list(kinds.values()), list(kinds), default="later")
    return other.blocks.assign(**{CHANGE: pd.Categorical(change, CHANGES)})


def change_table(blocks: pd.DataFrame) -> pd.DataFrame:
    """The blocks, and any tonnes, with each kind of change."""
    groups = blocks.groupby(CHANGE, observed=False)
    table = groups.size().to_frame("blocks")
    if any(name.startswith("tonnes") for name in blocks):
        table[tonnes_column(blocks)] = groups[tonnes_column(blocks)].sum()
    return table.drop(index=CHANGES[0]).reset_index()
