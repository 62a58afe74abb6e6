"""Reading a case file's keys, and checking them against the schema.

The keys are first read as nested dicts. Any changes are then laid over them: an option, which is a
named set of other values in the file's `[options]` table, or values and factors that the user gives
for one run. The result is checked, and becomes a `CaseSpec`. The block file is not read here.
"""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pitwise.data.assumptions.changes import Changes, Keys, apply_changes, options_of
from pitwise.data.errors import InputError
from pitwise.data.files.text import read_text
from pitwise.data.files.toml import OversizeError, parse_toml
from pitwise.data.schema.metric import in_metric_tonnes
from pitwise.data.schema.period_lists import with_periods
from pitwise.data.schema.plain import plain_keys
from pitwise.data.schema.rules import check_rules
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import reporting_key_errors
from pitwise.data.units import TONS


def read_keys(path: Path) -> Keys:
    """Return a case file's unchecked keys. A case without a `name` takes the file's name."""
    try:
        keys = parse_toml(read_text(path))
    except OversizeError as error:
        raise InputError(f"{path}: line {error.line} {error}; correct that line") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    with reporting_key_errors(path):
        return {"name": path.stem} | plain_keys(keys)[0]


def read_spec(path: Path, changes: Sequence[Changes] = ()) -> CaseSpec:
    """Read a case file, apply the changes in order, and check the result."""
    with reporting_key_errors(path, changes):
        return checked_spec(apply_changes(read_keys(path), changes))


def check_options(path: Path, keys: Keys) -> None:
    """Refuse a mistake in any of the case's options, whether or not that option is chosen."""
    with reporting_key_errors(path):
        options = options_of(keys)
    for name in options:
        with reporting_key_errors(path, changes := [Changes(name)]):
            checked_spec(apply_changes(keys, changes))


def checked_spec(table: dict[str, Any]) -> CaseSpec:
    """Check a case's keys, which must no longer include `options`, and return them as a spec.

    Limits and costs come back in metric tonnes, whatever `units.mass` is.
    """
    spec = CaseSpec.model_validate(table)
    if spec.calendar or spec.life:
        spec = with_periods(spec, spec.periods)
    check_rules(spec)
    return spec if spec.units.mass == "t" else in_metric_tonnes(spec, TONS[spec.units.mass])
