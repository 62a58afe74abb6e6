"""Saving a run as it goes, so that another can resume it."""

import io
import time
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from pitwise.data.atomic import write_file
from pitwise.data.errors import InputError
from pitwise.mine import Mine
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.complex.policy import Clusters, Policy
from pitwise.models.problem import Plan

FORMAT = 1
EVERY = 5.0
"""Seconds, at least, between saves."""


class Checkpoints:
    """One file, replaced whole at each save."""

    def __init__(self, path: Path, mine: Mine) -> None:
        self._path, self._mine, self._due = path, mine, 0.0

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, plan: Plan, relaxation: Relaxation) -> None:
        """A failure leaves the last checkpoint whole, and does not stop the run."""
        began = time.monotonic()
        try:
            write_file(self._path, _packed(self._mine, plan, relaxation))
        except InputError as error:
            warnings.warn(f"no checkpoint was saved: {error}", stacklevel=1)
        self._due = time.monotonic() + max(EVERY, 30 * (time.monotonic() - began))


def read_checkpoint(path: Path, mine: Mine) -> tuple[Plan, Relaxation]:
    if not path.is_file():
        raise InputError(f"{path}: there is no checkpoint to resume")
    try:
        with np.load(path) as file:
            saved = {name: a if a.ndim else a.item() for name, a in file.items()}
        if saved["format"] > FORMAT:
            raise InputError(
                f"{path}: format {saved['format']} is newer than {FORMAT}; upgrade pitwise"
            )
        if saved["case"] != mine._fingerprint:
            raise InputError(
                f"{path}: is the checkpoint of another case, or of {mine.path} before a change"
            )
        return _unpacked(saved)
    except InputError:
        raise
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: is damaged, or not a checkpoint") from None


def _packed(mine: Mine, plan: Plan, relaxation: Relaxation) -> bytes:
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "case": mine._fingerprint,
        "period_of": plan.period_of,
    }
    if plan.destination_of is not None:
        arrays["destination_of"] = plan.destination_of
    if policy := plan.policy:
        arrays |= vars(policy.clusters) | {"node": policy.node, "shares": policy.shares}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays, **vars(relaxation))
    return file.getvalue()


def _unpacked(saved: dict[str, Any]) -> tuple[Plan, Relaxation]:
    policy = None
    if "node" in saved:
        policy = Policy(
            Clusters(saved["kind"], saved["centre"], saved["scale"]), saved["node"], saved["shares"]
        )
    relaxation = Relaxation(saved["bound"], saved["mined_by"], saved["prices"], saved["converged"])
    return Plan(saved["period_of"], saved.get("destination_of"), policy=policy), relaxation
