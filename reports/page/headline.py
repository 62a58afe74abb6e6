"""The top of the report: what the schedule is worth, and whether it can be mined."""

from collections.abc import Iterable, Iterator
from typing import Any

from pitwise.data.figures import money
from pitwise.reports.page.markup import Html, joined, note, tag
from pitwise.reports.record import RunTables, npv_varies
from pitwise.reports.wording import bound_meaning, counted, foresight

VIOLATIONS_SHOWN = 20


def description(run: RunTables) -> str:
    summary, period = run.summary, run.blocks["period"]
    method = summary.get("method")
    facts = [
        f"Model: {summary['model']}",
        counted(run.n_periods, "period"),
        counted(summary["realisations"], "realisation"),
        f"{(period > 0).sum():,} of {counted(len(period), 'block')} mined",
        f"solved by {method} in {summary['seconds']:.1f} s" if method else "evaluated schedule",
    ]
    if summary.get("interrupted"):
        facts.append("stopped early")
    return " · ".join(facts)


def headline(summary: dict[str, Any]) -> Html:
    tiles = (
        tag("div", tag("span", label), tag("strong", figure), note(remark), class_="tile")
        for label, figure, remark in _figures(summary)
    )
    alarm = "" if summary["feasible"] else _alarm(summary["violations"])
    warnings = warning_lines(summary.get("warnings", ()))
    return joined([alarm, warnings, tag("div", *tiles, class_="tiles"), *_small_print(summary)])


def warning_lines(warnings: Iterable[str]) -> Html:
    return joined(tag("p", f"Warning: {warning}", class_="warning") for warning in warnings)


def _small_print(summary: dict[str, Any]) -> Iterator[Html]:
    remarks = {"What the plan foresees": foresight(summary), "The gap": bound_meaning(summary)}
    for title, text in remarks.items():
        if text:
            yield tag("p", tag("strong", f"{title}. "), text, class_="assumption")


def _alarm(violations: list[str]) -> Html:
    shown = violations[:VIOLATIONS_SHOWN]
    if more := len(violations) - len(shown):
        shown.append(f"... and {more:,} more, listed in summary.json")
    return tag(
        "div",
        tag("strong", "This schedule is infeasible: it cannot be mined as it stands."),
        tag("ul", *(tag("li", text) for text in shown)),
        class_="alarm",
        role="alert",
    )


def _figures(summary: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    low, middle, high = (_money(summary[f"npv_{name}"]) for name in ("p10", "p50", "p90"))
    yield "Expected NPV", _money(summary["npv"]), f"{money(summary['npv'])} in full"
    if npv_varies(summary):
        yield "NPV, P10", low, f"P50 {middle} · P90 {high}"
    if (true := summary.get("npv_true_grades")) is not None:
        yield "At true stockpile grades", _money(true), "Expected NPV"
    if summary["penalty"]:
        remark = f"After {_money(summary['penalty'])} penalties"
        yield "Objective", _money(summary["objective"]), remark
    if summary["bound"] is not None:
        kind = "see below" if bound_meaning(summary) else summary.get("bound_kind")
        remark = f"On the objective ({kind})"
        yield "Proven upper bound", _money(summary["bound"]), remark
    if summary["gap"] is not None:
        yield "Gap", f"{summary['gap']:z.2%}", "No plan can add more"
    if (free := summary.get("bound_without_phases")) is not None:
        remark = f"At most: the bound without them is {_money(free)}"
        yield "Cost of the phases", _money(summary["cost_of_phases"]), remark
    if (workable := summary.get("workable")) is not None:
        yield "Workable", f"{workable:.1%}", "Of mined tonnes, in squares of the working width"


def _money(amount: float) -> str:
    sign = "-" if amount < 0 else ""
    size = abs(amount)
    if size >= 1e6:
        return f"{sign}${size / 1e6:,.{1 if size >= 1e7 else 2}f} M"
    return f"{sign}${money(size)}"
