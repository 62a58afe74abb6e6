"""Write the manual's reference of case-file keys and of method parameters, from their schemas.

Run `python docs/build_reference.py` after changing a key or a parameter. The words of each row are
the `description` of a pydantic field, and those of each section are the docstring of its class.
`tests/test_reference_pages.py` fails if the committed pages are out of date.
"""

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import Section
from pitwise.running.methods import METHODS

FOLDER = Path(__file__).parent / "reference"

Schema = dict[str, Any]
"""The JSON Schema of one table or one key, as pydantic writes it."""

KEYS_OPENING = """\
# Keys of a case file

This page lists every key of a case file, table by table. [The case file](case-file.md) explains the
rules that span several keys, and [Formulas](formulas.md) explains how to write a formula.

The page is generated from the schema in `data/schema/` by `python docs/build_reference.py`, so do
not edit it by hand.

- `NAME` stands for a name of your own, such as that of a metal or a destination.
- Money is in any one currency. A tonne means one `units.mass`.
- A list by period has one number for each period, unless [a calendar or a life](study.md) fits it.
  The `targets` and `stockpiles` models take no such list for a price or a unit cost.
- Paths are relative to the case file.
"""

# Options are applied before pydantic sees the keys, so the schema does not describe them.
OPTIONS_ROW = (
    "`options.NAME`",
    "[table](#optionsname)",
    "not set",
    "Each entry is a variant of the case, such as a larger mill.",
)
OPTIONS_SECTION = """\
## `[options.NAME]`

An option is a named variant of the case, which applies only when it is chosen. It can hold any key
on this page, except further options. Its tables are merged with the case's, and its values and
lists replace the case's. [Sweeps](sweeps.md) explains how to choose and compare options.

| Key | Value | Default | Meaning |
|---|---|---|---|
| `without` | list of names | not set | These keys, such as `stockpiles.low_grade`, are removed \
from the case before the option's own keys apply. |
| `extra_capital` | list of numbers | not set | These sums, from time 0, are added to `capital`. |
"""

PARAMETERS_OPENING = """\
# Parameters of the methods

This page lists the tuning parameters of each method. A mine planner needs none of them. They are
for research on the methods, which the pages on [the default search](../mathematics/search.md) and
on [the published methods](../mathematics/published-methods.md) describe.

The page is generated from the methods' own definitions by `python docs/build_reference.py`, so do
not edit it by hand.

To set a parameter, give `pitwise solve` its name and a value, as in `--param proof.cut_rounds=0`.
Repeat `--param` for each further parameter. In Python, pass `parameters={"proof.cut_rounds": 0}` to
`pitwise.solve`. A name that ends in `.*` stands for a group of settings, which `pitwise methods`
lists one by one with their defaults.
"""

HEADINGS = {
    "CaseSpec": "Top level",
    "Units": "`[units]`",
    "Blocks": "`[blocks]`",
    "Waste": "`[blocks.waste]`",
    "Slopes": "`[slopes]`",
    "Metal": "`[metals.NAME]`",
    "Mining": "`[mining]`",
    "Destination": "`[destinations.NAME]`",
    "StockpileKeys": "`[destinations.NAME.stockpile]`",
    "MixedStockpile": "`[stockpiles.NAME]`",
    "LimitKeys": "A limit on tonnes, metal or grade",
    "NamedLimit": "`[limits.NAME]`",
    "GeometryKeys": "`[geometry]`",
    "PhaseKeys": "`[phases]`",
    "CalendarKeys": "`[calendar]`",
    "LifeKeys": "`[life]`",
    "TaxKeys": "`[tax]`",
    "PurchaseKeys": "`[purchases.NAME]`",
    "ReservesKeys": "`[reserves]`",
    "Pit": "`[mines.NAME]`",
    "AttributeKeys": "A hereditary attribute",
    "RecoveryByAttribute": "A recovery that is an attribute",
    "GradeControlKeys": "`[grade_control]`",
    "PolicyKeys": "`[policy]`",
}
"""The heading of each table's section, by the name of its class, in the order of the page."""

COMPUTED_DEFAULTS = {"name": "the file's name", "risk_discount_rate": "`discount_rate`"}
"""The defaults that are filled in before pydantic checks the keys, which it takes for required."""

TYPES = {
    "string": "text",
    "number": "number",
    "integer": "whole number",
    "boolean": "true or false",
}
"""The words for each of JSON Schema's types."""


def tables_of_a_case() -> dict[str, Schema]:
    """Return the schema of every table of a case file, by the name of its class."""
    schema = CaseSpec.model_json_schema()
    return {"CaseSpec": schema, **schema["$defs"]}


def keys_page() -> str:
    tables = tables_of_a_case()
    sections = [KEYS_OPENING]
    for name, heading in HEADINGS.items():
        rows = [*_key_rows(tables[name]), *([OPTIONS_ROW] if name == "CaseSpec" else [])]
        table = _markdown_table(("Key", "Value", "Default", "Meaning"), rows)
        sections.append(f"## {heading}\n\n{_paragraph(tables[name]['description'])}\n\n{table}")
    return "\n".join([*sections, OPTIONS_SECTION])


def parameters_page() -> str:
    """List each parameter once, under all the methods that have it with the same default."""
    methods_with: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, method in METHODS.items():
        for row in _parameter_rows(method.parameters):
            methods_with[row].append(name)
    rows_of: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for row, names in methods_with.items():
        rows_of[", ".join(f"`{name}`" for name in names)].append(row)
    sections = (
        f"## {names}\n\n{_markdown_table(('Parameter', 'Default', 'Meaning'), rows)}"
        for names, rows in rows_of.items()
    )
    return "\n".join([PARAMETERS_OPENING, *sections])


def _parameter_rows(parameters: type[Section]) -> Iterator[tuple[str, ...]]:
    """Yield a row for each parameter. A group of settings gets one row, from its docstring."""
    for key, field in parameters.model_fields.items():
        if isinstance(group := field.default, Section):
            yield f"`{key}.*`", "", " ".join((group.__doc__ or "").partition("\n\n")[0].split())
        else:
            yield f"`{key}`", _default_in_words(field.default), field.description or ""


def _key_rows(table: Schema) -> Iterator[tuple[str, ...]]:
    for key, schema in table["properties"].items():
        default = _default_in_words(schema.get("default"))
        if key in table.get("required", ()):
            default = COMPUTED_DEFAULTS.get(key, "required")
        entry = schema.get("additionalProperties")  # A table whose keys the user names has this.
        name = f"`{key}.NAME`" if entry else f"`{key}`"
        yield name, _kind_in_words(entry or schema), default, schema["description"]


def _kind_in_words(schema: Schema) -> str:
    """Say what kind of value a key takes, such as "number (0 or more) or formula"."""
    if "kind" in schema:  # `data/schema/values.py` gives some types a name of their own.
        return schema["kind"]
    if "$ref" in schema:
        heading = HEADINGS[schema["$ref"].split("/")[-1]]
        anchor = re.sub(r"[^\w ]", "", heading.lower()).replace(" ", "-")
        return f"[table](#{anchor})"
    if branches := schema.get("anyOf") or schema.get("oneOf"):
        return _either(_kind_in_words(branch) for branch in branches if branch != {"type": "null"})
    if "enum" in schema:
        return _either(f'`"{word}"`' for word in schema["enum"])
    if schema["type"] == "object":
        return "table"
    if schema["type"] == "array":
        items = schema.get("prefixItems", [])  # A list of a fixed length has these.
        count = f"{len(items)} " if items else ""
        item = (items[0] if items else schema["items"])["type"]
        return f"list of {count}{'name' if item == 'string' else TYPES[item]}s"
    return TYPES[schema["type"]] + _range_in_words(schema)


def _range_in_words(schema: Schema) -> str:
    low, high = schema.get("minimum"), schema.get("maximum")
    if (below := schema.get("exclusiveMaximum")) is not None:
        return f" ({low:g} or more, below {below:g})"
    if (above := schema.get("exclusiveMinimum")) is not None:
        return f" (above {above:g})" if high is None else f" (above {above:g}, up to {high:,g})"
    if low is not None:
        return f" ({low:g} or more)" if high is None else f" ({low:g} to {high:g})"
    return "" if high is None else f" (up to {high:,g})"


def _default_in_words(default: object) -> str:
    if default in (None, []) or isinstance(default, dict):
        return "not set"
    if isinstance(default, tuple):  # A list of parameters is written as the command line takes it.
        return f"`{','.join(map(str, default))}`"
    return f"`{json.dumps(default).removesuffix('.0')}`"


def _either(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def _paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 110, break_on_hyphens=False)


def _markdown_table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (header, *rows)]
    rule = "|---" * len(header) + "|\n"
    return f"| {lines[0]} |\n{rule}" + "".join(f"| {line} |\n" for line in lines[1:])


PAGES = {"keys.md": keys_page, "parameters.md": parameters_page}

if __name__ == "__main__":
    for file_name, build in PAGES.items():
        (FOLDER / file_name).write_text(build(), "utf-8", newline="\n")
