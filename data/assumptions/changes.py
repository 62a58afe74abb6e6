"""Applying an option, new values and factors to the keys of a case file.

A case file is a TOML document, and `keys` is its content as nested dicts, before any validation. A
dotted key such as `metals.cu.price` is a path into those dicts, and `parts` is the same path as a
list of names. There are three kinds of change, none of which touches the file itself:

- An option is a named variant of the case, written under `[options.NAME]` in the file. Its tables
  are merged with the case's tables, and its other values replace the case's values.
- A value sets or removes one key, as `--set metals.cu.price=3.5` does.
- A factor multiplies one key, as `--scale metals.cu.price=0.8` does in a sweep of scenarios.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

from pitwise.data.assumptions.new_names import (
    NearMissError,
    check_new_entry,
    describe_addition,
    new_entries,
)
from pitwise.data.assumptions.notation import (
    Keys,
    flatten_keys,
    format_value,
    join_key,
    split_key,
    value_at_key,
)
from pitwise.data.assumptions.replacements import describe_replacement_loss
from pitwise.data.errors import InputError
from pitwise.data.files.text import suggestion
from pitwise.data.schema.validation import BadKeyError

OPTIONS = "options"
"""The table of a case file that holds its options."""
WITHOUT = "without"
"""The key of an option that lists the dotted keys to remove before the option is applied."""
EXTRA_CAPITAL = "extra_capital"
"""The key of an option whose sums are added to the case's `capital`, time by time."""
KEYS_WITH_FORMULAS = (
    "cost",
    "price",
    "value",
    "amount",
    "recovery",
    "formulas",
    "dilution",
    "ore_loss",
)
"""Text is a formula that can be scaled if its key, or the table that holds it, has such a name."""


@dataclass(frozen=True)
class Changes:
    """The changes to make to a case: first the option, then the values, and then the factors."""

    option: str | None = None
    """The name of the option to apply, or None."""
    values: Mapping[str, Any] = field(default_factory=dict)
    """The new value of each dotted key. A value of None removes its key."""
    factors: Mapping[str, float] = field(default_factory=dict)
    """The factor by which to multiply each dotted key."""

    def __bool__(self) -> bool:
        return self.option is not None or bool(self.values or self.factors)

    def __str__(self) -> str:
        words = [] if self.option is None else [f"option {self.option}"]
        for key, value in self.values.items():
            words.append(f"no {key}" if value is None else f"{key} = {format_value(value)}")
        words += [f"{key} x {format_value(factor)}" for key, factor in self.factors.items()]
        return ", ".join(words)

    def one_by_one(self) -> Iterator["Changes"]:
        """Yield the option, each value and each factor as separate changes, in order."""
        if self.option is not None:
            yield Changes(self.option)
        yield from (Changes(values={key: value}) for key, value in self.values.items())
        yield from (Changes(factors={key: factor}) for key, factor in self.factors.items())


class Difference(NamedTuple):
    """A dotted key's value before and after a change. None means that the key is not set."""

    key: str
    before: Any
    after: Any


class Effect(NamedTuple):
    """What one option, value or factor did to the keys of a case."""

    change: str
    """The change in words, such as "option bigger_mill"."""
    differences: tuple[Difference, ...]
    warnings: tuple[str, ...]
    """A sentence for each name that the change added, and for what it may have wrongly dropped."""


def options_of(keys: Keys) -> dict[str, Keys]:
    """Return the case's options by name, and refuse any that is not a plain table of keys."""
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


def apply_changes(keys: Keys, changes: Sequence[Changes]) -> Keys:
    """Return a copy of the keys with all the changes applied, and without the table of options."""
    return apply_changes_with_effects(keys, changes)[0]


def apply_changes_with_effects(keys: Keys, changes: Sequence[Changes]) -> tuple[Keys, list[Effect]]:
    """Return the changed keys, as `apply_changes` does, and what each option, value and factor did.

    A new entry is refused if its name is a near miss of an existing name, as `mil` is of `mill`.
    """
    options = options_of(keys)
    original = {name: value for name, value in keys.items() if name != OPTIONS}
    keys = deepcopy(original)
    effects = []
    for step in (step for change in changes for step in change.one_by_one()):
        before = deepcopy(keys)
        replaced = _apply(keys, options, step)
        remarks = [describe_addition(entry, before) for entry in new_entries(before, keys)]
        for parts in replaced:
            old, new = value_at_key(before, parts), value_at_key(keys, parts)
            if loss := describe_replacement_loss(
                parts, old, new, is_option=step.option is not None
            ):
                remarks.append(loss)
        subject = f"Setting {step}" if step.option is None else f"Option {step.option}"
        warnings = tuple(f"{subject} {remark}" for remark in remarks)
        effects.append(Effect(str(step), _differences(before, keys), warnings))
    if effects:
        # A later change may complete a new entry, or remove the one that it resembles.
        for entry in new_entries(original, keys):
            check_new_entry(entry, keys)
    return keys, effects


def misspelt_options(keys: Keys) -> dict[str, str]:
    """For each option that seems to misspell a name in the case, map its name to a warning."""
    warnings = {}
    for name in options_of(keys):
        try:
            apply_changes(keys, [Changes(name)])
        except NearMissError as error:
            warnings[name] = f"Option {name} cannot be chosen: {error.key}: {error}."
        except (BadKeyError, InputError):
            continue  # A later check of every option refuses this fault, and names the option.
    return warnings


def _differences(before: Keys, after: Keys) -> tuple[Difference, ...]:
    """List every dotted key whose value differs between two versions of a case."""
    old, new = dict(flatten_keys(before)), dict(flatten_keys(after))
    return tuple(
        Difference(key, deepcopy(old.get(key)), deepcopy(new.get(key)))
        for key in old | new
        if old.get(key) != new.get(key) and not _is_table_before_and_after(key, before, after)
    )


def _is_table_before_and_after(key: str, before: Keys, after: Keys) -> bool:
    """Whether the key is a table in both versions, as when an empty table gains an entry.

    The keys within the table then show the difference, and the table itself is not listed.
    """
    return all(isinstance(value_at_key(keys, split_key(key)), dict) for keys in (before, after))


def _apply(keys: Keys, options: dict[str, Keys], change: Changes) -> list[tuple[str, ...]]:
    """Change the keys in place, and return the paths at which a new value replaced an old value."""
    replaced = [] if change.option is None else _apply_option(keys, options, change.option)
    for key, value in change.values.items():
        parts = split_key(key)
        if value is not None and value_at_key(keys, parts) is not None:
            replaced.append(tuple(parts))
        _set(keys, parts, deepcopy(value))
    for key, factor in change.factors.items():
        _scale(keys, split_key(key), factor)
    return replaced


def _apply_option(keys: Keys, options: dict[str, Keys], name: str) -> list[tuple[str, ...]]:
    """Apply the named option in place, and return the paths of the values that it replaced."""
    if name not in options:
        hint = suggestion(name, options) if options else "write one under [options.NAME]"
        raise BadKeyError(OPTIONS, f"there is no option {name!r}; {hint}")
    option = deepcopy(options[name])
    dropped = option.pop(WITHOUT, [])
    if not isinstance(dropped, list):
        raise BadKeyError(f"{OPTIONS}.{name}.{WITHOUT}", "should be a list of dotted keys")
    for key in dropped:
        _set(keys, split_key(key), None)
    extra_capital = option.pop(EXTRA_CAPITAL, None)
    replaced = _merge_tables(keys, option, ())
    if extra_capital is not None:
        _add_capital(keys, extra_capital, f"{OPTIONS}.{name}.{EXTRA_CAPITAL}")
    return replaced


def _add_capital(keys: Keys, extra: Any, extra_key: str) -> None:
    """Add a list of sums to the case's `capital` in place. A shorter list is zero past its end."""
    capital = keys.get("capital", [])
    for key, sums in ((extra_key, extra), ("capital", capital)):
        if not (isinstance(sums, list) and all(type(item) in (int, float) for item in sums)):
            raise BadKeyError(key, "should be a list of sums from time 0, as in [5000000, 2000000]")
    keys["capital"] = [old + new for old, new in zip_longest(capital, extra, fillvalue=0)]


def _merge_tables(keys: Keys, overrides: Keys, within: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Merge the overrides into the keys in place, and return the paths of the replaced values.

    `within` is the path from the top of the case file to these two tables.
    """
    replaced = []
    for name, value in overrides.items():
        if isinstance(value, dict) and isinstance(keys.get(name), dict):
            replaced += _merge_tables(keys[name], value, (*within, name))
        else:
            if name in keys:
                replaced.append((*within, name))
            keys[name] = value
    return replaced


def _set(keys: Keys, parts: list[str], value: Any) -> None:
    """Set a key in place, and create any tables on its path. A value of None removes the key."""
    if parts[0] == OPTIONS:
        raise BadKeyError(
            join_key(parts), "is part of an option; choose it, and set the case's key"
        )
    if value is None:
        del _table_holding(keys, parts)[parts[-1]]
        return
    table = keys
    for depth, name in enumerate(parts[:-1], 1):
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise BadKeyError(
                join_key(parts[:depth]), f"is not a table, so it has no {parts[depth]}"
            )
    table[parts[-1]] = value


def _table_holding(keys: Keys, parts: list[str]) -> Keys:
    """Return the table that holds the key at this path, and refuse a key that the case lacks."""
    for depth, name in enumerate(parts):
        table = value_at_key(keys, parts[:depth])
        if not isinstance(table, dict) or name not in table:
            hint = f"; {suggestion(name, table)}" if isinstance(table, dict) and table else ""
            raise BadKeyError(join_key(parts[: depth + 1]), f"is not in the case{hint}")
    return table


def _scale(keys: Keys, parts: list[str], factor: float) -> None:
    """Multiply a key's value in place.

    A metal may have a file of simulated `price_paths` in place of a `price`. Scaling its price then
    scales its `price_factor`, which multiplies those paths.
    """
    is_price = parts[0] == "metals" and parts[2:] == ["price"]
    if is_price and value_at_key(keys, [*parts[:2], "price_paths"]):
        metal = value_at_key(keys, parts[:2])
        metal["price_factor"] = _multiply(metal.get("price_factor", 1.0), factor, parts)
        return
    table = _table_holding(keys, parts)
    table[parts[-1]] = _multiply(table[parts[-1]], factor, parts)


def _multiply(value: Any, factor: float, parts: list[str]) -> Any:
    """Return a number, a list, a curve or a formula multiplied by a factor.

    A product is rounded to 14 significant digits, so that 3 x 1.1 gives 3.3. An integer stays an
    integer if the product is whole.
    """
    if isinstance(value, int | float) and not isinstance(value, bool):
        product = value if factor == 1 else float(f"{value * factor:.14g}")
        return int(product) if isinstance(value, int) and product % 1 == 0 else product
    if isinstance(value, list):
        return [  # The points of a curve keep their first figure: a grade, or an azimuth.
            [*item[:1], *_multiply(item[1:], factor, parts)]
            if isinstance(item, list)
            else _multiply(item, factor, parts)
            for item in value
        ]
    if isinstance(value, str) and any(name in KEYS_WITH_FORMULAS for name in parts[-2:]):
        return value if factor == 1 else f"{factor!r} * ({value})"
    kind = "a table; name one of its keys" if isinstance(value, dict) else "not a number"
    raise BadKeyError(join_key(parts), f"cannot be multiplied, as it is {kind}")
