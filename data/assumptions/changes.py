"""Laying an option, new values and factors over the keys of a case file."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pitwise.data.assumptions.new_names import NearMissError, addition, check_new_entry, new_entries
from pitwise.data.assumptions.notation import Keys, dotted, flattened, parts_of, stated, written
from pitwise.data.assumptions.replacements import loss_by_replacing
from pitwise.data.errors import InputError
from pitwise.data.files.text import suggestion
from pitwise.data.schema.validation import BadKeyError

OPTIONS, WITHOUT = "options", "without"
TAKE_A_FORMULA = ("cost", "price", "value", "amount", "recovery", "formulas")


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

    def one_by_one(self) -> Iterator["Changes"]:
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
    differences: tuple[Difference, ...]
    warnings: tuple[str, ...]
    """A sentence for each name that it added, and for what it may have dropped by mistake."""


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
    return changed_with_effects(keys, changes)[0]


def changed_with_effects(keys: Keys, changes: Sequence[Changes]) -> tuple[Keys, list[Effect]]:
    """As `changed`, and also what each option, value and factor did."""
    options = options_of(keys)
    original = {name: value for name, value in keys.items() if name != OPTIONS}
    keys, effects = deepcopy(original), []
    for step in (step for change in changes for step in change.one_by_one()):
        before = deepcopy(keys)
        replaced = _apply(keys, options, step)
        remarks = [addition(entry, before) for entry in new_entries(before, keys)]
        for parts in replaced:
            old, new = stated(before, parts), stated(keys, parts)
            if loss := loss_by_replacing(parts, old, new, is_option=step.option is not None):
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
    """A warning for each option that has a near miss of a name, by the option's name."""
    found = {}
    for name in options_of(keys):
        try:
            changed(keys, [Changes(name)])
        except NearMissError as error:
            found[name] = f"Option {name} cannot be chosen: {error.key}: {error}."
        except (BadKeyError, InputError):
            continue  # The check of every option's keys refuses this, and names the option.
    return found


def _differences(before: Keys, after: Keys) -> tuple[Difference, ...]:
    old, new = dict(flattened(before)), dict(flattened(after))
    return tuple(
        Difference(key, deepcopy(old.get(key)), deepcopy(new.get(key)))
        for key in old | new
        if old.get(key) != new.get(key) and not _was_or_became_empty(key, before, after)
    )


def _was_or_became_empty(key: str, before: Keys, after: Keys) -> bool:
    """Whether the key is a table on both sides, so that the keys within it tell the difference."""
    return all(isinstance(stated(keys, parts_of(key)), dict) for keys in (before, after))


def _apply(keys: Keys, options: dict[str, Keys], change: Changes) -> list[tuple[str, ...]]:
    """Change the keys in place, and return those whose old value a new one has replaced."""
    replaced = [] if change.option is None else _take_option(keys, options, change.option)
    for key, value in change.values.items():
        parts = parts_of(key)
        if value is not None and stated(keys, parts) is not None:
            replaced.append(tuple(parts))
        _set(keys, parts, deepcopy(value))
    for key, factor in change.factors.items():
        _scale(keys, parts_of(key), factor)
    return replaced


def _take_option(keys: Keys, options: dict[str, Keys], name: str) -> list[tuple[str, ...]]:
    if name not in options:
        hint = suggestion(name, options) if options else "write one under [options.NAME]"
        raise BadKeyError(OPTIONS, f"there is no option {name!r}; {hint}")
    option = deepcopy(options[name])
    dropped = option.pop(WITHOUT, [])
    if not isinstance(dropped, list):
        raise BadKeyError(f"{OPTIONS}.{name}.{WITHOUT}", "should be a list of dotted keys")
    for key in dropped:
        _set(keys, parts_of(key), None)
    return _lay_over(keys, option, ())


def _lay_over(keys: Keys, upper: Keys, within: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Merge the upper tables into the keys, and return the keys whose values were replaced."""
    replaced = []
    for name, value in upper.items():
        if isinstance(value, dict) and isinstance(keys.get(name), dict):
            replaced += _lay_over(keys[name], value, (*within, name))
        else:
            if name in keys:
                replaced.append((*within, name))
            keys[name] = value
    return replaced


def _set(keys: Keys, parts: list[str], value: Any) -> None:
    if parts[0] == OPTIONS:
        raise BadKeyError(dotted(parts), "is part of an option; choose it, and set the case's key")
    if value is None:
        del _table_that_states(keys, parts)[parts[-1]]
        return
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
