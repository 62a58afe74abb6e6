"""Reading the formulas of hereditary attributes, whose names stand for totals and not for blocks.

In the mining complex model of Goodfellow and Dimitrakopoulos (2016), a hereditary attribute is any
function of a place's totals in a period, such as the acid that a blend needs. The totals are those
of a destination's feed, of a stockpile's closing stock, or of all that a mine digs. Here a mine
counts as a place too. The formula may also use the entries of the case file's `[formulas]` table,
provided that they use only such totals.
"""

from dataclasses import replace
from itertools import chain, count

from pitwise.data.files.text import suggestion
from pitwise.data.formulas.parsing import MAX_DEPTH, MAX_TERMS, Constant, Name, Term, parse
from pitwise.data.schema.formulas import BUILT_IN_NAMES
from pitwise.data.schema.network import key_of_place
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError


def names_of_totals(spec: CaseSpec) -> tuple[str, ...]:
    """The totals' names: the tonnes, each metal's mean grade, and then each metal as recovered."""
    return "tonnes", *spec.metals, *(f"recovered_{metal}" for metal in spec.metals)


def attribute_key(spec: CaseSpec, place: str, name: str) -> str:
    """The dotted key of a place's attribute in the case file."""
    mining = f"mines.{place}.mining" if place else "mining"
    table = key_of_place(spec.places, place) if place in spec.places else mining
    return f"{table}.attributes.{name}"


def term_of(spec: CaseSpec, place: str, attribute: str) -> Term:
    """Parse an attribute's formula into a tree, with each entry of `[formulas]` written out in it.

    The tree's names are then all totals. A formula that uses any other name, or text, is refused.
    """
    key = f"{attribute_key(spec, place, attribute)}.amount"
    term_counter = count()

    def expand(term: Term, within: str, depth: int) -> Term:
        """Expand a term. `within` names the entry that holds it, for messages, or else is empty."""
        if next(term_counter) > MAX_TERMS or depth > 2 * MAX_DEPTH:
            raise BadKeyError(key, "is too long once the entries of [formulas] are written out")
        if isinstance(term, Constant):
            if isinstance(term.value, str):
                raise BadKeyError(key, f"{within}has the text {term.value!r}; totals are numbers")
            return term
        if not isinstance(term, Name):
            operands = tuple(expand(part, within, depth + 1) for part in term.operands)
            return replace(term, operands=operands)
        if cause := _misuse(spec, place, attribute, term.name, is_within=bool(within)):
            raise BadKeyError(key, within + cause)
        if term.name in spec.formulas:
            return expand(parse(spec.formulas[term.name]), f"formulas.{term.name} ", depth + 1)
        return term

    return expand(parse(spec.attributes[place, attribute].amount), "", 0)


def _misuse(spec: CaseSpec, place: str, attribute: str, name: str, is_within: bool) -> str | None:
    """Return the reason why an attribute at this place cannot use a name, or None if it can.

    `is_within` says that the name occurs in an entry of `[formulas]`. Such an entry must make sense
    for single blocks too, so it cannot use a plant's recovered metal.
    """
    plant = spec.destinations.get(place)
    recovered = {f"recovered_{metal}": metal for metal in spec.metals}
    usable_anywhere = (["tonnes"], spec.metals, spec.formulas)
    recovered_here = [
        total for total, metal in recovered.items() if plant and plant.recovers(metal)
    ]
    is_a_recovery = plant and attribute in plant.recovery_attributes.values()
    if sum(name in names for names in (*usable_anywhere, recovered)) > 1:
        return f"uses {name}, which has two meanings here; rename the metal or the formula"
    if name in recovered and is_a_recovery:
        return f"uses {name}, but a recovery can depend only on the feed"
    if any(name in names for names in usable_anywhere) or (
        name in recovered_here and not is_within
    ):
        return None
    if name in recovered_here:
        return f"uses {name}, which only the amount itself can use"
    if name in recovered:
        return f"uses {name}, but {place or 'the mine'} recovers no {recovered[name]}"
    if name in BUILT_IN_NAMES or name in spec.columns:
        return (
            f"uses {name}, which describes a block, and an attribute knows only a period's totals; "
            "for a sum over blocks, use cost, value or [limits]"
        )
    usable = [*chain(*usable_anywhere), *([] if is_a_recovery else recovered_here)]
    hint = suggestion(name, usable, max_suggestions=3)
    return (
        f"uses {name!r}, which is no total that an attribute knows; {hint}. For the mean of "
        "another column, state it in [metals] with a price of 0"
    )
