"""Refusing a case whose names would give two quantities one label.

Limits, and the rows of the period table, are found by labels made of the case's own names.
"""

import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.schema.sections import Limit, Node
from pitwise.data.schema.spec import CaseSpec
from pitwise.mine import Mine
from pitwise.models.resources import mining_limit
from pitwise.reports.profile import CASH_FLOW, CUMULATIVE_NPV, MINE


class Quantity(NamedTuple):
    meaning: str
    row: tuple[str, str]
    """Its place and name in the period table."""
    limit_name: str | None = None
    limit: Limit | None = None

    @property
    def limited(self) -> bool:
        return self.limit is not None and (self.limit.min, self.limit.max) != (None, None)


def refuse_clashing_names(mine: Mine) -> None:
    """Raise an `InputError` if one quantity would be taken for another."""
    if not isinstance(mine._source, Case):
        return
    if mine.model in ("destinations", "complex"):
        _refuse_look_alikes(mine, mine._source.spec)
    rows: dict[tuple[str, str], Quantity] = {}
    limits: dict[str, Quantity] = {}
    for quantity in _quantities(mine._source.spec):
        if (other := rows.setdefault(quantity.row, quantity)) is not quantity:
            raise _clash(mine, other, quantity, " ".join(quantity.row))
        if quantity.limit_name:
            other = limits.setdefault(quantity.limit_name, quantity)
            if other is not quantity and (other.limited or quantity.limited):
                raise _clash(mine, other, quantity, quantity.limit_name)


def _refuse_look_alikes(mine: Mine, spec: CaseSpec) -> None:
    """Decisions are read back by name, less outer spaces and the coding of accents."""
    for names in (spec.nodes, spec.mines):
        seen: dict[str, str] = {}
        for name in names:
            bare = unicodedata.normalize("NFC", name.strip())
            if not bare:
                raise InputError(f"{mine.path}: the name {name!r} is blank in a table; rename it")
            if (other := seen.setdefault(bare, name)) != name:
                raise InputError(
                    f"{mine.path}: {other!a} and {name!a} are one name in a table; rename one"
                )


def _clash(mine: Mine, first: Quantity, second: Quantity, label: str) -> InputError:
    return InputError(
        f"{mine.path}: {second.meaning} and {first.meaning} would both be called {label!r}; "
        "rename the destination, stockpile or metal"
    )


def _quantities(spec: CaseSpec) -> Iterator[Quantity]:
    for name, pit in spec.pits.items():
        row = MINE, f"{name} tonnes".strip()
        yield Quantity(f"the {row[1]} mined", row, mining_limit(name), pit.mining.tonnes)
    for name in (CASH_FLOW, CUMULATIVE_NPV, "pieces"):
        yield Quantity(f"the mine's {name}", (MINE, name))
    for name, node in spec.nodes.items():
        yield from _at_node(spec, name, node)


def _at_node(spec: CaseSpec, name: str, node: Node) -> Iterator[Quantity]:
    key, stores = spec.key_of(name), name in spec.stockpiles
    tonnes = "stock" if stores else "tonnes"
    yield Quantity(f"the {tonnes} at {key}", (name, tonnes), f"{name} tonnes", node.tonnes)
    if getattr(node, "stockpile", None):
        yield Quantity(f"the stock at {key}", (name, "stock"))
    for metal in spec.metals:
        where, grade = f"metals.{metal} at {key}", f"{metal} grade"
        recovered = getattr(node, "recovery", {}).get(metal)
        if recovered or metal in node.metal:
            yield Quantity(where, (name, metal), f"{name} {metal}", node.metal.get(metal))
        if recovered or stores or metal in node.grade:
            limit = node.grade.get(metal)
            yield Quantity(f"the grade of {where}", (name, grade), f"{name} {grade}", limit)
        if recovered:
            yield Quantity(f"the cut-off of {where}", (name, f"{metal} cut-off"))
