"""Which of a block table's columns the formulas of a case need."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from pitwise.data.files.text import suggestion
from pitwise.data.formulas.parsing import FormulaError, Operation, names_in, parse
from pitwise.data.schema.formulas import BUILT_IN, check_unambiguous, names_of_text
from pitwise.data.schema.ground import Blocks
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.tables import names
from pitwise.data.tables.names import REALISATION
from pitwise.data.tables.source import Source

ARITHMETIC = re.compile(r"^\s*-|[*+<>=]|[-/]\s*\(|\s[-/]\s*[\d.]")
"""Loose matching drops punctuation, and must not take `-cost` or `nsr * 2` for a column."""


class FormulaColumns(NamedTuple):
    """Each column is a name in the header, or a pattern with `{s}`."""

    values: dict[str, str]
    """By each destination whose `value` is a column, and no formula."""
    named: dict[str, str]
    """By the name that formulas use."""
    text: set[str]
    """The names among those that formulas treat as text."""


def formula_columns(source: Source, keys: Blocks, spec: CaseSpec) -> FormulaColumns:
    values, formulas = {}, spec.formulas_by_key()
    for name, value in spec.values.items():
        key = f"destinations.{name}.value"
        if isinstance(value, str) and _is_column(key, value, source, spec):
            values[name] = value
        elif isinstance(value, str):
            _check_value(key, value, source, spec)
            formulas[key] = value
    named: dict[str, str] = {}
    own = set(_own(spec))
    for key, formula in formulas.items():
        used = names_in(formula)
        if "material" in used and not keys.material:
            raise BadKeyError(key, "uses material, which needs blocks.material to name a column")
        for name in _unknown_among(used, source, spec):
            raise BadKeyError(key, _unknown(name, source, spec))
        named |= {name: spec.columns.get(name, name) for name in used if name not in own}
    text = names_of_text(formulas.values(), spec.formulas) & named.keys()
    _check_defaults(keys, named, text)
    return FormulaColumns(values, dict(sorted(named.items())), text)


def _own(spec: CaseSpec) -> list[str]:
    """The names that stand for no column of their own."""
    return [*BUILT_IN, *spec.metals, *spec.formulas]


def _unknown_among(used: Iterable[str], source: Source, spec: CaseSpec) -> list[str]:
    tables = (BUILT_IN, spec.metals, spec.formulas, spec.columns)
    undefined = (name for name in used if not any(name in table for table in tables))
    return [name for name in undefined if not names.spellings(name, source.header)]


def _is_column(key: str, value: str, source: Source, spec: CaseSpec) -> bool:
    """A header such as "Value-Mill" would also read as a formula, so the file has first say."""
    if value in spec.formulas or value in spec.columns:
        return False
    if REALISATION in value or names.folded(value) in map(names.folded, source.header):
        return True
    if ARITHMETIC.search(value) or not (alike := names.spellings(value, source.header)):
        return False
    try:
        is_sum = isinstance(parse(value), Operation)
    except FormulaError:
        return True
    if is_sum and not _unknown_among(names_in(value), source, spec):
        cause = (
            f"{value!r} may be a formula, or the column {alike[0]!r}; "
            "spell the column exactly, or name the formula in [formulas]"
        )
        raise BadKeyError(key, cause)
    return True


def _check_value(key: str, value: str, source: Source, spec: CaseSpec) -> None:
    """What is neither a column nor a formula may be a slip in either."""
    file = Path(source.name).name
    as_column = f"{file} has no column {value!r}; {suggestion(value, source.header)}"
    try:
        used = names_in(value)
    except FormulaError as error:
        raise BadKeyError(key, f"as a formula, {error}. And {as_column}") from None
    check_unambiguous(key, value, spec.metals)
    is_near = get_close_matches(value.lower(), [c.lower() for c in source.header], cutoff=0.8)
    if is_near and used != [value] and _unknown_among(used, source, spec):
        raise BadKeyError(key, as_column)


def _unknown(name: str, source: Source, spec: CaseSpec) -> str:
    cause = f"{name!r} is no metal, formula or column of {Path(source.name).name}"
    for pattern in (f"{name}_{REALISATION}", f"{name}{REALISATION}"):
        if names.numbered(pattern, source.header):
            return f'{cause}; if it is simulated, write {name} = "{pattern}" under [columns]'
    return f"{cause}; {suggestion(name, [*source.header, *_own(spec), *spec.columns], most=3)}"


def _check_defaults(keys: Blocks, named: dict[str, str], text: set[str]) -> None:
    for table, defaults in (("if_missing", keys.if_missing), ("waste.columns", keys.waste.columns)):
        for name, value in defaults.items():
            key = f"blocks.{table}.{name}"
            if name not in named:
                hint = f"; {suggestion(name, named)}" if named else ""
                raise BadKeyError(key, f"is not a column that a formula uses{hint}")
            if isinstance(value, str) != (name in text):
                raise BadKeyError(
                    key, f"should be {'text in quotes' if name in text else 'a number'}"
                )
