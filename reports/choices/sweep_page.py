"""The HTML page of a sweep, `sweep.html`, with its ranking of options and sensitivity charts.

A sweep solves many scenarios of one case. A scenario gives values or factors to some keys of the
case file, and may apply an option, which is a named set of changes such as a bigger mill. A setting
is one combination of values of the varied keys. The centre is the scenario nearest to the unchanged
case, and each chart holds the keys that it does not vary at the centre's values.

A scenario's `base_plan` is its objective if the unchanged case's schedule is kept. The charts are
drawn in the browser by `page/sweep.js`, from the data that `drawing` embeds here.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd
from markupsafe import Markup

from pitwise.data.figures import ABSENT
from pitwise.reports.choices.ranking import conclusion, ranking_lines, settings_of
from pitwise.reports.choices.scenarios import Status, SweepTables, option_label, scenario_lines
from pitwise.reports.choices.variants import change_lines
from pitwise.reports.page.document import page_html
from pitwise.reports.page.headline import warning_lines
from pitwise.reports.page.markup import card, drawing, grid, json_columns, note, table, tag
from pitwise.reports.wording import format_count, short_money

MAX_HEAT_MAPS = 6
"""The page shows at most this many heat maps, though there may be more pairs of keys."""
RANKING_NOTE = (
    "The objective is the expected NPV, after capital and less any penalties. An option's best "
    "possible plan lies between its objective and its bound. So one option is proven better only "
    "if its objective is above the other's bound. An option wins a realisation if its plan is "
    "worth most there."
)
KEPT_PLAN_NOTE = (
    "If the plan is kept, every block is mined when the unchanged case mines it, and only "
    "destinations and reclaiming are chosen anew. A dash means that this breaks a hard rule. "
    "The rest of the change comes from re-planning. That part can be negative if the new plan "
    "gives up value to keep the working width."
)
EXCHANGE_NOTE = "Each scenario was also tried with the others' plans, and has the best of them."


def sweep_html(sweep: SweepTables, ranking: pd.DataFrame) -> str:
    """Return the page. `ranking` is the table of options from `ranked_options`."""
    unsolved = sweep.table[sweep.table["status"] != Status.SOLVED]
    warning = f"{len(unsolved)} of {format_count(len(sweep.table), 'scenario')} have no schedule."
    facts = [format_count(len(sweep.table), "scenario"), *sweep.keys]
    return page_html(
        kind="Sweep of scenarios",
        name=sweep.name,
        subtitle=" · ".join(facts),
        top=warning_lines([*[warning] * bool(len(unsolved)), *sweep.warnings]),
        contents={
            "Changes": _changes_section(sweep),
            "Options": _options_section(sweep, ranking),
            "Sensitivity": _sensitivity_section(sweep),
            "Scenarios": _scenarios_section(sweep, unsolved),
        },
        footer="The figures are also in sweep.csv, and each scenario has a report of its own.",
        script="sweep.js",
        currency=sweep.currency,
    )


def _changes_section(sweep: SweepTables) -> Iterator[Markup]:
    """Yield the table of the keys that each option, value and factor changed in the case."""
    if len(sweep.changes):
        lines = table(change_lines(sweep.changes), labels=len(sweep.changes.columns))
        yield card("What each variant changed", lines, class_="long wraps")


def _options_section(sweep: SweepTables, ranking: pd.DataFrame) -> Iterator[Markup]:
    """Yield the ranking of the options at the centre, and then the verdict at every setting."""
    if not (settings := list(settings_of(ranking))):
        return
    is_central = [
        all(ranked[k].iloc[0] == sweep.centre[k] for k in sweep.keys) for ranked in settings
    ]
    rows = settings[is_central.index(True)]
    title = f"At {_setting_label(sweep, rows.iloc[0])}" if sweep.keys else "Ranked"
    ranges = {"names": rows["option"].map(option_label).tolist()}
    yield tag("p", conclusion(rows), class_="verdict")
    yield grid(
        card(
            title,
            table(ranking_lines(rows, sweep.currency), labels=2),
            note(RANKING_NOTE),
            class_="wrapped-header",
        ),
        card(
            f"From each plan to its bound ({sweep.currency})",
            drawing("ranges", ranges | json_columns(rows[["objective", "bound"]])),
        ),
    )
    if len(settings) > 1:
        lines = [[_setting_label(sweep, ranked.iloc[0]), conclusion(ranked)] for ranked in settings]
        yield card("At each setting", table([["Setting", "Verdict"], *lines], 2), class_="wraps")


def _sensitivity_section(sweep: SweepTables) -> Iterator[Markup]:
    """Yield the tornado chart, a chart of NPV against each key, and heat maps for pairs of keys."""
    if not sweep.keys:
        return
    central_values = ", ".join(
        f"{key} {sweep.value_label(key, sweep.centre[key])}" for key in sweep.keys
    )
    yield note(f"Each chart varies its own keys, from the scenario with {central_values}.")
    central_objective = sweep.rows_varying().iloc[0]["objective"]
    if pd.notna(central_objective) and (bars := _tornado_bars(sweep, central_objective)):
        title = f"Change in the objective of {short_money(central_objective, sweep.currency)}"
        yield card(title, drawing("tornado", bars), note(KEPT_PLAN_NOTE))
    curves = (
        card(f"NPV against {key} ({sweep.currency})", _npv_chart(sweep, key)) for key in sweep.keys
    )
    yield grid(*curves, *itertools.islice(_heat_maps(sweep), MAX_HEAT_MAPS))


def _tornado_bars(sweep: SweepTables, central_objective: float) -> list[dict[str, Any]]:
    """The bars of the tornado chart, with the key that moves the objective most coming first.

    Each key is varied alone. Its bars are for its worst and best solved scenarios other than the
    centre, and give `objective` and `base_plan` as changes from the centre's objective.
    """
    swings = []
    for key in sweep.keys:
        rows = sweep.rows_varying(key).dropna(subset="objective").sort_values("objective")
        off_centre = rows[rows[key] != sweep.centre[key]]
        extremes = (
            off_centre.iloc[sorted({0, len(off_centre) - 1})] if len(off_centre) else off_centre
        )
        names = [sweep.value_label(key, point) for point in extremes[key]]
        bars: dict[str, Any] = {"key": key, "names": names} | json_columns(
            extremes[["objective", "base_plan"]] - central_objective
        )
        swings.append((rows["objective"].max() - rows["objective"].min(), bars))
    return [bars for _, bars in sorted(swings, key=lambda pair: -pair[0]) if bars["names"]]


def _npv_chart(sweep: SweepTables, key: str) -> Markup:
    """The chart of NPV against one key, with a line and a band from P10 to P90 for each option.

    A named option that was tried at only one value has no line. Values that are not numbers are
    drawn as categories.
    """
    is_numeric = pd.api.types.is_numeric_dtype(sweep.table[key])
    series = []
    for option, rows in sweep.rows_varying(key, "option").groupby("option", sort=False):
        if len(rows) > 1 or not option:
            rows = rows.sort_values(key) if is_numeric else rows
            x = rows[key].tolist() if is_numeric else [sweep.value_label(key, p) for p in rows[key]]
            name = option_label(option) if sweep.table["option"].any() else "Expected NPV"
            series.append(
                {"name": name, "x": x} | json_columns(rows[["npv", "npv_p10", "npv_p90"]])
            )
    title = "Factor" if key in sweep.factors else "Value"
    return drawing("against", {"series": series, "title": title, "isNumeric": is_numeric})


def _heat_maps(sweep: SweepTables) -> Iterator[Markup]:
    """Yield a heat map of NPV for each pair of keys and each option.

    A map is made only if each key has at least two values, and every combination was tried.
    """
    for x_key, y_key in itertools.combinations(sweep.keys, 2):
        for option, rows in sweep.rows_varying(x_key, y_key, "option").groupby(
            "option", sort=False
        ):
            x, y = ([sweep.value_label(key, p) for p in rows[key]] for key in (x_key, y_key))
            if len(rows) == len(set(x)) * len(set(y)) and min(len(set(x)), len(set(y))) > 1:
                texts = [
                    "none" if pd.isna(npv) else short_money(npv, sweep.currency)
                    for npv in rows["npv"]
                ]
                content = {"x": x, "y": y, "texts": texts, "titles": [x_key, y_key]}
                title = f"Expected NPV{f', with {option}' if option else ''}"
                yield card(title, drawing("heat-map", content | json_columns(rows[["npv"]])))


def _scenarios_section(sweep: SweepTables, unsolved: pd.DataFrame) -> Iterator[Markup]:
    """Yield the table of all scenarios with links to their reports, and why any was not solved."""
    base = sweep.base_row["objective"]
    lines = scenario_lines(sweep.table, None if pd.isna(base) else base, sweep.currency)
    if sweep.has_min_width:
        shares = (ABSENT if pd.isna(share) else f"{share:.1%}" for share in sweep.table["workable"])
        lines = [[*line, share] for line, share in zip(lines, ["Workable", *shares], strict=True)]
    reports = [
        tag("a", "report", href=f"{run}/report.html") if run else "" for run in sweep.table["run"]
    ]
    base_outcome = (
        "has no schedule"
        if pd.isna(base)
        else f"has an objective of {short_money(base, sweep.currency)}"
    )
    linked = table([*line, link] for line, link in zip(lines, ["", *reports], strict=True))
    remark = note(f"The unchanged case {base_outcome}. {KEPT_PLAN_NOTE} {EXCHANGE_NOTE}")
    yield card("What each change costs", remark, linked, class_="long wrapped-header")
    for _, row in unsolved.iterrows():
        name = (
            ", ".join(filter(None, [row["option"], _setting_label(sweep, row)]))
            or "The unchanged case"
        )
        yield card(f"{name}: {row['status']}", tag("p", row["reason"]))


def _setting_label(sweep: SweepTables, row: pd.Series) -> str:
    """The values of the varied keys in this row, as in "periods 10, metals.cu.price x 1.2"."""
    return ", ".join(f"{key} {sweep.value_label(key, row[key])}" for key in sweep.keys)
