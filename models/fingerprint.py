"""A digest of everything that defines a problem."""

import dataclasses
import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np


def fingerprint(problem: object) -> str:
    digest = hashlib.sha256()
    for part in _parts(problem):
        digest.update(part)
    return digest.hexdigest()


def _parts(thing: Any) -> Iterator[bytes]:
    if dataclasses.is_dataclass(thing):
        thing = tuple(getattr(thing, field.name) for field in dataclasses.fields(thing))
    if isinstance(thing, tuple):
        for item in thing:
            yield from _parts(item)
    elif isinstance(thing, np.ndarray):
        yield repr(thing.shape).encode()
        # Single precision hides the last bits, in which machines and library versions may differ.
        yield thing.astype(np.float32 if thing.dtype.kind == "f" else np.int32).tobytes()
    elif thing is not None:
        yield str(thing).encode()
