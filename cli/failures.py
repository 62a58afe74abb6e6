"""What each kind of error tells the user, and its exit status."""

import errno
import os
import traceback

from pitwise.cli.statuses import BAD_INPUT, FAULT, INFEASIBLE, STOPPED
from pitwise.cli.terminal.console import complain
from pitwise.data.errors import InputError
from pitwise.models.core.errors import Infeasible, NotFound, Stopped

TRACEBACK = "PITWISE_TRACEBACK"
LONGEST_CAUSE = 300


def explain(error: BaseException) -> int:
    """Print the error, and return the exit status."""
    if os.environ.get(TRACEBACK):
        traceback.print_exception(error)
    status, message = _meaning(error)
    complain(message)
    return status


def _meaning(error: BaseException) -> tuple[int, str]:
    match error:
        case KeyboardInterrupt():
            return STOPPED, "Stopped"
        case Stopped():
            return STOPPED, f"Stopped {str(error).removeprefix('stopped ')}"
        case NotFound():
            return INFEASIBLE, f"No schedule: {error}"
        case Infeasible():
            return INFEASIBLE, f"Infeasible: {error}"
        case InputError():
            return BAD_INPUT, f"Error: {error}"
        case OSError(errno=errno.ENAMETOOLONG):
            start = str(error.filename)[:LONGEST_CAUSE]
            return BAD_INPUT, f"Error: {start}...: the name is too long for a file; shorten it"
        case MemoryError():
            return FAULT, (
                "Error: out of memory. Close other programs, or use fewer blocks, periods or "
                "realisations."
            )
    cause = f"{type(error).__name__}: {error}"[:LONGEST_CAUSE]
    return FAULT, f"Unexpected error: {cause}\nTo see where, set {TRACEBACK}=1 and run it again."
