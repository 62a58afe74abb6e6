"""The record of what a run assumed: the case's keys after any changes, and a digest of each input.

A change is an option, a new value or a factor that the user applied to the case file for this run.
A digest is the SHA-256 hash of an input's content. The record is saved with the run. It lets a
sweep decide whether a finished run can be reused, and lets `pitwise diff` show how two runs differ.
"""

import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from pitwise.data.assumptions.changes import Changes, Effect
from pitwise.data.assumptions.inputs import Inputs, full_path
from pitwise.data.assumptions.notation import Keys, flatten_keys, split_key, value_at_key
from pitwise.data.tables.frames import Frame

FILE_KEY = re.compile(
    r"(mines\..+\.)?(blocks|slopes)\.file|phases\.file|metals\..+\.price_paths"
    r"|geometry\.(surface|boundary|keep_out)"
)
"""Matches the dotted keys that name files, such as `blocks.file` or `mines.north.slopes.file`."""


class Digests(tuple[str, ...]):
    """The digest of each of the files that one key names."""


@dataclass(frozen=True)
class Assumptions:
    """The settings and the inputs from which a case was read."""

    keys: Keys = field(default_factory=dict)
    """The case file's content after the changes, with every file named by its full path.

    It is empty for a benchmark problem in MineLib's format, which has no case file.
    """
    changes: tuple[Changes, ...] = ()
    digests: dict[str, str] = field(default_factory=dict)
    """The digest of each input file by its full path, and of each in-memory table by its name."""
    effects: tuple[Effect, ...] = ()
    """What each option, value and factor among the changes did."""

    @classmethod
    def of(
        cls, keys: Keys, folder: Path, changes: Sequence[Changes], digests: Mapping[str, str]
    ) -> "Assumptions":
        """Make the record of these changed keys, whose file names are relative to `folder`."""
        keys = deepcopy(keys)
        input_names = digests.keys()  # A table passed from Python keeps its name, and gets no path.
        for key, name in list(flatten_keys(keys)):
            if FILE_KEY.fullmatch(key) and name not in input_names:
                *table, last = split_key(key)
                value_at_key(keys, table)[last] = full_path(folder / name.replace("\\", "/"))
        return cls(keys, tuple(filter(None, changes)), dict(digests))

    def with_input(self, section: str, replacement: Path | Frame) -> "Assumptions":
        """Return the record with another file or table in place of a section's own input.

        `section` is a table of the case file, such as "blocks". Its `file` is replaced, and any
        `column` that gave the same data is dropped.
        """
        digest = Inputs().digests([replacement])
        section_keys = {
            name: value
            for name, value in self.keys.get(section, {}).items()
            if name not in ("column", "count")
        }
        keys = self.keys | {section: section_keys | {"file": next(iter(digest))}}
        return replace(self, keys=keys, digests=self.digests | digest)

    @property
    def summary_entries(self) -> dict[str, Any]:
        """The entries of a run's summary: the `changes` in words, and the digests of `inputs`."""
        changes = {"changes": ", ".join(map(str, self.changes))} if self.changes else {}
        return changes | {"inputs": self.digests}

    def by_content(self) -> dict[str, Any]:
        """Return each dotted key's value, with the name of any input replaced by its digests."""
        return {key: self._digests_named(value) or value for key, value in flatten_keys(self.keys)}

    def reads_the_same_as(self, other: "Assumptions") -> bool:
        """Whether the keys and the content of every input agree, wherever the files lie.

        The case file is compared by its keys and not by its digest, so that its comments and its
        unused options do not count.
        """

        def input_digests(digests: Mapping[str, str]) -> list[str]:
            return sorted(
                digest for path, digest in digests.items() if not path.lower().endswith(".toml")
            )

        has_the_same_inputs = input_digests(self.digests) == input_digests(other.digests)
        return has_the_same_inputs and self.by_content() == other.by_content()

    def _digests_named(self, value: object) -> Digests:
        """Return the digests of the inputs that a value names, which are none for most values.

        In a name such as `sim_{s}.csv`, `{s}` stands for the number of any realisation.
        """
        if not isinstance(value, str):
            return Digests()
        start, placeholder, end = value.partition("{s}")
        return Digests(
            digest
            for path, digest in self.digests.items()
            if (path.startswith(start) and path.endswith(end) if placeholder else path == value)
        )

    def as_case_file(self) -> str | None:
        """Return the keys as the text of a case file, or None if there are no keys."""
        return tomli_w.dumps(self.keys) if self.keys else None
