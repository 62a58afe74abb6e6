"""From a case file to its checked settings."""

import tomllib
from pathlib import Path
from typing import Any

from pitwise.data.errors import InputError
from pitwise.data.files.text import read_text
from pitwise.data.schema.metric import in_metric_tonnes
from pitwise.data.schema.rules import check_rules
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import keys_of
from pitwise.data.units import TONS


def read_spec(path: Path) -> CaseSpec:
    """Read and check a case file. A case without a name takes the file's."""
    try:
        table = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    with keys_of(path):
        return checked_spec({"name": path.stem} | table)


def checked_spec(table: dict[str, Any]) -> CaseSpec:
    """Limits and costs come back in metric tonnes, whatever `units.mass` is."""
    spec = CaseSpec.model_validate(table)
    check_rules(spec)
    return spec if spec.units.mass == "t" else in_metric_tonnes(spec, TONS[spec.units.mass])
