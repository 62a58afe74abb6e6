"""Labels, number formats and explanations that the HTML pages, workbook and terminal share.

The explanations say what a run's figures assume, and what its upper bound means. They are chosen
from `summary`, the content of the run's `summary.json`. A realisation is one simulation of the
orebody, and of the prices if those are uncertain.
"""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import Any

from pitwise.data.figures import money
from pitwise.data.schema.spec import DEFAULT_CURRENCY

UNITS_NEVER_PREFIXED = ("kt", "Mt", "kst", "Mst", "kg", "kg/t", "ppm", "ppb")
"""These units are never given a prefix k or M, since they have one already or are ratios."""

_ONE_SCHEDULE = "One schedule of blocks serves all realisations."
_GRADE_CONTROL = "Each block's destination uses its true grade, as if grade control were perfect"
FORESIGHT = {
    "targets": f"{_GRADE_CONTROL}.",
    "stockpiles": f"{_GRADE_CONTROL}, and stock is reclaimed by a fixed rule.",
    "cutoffs": (
        "One table of cut-offs sends blocks and stock in all of them. It knows a period's own "
        "blocks, stocks and prices, and nothing of later periods, so a site can follow it."
    ),
    "destinations": (
        "Each realisation's destinations and reclaiming are chosen knowing that whole realisation, "
        "its later grades and its whole price path included. A real operation knows less, so the "
        "NPV is optimistic by the worth of that foresight."
    ),
    "complex": (
        "One policy on grades sends blocks to their destinations in all realisations and on all "
        "price paths. Stream and reclaim shares are still chosen knowing the whole realisation, so "
        "the NPV is optimistic by the worth of that foresight."
    ),
}
"""For each value of a case's key `model` or `routing`, what its routing decisions may know in
advance."""
_CERTAINTY = "There is one realisation, so the plan takes every grade and price as certain."

BOUNDS = {
    "LP, with stocked blocks unmixed": (
        "The bound lets a stocked block be reclaimed on its own, at its own grade, while the plan "
        "reclaims a mix. So part of the gap may be the cost of mixing, which no plan can win back."
    ),
    "linearised, looser than an LP bound": (
        "The bound sends each block its own best way in each realisation, while the plan has one "
        "policy for them all. So much of the gap may be beyond any plan."
    ),
}
"""An explanation of each relaxation whose name does not say why its bound may be loose."""
BOUND_OF_THE_RULE = (
    "The bound holds for any routing, even one that knows each realisation's future and reclaims "
    "stocked blocks unmixed. So part of the gap may be beyond any rule that a site can follow."
)


def foresight(summary: dict[str, Any]) -> str | None:
    """Sentences on what the run's model lets the operation know in advance.

    The result is None for a benchmark problem in MineLib's format.
    """
    if summary["model"] not in FORESIGHT:
        return None
    if summary["realisations"] == 1:
        return _CERTAINTY
    return f"{_ONE_SCHEDULE} {FORESIGHT[summary.get('routing', summary['model'])]}"


def unseen_meaning(summary: dict[str, Any]) -> str:
    """A sentence on how many of a followed run's realisations its plan was not made for."""
    sample = format_count(summary["realisations"], "realisation")
    if summary.get("optimised_on") is None:
        return f"The plan is followed in {sample}, which it may have been made for."
    unseen = summary.get("unseen_realisations") or "none"
    return f"The plan is followed in {sample}, with {unseen} new to it."


class StopReason(StrEnum):
    """What stopped a run. The value is saved in the summary as `stopped_by`."""

    USER = "user"
    """The user interrupted the run."""
    TIME = "time limit"
    GAP = "gap"
    """The gap between the best plan and the upper bound became small enough."""
    NO_GAIN = "no gain"
    """Both the search for plans and the proof, which tightens the bound, stopped gaining."""
    METHOD = "method"
    """The method ended by its own rule, such as a number of iterations."""


STOP_EXPLANATIONS: dict[str, str] = {
    StopReason.GAP: "It stopped because the gap is small enough.",
    StopReason.NO_GAIN: (
        "It stopped before the time limit: neither the search nor the proof gained."
    ),
}
"""The sentence that the terminal prints for each ending that needs an explanation."""


def bound_meaning(summary: dict[str, Any]) -> str | None:
    """The explanation of the run's relaxation, or None if the run has no bound or needs none."""
    if summary["bound"] is None:
        return None
    return BOUND_OF_THE_RULE if "routing" in summary else BOUNDS.get(summary.get("relaxation", ""))


def penalty_meaning(summary: dict[str, Any]) -> str | None:
    """Sentences on why the NPV may exceed the bound, or None without both penalties and a bound."""
    if not summary["penalty"] or summary["bound"] is None:
        return None
    return (
        "The bound is on the objective, which is the NPV less penalties for missing targets. "
        "Penalties are not cash, so the NPV itself can stand above the bound."
    )


def short_money(amount: float, currency: str) -> str:
    """Format a sum of money as $1,234, or from a million upward as $12.3 M or EUR 12.3 M."""
    size = abs(amount)
    figure = f"{size / 1e6:,.{1 if size >= 1e7 else 2}f} M" if size >= 1e6 else money(size)
    return "-" * bool(amount < 0) + with_currency(figure, currency)


def with_currency(figure: str, currency: str) -> str:
    """Put a currency before a figure, with a space if the currency ends in a letter."""
    return f"{currency}{' ' * currency[-1].isalpha()}{figure}"


def currency_in(summary: dict[str, Any]) -> str:
    """The label of a run's money."""
    return summary.get("currency", DEFAULT_CURRENCY)


def with_unit(amount: float, unit: str) -> str:
    """Format an amount with its unit, to about three significant figures, as in 12.3 Mt."""
    divisor, prefix, decimals = scale_for(abs(amount), unit)
    return f"{amount / divisor:z,.{decimals}f} {prefix}{unit}"


def scale_for(largest: float, unit: str) -> tuple[float, str, int]:
    """Return a divisor, its prefix and the decimals that show `largest` to about three figures.

    `largest` is the greatest magnitude among numbers that are to share one format. The prefix is M
    from a million upward, and k from 10,000 upward if there is a unit to put it on.
    """
    divisor, prefix = 1.0, ""
    if unit not in UNITS_NEVER_PREFIXED and largest >= (1e4 if unit else 1e6):
        divisor, prefix = (1e6, "M") if largest >= 1e6 else (1e3, "k")
    digits = math.floor(math.log10(largest / divisor)) + 1 if largest > 0 else 1
    return divisor, prefix, max(3 - digits, 0)


def format_count(count: int, noun: str) -> str:
    """Format a count with its noun, as in "1 period" or "1,200 blocks"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def label(quantity: str, unit: str) -> str:
    """The label of a quantity, as in "tonnes (Mt)".

    A quantity without a unit may be named by a key of the case file, such as `mill_hours`, so its
    underscores become spaces.
    """
    return f"{quantity} ({unit})" if unit else quantity.replace("_", " ")


def limit_label(row: tuple[str, str, str], rows: Iterable[tuple[str, str, str]]) -> str:
    """The label of one limit in a list. `row` and each of `rows` is (place, quantity, unit).

    The label is the place and the quantity, as in "mill tonnes". A quantity without a unit has a
    name of its own, such as `mill_hours`, so its place is shown only if another row has that name.
    """
    place, quantity, unit = row
    is_shared = sum(other == quantity for _, other, _ in rows) > 1
    return f"{place} {quantity}" if unit or is_shared else label(quantity, unit)


def control_cost_lines(summary: dict[str, Any]) -> list[list[str]]:
    """The costs of a run's practical controls as a header and rows of text, or no lines at all."""
    rows = [
        [cost["control"], *(money(cost[key]) for key in ("found", "at_least", "at_most"))]
        for cost in summary.get("control_costs", ())
    ]
    return [["Control", "Cost found", "At least", "At most"], *rows] if rows else []
