"""Strict tables of keys, and their errors in a case file's own terms."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, model_validator

from pitwise.data.errors import InputError
from pitwise.data.files.text import suggestion

# Pydantic speaks of Python's types, and the reader wrote TOML.
WORDING = {
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "tuple_type": "should be a list",
    "float_type": "should be a number",
    "bool_type": "should be true or false",
    "int_type": "should be a whole number",
    "string_type": "should be text in quotes",
    "string_too_short": "should not be empty",
    "too_short": "should have at least {min_length} item(s)",
    "too_long": "should have at most {max_length} items",
}


class BadKeyError(ValueError):
    """A fault at a dotted key, relative to the table being checked."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class Section(BaseModel):
    """An immutable table in which every key is known and every number finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise BadKeyError(key, f"unknown key; {suggestion(key, cls.model_fields)}")
        return table


def one_of(choices: Collection[str], long_names: Mapping[str, str] | None = None) -> AfterValidator:
    """The rule that a word is among these, or is the long name of one."""
    short = {name: word for name, word in (long_names or {}).items() if word in choices}

    def check(word: str) -> str:
        word = short.get(word.removesuffix("s"), word)
        if word not in choices:
            raise ValueError(f"{word!r} is not one of {', '.join([*choices, *short])}")
        return word

    return AfterValidator(check)


@contextmanager
def keys_of(source: object, changes: Iterable[object] = ()) -> Iterator[None]:
    """Report a fault at a key as bad input in this file, as it is after any changes."""
    if made := ", ".join(str(change) for change in changes if change):
        source = f"{source}, with {made}"
    try:
        yield
    except ValidationError as error:
        raise InputError(f"{source}: {explain(error)}") from None
    except BadKeyError as error:
        raise InputError(f"{source}: {error.key}: {error}") from None


def explain(error: ValidationError) -> str:
    """The first fault, as `dotted.key: cause`. Union tags, written `<tag>`, are left out."""
    fault = error.errors()[0]
    context = fault.get("ctx", {})
    place = [part for part in fault["loc"] if not str(part).startswith("<")]
    if own := context.get("error"):
        cause = str(own)
        place += [own.key] if isinstance(own, BadKeyError) else []
    elif fault["type"] == "missing":
        cause = "is missing"
    else:
        wording = WORDING.get(fault["type"], "").format(**context)
        cause = f"{wording or fault['msg'].removeprefix('Input ')}, but is {fault['input']!r}"
    key = "".join(f", item {part + 1}" if isinstance(part, int) else f".{part}" for part in place)
    return f"{key.removeprefix('.')}: {cause}"
