"""A case's practical controls, and the case without each of them.

A practical control is a key that makes a plan easier to carry out, at some cost in value: a rule on
working phases, a limit that links periods, a boundary or a keep-out area.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pitwise.data.case import Case
from pitwise.data.off_limits import without_outlines
from pitwise.data.order.precedence import EXCLUDING_KEYS
from pitwise.data.schema.rules import stated_limits
from pitwise.data.schema.validation import Section

PHASE_RULES = ("max_benches_per_year", "min_tonnes", "most_active")
"""The keys of `[phases]` that are practical controls."""


def cases_without_each_control(case: Case, first_period: int = 0) -> Iterator[tuple[str, Case]]:
    """Yield the dotted key of each control, with the case that lacks only that one.

    In a replan, `first_period` is the first period that can still be changed.
    """
    spec = case.spec
    tables: list[tuple[str, Section, Sequence[str]]] = []
    tables += [("phases", spec.phases, PHASE_RULES)] if spec.phases else []
    tables += [(key, limit, limit.linking_keys) for key, limit, _ in stated_limits(spec)]
    for prefix, table, keys in tables:
        for key in keys:
            if getattr(table, key) is not None:
                yield f"{prefix}.{key}", replace(case, spec=_without_key(spec, table, key))
    for key in EXCLUDING_KEYS:
        if getattr(spec.geometry, key):
            yield f"geometry.{key}", without_outlines(case, key, first_period)


def _without_key(value: Any, table: Section, key: str) -> Any:
    """A copy of some keys in which one `table`, wherever it lies among them, lacks a key."""
    if value is table:
        return table.model_copy(update={key: None})
    if isinstance(value, dict):
        return {name: _without_key(entry, table, key) for name, entry in value.items()}
    if isinstance(value, Section):
        given = value.model_fields_set
        return value.model_copy(
            update={name: _without_key(getattr(value, name), table, key) for name in given}
        )
    return value
