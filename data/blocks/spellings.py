"""Words that a block table spells in several ways, such as the materials `Fresh` and `FRESH`.

A case matches text exactly. Where it names one spelling and the table also has another, the
blocks with the other would silently get a different cost, destination or slope.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pitwise.data.blocks.amount_formulas import REALISATION_AS_LETTERS
from pitwise.data.blocks.rows import BlockRows
from pitwise.data.formulas.parsing import Name
from pitwise.data.schema.formulas import equalities, meanings_of, quoted
from pitwise.data.schema.ground import Slopes
from pitwise.data.schema.network import key_of
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.tables.names import REALISATION, folded


class Mention(NamedTuple):
    """The words that one key of the case looks for in one column, or in its realisations."""

    key: str
    columns: tuple[str, ...]
    words: set[str]
    is_accepts: bool = False
    """A word of a formula or a domain that no block has gets a message elsewhere."""


def check_spellings(rows: BlockRows, slopes: Slopes) -> list[str]:
    """Refuse a spelling that the case misses. Returns warnings of those that only some keys miss.

    A case that names both spellings somewhere may mean them to be different rocks.
    """
    mentions, warnings = [*_in_lists(rows, slopes), *_in_formulas(rows)], []
    file = Path(rows.table.source).name
    for columns in dict.fromkeys(mention.columns for mention in mentions):
        own = [mention for mention in mentions if mention.columns == columns]
        named = set().union(*(mention.words for mention in own))
        places = _first_places(rows, columns)
        alike = defaultdict(list)
        for word in places:
            alike[_essence(word)].append(word)
        for key, _, words, is_accepts in own:
            for word in sorted(words if is_accepts else words & places.keys()):
                for other in (other for other in alike[_essence(word)] if other not in words):
                    cause = (
                        f"{'accepts has' if is_accepts else 'names'} {word!r}, but {file} "
                        f"{'also has' if word in places else 'has'} {other!r}, {places[other]}"
                    )
                    if other not in named:
                        raise BadKeyError(key, f"{cause}; spell them alike, or name both")
                    warnings.append(f"{key}: {cause}. They count as different.")
    return warnings


def without_leading_zeros(rows: BlockRows, slopes: Slopes) -> BlockRows:
    """In a text file, read a column of codes such as `01` and `02` as `1` and `2`.

    A column stays as it is written if the case names any of its codes in that way.
    """
    if rows.table.unit != "line":
        return rows
    mentions, cells = [*_in_lists(rows, slopes), *_in_formulas(rows)], rows.table.cells
    for column in dict.fromkeys(rows.columns.words):
        codes, words = rows.table.labels(column, allow_missing=True)
        named = {word for one in mentions if column in one.columns for word in one.words}
        plain = [re.sub(r"^0+(?=\d)", "", word) for word in words]
        padded = set(words) - set(plain)
        if padded and not padded & named and all(re.fullmatch(r"-?[\d.]*", w) for w in words):
            cells = cells.assign(**{column: pd.Categorical(np.array(plain, object)[codes])})
    return replace(rows, table=replace(rows.table, cells=cells))


def _essence(word: str) -> str | float:
    """What is left without letter case, separators, or the padding of a number such as `02.0`."""
    text = folded(word).rstrip(".")
    if re.fullmatch(r"-?\d{1,15}(\.\d+)?", text, re.ASCII):
        return float(text) if float(text).is_integer() else text
    return re.sub(r"(?<=[^\W\d])[ _-]+(?=\w)|(?<=\w)[ _-]+(?=[^\W\d])", "", text)


def _first_places(rows: BlockRows, columns: tuple[str, ...]) -> dict[str, str]:
    """Each word of rock in these columns, and where it first stands."""
    table, air = rows.table, set(map(folded, rows.keys.air))
    places: dict[str, str] = {}
    for column in columns:
        codes, words = table.labels(column, allow_missing=True)
        first_rows = np.unique(codes, return_index=True)[1]
        for word, row in zip(words, first_rows, strict=True):
            if word and folded(word) not in air:
                places.setdefault(word, f"first in column {column} on {table.place(row)}")
    if rows.keys.waste.material and list(columns) == rows.columns.material:
        places.setdefault(rows.keys.waste.material, "once blocks.waste.material has filled it")
    return places


def _in_lists(rows: BlockRows, slopes: Slopes) -> Iterator[Mention]:
    nodes = rows.spec.nodes
    for name, node in nodes.items():
        if node.accepts:
            columns = tuple(rows.columns.material)
            yield Mention(key_of(nodes, name), columns, set(node.accepts), is_accepts=True)
    if slopes.domains:
        yield Mention("slopes.domains", (rows.columns.attributes["domain"],), set(slopes.domains))


def _in_formulas(rows: BlockRows) -> Iterator[Mention]:
    spec, columns = rows.spec, rows.columns
    formulas = spec.formulas_by_key() | {
        f"destinations.{name}.value": value
        for name, value in spec.values.items()
        if isinstance(value, str) and name not in columns.values
    }
    series = {**columns.named, "material": columns.material}
    for key, formula in columns.formulas.items():
        formulas[key] = formula.text.replace(REALISATION, REALISATION_AS_LETTERS)
        series |= {name: columns.inputs[formula.columns[name]] for name in formula.words}
    meanings = meanings_of(spec.formulas)
    for key, text in formulas.items():
        words = defaultdict(set)
        for one, other in equalities(text, meanings):
            if isinstance(one, Name) and one.name in series and (word := quoted(other)):
                words[one.name].add(word)
        yield from (Mention(key, tuple(series[name]), own) for name, own in words.items())
