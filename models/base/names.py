"""Checks that refuse a case whose names would give two quantities one label.

Limits, and the rows of the period table that reports a plan, are shown under labels made of the
case's own names for its places, metals and limits. For example, an entry of `limits` that is named
"mill tonnes" could be taken for the limit on the tonnes at a destination named "mill".
"""

import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from pitwise.data.amounts import Kind, Quantity
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.formulas.of_totals import attribute_key
from pitwise.data.schema.network import key_of_place
from pitwise.data.schema.sections import LimitKeys, PlaceKeys
from pitwise.data.schema.spec import CaseSpec
from pitwise.models.base.profile import CASH_FLOW, CUMULATIVE_NPV, MINE


class Label(NamedTuple):
    """The labels under which one quantity is shown."""

    meaning: str
    """What the quantity is, in words for an error message."""
    row: tuple[str, str]
    """The quantity's place and name in the period table."""
    limit_name: str | None = None
    """The name that a limit on the quantity has, or None if it can have no limit."""
    limit: LimitKeys | None = None
    """The case file's keys for that limit, if there are any."""

    @property
    def limited(self) -> bool:
        """Whether the case gives the quantity a minimum or a maximum."""
        return self.limit is not None and (self.limit.min, self.limit.max) != (None, None)


def refuse_shared_labels(case: Case) -> None:
    """Raise an `InputError` if one quantity would be taken for another.

    Two quantities may never share a row. They may share a limit's name only if neither is limited.
    """
    rows: dict[tuple[str, str], Label] = {}
    limits: dict[str, Label] = {}
    for quantity in _labels(case.spec):
        if (other := rows.setdefault(quantity.row, quantity)) is not quantity:
            raise _clash(case, other, quantity, " ".join(quantity.row))
        if quantity.limit_name:
            other = limits.setdefault(quantity.limit_name, quantity)
            if other is not quantity and (other.limited or quantity.limited):
                raise _clash(case, other, quantity, quantity.limit_name)


def refuse_look_alikes(case: Case) -> None:
    """Raise an `InputError` if a table could not tell two places, or two mines, apart.

    Saved decisions are read back by name, ignoring outer spaces and the way in which Unicode
    encodes accents. Names must differ in more than that, and may not be blank.
    """
    for names in (case.spec.places, case.spec.mines):
        seen: dict[str, str] = {}
        for name in names:
            normalised = unicodedata.normalize("NFC", name.strip())
            if not normalised:
                raise InputError(f"{case.path}: the name {name!r} is blank in a table; rename it")
            if (other := seen.setdefault(normalised, name)) != name:
                raise InputError(
                    f"{case.path}: {other!a} and {name!a} are one name in a table; rename one"
                )


def row_of_limit(spec: CaseSpec, name: str) -> tuple[str, str]:
    """The place and name, in the period table, of an entry of `limits`."""
    places = spec.limits[name].at or ()
    return places[0] if len(places) == 1 else MINE, name


def _clash(case: Case, first: Label, second: Label, label: str) -> InputError:
    return InputError(
        f"{case.path}: {second.meaning} and {first.meaning} would both be called {label!r}; "
        "rename the destination, stockpile, metal or limit"
    )


def _labels(spec: CaseSpec) -> Iterator[Label]:
    """Yield the labels of every quantity that the case can report or limit."""
    for name, pit in spec.pits.items():
        row = MINE, f"{name} tonnes".strip()
        yield Label(f"the {row[1]} mined", row, Quantity(name, Kind.MINED).name, pit.mining.tonnes)
        for attribute, keys in pit.mining.attributes.items():
            key = attribute_key(spec, name, attribute)
            limit_name = Quantity(name, Kind.ATTRIBUTE, attribute).name
            yield Label(key, (MINE, f"{name} {attribute}".strip()), limit_name, keys)
    for name in (CASH_FLOW, CUMULATIVE_NPV, "pieces"):
        yield Label(f"the mine's {name}", (MINE, name))
    for name, node in spec.places.items():
        yield from _labels_at_place(spec, name, node)
    for name, limit in spec.limits.items():
        yield Label(f"limits.{name}", row_of_limit(spec, name), name, limit)
    if spec.limits and spec.preset_routing.is_fixed:
        yield Label("the waste mined", (MINE, "waste"))


def _labels_at_place(spec: CaseSpec, name: str, node: PlaceKeys) -> Iterator[Label]:
    """Yield the labels of the quantities at one destination or stockpile."""
    key, is_stockpile = key_of_place(spec.places, name), name in spec.stockpiles
    tonnes = "stock" if is_stockpile else "tonnes"
    yield Label(f"the {tonnes} at {key}", (name, tonnes), f"{name} tonnes", node.tonnes)
    for flow in ("stocked", "reclaimed") if is_stockpile else ():
        yield Label(f"what is {flow} at {key}", (name, flow))
    if getattr(node, "stockpile", None):
        yield Label(f"the stock at {key}", (name, "stock"))
    for attribute, keys in node.attributes.items():
        yield Label(f"{key}.attributes.{attribute}", (name, attribute), f"{name} {attribute}", keys)
    for metal in spec.metals:
        where, grade = f"metals.{metal} at {key}", f"{metal} grade"
        recovered = getattr(node, "recovery", {}).get(metal)
        if recovered or metal in node.metal:
            yield Label(where, (name, metal), f"{name} {metal}", node.metal.get(metal))
        if recovered or is_stockpile or metal in node.grade:
            limit = node.grade.get(metal)
            yield Label(f"the grade of {where}", (name, grade), f"{name} {grade}", limit)
        if recovered:
            yield Label(f"the cut-off of {where}", (name, f"{metal} cut-off"))
