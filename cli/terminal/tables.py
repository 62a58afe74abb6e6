"""Printing a run's result as tables in the terminal, through the library Rich.

The objective is the expected NPV less the expected penalties, and the gap is its distance from the
proven upper bound. P10, P50 and P90 are percentiles over the realisations, which are the simulated
versions of the deposit. Modules that load pandas are imported inside the functions, so that the
command line starts quickly.
"""

from typing import TYPE_CHECKING, Any

from rich import box
from rich.columns import Columns
from rich.console import JustifyMethod
from rich.table import Table

from pitwise.cli.terminal.console import out, printable, say
from pitwise.data.figures import ABSENT, money

if TYPE_CHECKING:
    import pandas as pd

    from pitwise import Result
    from pitwise.cli.terminal.periods import Column


def show_result(result: "Result", verbose: bool = False) -> None:
    """Print a result's headline figures, its expected figures by period, and any studies.

    Without studies this takes about one screen. `verbose` prints instead the percentiles of every
    place, such as a pit or a plant, and then the summary's figures in full.
    """
    from pitwise.reports.record import npv_varies, period_labels_in
    from pitwise.reports.wording import bound_meaning, control_cost_lines, penalty_meaning

    for note in result.summary.get("notes", ()):
        say(f"Note: {note}")
    if verbose:
        _show_periods(result.periods, period_labels_in(result.summary, result.life))
        out.print(_summary_table(result.summary, npv_varies(result.summary)))
        for meaning in filter(
            None, (penalty_meaning(result.summary), bound_meaning(result.summary))
        ):
            say(meaning)
    else:
        _show_headline(result)
        _show_plan(result.annual_plan)
    if result.holdout or result.baseline:
        _show_studies(result)
    if result.summary.get("followed"):
        _show_misses(result)
    if lines := control_cost_lines(result.summary):
        out.print(text_table("What each control costs", lines))


def _show_headline(result: "Result") -> None:
    """Print the case's name, the plan's value, bound and gap, and its life-of-mine totals."""
    from pitwise.reports.accounts import key_figures

    summary = result.summary
    say(", with ".join(filter(None, (summary["name"], summary.get("changes")))), "bold")
    table = Table.grid(padding=(0, 2))
    table.add_column()
    table.add_column(justify="right")
    table.add_column(style="dim")
    # The sums with these labels are read from these keys of the summary, and are not abbreviated.
    in_full = {
        "Expected NPV": "npv",
        "NPV before tax": "npv_before_tax",
        "Objective": "objective",
        "With cut-offs": "objective_followed",
        "Proven upper bound": "bound",
    }
    for label, text, remark in (
        *key_figures.value_figures(summary),
        *key_figures.bound_figures(summary),
    ):
        text = money(summary[in_full[label]]) if label in in_full else text
        table.add_row(label, text, printable(remark))
    out.print(table)
    totals = key_figures.annual_plan_figures(result.annual_plan, summary)
    out.print(
        Columns([printable(f"{total.label} {total.text}") for total in totals], padding=(0, 3))
    )
    if len(result.purchases):
        bought = result.purchases
        times = bought.get("period_label", "period " + bought["period"].astype(str))
        orders = map("{} x {} ({})".format, bought["units"], bought["purchase"], times)
        say(f"Purchases: {', '.join(orders)}")
    out.print()


def _show_plan(plan: "pd.DataFrame") -> None:
    """Print the main expected figures of the annual plan, with a row for each period."""
    from pitwise.cli.terminal.periods import plan_in_brief
    from pitwise.reports.accounts.annual_plan import time_columns

    times = time_columns(plan)
    if columns := plan_in_brief(plan, _width_beside(times)):
        out.print(_period_table("Expected, by period", columns, times))


def _show_studies(result: "Result") -> None:
    """Print the plan's figures beside those of its holdout and baseline studies.

    A holdout study scores the plan on realisations that the search did not see. A baseline study
    scores the schedule that was made for the average of the realisations.
    """
    from pitwise.reports import studies
    from pitwise.result import tables_of

    record = tables_of(result)
    for title, plans in studies.study_comparisons(record):
        header, *rows = studies.comparison_lines(record, plans)
        table = new_table(title, *header)
        table.min_width = len(title)
        for row in rows:
            table.add_row(*map(printable, row))
        out.print(table)
    say(studies.RISK_NOTE)
    if conclusion := studies.conclusion(record):
        say(conclusion, "bold")


def _show_misses(result: "Result") -> None:
    """Print how often a followed plan misses each limit, and by how much."""
    from pitwise.reports import misses
    from pitwise.reports.wording import unseen_meaning

    say(unseen_meaning(result.summary))
    if result.misses.empty:
        say("No limit is missed in any realisation.")
    else:
        out.print(text_table("Missed limits", misses.miss_lines(result.misses)))
        say(misses.NOTE)


def new_table(title: str, *headers: str, numbers: bool = True) -> Table:
    """An empty table whose first column names the rows.

    The other columns are aligned to the right if they hold `numbers`, and otherwise to the left.
    """
    table = Table(title=printable(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for i, header in enumerate(headers):
        justify: JustifyMethod = "right" if i and numbers else "left"
        table.add_column(printable(header), justify=justify, overflow="fold")
    return table


def text_table(title: str, lines: list[list[str]]) -> Table:
    """A table from lines of text, of which the first is the header.

    Each column is as wide as its longest cell or header word. So headers wrap, and cells are never
    cut, even if the table is then wider than the terminal.
    """
    header, *rows = [list(map(printable, line)) for line in lines]
    table = new_table(title, *header)
    for column, name, *cells in zip(table.columns, header, *rows, strict=True):
        column.width = max(map(len, [*name.split(), *cells]))
    table.collapse_padding = True
    table.width = sum(column.width or 0 for column in table.columns) + 2 * len(header)
    for row in rows:
        table.add_row(*row)
    return table


def percent(fraction: float | None) -> str:
    """A fraction as a percentage with three decimals, or the mark of a missing figure for None."""
    return ABSENT if fraction is None else f"{fraction:.3%}"


def _show_periods(periods: "pd.DataFrame", labels: list[str]) -> None:
    """Print the percentiles of every quantity by period, in one or more tables for each place."""
    from pitwise.cli.terminal.periods import tables_of_place

    for place, rows in periods.groupby("place", sort=False):
        for title, columns in tables_of_place(place, rows, _width_beside(labels)):
            out.print(_period_table(title, columns, labels), "")


def _width_beside(labels: list[str]) -> int:
    """The terminal's width, less what these periods' labels take beyond a period's number."""
    from pitwise.cli.terminal.periods import PERIOD_WIDTH

    return out.width - max(0, *(len(label) - PERIOD_WIDTH for label in labels))


def _period_table(title: str, columns: "list[Column]", labels: list[str]) -> Table:
    """A table with a row for each of these periods' labels."""
    table = new_table(title, "Period")
    table.show_edge, table.min_width = False, len(title)
    for column in columns:
        table.add_column(column.header, justify="right", overflow="fold")
    for row in zip(labels, *(column.cells for column in columns), strict=True):
        table.add_row(*row)
    return table


def _summary_table(summary: dict[str, Any], spread: bool) -> Table:
    """The value, bound and gap in a run's summary. `spread` adds the NPV's P10, P50 and P90."""
    table = new_table("", summary["name"], summary.get("method", "evaluated"))
    table.add_row("Expected NPV", money(summary["npv"]))
    if spread:
        for name in ("p10", "p50", "p90"):
            table.add_row(f"  {name.upper()}", money(summary[f"npv_{name}"]))
    if summary["npv_before_tax"] != summary["npv"]:
        table.add_row("  before tax", money(summary["npv_before_tax"]))
    if "npv_true_grades" in summary:
        table.add_row("  at true stockpile grades", money(summary["npv_true_grades"]))
    if summary["penalty"]:
        table.add_row("Expected penalties", money(summary["penalty"]))
    table.add_row("Objective", money(summary["objective"]), style="bold")
    if summary.get("objective_followed") is not None:
        table.add_row("  with cut-offs", money(summary["objective_followed"]))
    if summary["bound"] is not None:
        table.add_row(f"Proven upper bound ({summary['bound_kind']})", money(summary["bound"]))
        table.add_row("Gap", percent(summary["gap"]), style="bold")
    if "bound_without_phases" in summary:
        table.add_row("Bound without phases", money(summary["bound_without_phases"]))
        table.add_row("Cost of the phases, at most", money(summary["cost_of_phases"]))
    if summary.get("workable") is not None:
        table.add_row("Workable", f"{summary['workable']:.1%}")
    table.add_row("Seconds", f"{summary['seconds']:.1f}")
    return table
