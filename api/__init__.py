"""Open-pit mine scheduling under geological uncertainty, with a proven gap.

The names listed here are the public interface. The sub-packages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pitwise.bounding import Bound, bound
    from pitwise.checking import check
    from pitwise.comparing.comparison import Comparison, compare
    from pitwise.data.errors import InputError, PitwiseWarning
    from pitwise.drafting import init
    from pitwise.evaluation import evaluate
    from pitwise.exporting import export
    from pitwise.generating import generate
    from pitwise.mine import Mine, read
    from pitwise.models.errors import Infeasible
    from pitwise.reporting import report
    from pitwise.result import Result
    from pitwise.solving import solve
    from pitwise.supervision import Progress

__version__ = "0.1.0"

__all__ = [
    "Bound",
    "Comparison",
    "Infeasible",
    "InputError",
    "Mine",
    "PitwiseWarning",
    "Progress",
    "Result",
    "bound",
    "check",
    "compare",
    "evaluate",
    "export",
    "generate",
    "init",
    "read",
    "report",
    "solve",
]

_HOMES = {
    "Bound": "bounding",
    "Comparison": "comparing.comparison",
    "Infeasible": "models.errors",
    "InputError": "data.errors",
    "Mine": "mine",
    "PitwiseWarning": "data.errors",
    "Progress": "supervision",
    "Result": "result",
    "bound": "bounding",
    "check": "checking",
    "compare": "comparing.comparison",
    "evaluate": "evaluation",
    "export": "exporting",
    "generate": "generating",
    "init": "drafting",
    "report": "reporting",
    "read": "mine",
    "solve": "solving",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'pitwise' has no attribute {name!r}")
    return getattr(import_module(f"pitwise.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
