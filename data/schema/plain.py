"""A case's keys in the plain types of a case file, and no deeper or larger than can be handled."""

import os
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.assumptions.notation import dotted, parts_of
from pitwise.data.files.toml import TOO_DEEP, TOO_MANY_DIGITS
from pitwise.data.schema.validation import BadKeyError, keys_of
from pitwise.data.tables.frames import Frame

DEEPEST = 20
"""Tables and lists within one another. No case has half as many."""


def plain_keys(keys: Mapping[Any, Any]) -> tuple[dict[str, Any], dict[str, Frame]]:
    """Also the tables that stood in place of files, by the names that now stand there.

    A key whose value is None is left out.
    """
    tables: dict[str, Frame] = {}

    def plain(value: Any, place: tuple[str, ...], depth: int) -> Any:
        key = ".".join(place)
        if depth > DEEPEST:
            raise BadKeyError(key, f"{TOO_DEEP}; does it hold itself?")
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            raise BadKeyError(key, f"{TOO_MANY_DIGITS}; the largest is about 1e308")
        if isinstance(value, pd.DataFrame):
            if place[-2:] != ("blocks", "file") and place[-1] != "price_paths":
                raise BadKeyError(key, "cannot be a DataFrame; blocks.file and price_paths can")
            name = f"the table in {key}"
            tables[name] = Frame(name, value)
            return name
        if isinstance(value, set | frozenset):
            raise BadKeyError(key, "should be a list: a set has no order")
        if isinstance(value, Mapping):
            given = ((str(name), item) for name, item in value.items() if item is not None)
            return {name: plain(item, (*place, name), depth + 1) for name, item in given}
        if isinstance(value, np.generic | np.ndarray | pd.Series | pd.Index):
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [plain(item, place, depth + 1) for item in value]
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    return plain(keys, (), 0), tables


def plain_value(key: str, value: Any) -> Any:
    """The same for one key's new value."""
    with keys_of("changes"):
        if len(parts := parts_of(key)) > DEEPEST:
            raise BadKeyError(dotted(parts[:DEEPEST]), TOO_DEEP)
        plain, tables = plain_keys({key: value})
        if tables:
            raise BadKeyError(key, "cannot be changed to a DataFrame; give a file's path")
    return plain.get(str(key))
