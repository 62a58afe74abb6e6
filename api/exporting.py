"""The full model as a file for other solvers."""

from pathlib import Path

from pitwise.data.atomic import check_writable, write_file
from pitwise.data.errors import InputError
from pitwise.mine import Mine, PathArg, as_mine
from pitwise.models import extensive


def export(case: Mine | PathArg, path: PathArg) -> None:
    """Write the full model as an `.mps` or `.lp` file. It maximises the objective, in money."""
    path = Path(path)
    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in ("mps", "lp"):
        raise InputError(f"{path}: a model file ends in .mps or .lp")
    check_writable(path.parent)
    problem = as_mine(case)._problem
    alternative = "Export fewer blocks, periods or realisations, or use solve and bound."
    extensive.refuse_if_large(problem, extensive.MOST_TO_EXPORT, alternative)
    write_file(path, lambda staged: extensive.export(problem, staged, file_format))
