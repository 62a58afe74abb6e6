"""Which of a block table's columns hold what."""

import re
from dataclasses import dataclass
from itertools import chain

from pitwise.data.blocks.amount_formulas import (
    AmountFormula,
    amount_formulas,
    as_written,
    grade_key,
)
from pitwise.data.errors import InputError
from pitwise.data.files.text import suggestion
from pitwise.data.formulas.headers import formula_columns
from pitwise.data.schema.ground import Blocks
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.tables import names
from pitwise.data.tables.gslib import Gslib
from pitwise.data.tables.names import REALISATION
from pitwise.data.tables.source import Source

ATTRIBUTES = ("earliest", "latest", "mining_cost", "domain")
VOLUMES = ("volume", "vol", "blockvolume", "blockvol", "blkvol")
AXIS_WORDS = ("x|east(ing)?", "y|north(ing)?", "z|rl|elev(ation)?")
SIZE_WORDS = "inc|dim(ension)?|size?|len(gth)?|ext(ent)?|width|height"


@dataclass(frozen=True)
class Columns:
    """Names as the header spells them. What varies has a column for each realisation."""

    axes: list[str]
    """Empty for a grid, whose order of rows gives the position."""
    are_indices: bool
    sizes: list[str]
    origin: list[str]
    """The corner of the parents' grid, which Datamine repeats on each row of sub-blocks."""
    realisation: list[str]
    mass: list[str]
    """Tonnes or density. Empty if the case gives a formula, or one number for all blocks."""
    is_density: bool
    fraction: list[str]
    material: list[str]
    grades: dict[str, list[str]]
    """By metal. Empty for a grade that is a formula."""
    values: dict[str, list[str]]
    """By destination."""
    attributes: dict[str, str]
    """By their key in the case file."""
    named: dict[str, list[str]]
    """By the name that formulas use."""
    text: set[str]
    """The names among those that formulas treat as text."""
    formulas: dict[str, AmountFormula]
    """By key, the tonnes, density, fraction and grades that are formulas."""
    inputs: dict[str, list[str]]
    """The columns that those use, by header or pattern."""
    rival_masses: list[str]
    """Where the case names no column of tonnes or density, the others with a usual name."""
    volume: list[str]
    """A column of volumes beside a density, which is only compared with the blocks' own."""

    @property
    def needed(self) -> list[str]:
        columns = chain(self.axes, self.sizes, self.origin, self.realisation, *self._varying)
        compared = [*self.rival_masses, *self.volume]
        return list(dict.fromkeys([*columns, *self.attributes.values(), *compared]))

    @property
    def words(self) -> list[str]:
        domain = [column for role, column in self.attributes.items() if role == "domain"]
        text = [self.named[name] for name in self.text]
        text += [self.inputs[f.columns[name]] for f in self.formulas.values() for name in f.words]
        return [*self.material, *domain, *chain(*text)]

    @property
    def width(self) -> int:
        """The number of realisations in a row."""
        return max(1, *map(len, self._varying))

    @property
    def _varying(self) -> list[list[str]]:
        contents = [*self.grades.values(), *self.values.values(), *self.named.values()]
        return [self.mass, self.fraction, self.material, *contents, *self.inputs.values()]


def find_columns(source: Source, keys: Blocks, spec: CaseSpec) -> Columns:
    mass, is_density = _mass(source, keys)
    formulas = amount_formulas(source, keys, spec)
    if formulas.keys() & {"blocks.tonnes", "blocks.density"}:
        mass = None
    fraction = keys.fraction
    if "blocks.fraction" in formulas or not isinstance(fraction, str):
        fraction = None
    grades = {m: metal.grade for m, metal in spec.metals.items() if grade_key(m) not in formulas}
    inputs = {as_written(n): p for f in formulas.values() for n, p in f.columns.items()}
    other_defaults = {name: v for name, v in keys.if_missing.items() if name not in inputs}
    values, named, text = formula_columns(
        source, keys.model_copy(update={"if_missing": other_defaults}), spec
    )
    for pattern in spec.columns.values():  # Each must be there, though only those in use are read.
        _matched(source, [pattern])
    wanted = [
        mass,
        fraction,
        keys.material,
        *grades.values(),
        *values.values(),
        *named.values(),
        *inputs.values(),
    ]
    found = _matched(source, [name for name in wanted if name])
    axes, are_indices = find_axes(source, keys)
    realisation = keys.realisation or names.usual(names.REALISATIONS, source.header)
    if not keys.realisation and any(name and REALISATION in name for name in wanted):
        realisation = None
    sizes = find_sizes(source.header, axes) if keys.sizes is None else keys.sizes
    attributes = {role: getattr(keys, role) for role in ATTRIBUTES}
    attributes["phase"] = spec.phases and spec.phases.column
    is_chosen = keys.tonnes is None and keys.density is None
    rivals = _with_usual_names(names.DENSITY if is_density else names.TONNES, source.header)
    return Columns(
        axes,
        are_indices,
        [source.column(name) for name in sizes],
        names.usual_axes(names.ORIGINS, source.header) if sizes and not keys.origin else [],
        [source.column(realisation)] if realisation else [],
        found.get(mass, []),
        is_density,
        found.get(fraction, []),
        found.get(keys.material, []),
        {name: found.get(grades.get(name), []) for name in spec.metals},
        {name: found[pattern] for name, pattern in values.items()},
        {role: source.column(name) for role, name in attributes.items() if name},
        {name: found[pattern] for name, pattern in named.items()},
        text,
        formulas,
        {pattern: found[pattern] for pattern in inputs.values()},
        [column for column in rivals if is_chosen and column != mass],
        _with_usual_names(VOLUMES, source.header)[:1] if is_density else [],
    )


def find_axes(source: Source, keys: Blocks) -> tuple[list[str], bool]:
    """The columns of x, y and z, and whether they count blocks instead of measuring."""
    unmarked = [column for column in source.header if not column.startswith("_")]
    for axes, are_indices in (
        (keys.coordinates, False),
        (keys.indices, True),
        (names.usual_axes(names.CENTRES, unmarked), False),  # Micromine's _X is a size.
        (names.usual_axes(names.CENTRES, source.header), False),
        (names.usual_axes(names.INDICES, source.header), True),
    ):
        if axes:
            return [source.column(name) for name in axes], are_indices
    if isinstance(source, Gslib) or keys.grid:
        return [], True
    raise InputError(
        f"{source.name}: no columns of x, y and z among {source.first_columns}; "
        "name them in blocks.coordinates"
    )


def find_sizes(header: list[str], axes: list[str]) -> list[str]:
    """The columns of each row's size along x, y and z, or none. `axes` are those of its centre.

    Micromine puts `_` before the name of a coordinate, and Surpac writes `size(X)`.
    """
    others = [column for column in header if column not in axes]
    if usual := names.usual_axes(names.SIZES, others):
        return usual
    marked = [column for column in others if column.startswith("_")]
    if like_axes := names.usual_axes([[axis] for axis in axes], marked):
        return like_axes
    if like_centres := names.usual_axes(names.CENTRES, marked):
        return like_centres
    letters = {re.sub(r"[\W_]", "", names.folded(column)): column for column in reversed(others)}
    found = []
    for axis in AXIS_WORDS:
        forms = f"({axis})({SIZE_WORDS})|(d|{SIZE_WORDS})({axis})"
        shape = re.compile(f"(sub)?(block|blk|cell)?({forms})(m|ft)?")
        found += [column for text, column in letters.items() if shape.fullmatch(text)][-1:]
    return found if len(found) == 3 else []


def _with_usual_names(usual: tuple[str, ...], header: list[str]) -> list[str]:
    """All such columns, but for any that the header names twice, and so cannot be read."""
    return [c for c in header if names.plain(c) in usual and header.count(c) == 1]


def _mass(source: Source, keys: Blocks) -> tuple[str | None, bool]:
    for given, is_density in (
        (keys.tonnes, False),
        (keys.density, True),
        (names.usual(names.TONNES, source.header), False),
        (names.usual(names.DENSITY, source.header), True),
    ):
        if given is not None:
            return given if isinstance(given, str) else None, is_density
    raise InputError(
        f"{source.name}: no column of tonnes or density; "
        "set blocks.tonnes or blocks.density to a column's name or a number"
    )


def _matched(source: Source, patterns: list[str]) -> dict[str | None, list[str]]:
    """The columns that each pattern stands for, in order of realisation."""
    numbered = {p: _numbered(source, p) for p in patterns if REALISATION in p}
    numbers = sorted(set().union(*numbered.values()))
    for pattern, found in numbered.items():
        if missing := [number for number in numbers if number not in found]:
            raise InputError(
                f"{source.name}: no column {pattern.replace(REALISATION, str(missing[0]))!r}; "
                f"{pattern!r} has {len(found)} of the file's {len(numbers)} realisations"
            )
    return {
        p: [source.column(c) for c in ([numbered[p][s] for s in numbers] if p in numbered else [p])]
        for p in patterns
    }


def _numbered(source: Source, pattern: str) -> dict[int, str]:
    found: dict[int, str] = {}
    for number, name in names.numbered(pattern, source.header):
        if found.setdefault(number, name) != name:
            raise InputError(
                f"{source.name}: {found[number]!r} and {name!r} are the same realisation"
            )
    if not found:
        hint = suggestion(pattern, (re.sub("[0-9]+", REALISATION, name) for name in source.header))
        raise InputError(f"{source.name}: no column matches {pattern!r}; {hint}")
    return found
