"""One run of a comparison, as plain data that another process can carry out."""

import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pitwise.data.errors import InputError
from pitwise.data.text import parse_settings
from pitwise.mine import Mine
from pitwise.solving import Run


@dataclass(frozen=True)
class Job:
    case: str
    """An absolute path."""
    fingerprint: str
    """Of the case's content, so that an edited case is run again."""
    method: str
    init: str | None
    seed: int
    time_limit: float | None = None
    iterations: int | None = None
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return ":".join([self.method, *(f"{k}={v}" for k, v in self.parameters.items())])

    def as_run(self, mine: Mine) -> Run:
        return Run(mine, self.method, self.init, self.parameters, self.iterations, self.seed)

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2)


def parse_method(text: str) -> tuple[str, dict[str, str]]:
    """`hh3` or `hh3:alpha=0.5:segment=50`."""
    name, *settings = text.strip().split(":")
    return name, parse_settings(settings)


def folder_name(text: str) -> str:
    return re.sub(r"[^\w+=-]+", "_", text).strip("_") or "case"


def case_labels(paths: list[Path]) -> list[str]:
    """The shortest endings of these paths that tell them apart."""
    for parts in range(1, max(len(path.parts) for path in paths) + 1):
        labels = ["/".join(path.parts[-parts:]).removesuffix(".toml") for path in paths]
        if len(set(map(folder_name, labels))) == len(paths) and "case" not in labels:
            return labels
    raise InputError("a case is named twice")
