"""A case that is written in short or long tons, restated in metric tonnes."""

from typing import Any, TypeVar

from pitwise.data.schema.sections import Destination, LimitKeys
from pitwise.data.schema.validation import Section

COSTS_OF_A_TON = ("cost", "send_cost", "reclaim_cost", "transport")

S = TypeVar("S", bound=Section)


def in_metric_tonnes(section: S, ton: float) -> S:
    """With every limit on rock, and every cost of it, converted. `ton` is in tonnes.

    Formulas, attributes and opening stocks stay as written, and are converted when worked out.
    """
    given = {key: getattr(section, key) for key in section.model_fields_set}
    converted = {key: _converted(key, value, ton) for key, value in given.items()}
    if isinstance(section, Destination) and "price" in given:
        converted["price"] = _times(section.price, 1 / ton)
    return section.model_copy(update=converted)


def _converted(key: str, value: Any, ton: float) -> Any:
    if key in ("formulas", "columns", "opening") or (
        key == "attributes" and isinstance(value, dict)
    ):
        return value
    if key in COSTS_OF_A_TON:
        return _times(value, 1 / ton)
    if isinstance(value, dict):
        return {name: _converted(key, item, ton) for name, item in value.items()}
    if isinstance(value, LimitKeys) and key in ("tonnes", "grade"):
        factors = dict.fromkeys(("shortage_cost", "surplus_cost"), 1 / ton)
        factors |= dict.fromkeys(("min", "max"), ton if key == "tonnes" else 1)
        return value.model_copy(
            update={side: _times(figure, factors[side]) for side, figure in value}
        )
    return in_metric_tonnes(value, ton) if isinstance(value, Section) else value


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {name: item * factor for name, item in value.items()}
    if isinstance(value, tuple):
        return tuple(item * factor for item in value)
    return value if isinstance(value, str | None) else value * factor
