"""The HTML page of the command `diff`, which compares several runs with the first of them.

A run is one solved or evaluated plan. The page shows the assumptions that differ, the totals, a
chart of each quantity by period, and pictures of the blocks that are mined earlier, later or in one
run only. `differences.py` works out the tables, and this module lays them out.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from markupsafe import Markup

from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, MINE
from pitwise.reports.blocks import CELL, CENTRE, grade_columns
from pitwise.reports.choices.differences import (
    ONLY_IN_FIRST,
    Runs,
    change_table,
    total_lines,
    verdicts,
)
from pitwise.reports.geometry import split_by_mine
from pitwise.reports.page.document import page_html
from pitwise.reports.page.headline import warning_lines
from pitwise.reports.page.markup import (
    card,
    drawing,
    format_number,
    grid,
    join_markup,
    note,
    table,
    tag,
)
from pitwise.reports.page.pit_views import Stages, views_of
from pitwise.reports.page.sections import series_of
from pitwise.reports.wording import format_count, label

MAX_RUNS_DRAWN = 4
"""At most this many runs have their pits drawn, since browsers limit the 3-D views on a page."""


def diff_html(
    runs: Runs,
    assumptions: pd.DataFrame,
    totals: pd.DataFrame,
    changed: Mapping[str, pd.DataFrame | None],
) -> str:
    """Return the page, given the tables from `differences.py`.

    `changed` has an entry for each run but the first. That entry is the run's blocks with how each
    one's period has changed, or None if the run shares no block with the first run.
    """
    names = dict.fromkeys(run.summary["name"] for run in runs.values())
    infeasible = (f"{name} is infeasible." for name, r in runs.items() if not r.summary["feasible"])
    verdict_lines = (tag("p", verdict, class_="verdict") for verdict in verdicts(runs))
    return page_html(
        kind="Runs side by side",
        name=", ".join(names),
        subtitle=" · ".join([format_count(len(runs), "run"), *runs]),
        top=join_markup([warning_lines(infeasible), *verdict_lines]),
        contents={
            "Assumptions": _assumptions_section(runs, assumptions),
            "Totals": [card("Expected values", table(total_lines(totals)), class_="long")],
            "Periods": _periods_section(runs),
            "Pit": _pit_section(runs, changed),
        },
        footer="Every figure is read from the run folders.",
        script="pit.js",
        period_labels=_shared_period_labels(runs),
    )


def _shared_period_labels(runs: Runs) -> list[str]:
    """The calendar's labels of the longest run, or none unless every run has the same calendar."""
    calendars = [run.summary.get("period_labels", []) for run in runs.values()]
    longest = max(calendars, key=len)
    return (
        longest if all(labels and labels == longest[: len(labels)] for labels in calendars) else []
    )


def _assumptions_section(runs: Runs, differing: pd.DataFrame) -> Iterator[Markup]:
    """Yield the section on the assumptions that differ between the runs."""
    if unrecorded := [name for name, run in runs.items() if "inputs" not in run.summary]:
        yield note(f"An earlier release made {', '.join(unrecorded)}, and did not record the case.")
    if differing.empty:
        yield note("No recorded assumption differs.")
    else:
        lines = [["Key", *differing.columns], *differing.itertuples()]
        yield card("Assumptions that differ", table(lines), class_="long wraps")


def _periods_section(runs: Runs) -> Iterator[Markup]:
    """Yield a chart for each quantity of the period table that is shown for at least two runs.

    The cumulative NPV and the cash flow come first. Any other quantity is left out for a run in
    which its median is always zero or missing.
    """
    charts: dict[tuple[str, str, str], list[dict[str, object]]] = {
        (MINE, quantity, run.currency): []
        for quantity in (CUMULATIVE_NPV, CASH_FLOW)
        for run in runs.values()
    }
    for colour, (name, run) in enumerate(runs.items()):
        for key, rows in run.periods.groupby(["place", "quantity", "unit"], sort=False):
            if rows["p50"].fillna(0).any() or key in charts:
                charts.setdefault(key, []).append(series_of(rows, name) | {"colour": colour})
    cards = (
        card(f"{place}: {label(quantity, unit)}", drawing("profile", series))
        for (place, quantity, unit), series in charts.items()
        if len(series) > 1
    )
    yield note("Lines are the median, and bands run from P10 to P90. Limits are the first run's.")
    yield grid(*cards, class_="small")


def _pit_section(runs: Runs, changed: Mapping[str, pd.DataFrame | None]) -> Iterator[Markup]:
    """Yield, for each run but the first, a count of its changed blocks and pictures of its pit."""
    for n, (name, blocks) in enumerate(changed.items()):
        yield tag("h3", f"{name}, against {next(iter(runs))}", class_="place")
        if blocks is None:
            yield note("The two runs have no block in common.")
            continue
        counts = change_table(blocks)
        rows = ([kind, *map(format_number, figures)] for kind, *figures in counts.to_numpy())
        yield card("Changes in when blocks are mined", table([["", *counts.columns[1:]], *rows]))
        if n_only_in_first := blocks[ONLY_IN_FIRST].sum():
            yield note(
                f"The block model of {name} lacks {format_count(n_only_in_first, 'block')} "
                "of the first."
            )
        if n < MAX_RUNS_DRAWN:
            to_draw = blocks.drop(columns=[*grade_columns(blocks), "destination"], errors="ignore")
            to_draw = _on_one_grid(to_draw)
            by_period = Stages.by_period(to_draw, runs[name].period_labels)
            yield from views_of(to_draw, by_period, share=1 / min(len(changed), MAX_RUNS_DRAWN))


def _on_one_grid(blocks: pd.DataFrame) -> pd.DataFrame:
    """A copy of the table in which every block's cell (i, j, k) is on the other run's grid.

    The blocks that only the first run has still carry that run's cells. Their new cells are found
    from their centres.
    """
    is_only_in_first = blocks[ONLY_IN_FIRST]
    blocks = blocks.copy()
    for pit in split_by_mine(blocks[~is_only_in_first]):
        rows = (
            is_only_in_first & (blocks["mine"] == pit.name)
            if "mine" in blocks
            else is_only_in_first
        )
        steps = (blocks.loc[rows, CENTRE].to_numpy() - pit.origin) @ np.linalg.inv(pit.axes)
        blocks.loc[rows, CELL] = np.rint(steps).astype(int) + pit.blocks[CELL].min().to_numpy()
    return blocks
