"""The table of methods."""

from collections.abc import Callable
from dataclasses import dataclass

from pitwise.data.errors import InputError
from pitwise.heuristics.auto.method import auto
from pitwise.heuristics.exact import exact
from pitwise.heuristics.search import Search

LOAD_MODELS = ("targets", "stockpiles", "upit", "cpit")


@dataclass(frozen=True)
class Method:
    run: Callable[[Search], None]
    models: tuple[str, ...]
    summary: str


METHODS = {
    "auto": Method(auto, LOAD_MODELS, "LP-guided start, annealing, repair and polish"),
    "exact": Method(exact, LOAD_MODELS, "The full Pyomo model in HiGHS, for small cases"),
}


def method_for(name: str, model: str) -> Method:
    fitting = [other for other, method in METHODS.items() if model in method.models]
    if name not in fitting:
        fault = f"does not fit the {model} model" if name in METHODS else "is unknown"
        raise InputError(f"method {name!r} {fault}; this case takes {', '.join(fitting)}")
    return METHODS[name]
