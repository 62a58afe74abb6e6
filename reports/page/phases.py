"""The HTML on phases: a section of a run's report, and the page that compares phase designs.

A phase is a pushback, which is mined bench by bench from the top. A design is one division of the
pit into phases. A block table has a row for each block, with its position, its tonnes, its `phase`
and its `period`. Both count from 1, and 0 stands for a block that has none.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from markupsafe import Markup

from pitwise.data.figures import money
from pitwise.reports.blocks import grade_columns, tonnes_column
from pitwise.reports.geometry import PitTable, split_by_mine
from pitwise.reports.page.markup import card, drawing, grid, json_columns, note, table, tag
from pitwise.reports.page.pit_views import Stages, views_of
from pitwise.reports.pits.bench_phases import phase_by_period
from pitwise.reports.pits.text_tables import DESIGN_TITLES, design_lines, phase_lines
from pitwise.reports.record import RunTables
from pitwise.reports.wording import with_currency

COST_NOTE = (
    "No schedule of blocks is worth more than the bound without phases. The cost is how far this "
    "schedule lies below that bound, so it includes the gap that a schedule without phases would "
    "have."
)


def section(run: RunTables) -> Iterator[Markup]:
    """Yield the report's section on phases, with what they cost. A run without phases has none."""
    if "phase" in run.blocks:
        if (bound := run.summary.get("bound_without_phases")) is not None:
            cost, bound = (
                with_currency(money(amount), run.currency)
                for amount in (run.summary["cost_of_phases"], bound)
            )
            sentence = f"The phases cost at most {cost}, against a bound of {bound} without them."
            yield note(f"{sentence} {COST_NOTE}")
        yield from _charts_and_pictures(run.blocks, run.n_periods)


def design_sections(
    designs: pd.DataFrame,
    phases: pd.DataFrame,
    blocks: Mapping[str, pd.DataFrame],
    facts: Mapping[str, Any],
) -> dict[str, list[Markup]]:
    """The sections of the page of designs, by title: a comparison, and then one for each design.

    `designs` has a row for each design, and `phases` a row for each design and phase. `blocks` has
    each design's block table, by the design's name. `facts` has the `unit` of the tonnages and the
    number of `periods`.
    """
    sections = {"Designs": [card("Side by side", table(design_lines(designs)), note(COST_NOTE))]}
    for name, design_blocks in blocks.items():
        lines = phase_lines(phases[phases["design"] == name], facts["unit"])
        sections[name.capitalize()] = [
            grid(card(DESIGN_TITLES[name], table(lines))),
            *_charts_and_pictures(design_blocks, facts["periods"]),
        ]
    return sections


def _charts_and_pictures(blocks: pd.DataFrame, periods: int) -> Iterator[Markup]:
    """Yield each mine's charts by period if it has a schedule, and then pictures of the phases.

    The pictures leave out grades and destinations, and get a third of a page's allowance of data,
    since a page has other pictures too.
    """
    for pit in split_by_mine(blocks):
        if pit.blocks["period"].any():
            yield tag("h3", pit.name, class_="place") if pit.name else Markup("")
            yield grid(*_charts(pit, periods), class_="small")
    to_draw = blocks.drop(columns=[*grade_columns(blocks), "destination"], errors="ignore")
    yield from views_of(to_draw, Stages.of(blocks, "phase", "End of phase"), share=1 / 3)


def _charts(pit: PitTable, periods: int) -> Iterator[Markup]:
    """Yield one mine's charts of the tonnes, the benches begun and the elevations worked.

    Each chart has a bar for each phase and period.
    """
    rows = phase_by_period(pit)
    rows = rows.assign(x=rows["period"], height=rows["top"] - rows["floor"])
    by_phase = {p: rows[rows["phase"] == p] for p in sorted(set(pit.blocks["phase"]) - {0})}

    def chart(title: str, stacked: bool, **axes: str) -> Markup:
        """A bar chart, where `axes` maps Plotly's `y`, and any `base`, to a column of `rows`."""
        series = [
            {"name": f"Phase {phase}"}
            | json_columns(phase_rows[["x", *axes.values()]].set_axis(["x", *axes], axis=1))
            for phase, phase_rows in by_phase.items()
        ]
        return drawing(
            "by-phase", {"series": series, "title": title, "periods": periods, "stacked": stacked}
        )

    yield card("Tonnes by phase and period", chart(tonnes_column(pit.blocks), True, y="tonnes"))
    yield card("Benches sunk in each period", chart("benches begun", False, y="sunk"))
    yield card("Benches worked in each period", chart("elevation", False, y="height", base="floor"))
