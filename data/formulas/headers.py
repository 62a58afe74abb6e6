"""Finding the columns of a block file that a case's formulas need, from the file's header.

A name in a formula is built in (such as `tonnes` or `z`), or is a metal, an entry of the case
file's `[formulas]`, an alias from its `[columns]`, or else a column of the block file. Columns are
matched loosely, ignoring letter case and punctuation. This file also decides whether each
destination's key `value` names a column or is a formula, since the same text could be either.

`source` is the opened block file, `spec` is the case's settings, and `key` is the dotted key that
an error is to name.
"""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from pitwise.data.files.text import suggestion
from pitwise.data.formulas.parsing import FormulaError, Operation, names_in, parse
from pitwise.data.schema.formulas import BUILT_IN_NAMES, check_unambiguous, names_compared_with_text
from pitwise.data.schema.ground import Blocks
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.study import CATEGORY, estimate_column
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.tables import names
from pitwise.data.tables.names import REALISATION
from pitwise.data.tables.source import Source

ARITHMETIC = re.compile(r"^\s*-|[*+<>=]|[-/]\s*\(|\s[-/]\s*[\d.]")
"""Signs that a text is a formula, and not the name of a column.

Loose matching drops punctuation, and must not take `-cost` or `nsr * 2` for a column.
"""


class FormulaColumns(NamedTuple):
    """The columns to read. Each is a name, or a pattern with `{s}` for the realisation's number."""

    values: dict[str, str]
    """The column of block values for each destination whose `value` is a column."""
    named: dict[str, str]
    """The column behind each name that formulas use, and behind those that reserves need."""
    text: set[str]
    """The keys of `named` that formulas treat as text, and not as numbers."""


def formula_columns(source: Source, keys: Blocks, spec: CaseSpec) -> FormulaColumns:
    """Return the columns that the formulas and block values need, and refuse any unknown name.

    `keys` is the case file's `blocks` table for this file.
    """
    values = {}
    formulas = spec.formulas_by_key()
    for name, value in spec.destination_values.items():
        key = f"destinations.{name}.value"
        if isinstance(value, str) and _is_column(key, value, source, spec):
            values[name] = value
        elif isinstance(value, str):
            _check_value(key, value, source, spec)
            formulas[key] = value
    named: dict[str, str] = {}
    defined_names = set(_defined_names(spec))
    for key, formula in formulas.items():
        used = names_in(formula)
        if "material" in used and not keys.material:
            raise BadKeyError(key, "uses material, which needs blocks.material to name a column")
        for name in _unknown_among(used, source, spec):
            raise BadKeyError(key, _unknown_name_message(name, source, spec))
        named |= {name: spec.columns.get(name, name) for name in used if name not in defined_names}
    text = names_compared_with_text(formulas.values(), spec.formulas) & named.keys()
    _check_defaults(keys, named, text)
    _check_diluted(keys, source, spec, text)
    if spec.reserves and keys.category:
        named[CATEGORY] = keys.category
        text.add(CATEGORY)
        named |= {estimate_column(metal): name for metal, name in spec.reserves.grades.items()}
    return FormulaColumns(values, dict(sorted(named.items())), text)


def _defined_names(spec: CaseSpec) -> list[str]:
    """The names that need no column of their own: built-in names, metals and named formulas."""
    return [*BUILT_IN_NAMES, *spec.metals, *spec.formulas]


def _unknown_among(used: Iterable[str], source: Source, spec: CaseSpec) -> list[str]:
    """Return the names that the case does not define and that match no column of the file."""
    tables = (BUILT_IN_NAMES, spec.metals, spec.formulas, spec.columns)
    undefined = (name for name in used if not any(name in table for table in tables))
    return [name for name in undefined if not names.matching_columns(name, source.header)]


def _is_column(key: str, value: str, source: Source, spec: CaseSpec) -> bool:
    """Whether a destination's `value` names a column. Text that is truly ambiguous is refused.

    A header such as "Value-Mill" would also parse as a formula, so a column of that name wins. A
    loose match is ambiguous if the text is also a valid operation on known names.
    """
    if value in spec.formulas or value in spec.columns:
        return False
    if REALISATION in value or names.folded(value) in map(names.folded, source.header):
        return True
    if ARITHMETIC.search(value) or not (
        loose_matches := names.matching_columns(value, source.header)
    ):
        return False
    try:
        is_operation = isinstance(parse(value), Operation)
    except FormulaError:
        return True
    if is_operation and not _unknown_among(names_in(value), source, spec):
        cause = (
            f"{value!r} may be a formula, or the column {loose_matches[0]!r}; "
            "spell the column exactly, or name the formula in [formulas]"
        )
        raise BadKeyError(key, cause)
    return True


def _check_value(key: str, value: str, source: Source, spec: CaseSpec) -> None:
    """Refuse a `value` that names no column, if it is not a valid formula either.

    The mistake may be in a formula or in a column's name, so the message considers both.
    """
    file = Path(source.name).name
    no_column_message = f"{file} has no column {value!r}; {suggestion(value, source.header)}"
    try:
        used = names_in(value)
    except FormulaError as error:
        raise BadKeyError(key, f"as a formula, {error}. And {no_column_message}") from None
    check_unambiguous(key, value, spec.metals)
    similar_columns = get_close_matches(
        value.lower(), [column.lower() for column in source.header], cutoff=0.8
    )
    if similar_columns and used != [value] and _unknown_among(used, source, spec):
        raise BadKeyError(key, no_column_message)


def _unknown_name_message(name: str, source: Source, spec: CaseSpec) -> str:
    """Return the message for an unknown name, with a hint at what may have been meant."""
    cause = f"{name!r} is no metal, formula or column of {Path(source.name).name}"
    for pattern in (f"{name}_{REALISATION}", f"{name}{REALISATION}"):
        if names.find_numbered_columns(pattern, source.header):
            return f'{cause}; if it is simulated, write {name} = "{pattern}" under [columns]'
    known = [*source.header, *_defined_names(spec), *spec.columns]
    return f"{cause}; {suggestion(name, known, max_suggestions=3)}"


def _check_diluted(keys: Blocks, source: Source, spec: CaseSpec, text: set[str]) -> None:
    """Refuse an entry of `blocks.diluted` that is not a column of numbers."""
    for name in keys.diluted:
        is_column = names.matching_columns(name, source.header) or (
            REALISATION in name and names.find_numbered_columns(name, source.header)
        )
        if not (is_column or name in spec.columns or name in spec.metals):
            hint = suggestion(name, [*source.header, *spec.columns])
            cause = f"{name!r} is no column of {Path(source.name).name}; {hint}"
            raise BadKeyError("blocks.diluted", cause)
        if names.plain(name) in map(names.plain, text):
            raise BadKeyError("blocks.diluted", f"{name!r} holds text, which cannot be diluted")


def _check_defaults(keys: Blocks, named: dict[str, str], text: set[str]) -> None:
    """Refuse a default for a column that no formula uses, or a default of the wrong type.

    `blocks.if_missing` has the defaults for missing cells, and `blocks.waste.columns` has those for
    the waste blocks that fill gaps in the model.
    """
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
