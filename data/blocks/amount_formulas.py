"""Formulas that give a row's tonnes, density, fraction or grade from the table's other columns.

Other formulas of a case are worked out on finished blocks. These are worked out on the table's
rows, before sub-blocks are merged, because the merge needs each row's tonnes and grades.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from pitwise.data.files.text import suggestion
from pitwise.data.formulas.headers import ARITHMETIC
from pitwise.data.formulas.parsing import FormulaError, Operation, Term, names_in, parse
from pitwise.data.schema.formulas import names_of_text
from pitwise.data.schema.ground import Blocks
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.tables import names
from pitwise.data.tables.names import REALISATION
from pitwise.data.tables.source import Source

REALISATION_AS_LETTERS = "_\u02e2_"
"""Stands for `{s}` while a formula is parsed, so that `cu_{s}` is one name of the same length."""


@dataclass(frozen=True)
class AmountFormula:
    """A formula, with what each of its names stands for."""

    key: str
    text: str
    term: Term
    parts: dict[str, Term]
    """The entries of `[formulas]` that it needs, each after those that it needs in turn."""
    columns: dict[str, str]
    """The header, or the pattern with `{s}`, for each name that is a column."""
    words: set[str]
    """The names among `columns` that hold text."""
    metals: list[str]
    """The other metals whose grades it uses."""
    built_in: set[str]
    """Which of `tonnes`, `volume`, `x`, `y`, `z` and `material` it uses."""


def as_written(name: str) -> str:
    """A parsed name, with its `{s}` put back."""
    return name.replace(REALISATION_AS_LETTERS, REALISATION)


def grade_key(metal: str) -> str:
    return f"metals.{metal}.grade"


def amount_formulas(source: Source, keys: Blocks, spec: CaseSpec) -> dict[str, AmountFormula]:
    """By key, the tonnes, density, fraction and grades that are formulas and not columns."""
    of_mass = {
        f"blocks.{key}": text
        for key in ("tonnes", "density", "fraction")
        if isinstance(text := getattr(keys, key), str)
    }
    grades = {grade_key(name): metal.grade for name, metal in spec.metals.items()}
    formulas = {
        key: formula
        for key, text in (of_mass | grades).items()
        if (formula := _formula_or_none(key, text, source, keys, spec))
    }
    _check_no_cycle(formulas, list(of_mass))
    return formulas


def _formula_or_none(
    key: str, text: str, source: Source, keys: Blocks, spec: CaseSpec
) -> AmountFormula | None:
    """None if the text names a column. A column of that exact name comes before a formula."""
    alike = _columns_like(text, source)
    number = re.escape(REALISATION)
    exactly = re.compile(re.escape(names.folded(text)).replace(number, "[0-9]+"))
    if any(exactly.fullmatch(names.folded(column)) for column in alike):
        return None
    has_operators = bool(ARITHMETIC.search(text))
    try:
        term = parse(text.replace(REALISATION, REALISATION_AS_LETTERS))
    except FormulaError as error:
        if alike or not (has_operators or re.search(r"\s/\s|^\[.*\]\s*/", text)):
            return None
        cause = f"is no column of {Path(source.name).name}. As a formula, {as_written(str(error))}"
        raise BadKeyError(key, cause) from None
    if not isinstance(term, Operation):
        is_named = text in spec.formulas or text in spec.columns
        return _resolved(key, text, term, source, keys, spec) if is_named and not alike else None
    if not alike or has_operators:
        return _resolved(key, text, term, source, keys, spec)
    try:
        _resolved(key, text, term, source, keys, spec)
    except BadKeyError:
        return None
    cause = (
        f"{text!r} may be a formula, or the column {alike[0]!r}; "
        f'spell the column exactly, or write the formula as "1 * {text}"'
    )
    raise BadKeyError(key, cause)


def _columns_like(pattern: str, source: Source) -> list[str]:
    if REALISATION in pattern:
        return [column for _, column in names.numbered(pattern, source.header)]
    return names.spellings(pattern, source.header)


def _resolved(
    key: str, text: str, term: Term, source: Source, keys: Blocks, spec: CaseSpec
) -> AmountFormula:
    """Decide what each name in the formula stands for.

    An amount cannot use itself. So a metal's own name in its grade is a column, and so is `tonnes`
    in a formula of tonnes, density or fraction.
    """
    parsed_text, order = text.replace(REALISATION, REALISATION_AS_LETTERS), spec.formula_order
    used = dict.fromkeys(names_in(parsed_text))
    for name in reversed(order):
        if name in used:
            used |= dict.fromkeys(names_in(spec.formulas[name]))
    parts = {name: spec.formulas[name] for name in order if name in used}
    metals = [name for name in used if name in spec.metals and grade_key(name) != key]
    built_in = {"x", "y", "z"}
    if keys.material:
        built_in.add("material")
    if key.startswith("metals."):
        built_in.add("tonnes")
    if "volume" not in spec.columns and not _columns_like("volume", source):
        built_in.add("volume")
    built_in = (built_in & used.keys()) - {*parts, *metals}
    known = {*parts, *metals, *built_in}
    columns = {name: spec.columns.get(name, as_written(name)) for name in used if name not in known}
    for name, pattern in columns.items():
        if name not in spec.columns and not _columns_like(pattern, source):
            raise BadKeyError(key, _unknown_column(text, pattern, source))
    words = names_of_text([parsed_text, *parts.values()], parts) & columns.keys()
    terms = {name: parse(part) for name, part in parts.items()}
    return AmountFormula(key, text, term, terms, columns, words, metals, built_in)


def _unknown_column(text: str, name: str, source: Source) -> str:
    cause = f"{text!r} uses {name!r}, which is no column of {Path(source.name).name}"
    for pattern in (f"{name}_{REALISATION}", f"{name}{REALISATION}"):
        if REALISATION not in name and names.numbered(pattern, source.header):
            return f"{cause}; if it is simulated, write {pattern}"
    return f"{cause}; {suggestion(name, source.header, most=3)}"


def _check_no_cycle(formulas: Mapping[str, AmountFormula], mass_keys: list[str]) -> None:
    needs = {
        key: [*map(grade_key, formula.metals), *(mass_keys if "tonnes" in formula.built_in else ())]
        for key, formula in formulas.items()
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise BadKeyError(cycle[0], f"makes a cycle: {' -> '.join(cycle)}") from None
