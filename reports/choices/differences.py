"""The tables of the command `diff`: how runs differ in assumptions, in totals and by block.

A run is one solved or evaluated plan, given here as `RunTables`. The runs may be of different
cases, and even of different block models. Every run is compared with the first run. A run's block
table has a row for each block, whose `period` counts from 1 and is 0 if the block is not mined.
"""

from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np
import pandas as pd

from pitwise.data.assumptions.notation import format_value
from pitwise.data.assumptions.record import Assumptions, Digests
from pitwise.data.figures import ABSENT
from pitwise.data.kernels.arrays import Ints
from pitwise.data.units import TONNAGE_UNITS
from pitwise.models.base.profile import CASH_FLOW
from pitwise.reports.accounts.annual_plan import Section, name_of, rows_of
from pitwise.reports.accounts.key_figures import mine_life, payback_unit
from pitwise.reports.blocks import CENTRE, CHANGE, tonnes_column
from pitwise.reports.choices.ranking import is_proven_better
from pitwise.reports.choices.variants import NOT_SET
from pitwise.reports.paired import PairedDifference
from pitwise.reports.record import RunTables
from pitwise.reports.wording import label, scale_for

Runs = Mapping[str, RunTables]
"""The runs by name. The first run is the reference with which the others are compared."""

CHANGES = ("in neither", "same period", "earlier", "later", "added", "dropped")
"""The ways in which a block's period in another run can relate to its period in the first run.

"in neither" means that neither run mines the block. "added" means that only the other run mines it,
and "dropped" that only the first run does.
"""
NOT_RECORDED = "(not recorded)"
"""This stands for an assumption of a run whose earlier release of pitwise did not save the case."""
ONLY_IN_FIRST = "only_in_first"
"""The column that marks the blocks which exist only in the first run's block model."""
DIGEST_CHARACTERS = 12
"""A file is identified by this many leading characters of its SHA-256 digest."""
SUMMARY_FIGURES = {
    "npv": "expected NPV",
    "npv_p10": "NPV P10",
    "npv_p90": "NPV P90",
    "npv_true_grades": "NPV at true stockpile grades",
    "penalty": "expected penalties",
    "objective": "objective",
    "objective_followed": "objective with cut-offs",
    "bound": "proven upper bound",
}
"""The sums of money to take from each run's summary, with their labels."""


def differing_assumptions(runs: Runs) -> pd.DataFrame:
    """A row for each key on which the runs differ, with a column of text for each run.

    Input files are compared by content and not by name. A value that was not recorded does not
    count as a difference.
    """
    stated = {name: dict(_assumptions(run)) for name, run in runs.items()}
    first, *others = (run.blocks["period"] for run in runs.values())
    if all(map(first.equals, others)):  # Cut-offs are listed only where they alone were changed.
        stated = {name: stated[name] | dict(_cutoffs(run)) for name, run in runs.items()}
    table = pd.DataFrame(stated, dtype=object).fillna(NOT_SET)
    unrecorded = [name for name, run in runs.items() if "inputs" not in run.summary]
    for name in unrecorded:
        table[name] = table[name].replace(NOT_SET, NOT_RECORDED)
    is_known = table != NOT_RECORDED
    return table[table.where(is_known).nunique(axis=1) > 1].rename_axis("key")


def _assumptions(run: RunTables) -> Iterator[tuple[str, str]]:
    """Yield a run's assumptions as (key, text), with digests in place of the names of files.

    A benchmark problem in MineLib's format has no case keys, so its files are listed by extension.
    """
    summary = run.summary
    digests = run.summary.get("inputs", {})
    yield from {"model": summary["model"], "periods": str(run.n_periods)}.items()
    yield "realisations", str(summary["realisations"])
    yield "method", str(summary.get("method", "evaluated"))
    for key, value in Assumptions(run.case_keys, digests=digests).by_content().items():
        if isinstance(value, Digests):
            yield key, f"SHA-256 {' '.join(digest[:DIGEST_CHARACTERS] for digest in value)}"
        elif key != "name":
            yield key, format_value(value)
    if not run.case_keys:
        for path, digest in digests.items():
            yield f"the .{path.rpartition('.')[2]} file", digest[:DIGEST_CHARACTERS]


def _cutoffs(run: RunTables) -> Iterator[tuple[str, str]]:
    """Yield each cut-off of a run that follows a table, as (label, NSR)."""
    for row in run.cutoffs.itertuples() if "routing" in run.summary else ():
        if pd.notna(row.nsr):
            yield f"cut-off NSR at {row.destination} in period {row.period}", f"{row.nsr:.4g}"


def totals(runs: Runs) -> pd.DataFrame:
    """The runs' totals, with a row for each (figure, unit) and a column for each run.

    Rows follow the order of the run whose annual plan has the most rows. A figure that no run has
    is left out.
    """
    table = pd.DataFrame({name: pd.Series(dict(_totals_of_run(run))) for name, run in runs.items()})
    fullest_first = sorted(runs.values(), key=lambda run: -len(run.annual_plan))
    order = dict.fromkeys(key for run in fullest_first for key, _ in _totals_of_run(run))
    return table.loc[list(order)].astype(float).dropna(how="all").rename_axis(["figure", "unit"])


def _totals_of_run(run: RunTables) -> Iterator[tuple[tuple[str, str], float | None]]:
    """Yield ((figure, unit), value) for a run's summary figures and its annual plan's totals."""
    summary = run.summary
    plan = run.annual_plan
    for key, name in SUMMARY_FIGURES.items():
        yield (name, run.currency), summary.get(key)
    if "tax" in run.case_keys:
        yield ("NPV before tax", run.currency), summary.get("npv_before_tax")
    for key, name in (("gap", "gap"), ("irr", "IRR")):
        yield (name, "%"), None if summary.get(key) is None else 100 * summary[key]
    yield ("payback", payback_unit(summary)), summary.get("payback")
    if len(plan):
        yield ("mine life", "periods"), mine_life(plan)
        for name, units in run.purchases.groupby("purchase")["units"] if len(run.purchases) else ():
            yield (f"{name} bought", "units"), units.sum()
        rows = [plan[plan["section"] != Section.VALUE], rows_of(plan, Section.VALUE, CASH_FLOW)]
        for _, row in pd.concat(rows).iterrows():
            yield (name_of(row), row["unit"]), row["total"]


def total_lines(table: pd.DataFrame) -> list[list[str]]:
    """The table from `totals` as a header and rows of text.

    With exactly two runs, a last column has the second run's figure minus the first run's.
    """
    is_pair = len(table.columns) == 2
    lines = [["", *table.columns, *["Difference"] * is_pair]]
    for (name, unit), row in table.iterrows():
        divisor, prefix, decimals = scale_for(row.abs().max(), unit)
        number_format = f"z,.{decimals + 1 if unit not in ('periods', 'years', 'units') else 1}f"
        cells = [ABSENT if pd.isna(x) else format(x / divisor, number_format) for x in row]
        if is_pair:
            change = (row.iloc[1] - row.iloc[0]) / divisor
            cells.append(ABSENT if pd.isna(change) else format(change, f"+{number_format}"))
        lines.append([label(name, prefix + unit), *cells])
    return lines


def verdicts(runs: Runs) -> Iterator[str]:
    """Yield sentences on whether each run is better or worse than the first run."""
    (first_name, first_run), *others = runs.items()
    for name, run in others:
        counts = [each.summary["realisations"] for each in (first_run, run)]
        if counts[0] == counts[1]:
            yield from _verdict_by_bounds({name: run, first_name: first_run})
        else:
            yield (
                f"{first_name} is scored on {counts[0]} realisation(s) and {name} on {counts[1]}, "
                "so their totals are not like for like. To compare them, evaluate both on one case."
            )
        if difference := PairedDifference.of(run.unseen, first_run.unseen):
            yield difference.verdict(name, first_name)


def _verdict_by_bounds(pair: Runs) -> Iterator[str]:
    """Yield a sentence on whether either of two runs is proven better than the other.

    A run is proven better if its plan is feasible and its objective exceeds the other's upper
    bound. If neither is proven better and either run lacks a bound, there is no sentence.
    """
    for (better, candidate), (worse, rival) in permutations(pair.items()):
        bound = rival.summary["bound"]
        may_prove = candidate.summary["feasible"] and bound is not None
        if may_prove and is_proven_better(candidate.summary["objective"], bound):
            yield f"{better} is proven better than {worse}: it is above that run's bound."
            return
    if all(run.summary["bound"] is not None for run in pair.values()):
        yield f"{' and '.join(pair)} are too close to call: each is below the other's bound."


def changed_blocks(first: RunTables, other: RunTables) -> pd.DataFrame | None:
    """The blocks of both runs, with a column `CHANGE` that has one of the `CHANGES` for each.

    Blocks are matched by their centres, or by their numbers if a run has no coordinates. The result
    is None if no block matches. Its `period` is that of the run `other`.

    A block that a run's model lacks counts as not mined in that run. The blocks that only the first
    run's model has come last, with `ONLY_IN_FIRST` set.
    """
    has_centres = not any(run.blocks[CENTRE].isna().any(axis=None) for run in (first, other))
    keys = CENTRE if has_centres else ["block"]
    keys = keys + ["mine"] * all("mine" in run.blocks for run in (first, other))
    row_in_first = _matching_rows(other, first, keys)
    row_in_other = _matching_rows(first, other, keys)
    if (row_in_first < 0).all():
        return None
    only_in_first = _in_units_of(other.blocks, first.blocks[row_in_other < 0])
    blocks = other.blocks.assign(**{ONLY_IN_FIRST: False})
    first_period = np.where(row_in_first < 0, 0, first.blocks["period"].to_numpy()[row_in_first])
    if len(only_in_first):
        blocks = pd.concat(
            [blocks, only_in_first.assign(period=0, **{ONLY_IN_FIRST: True})], ignore_index=True
        )
        first_period = np.append(first_period, only_in_first["period"])
    other_period = blocks["period"].to_numpy()
    # A block gets the first kind whose condition holds.
    kinds = {
        "in neither": (first_period == 0) & (other_period == 0),
        "same period": first_period == other_period,
        "added": first_period == 0,
        "dropped": other_period == 0,
        "earlier": other_period < first_period,
    }
    change = np.select(list(kinds.values()), list(kinds), default="later")
    return blocks.assign(**{CHANGE: pd.Categorical(change, CHANGES)})


def _matching_rows(run: RunTables, among: RunTables, keys: list[str]) -> Ints:
    """For each block of `run`, the row of the block in `among` with the same `keys`, or -1."""
    rows = among.blocks[keys].round(6).assign(row=np.arange(len(among.blocks)))
    matched = run.blocks[keys].round(6).merge(rows.drop_duplicates(keys), on=keys, how="left")
    return matched["row"].fillna(-1).to_numpy(int)


def _in_units_of(reference: pd.DataFrame, blocks: pd.DataFrame) -> pd.DataFrame:
    """These blocks with only the columns that the table `reference` has, and tonnes in its unit."""
    if _has_tonnes(reference) and _has_tonnes(blocks):
        source_column, target_column = tonnes_column(blocks), tonnes_column(reference)
        blocks = blocks.assign(
            **{
                target_column: blocks[source_column]
                * _unit_of(source_column)
                / _unit_of(target_column)
            }
        )
    return blocks[blocks.columns.intersection(reference.columns)]


def _unit_of(column: str) -> float:
    """The metric tonnes in one unit of a column that is named `tonnes` or `tonnes (UNIT)`."""
    return TONNAGE_UNITS[column.removeprefix("tonnes").strip(" ()") or "t"]


def _has_tonnes(blocks: pd.DataFrame) -> bool:
    return any(name.startswith("tonnes") for name in blocks)


def change_table(blocks: pd.DataFrame) -> pd.DataFrame:
    """The number of blocks with each kind of change, and their tonnes if the blocks have any.

    `blocks` is from `changed_blocks`. The blocks that neither run mines are left out.
    """
    groups = blocks.groupby(CHANGE, observed=False)
    table = groups.size().to_frame("blocks")
    if _has_tonnes(blocks):
        table[tonnes_column(blocks)] = groups[tonnes_column(blocks)].sum()
    return table.drop(index=CHANGES[0]).reset_index()
