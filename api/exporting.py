"""The full model as a file for other solvers."""

from functools import partial
from pathlib import Path

from pitwise.data.errors import InputError
from pitwise.inputs import input_files
from pitwise.mine import Mine, PathArg, as_mine
from pitwise.models import extensive
from pitwise.saving.products import write_products


def export(case: Mine | PathArg, path: PathArg) -> None:
    """Write the full model as an `.mps`, `.lp` or `.nl` file. It maximises, in money."""
    path = Path(path)
    file_format = path.suffix.lower().removeprefix(".")
    mine = as_mine(case)
    problem, formats = mine._problem, ("nl",) if mine.model == "complex" else ("mps", "lp", "nl")
    if file_format not in formats:
        cause = (
            "a complex is not linear, so its file ends in .nl"
            if mine.model == "complex"
            else "a model file ends in .mps or .lp or .nl"
        )
        raise InputError(f"{path}: {cause}")
    alternative = "Export fewer blocks, periods or realisations, or use solve and bound."
    extensive.refuse_if_large(problem, extensive.MOST_TO_EXPORT, alternative)
    write = partial(extensive.export, problem, file_format=file_format)
    write_products(path.parent, {path.name: write}, input_files(mine))
