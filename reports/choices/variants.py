"""What each option, value and factor of a sweep changed in the case."""

from collections.abc import Iterable

import pandas as pd

from pitwise.data.assumptions.changes import Effect
from pitwise.data.assumptions.notation import written

COLUMNS = ["variant", "key", "before", "after"]
NOT_SET, NO_CHANGE = "(not set)", "(nothing changes)"


def changes_table(effects: Iterable[Effect]) -> pd.DataFrame:
    """A row of text for each key that a variant changed, or one row if it changed none.

    A variant has further rows for a key where it follows options that gave the key other values.
    """
    rows: dict[str, dict[tuple[str, str, str], None]] = {}
    for effect in effects:
        own = rows.setdefault(effect.change, {})
        for key, before, after in effect.differences:
            own[key, written(before) or NOT_SET, written(after) or NOT_SET] = None
    listed = ((name, *row) for name, own in rows.items() for row in own or [(NO_CHANGE, "", "")])
    return pd.DataFrame(listed, columns=COLUMNS)


def change_lines(changes: pd.DataFrame) -> list[list[str]]:
    """A header and rows of text, which name each variant once."""
    named_once = changes["variant"].mask(changes["variant"].duplicated(), "")
    rows = changes.assign(variant=named_once).to_numpy().tolist()
    return [[name.capitalize() for name in COLUMNS], *rows]
