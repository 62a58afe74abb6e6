"""Fitting a case's lists by period to a number of periods.

Several keys take a list with a value for each period, such as a price or a limit's `max`. In a case
with a `[calendar]` or a `[life]`, a list that is too short repeats its last value, and one that is
too long is cut. The same step gives the keys of a shorter life. `capital` is different, since it
begins at time 0, and is zero past its end.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError, Section

KEYS_BY_PERIOD = ("fixed_cost", "cost", "price", "selling_cost", "min", "max", "years")
"""A list under one of these keys, in whichever table it stands, has a value for each period."""

ListChange = Callable[[str, tuple[float, ...]], tuple[float, ...]]
"""A function that takes a list's dotted key and its values, and returns its new values."""
Keys = TypeVar("Keys", bound=Section)


def with_periods(spec: CaseSpec, periods: int) -> CaseSpec:
    """The case's keys for this many periods, with every list by period made that long."""

    def fitted(key: str, values: tuple[float, ...]) -> tuple[float, ...]:
        if not values:
            raise BadKeyError(key, "is an empty list; give a number, or one for each period")
        return (values + values[-1:] * periods)[:periods]

    changes = {"periods": periods, "capital": spec.capital[: periods + 1]}
    return _with_lists_changed(spec, fitted).model_copy(update=changes)


def lists_by_period(spec: CaseSpec) -> dict[str, tuple[float, ...]]:
    """Every list by period in the case, by its dotted key."""
    lists: dict[str, tuple[float, ...]] = {}
    _with_lists_changed(spec, lists.setdefault)
    return lists


def _with_lists_changed(section: Keys, change: ListChange, prefix: str = "") -> Keys:
    """A copy of a table of keys, with `change` applied to its lists and to those of its tables."""

    def changed(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: changed(f"{key}.{name}", entry) for name, entry in value.items()}
        return (
            _with_lists_changed(value, change, f"{key}.") if isinstance(value, Section) else value
        )

    given = ((name, value) for name, value in section if name in section.model_fields_set)
    return section.model_copy(
        update={
            name: change(prefix + name, value)
            if name in KEYS_BY_PERIOD and isinstance(value, tuple)
            else changed(prefix + name, value)
            for name, value in given
        }
    )
