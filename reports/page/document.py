"""The report as one HTML file that needs no network."""

from html import escape
from importlib.resources import files
from string import Template

from pitwise.reports.page import pit_views, sections
from pitwise.reports.page.headline import description, headline
from pitwise.reports.page.markup import joined, tag
from pitwise.reports.record import RunTables

SECTIONS = {
    "Value": sections.value,
    "Comparison": sections.comparison,
    "Pit": pit_views.views,
    "Risk": sections.risk,
    "Cut-off": sections.cut_offs,
    "Production": sections.production,
    "Search": sections.search,
}


def report_html(run: RunTables) -> str:
    shown = {title: parts for title, build in SECTIONS.items() if (parts := list(build(run)))}
    return Template(_asset("page.html")).substitute(
        name=escape(run.summary["name"]),
        description=escape(description(run)),
        links=joined(tag("a", title, href=f"#{title.lower()}") for title in shown),
        headline=headline(run.summary),
        sections=joined(
            tag("section", tag("h2", title), *parts, id=title.lower())
            for title, parts in shown.items()
        ),
        style=_asset("page.css"),
        plotly=_asset("package_data/plotly.min.js", "plotly"),
        scripts=_asset("charts.js") + _asset("pit.js"),
    )


def _asset(name: str, package: str = "pitwise.reports.page") -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")
