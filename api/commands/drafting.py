"""A first case file, from what a block file shows."""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from pitwise.data.blocks.rows import block_files
from pitwise.data.doubts.case_file import FILL_IN
from pitwise.data.drafting import guessing
from pitwise.data.drafting.draft import Draft, Key
from pitwise.data.drafting.guessing import Guess
from pitwise.data.errors import InputError
from pitwise.data.files.atomic import write_new_files
from pitwise.data.tables import names
from pitwise.data.tables.opening import open_table
from pitwise.data.units import GRADE_UNITS
from pitwise.mine import PathArg

CASE = """\
# Drafted by `pitwise init`. Each marked line holds a guess or a placeholder: put in your own figure
# and delete the mark. Then `pitwise check` shows what is understood.

format = 1
model = "{model}"  # targets, stockpiles, destinations or complex
periods = 10  # {mark}
discount_rate = 0.10  # {mark}

[units]
{units}

[blocks]
{blocks}

[slopes]
angle = 45  # {mark}: degrees from horizontal
benches = 8  # how far up the slope is followed
{economics}"""

FROM_GRADES = """\
{metals}
[mining]
cost = 2.50  # {mark}: per ton, ore or waste
# tonnes = {{ max = 10_000_000 }}  # the fleet's capacity in a period

# A mined block goes where it is worth most, or to waste if nowhere pays.
[destinations.mill]
cost = 12.00  # {mark}: per ton of feed
recovery = {{ {recovery} }}  # {mark}
# tonnes = {{ min = 2_500_000, max = 3_000_000, shortage_cost = 10, surplus_cost = 10 }}
"""

FROM_VALUES = """
[mining]
cost = 0  # {mark}: per ton, if the values leave out the mining
# tonnes = {{ max = 10_000_000 }}  # the fleet's capacity in a period

# Every mined block comes here, so negative values count too.
[destinations.mined]
{value}
"""


def init(
    blocks: PathArg,
    out: PathArg | None = None,
    *,
    sheet: str | None = None,
    header: Sequence[str] | None = None,
) -> Path:
    """Write a commented case file for a block file, by default as `case.toml` beside it.

    `{s}` in the file's name stands for one file a realisation. `header` names the columns of a
    table that has no header. An existing case is never replaced.
    """
    blocks = Path(blocks)
    if not (files := block_files(blocks)):
        raise InputError(f"{blocks}: no such file")
    if header is not None and (isinstance(header, str) or not header or not all(header)):
        raise InputError(f"the header should list a name for each column, but is {header!r}")
    path = blocks.with_name("case.toml") if out is None else Path(out)
    if path.suffix.lower() != ".toml":
        path /= "case.toml"
    if path.exists():
        raise InputError(f"{path}: already exists; name another file with --out")
    source = open_table(files[0], sheet, header=header)
    if len(files) > 1 or names.usual(names.REALISATIONS, source.header):
        columns = {name: [name] for name in source.header if name}
    else:
        columns = guessing.fold_realisations(source.header)
    file = Path(os.path.relpath(blocks, path.parent)).as_posix()
    given = {"file": file, "sheet": sheet, "header": header and list(header)}
    text = _case(Draft(source, columns), [Key(*item) for item in given.items() if item[1]])
    write_new_files(path.parent, {path.name: text.encode()})
    return path


def _case(draft: Draft, given: list[Key]) -> str:
    """Grades come first, then values, and then any column that might be a grade."""
    grades = guessing.grade_columns(draft.unused)
    stated = [unit for g in grades.values() for unit in guessing.grade_units(g.column)[:1]]
    units = draft.units(stated)
    is_us = any(key.value == "st" for key in units)
    money, is_per_ton = guessing.value_column(draft.unused) or (None, False)
    model = "targets"
    if grades:
        metals = {name: _metal(draft, name, grade, is_us) for name, grade in grades.items()}
        economics = _from_grades(metals, 0.9)
        if money and not is_per_ton:
            value = _line(Key("value", money.column, doubt="if it replaces metals", is_set=False))
            economics += f"{value}\n"
    elif money and is_per_ton:
        economics = _from_grades({"nsr": _money_as_metal(money, is_us)}, 1)
    elif money:
        doubt = f"the value of a whole block, not a grade? {money.doubt}".strip()
        value = _line(Key("value", money.column, doubt=doubt))
        model, economics = "destinations", FROM_VALUES.format(mark=FILL_IN, value=value)
    else:
        economics = _from_grades({"metal": _metal(draft, "metal", _any_grade(draft), is_us)}, 0.9)
    return CASE.format(
        mark=FILL_IN,
        model=model,
        units=_lines(units),
        blocks=_lines(given + draft.blocks),
        economics=economics,
    )


def _any_grade(draft: Draft) -> Guess:
    numeric = [name for name in draft.unused if len(draft.amounts(name))]
    if grade := guessing.unnamed_grade(numeric):
        return grade
    columns = ", ".join(draft.source.header)
    raise InputError(f"{draft.source.name}: no column of grades or values among {columns}")


def _from_grades(metals: dict[str, list[Key]], recovery: float) -> str:
    return FROM_GRADES.format(
        mark=FILL_IN,
        metals="".join(f"\n[metals.{name}]\n{_lines(keys)}\n" for name, keys in metals.items()),
        recovery=", ".join(f"{name} = {recovery:.2f}" for name in metals),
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


def _money_as_metal(money: Guess, is_us: bool) -> list[Key]:
    doubt = f"money for a ton of ore, before mining and processing? {money.doubt}".strip()
    return [
        Key("grade", money.column, doubt=doubt),
        Key("unit", "oz/ton" if is_us else "g/t", "with the next two lines: 1 earns 1 for a ton"),
        Key("price", 1),
        Key("per", "oz" if is_us else "g"),
    ]


def _lines(keys: Iterable[Key]) -> str:
    return "\n".join(map(_line, keys))


def _line(key: Key) -> str:
    """TOML writes text, numbers and lists on one line as JSON does."""
    off = "" if key.is_set else "# "
    setting = f"{off}{key.name} = {json.dumps(key.value, ensure_ascii=False)}"
    comment = f"{FILL_IN}: {key.doubt}" if key.doubt else key.remark
    return f"{setting}  # {' '.join(comment.split())}" if comment else setting
