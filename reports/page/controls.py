"""The report's section on what the practical controls cost, such as phases or a lease boundary."""

from collections.abc import Iterator

from markupsafe import Markup

from pitwise.reports.page.markup import card, note, table
from pitwise.reports.record import RunTables
from pitwise.reports.wording import control_cost_lines, label

METHOD = (
    "The case was searched again without each control in turn, starting from this plan. The cost "
    "found is how much more the best plan of that short search is worth. The true cost is proven "
    "to lie between the other two figures. The costs of several controls do not add up."
)


def section(run: RunTables) -> Iterator[Markup]:
    """Yield the table of the controls' costs. A run without any control has none."""
    if lines := control_cost_lines(run.summary):
        title = label("What each control costs", run.currency)
        yield card(title, table(lines), note(METHOD))
