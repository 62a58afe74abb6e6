"""Keys and values as they are typed on a command line, and as they are shown."""

import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

from pitwise.data.errors import InputError
from pitwise.data.files.toml import OversizeError, parse_toml

QUOTED = r"""(?:"(?:[^"\\]|\\.)*"|'[^']*')"""
NAME = rf"""(?>\s*(?:{QUOTED}|[^."'=]+)\s*)"""  # Atomic, or a long key takes exponential time.
NEEDS_QUOTES = r"""[."'=]|^\s|\s$|^$"""
DOTTED_KEY = rf"{NAME}(?:\.{NAME})*"

Keys = dict[str, Any]
"""The tables and values of a case file, as TOML gives them."""


def parts_of(key: str) -> list[str]:
    """The names in a dotted key. One that holds a dot is written in quotes."""
    if not isinstance(key, str) or not re.fullmatch(DOTTED_KEY, key):
        raise InputError(f"{key!r} is not a dotted key of a case file, such as metals.cu.price")
    return [_unquoted(name.strip()) for name in re.findall(NAME, key)]


def _unquoted(name: str) -> str:
    if not re.fullmatch(QUOTED, name):
        return name
    with suppress(json.JSONDecodeError):
        return json.loads(name)
    return name[1:-1]


def dotted(parts: Iterable[str]) -> str:
    return ".".join(_as_toml(name) if re.search(NEEDS_QUOTES, name) else name for name in parts)


def flattened(table: Mapping[str, Any], within: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Every dotted key, with its value."""
    for name, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, (*within, name))
        else:
            yield dotted((*within, name)), value


def stated(keys: Keys, parts: Sequence[str]) -> Any:
    """The value at a key, or None if the case leaves it out."""
    value: Any = keys
    for name in parts:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def assignments(texts: Iterable[str], flag: str) -> dict[str, str]:
    """From texts like `metals.cu.price=3.5`."""
    found: dict[str, str] = {}
    for text in texts:
        if not (match := re.fullmatch(rf"({DOTTED_KEY})=(.*)", text, re.DOTALL)):
            raise InputError(f"{flag} takes KEY=VALUE, such as metals.cu.price=3.5, not {text!r}")
        if (key := dotted(parts_of(match[1]))) in found:
            raise InputError(f"{flag} names {key} twice")
        found[key] = match[2].strip()
    return found


def value_of(text: str) -> Any:
    """As a case file would read it, but text needs no quotes. Nothing at all gives None."""
    if not text:
        return None
    if not re.search("[#\n]", re.sub(QUOTED, "", text)):
        try:
            with suppress(tomllib.TOMLDecodeError):
                return parse_toml(f"value = {text}")["value"]
        except OversizeError as error:
            raise InputError(f"the value that begins {text[:30]!r} {error}") from None
    with suppress(ValueError):
        return float(text)  # TOML has no .5
    return text


def values_of(text: str) -> list[Any]:
    """Values with commas between them. A comma in brackets or quotes belongs to its value."""
    items, depth = [""], 0
    for piece in re.findall(f"{QUOTED}|.", text, re.DOTALL):
        depth += (piece in ("[", "{", "(")) - (piece in ("]", "}", ")"))
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    if not all(item.strip() for item in items):
        raise InputError(f"a value is missing in {text!r}")
    return [value_of(item.strip()) for item in items]


def written(value: Any) -> str:
    """A value as `value_of` reads it."""
    if isinstance(value, str):
        return value
    return "" if value is None else _as_toml(value)


def _as_toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    if isinstance(value, Mapping):
        keys = (f"{dotted([name])} = {_as_toml(item)}" for name, item in value.items())
        return f"{{{', '.join(keys)}}}"
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{value:.15g}"
    return json.dumps(value, ensure_ascii=False, default=str)
