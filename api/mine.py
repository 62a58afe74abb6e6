"""Reading a case: the public function `read`, and the `Mine` that it returns.

A case is the user's description of a mine. It is a `.toml` case file, a dict of the same keys, or a
problem from the MineLib benchmark library. Reading goes in two steps. The files are parsed into a
`Source`, which is a `Case` or a MineLib instance. The source is then compiled into a `BuiltCase`,
which holds the optimisation problem. `Mine` is the public wrapper of a `BuiltCase`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pitwise.data.assumptions.changes import OPTIONS, Changes, apply_changes_with_effects
from pitwise.data.assumptions.inputs import Inputs
from pitwise.data.case import Case
from pitwise.data.case_reading import case_from, read_case
from pitwise.data.errors import InputError
from pitwise.data.minelib.instance import KINDS, read_minelib
from pitwise.data.schedules.phases import with_phases_from, with_stated_phases
from pitwise.data.schema.ground import MAX_PHASES, PhaseKeys
from pitwise.data.schema.plain import plain_keys, plain_value
from pitwise.data.schema.reading import read_keys
from pitwise.data.schema.validation import reporting_key_errors
from pitwise.data.tables.frames import Frame
from pitwise.models.base.model import Source
from pitwise.running.built_case import BuiltCase

PathArg = str | PathLike[str]
NEED_A_CASE_FILE = "need a .toml case; a MineLib problem has no prices or benches"


@dataclass(frozen=True, eq=False)
class CaseRequest:
    """The arguments of `read`, kept so that the case can be read again with more changes."""

    case: PathArg | Mapping[str, Any]
    blocks: pd.DataFrame | None = None
    """A block table that replaces the block file which the case names."""
    phases: pd.DataFrame | PathArg | None = None
    """A table of each block's phase (pushback), which replaces any phases that the case names."""
    changes: tuple[Changes, ...] = ()
    """The options and changed keys to apply to the case, in order."""

    def with_changes(self, changes: Changes) -> "CaseRequest":
        """The same request, with these changes applied after its own."""
        return replace(self, changes=(*self.changes, changes)) if changes else self

    def designing_phases(self, count: int) -> "CaseRequest":
        """The same request with the key `phases.count`, in place of any phases that it names."""
        if isinstance(self.case, Mapping):
            keys, path = self.case, Path("<case>")
        elif (path := _existing_file(self.case)).suffix.lower() == ".toml":
            keys = read_keys(path)
        else:
            raise InputError(f"{path}: phases {NEED_A_CASE_FILE}")
        with reporting_key_errors(path, self.changes):
            stated = apply_changes_with_effects(plain_keys(keys)[0], self.changes)[0].get("phases")
        sources = (key for key in ("file", "column") if isinstance(stated, dict) and key in stated)
        values = dict.fromkeys(f"phases.{key}" for key in sources) | {"phases.count": count}
        return replace(self, phases=None).with_changes(changes_of(None, values))

    def build(self, inputs: Inputs | None = None) -> BuiltCase:
        """Read the case and its phases, and compile them into an optimisation problem.

        `inputs` opens the case's files. Several requests may share it, to parse a file only once.
        """
        source = self.read_source(inputs)
        if self.phases is not None:
            case = _require_case(source, "phases")
            phase_table = (
                Frame("the table of phases", self.phases)
                if isinstance(self.phases, pd.DataFrame)
                else Path(self.phases)
            )
            case = with_phases_from(with_phases_to_design(case, None), phase_table)
            source = replace(case, assumptions=case.assumptions.with_input("phases", phase_table))
        elif isinstance(source, Case):
            source = with_stated_phases(source)
        return BuiltCase(source)

    def read_source(self, inputs: Inputs | None = None) -> Source:
        """Read the case with its changes, but without reading any table of phases."""
        case, blocks = self.case, self.blocks
        if not isinstance(blocks, pd.DataFrame | None):
            raise InputError(f"blocks should be a DataFrame, not a {type(blocks).__name__}")
        if isinstance(case, Mapping):
            return case_from(case, blocks, self.changes, inputs)
        path = _existing_file(case)
        if path.suffix.lower() == ".toml":
            return read_case(path, blocks, self.changes, inputs)
        if blocks is not None:
            raise InputError(f"{path}: only a .toml case takes a block table")
        if path.suffix.lower() not in KINDS:
            raise InputError(f"{path}: a case ends in one of {', '.join(['.toml', *KINDS])}")
        if self.changes:
            raise InputError(f"{path}: only a .toml case has options, and keys to change")
        return read_minelib(path)

    def option_names(self) -> list[str]:
        """The names under the case's `[options]`.

        The case must be a `.toml` file or a dict, and must already have been read without error.
        """
        keys = self.case if isinstance(self.case, Mapping) else read_keys(Path(self.case))
        return [str(name) for name in keys.get(OPTIONS) or ()]


class Mine:
    """A case that has been read and checked, and is ready to solve.

    `read` returns a `Mine`. Every function that takes a case accepts a `Mine` in its place, and
    then need not read the files again.
    """

    def __init__(self, inside: BuiltCase, request: CaseRequest | None = None) -> None:
        self._built_case = inside
        self._request = request

    @property
    def name(self) -> str:
        """The case's name, as reports show it."""
        return self._built_case.source.name

    @property
    def model(self) -> str:
        """The case file's `model`, or the MineLib type in lower case, such as "cpit"."""
        return self._built_case.source.model

    @property
    def path(self) -> Path:
        """The case's file. For a case that was given as a dict, its name in angle brackets."""
        return self._built_case.source.path

    @property
    def n_blocks(self) -> int:
        """The number of blocks in the block model."""
        return self._built_case.problem.n_blocks

    @property
    def periods(self) -> int:
        """The number of periods in the planning horizon."""
        return self._built_case.problem.periods

    @property
    def realisations(self) -> int:
        """The number of realisations, which are the simulated versions of the deposit."""
        return len(self._built_case.problem.probability)

    def __repr__(self) -> str:
        return (
            f"Mine({self.name!r}, model={self.model!r}, blocks={self.n_blocks}, "
            f"periods={self.periods}, realisations={self.realisations})"
        )


CaseArg = Mine | PathArg | Mapping[str, Any]
"""A `Mine`, or anything that `read` takes as its case."""


def read(
    case: PathArg | Mapping[str, Any],
    blocks: pd.DataFrame | None = None,
    *,
    phases: pd.DataFrame | PathArg | None = None,
    option: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Mine:
    """Read and check a case, and return a `Mine` that the other functions accept.

    Args:
        case: The path of a `.toml` case file, a dict of such a file's keys, or the path of a
            MineLib problem (`.upit`, `.cpit` or `.pcpsp`) with its `.prec` file beside it. In a
            dict, paths are relative to the working directory, and `blocks.file` and `price_paths`
            may be DataFrames.
        blocks: A block table to use in place of the file that the case names.
        phases: A table of each block's `phase` (pushback), or the path of such a table, to use in
            place of any phases that the case names.
        option: The name of one of the case's `[options]`, which are named sets of changed keys.
        changes: New values for dotted keys, as in `{"metals.cu.price": 3.5}`. They are applied
            after `option`. A value of None removes its key.

    Raises:
        InputError: A file is missing or malformed, a key is invalid, or the case's rules of mining
            order contradict each other. It is also raised if a MineLib problem is given with any of
            the other arguments.
    """
    request = CaseRequest(case, blocks, phases).with_changes(changes_of(option, changes))
    return Mine(request.build(), request)


def changes_of(option: str | None, values: Mapping[str, Any] | None) -> Changes:
    """Check the types of a user's `option` and changed keys, and return them as one `Changes`."""
    if not isinstance(option, str | None) or not isinstance(values, Mapping | None):
        raise InputError("option should be a name, and changes a dict of dotted keys")
    return Changes(option, {key: plain_value(key, value) for key, value in (values or {}).items()})


def with_phases_to_design(case: Case, count: int | None) -> Case:
    """The case without any phases, and with this many for a run to design."""
    if count is None and not case.phases_to_design:
        return replace(case, phase_of=None)
    keys = (case.spec.phases or PhaseKeys()).model_copy(update={"count": count})
    return replace(case, spec=case.spec.model_copy(update={"phases": keys}), phase_of=None)


def checked_phase_count(count: object) -> int:
    """Refuse a count of phases that is not a whole number within the limit."""
    if (
        isinstance(count, bool)
        or not isinstance(count, Integral)
        or not 1 <= int(count) <= MAX_PHASES
    ):
        raise InputError(
            f"the count of phases is a whole number from 1 to {MAX_PHASES}, not {count!r}"
        )
    return int(count)


def _existing_file(case: object) -> Path:
    """The path of the case's file. Anything that is not an existing file is refused."""
    if not isinstance(case, str | PathLike):
        hint = "; a block table comes second" if isinstance(case, pd.DataFrame) else ""
        raise InputError(f"a case is a path or a dict of keys, not a {type(case).__name__}{hint}")
    path = Path(case)
    if not path.is_file():
        fault = "is a folder, not a case" if path.exists() else "no such file"
        raise InputError(f"{path}: {fault}")
    return path


def _require_case(source: Source, feature: str) -> Case:
    """Refuse a MineLib problem. `feature` names, in the plural, what needs a `.toml` case."""
    if not isinstance(source, Case):
        raise InputError(f"{source.path}: {feature} {NEED_A_CASE_FILE}")
    return source


def case_without_phases(case: CaseArg, wanted: str) -> Case:
    """The case without any phases. A file of phases that the case names need not exist yet.

    A MineLib problem is refused. `wanted` names the caller's result in that error, as "shells".
    """
    source = build_case(case).source if isinstance(case, Mine) else CaseRequest(case).read_source()
    return replace(_require_case(source, wanted), phase_of=None)


def request_of(case: CaseArg) -> CaseRequest:
    """The request from which this case can be read, or read again if it is a `Mine`."""
    if not isinstance(case, Mine):
        return CaseRequest(case)
    return case._request or CaseRequest(case.path)  # noqa: SLF001


def build_case(
    case: CaseArg, option: str | None = None, changes: Mapping[str, Any] | None = None
) -> BuiltCase:
    """The `BuiltCase` of a case, with any option and changed keys applied.

    A `Mine` is read again only if there is something to change.
    """
    extra_changes = changes_of(option, changes)
    if isinstance(case, Mine) and not extra_changes:
        return case._built_case  # noqa: SLF001
    return request_of(case).with_changes(extra_changes).build()
