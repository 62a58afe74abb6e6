"""Checkpoints: saving a run's best plan as the run goes, so that a later run can resume from it.

A checkpoint is a NumPy `.npz` archive. It holds a plan, which is each block's period and the
routing of blocks and stock to their destinations, with any life, purchases and designed phases. It
also holds the LP relaxation that gave the upper bound, and the case's fingerprint, which is a
digest that identifies the problem.

`Checkpoints` decides when to save, and `CheckpointFile` decides whether the file on the disk may be
replaced. Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem.
"""

import io
import json
import os
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from pitwise.data.errors import InputError, warn
from pitwise.data.files.atomic import check_writable, move_in, staged
from pitwise.data.files.staging import sole_writer
from pitwise.data.schedules.strategy import Order, Strategy
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.complex.policy import Clusters, Policy
from pitwise.models.core.plan import Plan, RoutingDecision
from pitwise.models.cutoffs.table import CutoffTable, FollowedTable
from pitwise.models.destinations.decisions import Destinations, DestinationsAndReclaiming
from pitwise.running.built_case import BuiltCase
from pitwise.saving.earlier import existing_copy, new_copy
from pitwise.saving.ownership import Folder
from pitwise.saving.run_folder import CHECKPOINT, is_run_file

FORMAT = 1
"""The version of the archive's layout. A checkpoint of a later version is refused."""
MIN_SECONDS_BETWEEN_SAVES = 5.0
PAUSE_FACTOR = 30
"""The pause after a save is at least this many times as long as the save took."""


class Checkpoints:
    """Packs a run's best plan from time to time, for a file or for another process to keep."""

    def __init__(self, mine: BuiltCase, keep: Callable[[bytes], object]) -> None:
        """`keep` is the function that takes the bytes of each checkpoint."""
        self._mine = mine
        self._keep = keep
        self._next_save_at = 0.0

    @property
    def is_due(self) -> bool:
        """Whether enough time has passed since the last save for the run to save again."""
        return time.monotonic() >= self._next_save_at

    def save(self, plan: Plan, relaxation: Relaxation) -> None:
        """Hand over a checkpoint now, and set the time at which the next is due."""
        began = time.monotonic()
        self._keep(pack_checkpoint(self._mine, plan, relaxation))
        self._next_save_at = time.monotonic() + max(
            MIN_SECONDS_BETWEEN_SAVES, PAUSE_FACTOR * (time.monotonic() - began)
        )


class CheckpointFile:
    """A checkpoint file, which holds the best plan that any run of the case has offered to it.

    If the file is the checkpoint of another case, it is copied to `earlier/` before it is replaced.
    A file that is not a checkpoint is refused.
    """

    def __init__(self, path: Path, mine: BuiltCase) -> None:
        check_writable(path.parent)
        fingerprint_in(path)  # This refuses a file that is not a checkpoint.
        self._path = path
        self._mine = mine
        self._written: bytes | None = None
        """The content that this object last wrote, which `update` may replace with any plan."""

    def update(self, content: bytes) -> None:
        """Write the latest checkpoint of a single run.

        The run's own previous checkpoint is always replaced, because a later plan may have given up
        some objective to meet the minimum mining width. Any other checkpoint of this case stays if
        its plan is better. A failure to write leaves the last checkpoint whole, and only warns.
        """
        folder, name = self._path.parent, self._path.name
        try:
            with staged(folder, {name: content}) as stage, sole_writer(folder):
                if self._is_as_last_written() or self._make_way_for(content):
                    move_in(stage, [name])
                    self._written = content
        except InputError as error:
            warn(f"no checkpoint was saved: {error}")

    def offer(self, content: bytes) -> None:
        """Write the checkpoint of one of several runs, unless the file holds a better plan."""
        self._written = None
        self.update(content)

    def _is_as_last_written(self) -> bool:
        return self._path.is_file() and self._path.read_bytes() == self._written

    def _make_way_for(self, content: bytes) -> bool:
        """Return whether `content` may be written, after copying aside any files of another case.

        The answer is False only if the file holds a better plan of this case.
        """
        path = self._path
        this_case = self._mine.fingerprint
        saved_case = fingerprint_in(path)
        if saved_case == this_case:
            with np.load(io.BytesIO(content)) as file:
                plan = _unpack(file)[0]
            return self._rank(plan) >= self._rank(read_checkpoint(path, self._mine)[0])
        results = self._other_results()
        names = [*results, path.name] if saved_case else results
        if names:
            copy = existing_copy(path.parent, names) or new_copy(path.parent, names)
            warn(
                f"the run in {path.parent} may be of another case, so a copy is kept in {copy}. "
                f"Until the new run is saved, only {path.name} is the new run's."
                if results
                else f"{path} was the checkpoint of another case, and is kept in {copy}"
            )
        return True

    def _other_results(self) -> list[str]:
        """The names of the run files beside the checkpoint that may be those of another case.

        There are none unless the checkpoint has the name that it has in a run folder.
        """
        if self._path.name != CHECKPOINT:
            return []
        folder = Folder(self._path.parent)
        return [] if folder.fingerprint == self._mine.fingerprint else folder.own_files(is_run_file)

    def _rank(self, plan: Plan) -> tuple[bool, float]:
        """The key by which plans are compared: feasibility first, and then the objective."""
        score = self._mine.for_plan(plan).problem.score(plan)
        return score.feasible, score.objective


def fingerprint_in(path: Path) -> str | None:
    """The fingerprint of the case in a checkpoint, or None if the file is missing or empty.

    A file that is not a readable checkpoint is refused with an `InputError`.
    """
    if not os.path.lexists(path) or (path.is_file() and path.stat().st_size == 0):
        return None
    try:
        with _opened(path) as file:
            return file["case"].item()
    except InputError as error:
        raise InputError(f"{error}; move it, or write somewhere else") from None


def read_checkpoint(path: Path, mine: BuiltCase) -> tuple[Plan, Relaxation]:
    """Read the plan and relaxation to resume from. Refuse a checkpoint of any other case."""
    if not path.is_file():
        raise InputError(f"{path}: there is no checkpoint to resume")
    with _opened(path) as file:
        if file["case"] != mine.fingerprint:
            raise InputError(
                f"{path}: is the checkpoint of another case, or of {mine.path} before a change"
            )
        return _unpack(file)


def relaxation_in(path: Path) -> Relaxation | None:
    """The relaxation in a checkpoint of any case, or None if no checkpoint can be read there."""
    with suppress(InputError), _opened(path) as file:
        return _unpack(file)[1]
    return None


@contextmanager
def _opened(path: Path) -> Iterator[Mapping[str, Any]]:
    """Open a checkpoint's arrays. A fault in opening or reading them becomes an `InputError`."""
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            if file["format"] > FORMAT:
                raise InputError(
                    f"{path}: format {file['format']} is newer than {FORMAT}; upgrade pitwise"
                )
            yield file
    except InputError:
        raise
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: is damaged, or not a checkpoint") from None


def pack_checkpoint(mine: BuiltCase, plan: Plan, relaxation: Relaxation) -> bytes:
    """The bytes of a checkpoint that holds this plan and this relaxation.

    Each kind of routing has arrays with names of its own, by which `_routing_in` recognises it.
    """
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "case": mine.fingerprint,
        "period_of": plan.period_of,
    }
    if isinstance(routing := plan.routing, Destinations):
        arrays["destination_of"] = routing.sent_to
    if isinstance(routing, DestinationsAndReclaiming):
        arrays["reclaimed"] = routing.reclaimed
    if isinstance(routing, FollowedTable):
        arrays |= vars(routing.table) | {"shares": routing.shares}
    if isinstance(routing, Policy):
        arrays |= vars(routing.clusters) | {"node": routing.node, "shares": routing.shares}
    if plan.strategy:
        arrays["strategy"] = json.dumps(plan.strategy)
    if plan.phase_of is not None:
        arrays["phase_of"] = plan.phase_of
    file = io.BytesIO()
    np.savez_compressed(file, **arrays, **relaxation.to_arrays())
    return file.getvalue()


def _unpack(file: Mapping[str, Any]) -> tuple[Plan, Relaxation]:
    """Rebuild the plan and the relaxation from a checkpoint's arrays."""
    strategy = None
    if "strategy" in file:
        life, orders = json.loads(file["strategy"].item())
        strategy = Strategy.of(life, (Order(*order) for order in orders))
    plan = Plan(file["period_of"], _routing_in(file), strategy, file.get("phase_of"))
    return plan, Relaxation.from_arrays(file)


def _routing_in(saved: Mapping[str, Any]) -> RoutingDecision | None:
    """Rebuild the plan's routing, or return None if the plan decides only the blocks' periods.

    A `Policy` sends each cluster of similar blocks to a place in a mining complex. `Destinations`
    has a destination for each block in each realisation, and `DestinationsAndReclaiming` adds the
    shares that are reclaimed from stockpiles. A `FollowedTable` adds a table of cut-offs too.
    """
    if "node" in saved:
        clusters = Clusters(saved["kind"], saved["centre"], saved["scale"])
        return Policy(clusters, saved["node"], saved["shares"])
    if "nsr" in saved:
        table = CutoffTable(*(saved[column.name] for column in fields(CutoffTable)))
        return FollowedTable(saved["destination_of"], table, saved["shares"])
    if "reclaimed" in saved:
        return DestinationsAndReclaiming(saved["destination_of"], saved["reclaimed"])
    return Destinations(saved["destination_of"]) if "destination_of" in saved else None
