"""How runs differ: in their assumptions, in their totals, and block by block."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pitwise.data.assumptions.notation import written
from pitwise.data.assumptions.record import Assumptions, Digests
from pitwise.data.figures import ABSENT
from pitwise.data.kernels.arrays import Ints
from pitwise.data.units import TONNAGE_UNITS
from pitwise.models.base.profile import CASH_FLOW
from pitwise.reports.accounts.annual_plan import Section, name_of, rows_of
from pitwise.reports.accounts.key_figures import mine_life
from pitwise.reports.blocks import CENTRE, CHANGE, tonnes_column
from pitwise.reports.choices.ranking import is_proven_better
from pitwise.reports.choices.variants import NOT_SET
from pitwise.reports.record import RunTables
from pitwise.reports.wording import label, scale_for

Runs = Mapping[str, RunTables]
"""By name. The first is the one that the others are set against."""

CHANGES = ("in neither", "same period", "earlier", "later", "added", "dropped")
NOT_RECORDED = "(not recorded)"
ONLY_IN_FIRST = "only_in_first"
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
    for key, value in Assumptions(run.case_keys, digests=digests).by_content().items():
        if isinstance(value, Digests):
            yield key, f"SHA-256 {' '.join(digest[:DIGEST_SHOWN] for digest in value)}"
        elif key != "name":
            yield key, written(value)
    if not run.case_keys:
        for path, digest in digests.items():
            yield f"the .{path.rpartition('.')[2]} file", digest[:DIGEST_SHOWN]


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
    """The blocks of both runs, each with its `CHANGE` from the first. None if they share none.

    `period` is the other run's. A block that a run's model lacks is one that it does not mine, and
    those that only the first run has come last, with `ONLY_IN_FIRST` set.
    """
    has_centres = not any(run.blocks[CENTRE].isna().any(axis=None) for run in (first, other))
    keys = CENTRE if has_centres else ["block"]
    keys = keys + ["mine"] * all("mine" in run.blocks for run in (first, other))
    in_first, in_other = _matches(other, first, keys), _matches(first, other, keys)
    if (in_first < 0).all():
        return None
    lost = _in_units_of(other.blocks, first.blocks[in_other < 0])
    blocks = other.blocks.assign(**{ONLY_IN_FIRST: False})
    was = np.where(in_first < 0, 0, first.blocks["period"].to_numpy()[in_first])
    if len(lost):
        blocks = pd.concat(
            [blocks, lost.assign(period=0, **{ONLY_IN_FIRST: True})], ignore_index=True
        )
        was = np.append(was, lost["period"])
    now = blocks["period"].to_numpy()
    kinds = {
        "in neither": (was == 0) & (now == 0),
        "same period": was == now,
        "added": was == 0,
        "dropped": now == 0,
        "earlier": now < was,
    }
    change = np.select(list(kinds.values()), list(kinds), default="later")
    return blocks.assign(**{CHANGE: pd.Categorical(change, CHANGES)})


def _matches(run: RunTables, among: RunTables, keys: list[str]) -> Ints:
    """For each of a run's blocks, the row of the same block in the other table, or else -1."""
    rows = among.blocks[keys].round(6).assign(row=np.arange(len(among.blocks)))
    found = run.blocks[keys].round(6).merge(rows.drop_duplicates(keys), on=keys, how="left")
    return found["row"].fillna(-1).to_numpy(int)


def _in_units_of(model: pd.DataFrame, blocks: pd.DataFrame) -> pd.DataFrame:
    """These blocks with the columns of another block table, and their tonnes in its unit."""
    if _has_tonnes(model) and _has_tonnes(blocks):
        own, wanted = tonnes_column(blocks), tonnes_column(model)
        blocks = blocks.assign(**{wanted: blocks[own] * _unit_of(own) / _unit_of(wanted)})
    return blocks[blocks.columns.intersection(model.columns)]


def _unit_of(column: str) -> float:
    """The metric tonnes in one unit of a column that is named `tonnes` or `tonnes (UNIT)`."""
    return TONNAGE_UNITS[column.removeprefix("tonnes").strip(" ()") or "t"]


def _has_tonnes(blocks: pd.DataFrame) -> bool:
    return any(name.startswith("tonnes") for name in blocks)


def change_table(blocks: pd.DataFrame) -> pd.DataFrame:
    """The blocks, and any tonnes, with each kind of change."""
    groups = blocks.groupby(CHANGE, observed=False)
    table = groups.size().to_frame("blocks")
    if _has_tonnes(blocks):
        table[tonnes_column(blocks)] = groups[tonnes_column(blocks)].sum()
    return table.drop(index=CHANGES[0]).reset_index()
