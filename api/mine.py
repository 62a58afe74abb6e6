"""A case, read and ready to solve."""

from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.arrays import Floats, Ints
from pitwise.data.case import Case, read_case
from pitwise.data.errors import InputError
from pitwise.data.fingerprint import fingerprint
from pitwise.data.minelib.instance import KINDS, MineLibInstance, read_minelib
from pitwise.heuristics.past import Past, after
from pitwise.models.bounds.pits import candidate_blocks
from pitwise.models.build import build_problem

PathArg = str | PathLike[str]


class Mine:
    """What `read` returns. Every function that takes a case takes one of these too."""

    def __init__(self, source: Case | MineLibInstance, past: Past | None = None) -> None:
        self._source, self._past = source, past
        self._problem = build_problem(source)
        self._replanned = past and after(past, self._problem)
        if self._replanned:
            self._problem = self._replanned.problem

    def __reduce__(self) -> tuple[type["Mine"], tuple[Case | MineLibInstance, Past | None]]:
        """Only the case travels to another process, which builds the problem again."""
        return Mine, (self._source, self._past)

    @property
    def name(self) -> str:
        return self._source.spec.name if isinstance(self._source, Case) else self._source.name

    @property
    def model(self) -> str:
        """The case file's `model`, or the MineLib type in lower case."""
        return self._source.spec.model if isinstance(self._source, Case) else self._source.kind

    @property
    def path(self) -> Path:
        return self._source.path

    @property
    def n_blocks(self) -> int:
        return self._problem.n_blocks

    @property
    def periods(self) -> int:
        return self._problem.periods

    @property
    def realisations(self) -> int:
        return len(self._problem.probability)

    @property
    def _warnings(self) -> tuple[str, ...]:
        own = self._source.warnings if isinstance(self._source, Case) else ()
        broken = self._replanned.broken if self._replanned else ()
        return *own, *(
            f"A kept period breaks a hard limit, which was widened: {b}." for b in broken
        )

    @cached_property
    def _candidates(self) -> Ints:
        """The blocks that the bound needs."""
        return candidate_blocks(self._problem.linear)

    @cached_property
    def _fingerprint(self) -> str:
        """The same for two mines only if they pose the same problem."""
        return fingerprint(self._source)

    @property
    def _bound_kind(self) -> str:
        return "linearised, looser than an LP bound" if self.model == "complex" else "LP"

    @property
    def _ids(self) -> Ints:
        return self._source.ids if isinstance(self._source, Case) else np.arange(self.n_blocks)

    @property
    def _xyz(self) -> Floats | None:
        return self._source.blocks.xyz if isinstance(self._source, Case) else self._source.xyz

    def __repr__(self) -> str:
        return (
            f"Mine({self.name!r}, model={self.model!r}, blocks={self.n_blocks}, "
            f"periods={self.periods}, realisations={self.realisations})"
        )


def read(case: PathArg, blocks: pd.DataFrame | None = None) -> Mine:
    """Read a `.toml` case file, or a MineLib problem with its `.prec` beside it.

    `blocks` is a block table to use in place of the file that a case file names.
    """
    if not isinstance(blocks, pd.DataFrame | None):
        raise InputError(f"blocks should be a DataFrame, not a {type(blocks).__name__}")
    path = Path(case)
    if not path.is_file():
        raise InputError(
            f"{path}: {'is a folder, not a case' if path.exists() else 'no such file'}"
        )
    if path.suffix.lower() == ".toml":
        return Mine(read_case(path, blocks))
    if blocks is not None:
        raise InputError(f"{path}: only a .toml case takes a block table")
    if path.suffix.lower() in KINDS:
        return Mine(read_minelib(path))
    raise InputError(f"{path}: a case ends in one of {', '.join(['.toml', *KINDS])}")


def as_mine(case: Mine | PathArg) -> Mine:
    return case if isinstance(case, Mine) else read(case)
