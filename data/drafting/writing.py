"""From what a block table suggests to the text of a first case file."""

import json
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pitwise.data.doubts.case_file import FILL_IN
from pitwise.data.drafting import guessing, templates
from pitwise.data.drafting.draft import Draft, Key
from pitwise.data.drafting.guessing import Guess
from pitwise.data.errors import InputError
from pitwise.data.units import GRADE_UNITS

BLOCKS_ACROSS = 3  # In the working width.
MINING_COST = f"cost = 2.50  # {FILL_IN}: per ton, ore or waste"
NSR = "nsr"


class Economics(NamedTuple):
    """The parts of a case that depend on what its table says that blocks are worth."""

    income: str
    destinations: str
    mining_cost: str = MINING_COST
    blocks: tuple[str, ...] = ()
    """More lines for `[blocks]`."""


def case_text(draft: Draft, given: list[Key]) -> str:
    """Grades come first, then values, and then any column that might be a grade."""
    grades = guessing.grade_columns(draft.unused)
    stated = [unit for g in grades.values() for unit in guessing.grade_units(g.column)[:1]]
    units = draft.units(stated)
    is_us = any(key.value == "st" for key in units)
    money, is_per_ton = guessing.value_column(draft.unused) or (None, False)
    if grades or not money:
        grades = grades or {"metal": _any_grade(draft)}
        economics = _from_grades(draft, grades, is_us, money, is_per_ton)
    else:
        economics = _from_nsr(draft, money) if is_per_ton else _from_values(money)
    return templates.CASE.format(
        mark=FILL_IN,
        units=_lines(units),
        blocks="\n".join([_lines(given + draft.blocks), *economics.blocks]),
        width=BLOCKS_ACROSS * min(draft.size[:2]),
        top=draft.top + draft.size[2] / 2,
        income=economics.income,
        mining_cost=economics.mining_cost,
        destinations=economics.destinations,
    )


def _any_grade(draft: Draft) -> Guess:
    numeric = [name for name in draft.unused if len(draft.amounts(name))]
    if grade := guessing.unnamed_grade(numeric):
        return grade
    columns = ", ".join(draft.source.header)
    raise InputError(f"{draft.source.name}: no column of grades or values among {columns}")


def _from_grades(
    draft: Draft, grades: dict[str, Guess], is_us: bool, money: Guess | None, is_per_ton: bool
) -> Economics:
    income = "".join(
        templates.METAL.format(name=name, keys=_lines(_metal(draft, name, grade, is_us)))
        for name, grade in grades.items()
    )
    typical = {name: _typical(draft, grade.column) for name, grade in grades.items()}
    first = next(iter(grades))
    lines = [
        f"recovery = {{ {', '.join(f'{name} = 0.90' for name in grades)} }}  # {FILL_IN}",
        templates.GRADE_LIMIT.format(name=first, grade=typical[first]),
    ]
    if money:
        key, text = "value", money.column
        if is_per_ton:
            key, (text, naming) = "price", _nsr_name(money.column)
            income += naming
        lines.append(_line(Key(key, text, doubt="if it replaces recovery", is_set=False)))
    return Economics(income, _plant(typical, lines))


def _from_nsr(draft: Draft, money: Guess) -> Economics:
    name, naming = _nsr_name(money.column)
    doubt = f"money for a ton of ore, before mining and processing? {money.doubt}".strip()
    plant = _plant({name: _typical(draft, money.column)}, [_line(Key("price", name, doubt=doubt))])
    blanks = f"if_missing = {{ {name} = 0 }}  # {FILL_IN}: for the blocks that have none"
    return Economics(naming, plant, blocks=(blanks,) if draft.has_blanks(money.column) else ())


def _nsr_name(column: str) -> tuple[str, str]:
    """What formulas call the column, and the table that says so if its header will not do."""
    if re.fullmatch(r"[A-Za-z]\w*", column, re.ASCII):
        return column, ""
    return NSR, f"\n[columns]\n{_line(Key(NSR, column, 'its name in formulas'))}\n"


def _from_values(money: Guess) -> Economics:
    doubt = f"the value of a whole block, not a grade? {money.doubt}".strip()
    return Economics(
        "",
        templates.BY_VALUE.format(value=_line(Key("value", money.column, doubt=doubt))),
        f"cost = 0  # {FILL_IN}: per ton, if the values leave out the mining",
    )


def _typical(draft: Draft, column: str) -> str:
    amounts = draft.amounts(column)
    return f"{float(f'{np.median(amounts):.2g}'):.10g}" if len(amounts) else "1"


def _plant(typical: dict[str, str], income: list[str]) -> str:
    """`typical` has a figure for each name that makes rock worth processing."""
    return templates.PLANT.format(
        mark=FILL_IN,
        low_grade=" and ".join(f"{name} <= {figure}" for name, figure in typical.items()),
        opening=", ".join(f"{name} = {figure}" for name, figure in typical.items()),
        not_barren=" or ".join(f"{name} > 0" for name in typical),
        income="\n".join(income),
    )


def _metal(draft: Draft, name: str, grade: Guess, is_us: bool) -> list[Key]:
    stated, is_precious = guessing.grade_units(grade.column), name in guessing.PRECIOUS
    if stated:
        unit = "oz/t" if "oz/t" in stated and not is_us else stated[0]
    elif is_precious:
        unit = "oz/ton" if is_us else "g/t"
    else:
        amounts = draft.amounts(grade.column)
        unit = "ppm" if (amounts > 100).sum() > len(amounts) / 10 else "%"
    is_sure = len({GRADE_UNITS[choice] for choice in stated}) == 1
    price, per = (2000, "oz") if is_precious else (4, "lb")
    return [
        Key("grade", grade.column, doubt=grade.doubt),
        Key("unit", unit, doubt="" if is_sure else ", ".join(GRADE_UNITS)),
        Key("price", price, doubt="of one `per`"),
        Key("selling_cost", 0, doubt="of one `per`"),
        Key("per", per, "the unit that is priced: lb, oz, g, kg, t or st"),
    ]


def _lines(keys: Iterable[Key]) -> str:
    return "\n".join(map(_line, keys))


def _line(key: Key) -> str:
    """TOML writes text, numbers and lists on one line as JSON does."""
    off = "" if key.is_set else "# "
    setting = f"{off}{key.name} = {json.dumps(key.value, ensure_ascii=False)}"
    comment = f"{FILL_IN}: {key.doubt}" if key.doubt else key.remark
    return f"{setting}  # {' '.join(comment.split())}" if comment else setting
