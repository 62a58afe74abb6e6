"""Assembling an HTML page as one file that needs no network, and the report of a run.

`page_html` fills the template `page.html`, and embeds the style sheet, the Plotly library and the
scripts that draw the charts. Every page of pitwise is made with it. `report_html` uses it for
`report.html`, the report on one solved or evaluated plan.
"""

from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files

from jinja2 import StrictUndefined, Template
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from pitwise.data.schema.spec import DEFAULT_CURRENCY
from pitwise.reports.page import accounts, controls, cutoffs, phases, pit_views, sections, study
from pitwise.reports.page.headline import description, headline
from pitwise.reports.page.markup import join_markup, tag
from pitwise.reports.record import RunTables

MADE_BY = "Made by pitwise."
"""Every footer begins with this text, by which pitwise also recognises a page as its own."""
SECTIONS = {
    "Plan": accounts.plan,
    "Economics": study.economics,
    "Value": sections.value,
    "Comparison": sections.comparison,
    "Pit": pit_views.views,
    "Phases": phases.section,
    "Controls": controls.section,
    "Risk": sections.risk,
    "Cut-off": cutoffs.section,
    "Reserves": study.reserve_tables,
    "Material": accounts.material,
    "Production": sections.production,
    "Assumptions": accounts.assumptions,
    "Search": sections.search,
}
"""The report's sections in order, each with the function that yields its HTML from a run."""


def report_html(run: RunTables) -> str:
    """Return the report of a run as a whole HTML document."""
    return page_html(
        kind="Schedule and risk report",
        name=run.summary["name"],
        subtitle=description(run),
        top=headline(run),
        contents={title: build(run) for title, build in SECTIONS.items()},
        footer="Every figure is computed from the final schedule.",
        script="pit.js",
        currency=run.currency,
        period_labels=run.summary.get("period_labels", ()),
    )


def page_html(
    *,
    kind: str,
    name: str,
    subtitle: str,
    top: Markup,
    contents: Mapping[str, Iterable[Markup]],
    footer: str,
    script: str,
    currency: str = DEFAULT_CURRENCY,
    period_labels: Sequence[str] = (),
) -> str:
    """Return a whole HTML document. Plain text in the arguments is escaped.

    Args:
        kind: What sort of page this is, which is shown above its name.
        name: The main heading, which is usually the name of the case.
        subtitle: A line of facts under the heading.
        top: The HTML that comes before the first section, such as warnings.
        contents: The parts of each section, by its title. A section with no parts is left out.
        footer: The text at the foot of the page.
        script: The file name of the script for this kind of page. It runs after `charts.js`.
        currency: The label of money on the charts' axes.
        period_labels: The labels of the periods on the charts' axes, if they are not numbered.
    """
    shown = {title: parts for title, content in contents.items() if (parts := list(content))}
    template = Template(
        _asset("page.html"), autoescape=True, undefined=StrictUndefined, keep_trailing_newline=True
    )
    return template.render(
        title=f"{name}: {kind.lower()}",
        kind=kind,
        name=name,
        description=subtitle,
        links=join_markup(tag("a", title, href=f"#{title.lower()}") for title in shown),
        headline=top,
        sections=join_markup(
            tag("section", tag("h2", title), *parts, id=title.lower())
            for title, parts in shown.items()
        ),
        footer=f"{MADE_BY} {footer}",
        style=Markup(_asset("page.css")),
        plotly=Markup(_asset("package_data/plotly.min.js", "plotly")),
        labels=htmlsafe_json_dumps({"currency": currency, "periods": list(period_labels)}),
        scripts=Markup(_asset("charts.js") + _asset(script) + _asset("paper.js")),
    )


def _asset(name: str, package: str = "pitwise.reports.page") -> str:
    """The text of a file that is installed with a package."""
    return files(package).joinpath(name).read_text(encoding="utf-8")
