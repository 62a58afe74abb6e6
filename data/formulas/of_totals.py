"""The formulas of hereditary attributes, whose names stand for a node's totals in a period."""

from dataclasses import replace
from itertools import chain, count

from pitwise.data.files.text import suggestion
from pitwise.data.formulas.parsing import DEEPEST, MOST_TERMS, Constant, Name, Term, parse
from pitwise.data.schema.formulas import BUILT_IN
from pitwise.data.schema.network import key_of
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError


def names_of_totals(spec: CaseSpec) -> tuple[str, ...]:
    """The tonnes, each metal's mean grade, and then each metal as recovered."""
    return "tonnes", *spec.metals, *(f"recovered_{metal}" for metal in spec.metals)


def attribute_key(spec: CaseSpec, place: str, name: str) -> str:
    return f"{key_of(spec.nodes, place)}.attributes.{name}"


def term_of(spec: CaseSpec, place: str, attribute: str) -> Term:
    """The attribute's amount, with the entries of `[formulas]` written out in it."""
    key, terms = f"{attribute_key(spec, place, attribute)}.amount", count()

    def written_out(term: Term, within: str, depth: int) -> Term:
        if next(terms) > MOST_TERMS or depth > 2 * DEEPEST:
            raise BadKeyError(key, "is too long once the entries of [formulas] are written out")
        if isinstance(term, Constant):
            if isinstance(term.value, str):
                raise BadKeyError(key, f"{within}has the text {term.value!r}; totals are numbers")
            return term
        if not isinstance(term, Name):
            operands = tuple(written_out(part, within, depth + 1) for part in term.operands)
            return replace(term, operands=operands)
        if cause := _misuse(spec, place, term.name, is_within=bool(within)):
            raise BadKeyError(key, within + cause)
        if term.name in spec.formulas:
            return written_out(parse(spec.formulas[term.name]), f"formulas.{term.name} ", depth + 1)
        return term

    return written_out(parse(spec.nodes[place].attributes[attribute].amount), "", 0)


def _misuse(spec: CaseSpec, place: str, name: str, is_within: bool) -> str | None:
    """Why the name cannot be used. One `is_within` a named formula describes blocks too."""
    plant = spec.destinations.get(place)
    recovered = {f"recovered_{metal}": metal for metal in spec.metals}
    shared = (["tonnes"], spec.metals, spec.formulas)
    own = [total for total, metal in recovered.items() if plant and plant.recovers(metal)]
    if sum(name in names for names in (*shared, recovered)) > 1:
        return f"uses {name}, which has two meanings here; rename the metal or the formula"
    if any(name in names for names in shared) or (name in own and not is_within):
        return None
    if name in own:
        return f"uses {name}, which only the amount itself can"
    if name in recovered:
        return f"uses {name}, but {place} recovers no {recovered[name]}"
    if name in BUILT_IN or name in spec.columns:
        return (
            f"uses {name}, which describes a block, and an attribute knows only a period's totals; "
            "for a sum over blocks, use cost, value or [limits]"
        )
    hint = suggestion(name, [*chain(*shared), *own], most=3)
    return f"uses {name!r}, which is no total, and a block's columns have none; {hint}"
