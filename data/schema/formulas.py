"""The rules between a case's formulas: their names, their order and the columns that they need."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from pitwise.data.formulas.parsing import (
    FUNCTIONS,
    KEYWORDS,
    NAME,
    Constant,
    Name,
    Operation,
    Term,
    names_in,
    parse,
    parts_of,
)
from pitwise.data.schema.validation import BadKeyError

BUILT_IN = ("tonnes", "x", "y", "z", "material")


def check_names(
    formulas: Collection[str], columns: Collection[str], metals: Collection[str]
) -> None:
    """Refuse a name that a formula could not use, or that would mean two things."""
    taken = dict.fromkeys((*BUILT_IN, *KEYWORDS, *FUNCTIONS), "already has a meaning in formulas")
    taken |= dict.fromkeys(metals, "is also the name of a metal")
    for table, names in (("columns", columns), ("formulas", formulas)):
        for name in names:
            if not re.fullmatch(NAME, name):
                raise BadKeyError(
                    f"{table}.{name}", "should be letters, digits and _, from a letter"
                )
            if name in taken:
                raise BadKeyError(f"{table}.{name}", taken[name])
            taken[name] = f"is also in [{table}]"


def in_order_of_need(formulas: Mapping[str, str]) -> list[str]:
    """The named formulas, each after all that it uses."""
    uses = {name: [n for n in names_in(text) if n in formulas] for name, text in formulas.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise BadKeyError(f"formulas.{cycle[0]}", f"makes a cycle: {' -> '.join(cycle)}") from None


def check_unambiguous(key: str, formula: str, metals: Collection[str]) -> None:
    if twice := set(names_in(formula)) & set(BUILT_IN) & set(metals):
        raise BadKeyError(key, f"{min(twice)} is also the name of a metal; rename that")


def meanings_of(named: Mapping[str, str]) -> dict[str, Term]:
    """The term of each named formula. One that is only another's name gets that one's term."""
    meanings: dict[str, Term] = {}
    for name in in_order_of_need(named):
        meanings[name] = _meant(parse(named[name]), meanings)
    return meanings


def _meant(term: Term, meanings: Mapping[str, Term]) -> Term:
    return meanings.get(term.name, term) if isinstance(term, Name) else term


def equalities(formula: str, meanings: Mapping[str, Term]) -> Iterator[tuple[Term, Term]]:
    """The sides of each == and !=, both ways round, with named formulas replaced by their terms."""
    for part in parts_of(parse(formula)):
        if isinstance(part, Operation) and part.operator in ("==", "!="):
            left, right = (_meant(side, meanings) for side in part.operands)
            yield from ((left, right), (right, left))


def names_of_text(formulas: Iterable[str], named: Mapping[str, str]) -> set[str]:
    """The names that are compared with quoted text, or with the material."""
    meanings = meanings_of(named)
    return {
        one.name
        for formula in formulas
        for one, other in equalities(formula, meanings)
        if isinstance(one, Name) and (other == Name("material") or quoted(other) is not None)
    }


def quoted(term: Term) -> str | None:
    return term.value if isinstance(term, Constant) and isinstance(term.value, str) else None
