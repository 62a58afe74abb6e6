"""The public function `export`, which writes a case's full model as a file for other solvers.

The full model is the extensive form: one mixed-integer programme with the variables of every block,
period and realisation.
"""

from functools import partial
from pathlib import Path

from pitwise.data.errors import InputError
from pitwise.data.schema.validation import reporting_key_errors
from pitwise.mine import CaseArg, PathArg, build_case
from pitwise.models.base.full_model import MAX_COEFFICIENTS_TO_EXPORT
from pitwise.saving.outputs import write_outputs


def export(case: CaseArg, path: PathArg) -> None:
    """Write the case's whole mixed-integer programme as a file for another solver.

    The objective is maximised, and is in the case's own unit of money.

    Args:
        case: A `Mine`, or any case that `read` takes.
        path: The file to write. Its ending chooses the format: `.mps`, `.lp` or `.nl`.

    Raises:
        InputError: The case is invalid, its model is too large or cannot be stated in that format,
            or the file cannot be written. A file that pitwise did not write, or that has been
            edited since, is refused and never replaced.
    """
    path = Path(path)
    file_format = path.suffix.lower().removeprefix(".")
    mine = build_case(case)
    model = mine.full_model()
    if file_format not in model.formats:
        raise InputError(f"{path}: {model.format_rule}")
    alternative = "Export fewer blocks, periods or realisations, or use solve and bound."
    model.refuse_if_large(MAX_COEFFICIENTS_TO_EXPORT, alternative)
    write = partial(model.export, file_format=file_format)
    with reporting_key_errors(mine.path):
        write_outputs(path.parent, {path.name: write}, mine.source.files)
