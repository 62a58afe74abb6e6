"""The names that a change brings into a case: destinations, metals, limits, formulas and so on.

The user chooses these names, so the schema cannot refuse a misspelt one. It would make a new entry
and leave the intended one as it was.
"""

from collections.abc import Iterator, Mapping
from types import UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin

from pitwise.data.assumptions.notation import Keys, dotted, stated
from pitwise.data.assumptions.spelling import near_miss_of
from pitwise.data.files.text import CHOICES_SHOWN
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError, Section

SHARED_NAMES = (("destinations", "stockpiles"), ("formulas", "columns"))
"""Tables whose entries are referred to alike, so that a name may be meant for either."""
REFERRED_TO = ("metals", "destinations", "stockpiles", "formulas", "columns")
"""Tables whose names serve as keys elsewhere, as a metal's does in a destination's `recovery`."""


class NearMissError(BadKeyError):
    """A new name that is almost one that the case has."""


class Entry(NamedTuple):
    """An entry that the user has named."""

    parts: tuple[str, ...]
    """Its dotted key, which ends in its name."""
    section: type[Section] | None
    """Its schema, if it is a table."""


def new_entries(before: Keys, after: Keys) -> list[Entry]:
    """The named entries that only `after` has, without those that lie within another of them."""
    defined = {"tonnes", *(name for table in REFERRED_TO for name in _names(after, (table,)))}
    found: list[Entry] = []
    for entry in _named_entries(CaseSpec, after, ()):
        is_reference = len(entry.parts) > 2 and entry.parts[-1] in defined
        is_within = any(entry.parts[: len(outer.parts)] == outer.parts for outer in found)
        if stated(before, entry.parts) is None and not is_reference and not is_within:
            found.append(entry)
    return found


def check_new_entry(entry: Entry, keys: Keys) -> None:
    """Refuse an entry of these keys whose name is a near miss, or which lacks a key it needs."""
    table, name = entry.parts[:-1], entry.parts[-1]
    shared = next((pair for pair in SHARED_NAMES if dotted(table) in pair), ())
    for other_table in dict.fromkeys([table, *((own,) for own in shared)]):
        if meant := near_miss_of(name, _names(keys, other_table)):
            raise NearMissError(
                dotted(entry.parts),
                f"is not in the case; did you mean {meant!r}? If it is meant to be new, give it "
                f"a name that is less like {dotted((*other_table, meant))}",
            )
    given = stated(keys, entry.parts)
    if entry.section and isinstance(given, dict):
        fields = entry.section.model_fields.items()
        if missing := [key for key, field in fields if field.is_required() and key not in given]:
            raise BadKeyError(
                dotted(entry.parts),
                f"is not in the case{_other_names(entry, keys)}; "
                f"a new one also needs {', '.join(missing)}",
            )


def addition(entry: Entry, before: Keys) -> str:
    """The rest of a sentence about a change that adds this entry."""
    return f"adds {dotted(entry.parts)}, which is new to the case{_other_names(entry, before)}."


def _other_names(entry: Entry, keys: Keys) -> str:
    others = [name for name in _names(keys, entry.parts[:-1]) if name != entry.parts[-1]]
    more = ", ..." if len(others) > CHOICES_SHOWN else ""
    return f" (it has {', '.join(others[:CHOICES_SHOWN])}{more})" if others else ""


def _names(keys: Keys, table: tuple[str, ...]) -> list[str]:
    entries = stated(keys, table)
    return list(entries) if isinstance(entries, dict) else []


def _named_entries(
    section: type[Section], table: object, within: tuple[str, ...]
) -> Iterator[Entry]:
    """Every entry of a table that the schema types as a dict, at any depth, outermost first."""
    if not isinstance(table, Mapping):
        return
    for key, field in section.model_fields.items():
        kind, value = _without_none(field.annotation), table.get(key)
        if get_origin(kind) is dict and isinstance(value, Mapping):
            inner = _as_section(get_args(kind)[1])
            for name, content in value.items():
                yield Entry((*within, key, name), inner)
                if inner:
                    yield from _named_entries(inner, content, (*within, key, name))
        elif inner := _as_section(kind):
            yield from _named_entries(inner, value, (*within, key))


def _without_none(kind: Any) -> Any:
    return get_args(kind)[0] if get_origin(kind) in (Union, UnionType) else kind


def _as_section(kind: Any) -> type[Section] | None:
    return kind if isinstance(kind, type) and issubclass(kind, Section) else None
