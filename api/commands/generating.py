"""Writing a synthetic case."""

from dataclasses import replace
from pathlib import Path

import tomli_w

from pitwise.data.errors import InputError
from pitwise.data.files.atomic import write_new_files
from pitwise.data.files.size_limits import (
    MOST_BLOCKS,
    MOST_PERIODS,
    MOST_REALISATIONS,
    check_memory,
)
from pitwise.data.schema.spec import FORMAT
from pitwise.data.synthesis.draft import Size
from pitwise.data.synthesis.presets import PRESETS
from pitwise.mine import PathArg

CASE_FILE = "case.toml"
LARGEST = Size(blocks=MOST_BLOCKS, periods=MOST_PERIODS, realisations=MOST_REALISATIONS)
BYTES_PER_GRADE = 24
"""The least memory that one block takes in one realisation, while its table is built."""


def generate(
    folder: PathArg,
    preset: str = "s1",
    *,
    blocks: int | None = None,
    periods: int | None = None,
    realisations: int | None = None,
    seed: int = 0,
) -> Path:
    """Write a synthetic case folder, and return its case file. Sizes default to the preset's."""
    preset = preset.lower().replace("_", "-")
    if preset not in PRESETS:
        raise InputError(f"unknown preset {preset!r}; the presets are {', '.join(PRESETS)}")
    given = {"blocks": blocks, "periods": periods, "realisations": realisations}
    size = replace(PRESETS[preset].size, **{k: n for k, n in given.items() if n is not None})
    if min(vars(size).values()) < 1 or seed < 0:
        raise InputError("blocks, periods and realisations start at 1, and the seed at 0")
    _check_size(size)
    draft = PRESETS[preset].make(size, seed)

    options = " ".join(f"--{name} {n}" for name, n in (vars(size) | {"seed": seed}).items())
    heading = f"# A synthetic deposit, from: pitwise generate --preset {preset} {options}\n\n"
    settings = {"format": FORMAT, "name": f"synthetic-{preset}"} | draft.settings
    files = {name: table.to_csv(index=False).encode() for name, table in draft.tables.items()}
    write_new_files(Path(folder), files | {CASE_FILE: (heading + tomli_w.dumps(settings)).encode()})
    return Path(folder, CASE_FILE)


def _check_size(size: Size) -> None:
    """Refuse a case that could not be read, or built in this machine's memory, before any work."""
    for name, most in vars(LARGEST).items():
        if (count := getattr(size, name)) > most:
            raise InputError(f"{count:,} {name} are above the limit of {most:,}; ask for fewer")
    asked = f"a case of {size.blocks:,} blocks and {size.realisations:,} realisations"
    check_memory(asked, BYTES_PER_GRADE * size.blocks * size.realisations)
