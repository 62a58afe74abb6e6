"""Misspelt materials in a change, which only the block file can show."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from pitwise.data.assumptions.changes import Effect
from pitwise.data.assumptions.notation import QUOTED, parts_of
from pitwise.data.assumptions.spelling import near_miss_of
from pitwise.data.blocks.model import Deposit, compact
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.schema.validation import BadKeyError


def check_new_materials(deposit: Deposit, effects: Sequence[Effect]) -> None:
    """Refuse a word that a change brings in, if no block has it and some block nearly does.

    The case's own warnings report any other word that no block has.
    """
    for key, before, after in (row for effect in effects for row in effect.differences):
        named = list(_words_in(deposit, key, after))
        for word in sorted(set(named) - set(_words_in(deposit, key, before))):
            known = _words_of_the_blocks(deposit, is_formula=isinstance(after, str))
            if word not in known and (meant := near_miss_of(word, sorted(known - set(named)))):
                raise BadKeyError(key, f"no block has {word!r}; did you mean {meant!r}?")


def _words_in(deposit: Deposit, key: str, value: Any) -> Iterator[str]:
    """The materials in a list of accepted ones, or the words that a formula quotes."""
    if isinstance(value, list) and parts_of(key)[-1] == "accepts":
        yield from (item for item in value if isinstance(item, str))
    elif isinstance(value, str) and ".".join(parts_of(key)) in deposit.formulas:
        yield from (quoted[1:-1] for quoted in re.findall(QUOTED, value))


def _words_of_the_blocks(deposit: Deposit, is_formula: bool) -> set[str]:
    """The materials. A formula may also compare a word with any column of text."""
    columns = deposit.blocks.columns.values() if is_formula else ()
    cells = (cell for column in columns if is_text(column) for cell in compact(column).ravel())
    return {*deposit.blocks.materials, *(cell for cell in cells if isinstance(cell, str))}
