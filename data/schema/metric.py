"""Restating a case that is written in short or long tons in metric tonnes.

All calculations use metric tonnes, so a case with another `units.mass` is converted once, just
after its keys are checked. Throughout this file, `ton` is the number of metric tonnes in one of the
case's tons. A limit on tonnage is multiplied by `ton`, and money for a ton is divided by it.
"""

from typing import Any, TypeVar

from pitwise.data.schema.sections import LINKING_KEYS, Destination, LimitKeys
from pitwise.data.schema.validation import Section

COSTS_OF_A_TON = ("cost", "send_cost", "reclaim_cost", "transport")
"""The keys that hold money for one ton, in whichever table they stand."""

S = TypeVar("S", bound=Section)


def in_metric_tonnes(section: S, ton: float) -> S:
    """Return a copy of a table of keys, with its tonnages and its money for a ton converted.

    The tables within it are converted too. Formulas, hereditary attributes (which are formulas of a
    period's totals), opening stocks and purchases stay as written, and are converted when they are
    worked out.
    """
    given = {key: getattr(section, key) for key in section.model_fields_set}
    converted = {key: _converted(key, value, ton) for key, value in given.items()}
    # A destination's price is for a ton of feed. A metal's price has a unit of its own.
    if isinstance(section, Destination) and "price" in given:
        converted["price"] = _times(section.price, 1 / ton)
    return section.model_copy(update=converted)


def _converted(key: str, value: Any, ton: float) -> Any:
    """Return the value of one key in metric tonnes. The key's name says how to convert it."""
    if key in ("formulas", "columns", "opening", "purchases") or (
        key == "attributes" and isinstance(value, dict)
    ):
        return value
    if key in COSTS_OF_A_TON:
        return _times(value, 1 / ton)
    if key == "min_tonnes":
        return _times(value, ton)
    if isinstance(value, dict):
        return {name: _converted(key, item, ton) for name, item in value.items()}
    if isinstance(value, LimitKeys) and key in ("tonnes", "grade"):
        # The penalties of both kinds of limit are for a ton, but a grade itself does not change.
        factors = dict.fromkeys(("shortage_cost", "surplus_cost"), 1 / ton)
        factors |= dict.fromkeys(("min", "max", *LINKING_KEYS), ton if key == "tonnes" else 1)
        return value.model_copy(
            update={name: _times(figure, factors[name]) for name, figure in value}
        )
    return in_metric_tonnes(value, ton) if isinstance(value, Section) else value


def _times(value: Any, factor: float) -> Any:
    """Multiply a number, or each number of a list or a table. A formula or None is unchanged."""
    if isinstance(value, dict):
        return {name: item * factor for name, item in value.items()}
    if isinstance(value, tuple):
        return tuple(item * factor for item in value)
    return value if isinstance(value, str | None) else value * factor
