"""A case, read and ready to solve."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pitwise.data.case import Case, case_from, read_case
from pitwise.data.errors import InputError
from pitwise.data.minelib.instance import KINDS, read_minelib
from pitwise.data.schedules.phases import with_phases_from, with_stated_phases
from pitwise.data.tables.frames import Frame
from pitwise.models.base.model import Source
from pitwise.running.posed import PosedMine

PathArg = str | PathLike[str]


class Mine:
    """What `read` returns. Every function that takes a case takes one of these too."""

    def __init__(self, inside: PosedMine) -> None:
        self._inside = inside

    @property
    def name(self) -> str:
        return self._inside.source.name

    @property
    def model(self) -> str:
        """The case file's `model`, or the MineLib type in lower case."""
        return self._inside.source.model

    @property
    def path(self) -> Path:
        """The case's file. One that was given as a dict has its name in angle brackets."""
        return self._inside.source.path

    @property
    def n_blocks(self) -> int:
        return self._inside.problem.n_blocks

    @property
    def periods(self) -> int:
        return self._inside.problem.periods

    @property
    def realisations(self) -> int:
        return len(self._inside.problem.probability)

    def __repr__(self) -> str:
        return (
            f"Mine({self.name!r}, model={self.model!r}, blocks={self.n_blocks}, "
            f"periods={self.periods}, realisations={self.realisations})"
        )


CaseArg = Mine | PathArg | Mapping[str, Any]
"""A mine, or anything that `read` takes."""


def read(
    case: PathArg | Mapping[str, Any],
    blocks: pd.DataFrame | None = None,
    *,
    phases: pd.DataFrame | PathArg | None = None,
) -> Mine:
    """Read a `.toml` case file, a dict of its keys, or a MineLib problem and its `.prec`.

    `blocks` is a block table to use in place of the file that the case names. In a dict, paths
    are relative to the working directory, and `blocks.file` and `price_paths` may be DataFrames.
    `phases` is a table of each block's `phase`, to use in place of any that the case names.
    """
    source = _read_source(case, blocks)
    if phases is not None:
        given = (
            Frame("the table of phases", phases)
            if isinstance(phases, pd.DataFrame)
            else Path(phases)
        )
        source = with_phases_from(_case_file(source, "phases"), given)
    elif isinstance(source, Case):
        source = with_stated_phases(source)
    return Mine(PosedMine(source))


def _read_source(case: PathArg | Mapping[str, Any], blocks: pd.DataFrame | None) -> Source:
    if not isinstance(blocks, pd.DataFrame | None):
        raise InputError(f"blocks should be a DataFrame, not a {type(blocks).__name__}")
    if isinstance(case, Mapping):
        return case_from(case, blocks)
    if not isinstance(case, str | PathLike):
        hint = "; a block table comes second" if isinstance(case, pd.DataFrame) else ""
        raise InputError(f"a case is a path or a dict of keys, not a {type(case).__name__}{hint}")
    path = Path(case)
    if not path.is_file():
        fault = "is a folder, not a case" if path.exists() else "no such file"
        raise InputError(f"{path}: {fault}")
    if path.suffix.lower() == ".toml":
        return read_case(path, blocks)
    if blocks is not None:
        raise InputError(f"{path}: only a .toml case takes a block table")
    if path.suffix.lower() in KINDS:
        return read_minelib(path)
    raise InputError(f"{path}: a case ends in one of {', '.join(['.toml', *KINDS])}")


def _case_file(source: Source, wanted: str) -> Case:
    if not isinstance(source, Case):
        raise InputError(
            f"{source.path}: {wanted} need a .toml case; a MineLib problem has no prices or benches"
        )
    return source


def unphased(case: CaseArg, wanted: str) -> Case:
    """The case without any phases, whose file need not be there yet."""
    source = posed(case).source if isinstance(case, Mine) else _read_source(case, None)
    return replace(_case_file(source, wanted), phase_of=None)


def posed(case: CaseArg) -> PosedMine:
    """The inside of a mine, which is read first if need be."""
    return (case if isinstance(case, Mine) else read(case))._inside  # noqa: SLF001
