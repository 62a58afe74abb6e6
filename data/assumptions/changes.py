"""Laying an option, new values and factors over the keys of a case file."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from pitwise.data.assumptions.notation import dotted, parts_of, written
from pitwise.data.files.text import suggestion
from pitwise.data.schema.validation import BadKeyError

OPTIONS, WITHOUT = "options", "without"
NAMED_BY_THE_USER = (
    "metals",
    "destinations",
    "stockpiles",
    "limits",
    "mines",
    "formulas",
    "columns",
)
"""Tables in which a misspelt name would make a new entry, and no error."""
TAKE_A_FORMULA = ("cost", "price", "value", "amount", "recovery", "formulas")

Keys = dict[str, Any]


@dataclass(frozen=True)
class Changes:
    """They apply in this order. Keys are dotted, and a value of None removes its key."""

    option: str | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    factors: Mapping[str, float] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.option is not None or bool(self.values or self.factors)

    def __str__(self) -> str:
        words = [] if self.option is None else [f"option {self.option}"]
        for key, value in self.values.items():
            words.append(f"no {key}" if value is None else f"{key} = {written(value)}")
        words += [f"{key} x {written(factor)}" for key, factor in self.factors.items()]
        return ", ".join(words)


def options_of(keys: Keys) -> dict[str, Keys]:
    options = keys.get(OPTIONS, {})
    if not isinstance(options, dict):
        raise BadKeyError(OPTIONS, "should be a table of options, each under [options.NAME]")
    for name, option in options.items():
        if not isinstance(option, dict):
            raise BadKeyError(f"{OPTIONS}.{name}", "should be a table of keys, as a case has them")
        if not name.strip():
            raise BadKeyError(OPTIONS, "an option needs a name")
        if OPTIONS in option:
            raise BadKeyError(f"{OPTIONS}.{name}.{OPTIONS}", "an option cannot have options")
    return options


def changed(keys: Keys, changes: Sequence[Changes]) -> Keys:
    """A copy of the keys after each of the changes, and without the options."""
    options = options_of(keys)
    keys = deepcopy({name: value for name, value in keys.items() if name != OPTIONS})
    for change in changes:
        if change.option is not None:
            _take_option(keys, options, change.option)
        for key, value in change.values.items():
            _set(keys, parts_of(key), deepcopy(value))
        for key, factor in change.factors.items():
            _scale(keys, parts_of(key), factor)
    return keys


def stated(keys: Keys, parts: Sequence[str]) -> Any:
    """The value at a key, or None if the case leaves it out."""
    value: Any = keys
    for name in parts:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def _take_option(keys: Keys, options: dict[str, Keys], name: str) -> None:
    if name not in options:
        hint = suggestion(name, options) if options else "write one under [options.NAME]"
        raise BadKeyError(OPTIONS, f"there is no option {name!r}; {hint}")
    option = deepcopy(options[name])
    dropped = option.pop(WITHOUT, [])
    if not isinstance(dropped, list):
        raise BadKeyError(f"{OPTIONS}.{name}.{WITHOUT}", "should be a list of dotted keys")
    for key in dropped:
        _set(keys, parts_of(key), None)
    _lay_over(keys, option)


def _lay_over(keys: Keys, upper: Keys) -> None:
    for name, value in upper.items():
        if isinstance(value, dict) and isinstance(keys.get(name), dict):
            _lay_over(keys[name], value)
        else:
            keys[name] = value


def _set(keys: Keys, parts: list[str], value: Any) -> None:
    if parts[0] == OPTIONS:
        raise BadKeyError(dotted(parts), "is part of an option; choose it, and set the case's key")
    if value is None:
        del _table_that_states(keys, parts)[parts[-1]]
        return
    is_new_entry = len(parts) == 2 and isinstance(value, dict)
    if parts[0] in NAMED_BY_THE_USER and len(parts) > 1 and not is_new_entry:
        _table_that_states(keys, parts[:2])
    table = keys
    for depth, name in enumerate(parts[:-1], 1):
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise BadKeyError(dotted(parts[:depth]), f"is not a table, so it has no {parts[depth]}")
    table[parts[-1]] = value


def _table_that_states(keys: Keys, parts: list[str]) -> Keys:
    """The table in which the key stands. Refuses a key that the case leaves out."""
    for depth, name in enumerate(parts):
        table = stated(keys, parts[:depth])
        if not isinstance(table, dict) or name not in table:
            hint = f"; {suggestion(name, table)}" if isinstance(table, dict) and table else ""
            raise BadKeyError(dotted(parts[: depth + 1]), f"is not in the case{hint}")
    return table


def _scale(keys: Keys, parts: list[str], factor: float) -> None:
    """A metal that has price paths in place of a price has those multiplied."""
    is_price = parts[0] == "metals" and parts[2:] == ["price"]
    if is_price and stated(keys, [*parts[:2], "price_paths"]):
        metal = stated(keys, parts[:2])
        metal["price_factor"] = _times(metal.get("price_factor", 1.0), factor, parts)
        return
    table = _table_that_states(keys, parts)
    table[parts[-1]] = _times(table[parts[-1]], factor, parts)


def _times(value: Any, factor: float, parts: list[str]) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        product = value if factor == 1 else float(f"{value * factor:.14g}")
        return int(product) if isinstance(value, int) and product % 1 == 0 else product
    if isinstance(value, list):
        return [  # The points of a curve keep their first figure: a grade, or an azimuth.
            [*item[:1], *_times(item[1:], factor, parts)]
            if isinstance(item, list)
            else _times(item, factor, parts)
            for item in value
        ]
    if isinstance(value, str) and any(name in TAKE_A_FORMULA for name in parts[-2:]):
        return value if factor == 1 else f"{factor!r} * ({value})"
    kind = "a table; name one of its keys" if isinstance(value, dict) else "not a number"
    raise BadKeyError(dotted(parts), f"cannot be multiplied, as it is {kind}")
