"""The words that the page, the workbook and the terminal share: labels, and what figures assume."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import Any

from pitwise.data.figures import money

PREFIXED = ("kt", "Mt", "kst", "Mst", "kg", "kg/t", "ppm", "ppb")
"""Units that take no further k or M."""

_ONE_SCHEDULE = "One schedule of blocks serves all realisations."
_GRADE_CONTROL = "Each block's destination uses its true grade, as if grade control were perfect"
FORESIGHT = {
    "targets": f"{_GRADE_CONTROL}.",
    "stockpiles": f"{_GRADE_CONTROL}, and stock is reclaimed by a fixed rule.",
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


def foresight(summary: dict[str, Any]) -> str | None:
    """What the model lets the operation know in advance. None for a MineLib problem."""
    if summary["model"] not in FORESIGHT:
        return None
    if summary["realisations"] == 1:
        return _CERTAINTY
    return f"{_ONE_SCHEDULE} {FORESIGHT[summary['model']]}"


class Ending(StrEnum):
    """What stopped a run."""

    USER = "user"
    TIME = "time limit"
    GAP = "gap"
    NO_GAIN = "no gain"
    METHOD = "method"


ENDINGS: dict[str, str] = {
    Ending.GAP: "It stopped because the gap is small enough.",
    Ending.NO_GAIN: "It stopped before the time limit: neither the search nor the proof gained.",
}


def bound_meaning(summary: dict[str, Any]) -> str | None:
    """For a kind of bound whose name does not say enough."""
    relaxation = str(summary.get("bound_kind")).partition(";")[0]
    return None if summary["bound"] is None else BOUNDS.get(relaxation)


def penalty_meaning(summary: dict[str, Any]) -> str | None:
    if not summary["penalty"] or summary["bound"] is None:
        return None
    return (
        "The bound is on the objective, which is the NPV less penalties for missing targets. "
        "Penalties are not cash, so the NPV itself can stand above the bound."
    )


def dollars(amount: float) -> str:
    """$1,234, or $12.3 M."""
    sign, size = "-" if amount < 0 else "", abs(amount)
    if size >= 1e6:
        return f"{sign}${size / 1e6:,.{1 if size >= 1e7 else 2}f} M"
    return f"{sign}${money(size)}"


def with_unit(amount: float, unit: str) -> str:
    """To about three figures: 12.3 Mt."""
    divisor, prefix, decimals = scale_for(abs(amount), unit)
    return f"{amount / divisor:z,.{decimals}f} {prefix}{unit}"


def scale_for(largest: float, unit: str) -> tuple[float, str, int]:
    """The divisor, its prefix and the decimals that show a column to about three figures."""
    divisor, prefix = 1.0, ""
    if unit not in PREFIXED and largest >= (1e4 if unit else 1e6):
        divisor, prefix = (1e6, "M") if largest >= 1e6 else (1e3, "k")
    digits = math.floor(math.log10(largest / divisor)) + 1 if largest > 0 else 1
    return divisor, prefix, max(3 - digits, 0)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def label(quantity: str, unit: str) -> str:
    """A row of the period table. One without a unit, like `mill_hours`, is named as a key is."""
    return f"{quantity} ({unit})" if unit else quantity.replace("_", " ")


def limit_label(row: tuple[str, str, str], rows: Iterable[tuple[str, str, str]]) -> str:
    """By place, quantity and unit. A name of its own has no unit, and needs a place if shared."""
    place, quantity, unit = row
    is_shared = sum(other == quantity for _, other, _ in rows) > 1
    return f"{place} {quantity}" if unit or is_shared else label(quantity, unit)
