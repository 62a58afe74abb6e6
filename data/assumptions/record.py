"""What a run assumed: the case's keys after any changes, and a digest of each input."""

import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from pitwise.data.assumptions.changes import Changes, Effect
from pitwise.data.assumptions.inputs import Inputs, full_path
from pitwise.data.assumptions.notation import Keys, flattened, parts_of, stated
from pitwise.data.tables.frames import Frame

FILE_KEY = re.compile(
    r"(mines\..+\.)?(blocks|slopes)\.file|phases\.file|geometry\.surface|metals\..+\.price_paths"
)


class Digests(tuple[str, ...]):
    """The SHA-256 of each of the files that one key names."""


@dataclass(frozen=True)
class Assumptions:
    keys: Keys = field(default_factory=dict)
    """Files are named by their full paths. A MineLib problem has no keys."""
    changes: tuple[Changes, ...] = ()
    digests: dict[str, str] = field(default_factory=dict)
    effects: tuple[Effect, ...] = ()
    """What each option, value and factor among the changes did."""

    @classmethod
    def of(
        cls, keys: Keys, folder: Path, changes: Sequence[Changes], digests: Mapping[str, str]
    ) -> "Assumptions":
        keys, tables = deepcopy(keys), digests.keys()  # A table goes by its name, not a path.
        for key, name in list(flattened(keys)):
            if FILE_KEY.fullmatch(key) and name not in tables:
                *table, last = parts_of(key)
                stated(keys, table)[last] = full_path(folder / name.replace("\\", "/"))
        return cls(keys, tuple(filter(None, changes)), dict(digests))

    def with_input(self, section: str, given: Path | Frame) -> "Assumptions":
        """A file or table that was given in place of the one that a section of the case names."""
        digest = Inputs().digests([given])
        own = {k: v for k, v in self.keys.get(section, {}).items() if k != "column"}
        keys = self.keys | {section: own | {"file": next(iter(digest))}}
        return replace(self, keys=keys, digests=self.digests | digest)

    @property
    def facts(self) -> dict[str, Any]:
        """For a run's summary."""
        changes = {"changes": ", ".join(map(str, self.changes))} if self.changes else {}
        return changes | {"inputs": self.digests}

    def by_content(self) -> dict[str, Any]:
        """Each dotted key's value, with the digests of the files in place of any that it names."""
        return {key: self._digests_named(value) or value for key, value in flattened(self.keys)}

    def reads_the_same_as(self, other: "Assumptions") -> bool:
        """Whether the keys and the content of every input agree, wherever the files lie.

        The case file counts by its keys, so that its comments and its other options do not.
        """

        def contents(digests: Mapping[str, str]) -> list[str]:
            return sorted(
                own for path, own in digests.items() if not path.lower().endswith(".toml")
            )

        has_the_same_inputs = contents(self.digests) == contents(other.digests)
        return has_the_same_inputs and self.by_content() == other.by_content()

    def _digests_named(self, value: object) -> Digests:
        """Of the input files that a value names. `{s}` stands for a realisation's number."""
        if not isinstance(value, str):
            return Digests()
        start, pattern, end = value.partition("{s}")
        return Digests(
            digest
            for path, digest in self.digests.items()
            if (path.startswith(start) and path.endswith(end) if pattern else path == value)
        )

    def as_case_file(self) -> str | None:
        return tomli_w.dumps(self.keys) if self.keys else None
