"""The keys of a drafted metal. Its grade is a column, or a formula of what the table holds."""

import math
from typing import NamedTuple

import numpy as np

from pitwise.data.blocks.metal_content import GRAMS, UNSTATED
from pitwise.data.drafting import guessing
from pitwise.data.drafting.draft import Draft, Key
from pitwise.data.drafting.guessing import DIAMONDS, Guess
from pitwise.data.drafting.parcels import Parcel, grades_of_parcels
from pitwise.data.units import GRADE_UNITS, TONNAGE_UNITS, TONS

ORE_GRADES = {"au": 1.5, "ag": 50, "pt": 2, "pd": 2, DIAMONDS: 0.1}
ORE_GRADES |= {"fe": 45e4, "mn": 30e4, "zn": 4e4, "pb": 3e4, "mo": 500, "co": 1000}
OTHER_ORE_GRADE = 0.7e4
"""Grams in a tonne of ordinary ore. They only choose between readings that differ many times."""

PRICES = {"cu": (4, "lb"), "au": (2000, "oz"), "ag": (25, "oz"), DIAMONDS: (100, "ct")}
PRICES |= {"fe": (150, "t"), "mn": (450, "t")}
"""Placeholders, with the unit that is priced. Any other metal takes that of copper or gold."""

SHORT_FOR = {"oz": "oz/ton", "lb": "lb/ton", "g": "g/t"}
"""The units of grade that a header may give by their unit of metal alone."""

PERCENT_TONNES = "% x t"
"""A grade in % multiplied by the tonnes, which is how Whittle counts a base metal."""
GRAMS_IN = GRAMS | {PERCENT_TONNES: GRADE_UNITS["%"]}


class DraftedMetal(NamedTuple):
    keys: list[Key]
    typical: float
    """An ordinary grade of the table's, in the drafted unit."""


def draft_metal(draft: Draft, name: str, guess: Guess, length: str, mass: str) -> DraftedMetal:
    """`length` and `mass` are the units of the drafted case."""
    column, doubts = guess.column, [guess.doubt]
    by_parcel = grades_of_parcels(name, draft.parcels, draft.unused)
    if column not in by_parcel.values():
        by_parcel = {}
    block_tonnes = draft.block_tonnes(length) or 1.0
    typical = draft.median(column)
    if draft.columns[column][0] in draft.percentages:
        content, unit, is_sure = None, "%", True
    else:
        content = _unit_of_content(draft, name, column, block_tonnes, mass)
        unit, is_sure = _unit_of_grade(draft, name, column, mass, content)
    if content:
        parts = [draft.zero_if_missing(c) for c in by_parcel.values()] or [draft.in_formula(column)]
        factor = GRAMS_IN[content] / GRADE_UNITS[unit]
        grade = _over_tonnes(factor / TONS[mass], parts)
        typical *= factor / block_tonnes
        doubts = [f"contained metal in {content}, over the rock in {mass}?", *doubts]
    elif by_parcel:
        grade = _mean_of_parcels(draft, by_parcel, mass)
        doubts = ["the parcels' metal, spread over the whole block"]
    else:
        grade = column
        if _may_be_content(column):
            doubts += ["if it is contained metal, write a formula that divides it by tonnes"]
        if ore := [parcel.column for parcel in draft.parcels if not parcel.is_waste]:
            doubts += [f"is it the grade of the whole block, and not of {', '.join(ore)} alone?"]
    is_precious = _is_precious(name, content) or unit.startswith("oz")
    price, per = PRICES.get(name, PRICES["au" if is_precious else "cu"])
    keys = [
        Key("grade", grade, doubt="; ".join(filter(None, doubts))),
        Key("unit", unit, doubt="" if is_sure else ", ".join(GRADE_UNITS)),
        Key("price", price, doubt="of one `per`"),
        Key("selling_cost", 0, doubt="of one `per`"),
        Key("per", per, "the unit that is priced: lb, oz, g, kg, ct, t or st"),
    ]
    return DraftedMetal(keys, typical)


def _is_precious(name: str, content: str | None) -> bool:
    return name in guessing.PRECIOUS or (name not in guessing.BASE and content in ("oz", "koz"))


def _may_be_content(column: str) -> bool:
    """`Cu_t` may be tonnes of copper or the grade of total copper, but `TCu` is only the grade."""
    ends_in_t = "t" in guessing.words_of(column) and not column.lower().startswith("t")
    return bool(guessing.metal_units(column)) or (ends_in_t and not guessing.grade_units(column))


def _unit_of_content(
    draft: Draft, name: str, column: str, block_tonnes: float, mass: str
) -> str | None:
    """The unit of the metal that a column holds, or None if it holds a grade.

    Where the name allows several readings, this is the one that comes nearest to ordinary ore.
    """
    if not _may_be_content(column):
        return None
    stated = guessing.metal_units(column)
    as_grade = None
    if not stated:
        choices, as_grade = [mass], "g/t" if name in guessing.PRECIOUS else "%"
    elif stated != (UNSTATED,):
        choices = [mass if mass in stated else stated[-1]]
        as_grade = SHORT_FOR.get(choices[0])
    else:
        choices = ["g", "oz"] if name in guessing.PRECIOUS else [mass, PERCENT_TONNES, "lb"]
        choices = ["ct"] if name == DIAMONDS else choices
        as_grade = "g/t" if name in guessing.PRECIOUS else "%"  # "Fe content" is often a grade.
    amounts = draft.amounts(column)
    rich = float(np.quantile(amounts, 0.9)) if len(amounts) else 1.0
    grams: dict[str | None, float] = {c: rich * GRAMS_IN[c] / block_tonnes for c in choices}
    if as_grade:
        grams[None] = rich * GRADE_UNITS[as_grade]
    otherwise = ORE_GRADES["au"] if _is_precious(name, choices[0]) else OTHER_ORE_GRADE
    ordinary = ORE_GRADES.get(name, otherwise)
    return min(grams, key=lambda choice: abs(math.log(grams[choice] / ordinary)))


def _unit_of_grade(
    draft: Draft, name: str, column: str, mass: str, content: str | None
) -> tuple[str, bool]:
    """The unit, and whether it is sure. A formula of contained metal is written to give it."""
    if stated := guessing.grade_units(column):
        unit = "oz/t" if "oz/t" in stated and mass != "st" else stated[0]
        return unit, len({GRADE_UNITS[choice] for choice in stated}) == 1
    of_metal = guessing.metal_units(column)
    if not content and of_metal and of_metal[0] in SHORT_FOR:
        return SHORT_FOR[of_metal[0]], False
    if name == DIAMONDS:
        unit = "cpht"
    elif _is_precious(name, content):
        unit = "oz/ton" if mass == "st" else "g/t"
    else:
        amounts = draft.amounts(column)
        unit = "ppm" if not content and (amounts > 100).sum() > len(amounts) / 10 else "%"
    return unit, bool(content)


def _mean_of_parcels(draft: Draft, grades: dict[Parcel, str], mass: str) -> str:
    """The formula of a block's grade, from each parcel's size and grade."""
    terms = [
        f"{draft.zero_if_missing(parcel.column)} * {draft.zero_if_missing(grade)}"
        for parcel, grade in grades.items()
    ]
    if not next(iter(grades)).is_share:
        return _over_tonnes(TONNAGE_UNITS[draft.setting("tonnes_unit", mass)] / TONS[mass], terms)
    most = max(draft.amounts(parcel.column).max(initial=0) for parcel in grades)
    return f"({' + '.join(terms)}) / 100" if most > 1 + 1e-6 else " + ".join(terms)


def _over_tonnes(factor: float, terms: list[str]) -> str:
    total = f"({' + '.join(terms)})" if terms[1:] else terms[0]
    return f"{total} / tonnes" if math.isclose(factor, 1) else f"{factor:.10g} * {total} / tonnes"
