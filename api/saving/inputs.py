"""The files that a case is read from, which no command may write over."""

from pathlib import Path

from pitwise.data.case import case_files
from pitwise.data.minelib.instance import minelib_files
from pitwise.data.schema.spec import read_spec


def input_files(case: Path) -> list[Path]:
    """Of a case that has not been read yet."""
    is_case_file = case.suffix.lower() == ".toml" and case.is_file()
    return case_files(case, read_spec(case)) if is_case_file else minelib_files(case)
