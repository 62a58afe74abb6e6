"""The top of the HTML report: what a run's plan is worth, and whether it can be mined.

`summary` is the content of the run's `summary.json`. The figures themselves are chosen and
formatted in `accounts/key_figures.py`.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from markupsafe import Markup

from pitwise.reports.accounts import key_figures
from pitwise.reports.accounts.key_figures import KeyFigure
from pitwise.reports.page.markup import join_markup, note, tag
from pitwise.reports.record import RunTables
from pitwise.reports.wording import (
    bound_meaning,
    foresight,
    format_count,
    penalty_meaning,
    unseen_meaning,
)

MAX_VIOLATIONS_SHOWN = 20
"""The notice on an infeasible schedule lists at most this many of its violations."""


def description(run: RunTables) -> str:
    """The report's subtitle, which says what was solved, how large it is, and by which method."""
    summary = run.summary
    period = run.blocks["period"]  # It is 0 for a block that is not mined.
    method = summary.get("method")
    facts = [
        *([f"With {summary['changes']}"] if summary.get("changes") else []),
        f"Model: {summary['model']}",
        format_count(run.n_periods, "period"),
        format_count(summary["realisations"], "realisation"),
        f"{(period > 0).sum():,} of {format_count(len(period), 'block')} mined",
        f"solved by {method} in {summary['seconds']:.1f} s" if method else "evaluated schedule",
    ]
    if summary.get("interrupted"):
        facts.append("stopped early")
    return " · ".join(facts)


def headline(run: RunTables) -> Markup:
    """The HTML above the report's first section.

    In order, it has any notice of infeasibility, the run's warnings, the key figures, the bound and
    the gap, any further warnings about the input, and what the figures assume.
    """
    summary = run.summary
    warnings = run.summary.get("warnings", ())
    return join_markup(
        [
            "" if summary["feasible"] else _infeasibility_notice(summary["violations"]),
            warning_lines(warnings),
            tiles(
                [
                    *key_figures.value_figures(summary),
                    *key_figures.annual_plan_figures(run.annual_plan, summary),
                ]
            ),
            tiles(key_figures.bound_figures(summary), class_="proof"),
            warning_lines(warning for warning in run.input_warnings if warning not in warnings),
            *_assumption_notes(summary),
        ]
    )


def tiles(figures: Iterable[KeyFigure], class_: str = "") -> Markup:
    """A row of boxes, each with one key figure's label, value and remark."""
    boxes = (
        tag("div", tag("span", label), tag("strong", text), note(remark), class_="tile")
        for label, text, remark in figures
    )
    return tag("div", *boxes, class_=f"tiles {class_}".strip())


def warning_lines(warnings: Iterable[str]) -> Markup:
    """A highlighted paragraph for each warning."""
    return join_markup(tag("p", f"Warning: {warning}", class_="warning") for warning in warnings)


def _assumption_notes(summary: dict[str, Any]) -> Iterator[Markup]:
    """Yield paragraphs on what the plan may know in advance, and on how to read the bound."""
    remarks = {
        "What the plan foresees": foresight(summary),
        "This run": unseen_meaning(summary) if summary.get("followed") else None,
        "The bound": penalty_meaning(summary),
        "The gap": bound_meaning(summary),
    }
    for title, text in remarks.items():
        if text:
            yield tag("p", tag("strong", f"{title}. "), text, class_="assumption")


def _infeasibility_notice(violations: list[str]) -> Markup:
    """The red notice that a schedule is infeasible, with the rules that it breaks."""
    shown = violations[:MAX_VIOLATIONS_SHOWN]
    if more := len(violations) - len(shown):
        shown.append(f"... and {more:,} more, listed in summary.json")
    return tag(
        "div",
        tag("strong", "This schedule is infeasible: it cannot be mined as it stands."),
        tag("ul", *(tag("li", text) for text in shown)),
        class_="alarm",
        role="alert",
    )
