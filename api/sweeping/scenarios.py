"""The scenarios of a sweep: which there are, that each is valid, and which lie near each other."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pitwise.data.assumptions.changes import Changes
from pitwise.data.assumptions.notation import Keys, dotted, parts_of, stated, written
from pitwise.data.errors import InputError
from pitwise.data.schema.plain import plain_value

OPTION = "option"
MOST_SCENARIOS = 10_000
AS_IT_IS = -1
"""The place along an axis at which its key is left alone."""


class Axis(NamedTuple):
    """One thing that varies: the option, a key's value, or a factor on it."""

    key: str
    kind: str
    """`OPTION`, "value" or "factor"."""
    points: Sequence[Any]
    unchanged: Any
    """The point that the case itself has, if it states one."""

    def at(self, place: int) -> Any:
        return self.unchanged if place == AS_IT_IS else self.points[place]

    def distance(self, first: int, second: int) -> float:
        """From 0 to 1."""
        a, b = self.at(first), self.at(second)
        numbers = [point for point in (*self.points, self.unchanged) if _is_number(point)]
        if a == b or not (_is_number(a) and _is_number(b)):
            return float(a != b)
        return abs(a - b) / (max(numbers) - min(numbers))

    @property
    def nearest_place(self) -> int:
        """To the unchanged case."""
        return min(range(len(self.points)), key=lambda place: self.distance(place, AS_IT_IS))


@dataclass(frozen=True, eq=False)
class Scenario:
    axes: Sequence[Axis]
    places: tuple[int, ...]

    @property
    def changes(self) -> Changes:
        """An option may have a value of its own at any key, so a value is always set."""
        given: dict[str, dict[str, Any]] = {OPTION: {}, "value": {}, "factor": {}}
        for axis, place in zip(self.axes, self.places, strict=True):
            is_times_one = axis.kind == "factor" and axis.at(place) == 1 and len(axis.points) > 1
            if place != AS_IT_IS and not is_times_one:
                given[axis.kind][axis.key] = axis.points[place]
        return Changes(given[OPTION].get(OPTION), given["value"], given["factor"])

    @property
    def cells(self) -> dict[str, Any]:
        """Its option, and each key's value or factor."""
        own = {axis.key: axis.at(place) for axis, place in zip(self.axes, self.places, strict=True)}
        cells = {key: point if _is_number(point) else written(point) for key, point in own.items()}
        return {OPTION: ""} | cells

    def distance(self, other: "Scenario") -> float:
        pairs = zip(self.axes, self.places, other.places, strict=True)
        return sum(axis.distance(a, b) for axis, a, b in pairs)


def axes_of(
    keys: Keys,
    values: Mapping[str, Iterable[Any]],
    factors: Mapping[str, Iterable[float]],
    options: Sequence[str],
) -> list[Axis]:
    """`keys` are those of the unchanged case."""
    axes = [Axis(OPTION, OPTION, [None, *options], None)] if options else []
    for kind, given in (("value", values), ("factor", factors)):
        for key, listed in given.items():
            unchanged = stated(keys, parts_of(key)) if kind == "value" else 1
            axes.append(Axis(dotted(parts_of(key)), kind, _points(key, kind, listed), unchanged))
    if not axes:
        raise InputError("a sweep needs something to vary: values, factors or the case's options")
    for first, second in itertools.combinations(axes, 2):
        if first.key == second.key:
            raise InputError(f"{first.key} is varied twice; give it values or factors, not both")
    return axes


def base_of(axes: Sequence[Axis]) -> Scenario:
    return Scenario(axes, (AS_IT_IS,) * len(axes))


def scenarios_of(axes: Sequence[Axis], one_at_a_time: bool) -> list[Scenario]:
    if one_at_a_time:
        return [base_of(axes), *_each_alone(axes)]
    if (count := math.prod(len(axis.points) for axis in axes)) > MOST_SCENARIOS:
        raise InputError(
            f"that makes {count:,} scenarios, and the limit is {MOST_SCENARIOS:,}; "
            "vary one key at a time"
        )
    every = itertools.product(*(range(len(axis.points)) for axis in axes))
    return [Scenario(axes, places) for places in every]


def _each_alone(axes: Sequence[Axis]) -> Iterator[Scenario]:
    for n, axis in enumerate(axes):
        for place, point in enumerate(axis.points):
            if point != axis.unchanged:
                yield Scenario(axes, tuple(place if m == n else AS_IT_IS for m in range(len(axes))))


def _points(key: str, kind: str, given: object) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key}: a sweep takes a list of {kind}s, not {given!r}")
    points = [plain_value(key, point) for point in given]
    if not points:
        raise InputError(f"{key}: has no {kind}s to try")
    for n, point in enumerate(points):
        if kind == "factor" and not (_is_number(point) and 0 <= point < math.inf):
            raise InputError(f"{key}: a factor is a number from 0 up, not {point!r}")
        if point in points[:n]:
            raise InputError(f"{key}: has the {kind} {written(point)} twice")
    return points


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
