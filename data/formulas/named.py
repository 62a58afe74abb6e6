"""The values of the names in a formula: the blocks' own data, and the entries of `[formulas]`.

An entry may use other entries, in chains of any length. So that the time stays in proportion to
the number of formulas, an entry that is wanted repeatedly is evaluated once for each deposit and
kept. Any other value is dropped after its last use, because each is an array over all the blocks.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from graphlib import TopologicalSorter
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pitwise.data.blocks.model import Deposit, compact
from pitwise.data.formulas.arithmetic import Values, evaluate
from pitwise.data.formulas.parsing import FormulaError, names_in, parse
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.units import TONS


class _Cache(NamedTuple):
    shared: set[str]
    """The entries whose values are worth keeping."""
    values: dict[str, np.ndarray]


_caches: WeakKeyDictionary[Deposit, _Cache] = WeakKeyDictionary()


def value_on_blocks(case: Deposit, key: str, formula: str) -> np.ndarray:
    """The value of the formula at this key, in a shape that broadcasts to [N, S]."""
    if (cache := _caches.get(case)) is None:
        cache = _caches[case] = _Cache(_shared_entries(case), {})
    names, values = names_in(formula), {}
    for name, value in each_value(case, names, known=cache.values):
        if name in cache.shared:
            cache.values[name] = value
        if name in names:
            values[name] = value
    return _evaluated(key, formula, values)


def each_value(
    case: Deposit, names: Iterable[str], known: Values | None = None
) -> Iterator[tuple[str, np.ndarray]]:
    """These names and all that they depend on, each with its value, and after those that it uses.

    The values that are `known` are not evaluated again.
    """
    known = {} if known is None else known
    uses = _dependencies(case, names, known)
    uses_left = Counter(used for own in uses.values() for used in own)
    values: dict[str, np.ndarray] = {}
    for name in TopologicalSorter(uses).static_order():
        if name in known:
            value = known[name]
        elif _is_entry(case, name):
            value = _evaluated(f"formulas.{name}", case.spec.formulas[name], values)
        else:
            value = compact(_of_blocks(case, name))
        if uses_left[name]:
            values[name] = value
        for used in uses[name]:
            uses_left[used] -= 1
            if not uses_left[used]:
                del values[used]
        yield name, value


def _dependencies(
    case: Deposit, names: Iterable[str], known: Collection[str]
) -> Mapping[str, list[str]]:
    """For each name that has to be looked up or evaluated, the names that it uses directly."""
    uses: dict[str, list[str]] = {}
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in uses:
            is_evaluated = _is_entry(case, name) and name not in known
            uses[name] = names_in(case.spec.formulas[name]) if is_evaluated else []
            waiting += uses[name]
    return uses


def _shared_entries(case: Deposit) -> set[str]:
    """The entries that several formulas use, and those that an `accepts_if` uses.

    An `accepts_if` is evaluated again for every other formula that applies at its place.
    """
    users = Counter(name for formula in case.formulas.values() for name in names_in(formula))
    for node in case.spec.nodes.values():
        users.update(names_in(node.accepts_if) if node.accepts_if else ())
    return {name for name in case.spec.formulas if users[name] > 1}


def _is_entry(case: Deposit, name: str) -> bool:
    """An opening stock may state the value of an entry, which then stands among its columns."""
    return name in case.spec.formulas and name not in case.blocks.columns


def _of_blocks(case: Deposit, name: str) -> np.ndarray:
    blocks = case.blocks
    if name in blocks.columns:
        return blocks.columns[name]
    if name in blocks.grades:
        return blocks.grades[name]
    if name == "tonnes":
        return compact(blocks.tonnes) / TONS[case.spec.units.mass]
    if name in ("x", "y", "z"):
        return blocks.xyz[:, "xyz".index(name), None]
    assert blocks.material is not None
    return np.array(blocks.materials, object)[compact(blocks.material)]


def _evaluated(key: str, formula: str, values: Values) -> np.ndarray:
    try:
        return evaluate(parse(formula), values)
    except FormulaError as error:
        raise BadKeyError(key, str(error)) from None
