"""The one table of models: what builds and reports each, and what searches it."""

from typing import NamedTuple

from pitwise.heuristics.complex.side import ComplexSide
from pitwise.heuristics.core.side import SearchSide
from pitwise.heuristics.destinations.side import DestinationsSide
from pitwise.models.base.minelib_model import MineLibModel
from pitwise.models.base.model import Model
from pitwise.models.complex.model import ComplexModel
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.model import DestinationsModel, PcpspModel
from pitwise.models.targets.model import StockpilesModel, TargetsModel


class Entry(NamedTuple):
    model: type[Model]
    side: type[SearchSide]


MODELS = {
    "targets": Entry(TargetsModel, SearchSide),
    "stockpiles": Entry(StockpilesModel, SearchSide),
    "destinations": Entry(DestinationsModel, DestinationsSide),
    "complex": Entry(ComplexModel, ComplexSide),
    "upit": Entry(MineLibModel, SearchSide),
    "cpit": Entry(MineLibModel, SearchSide),
    "pcpsp": Entry(PcpspModel, DestinationsSide),
}


def side_of(problem: Problem) -> SearchSide:
    """By the problem's type, as methods derive problems of one type from those of another."""
    sides = {side.problem_type: side for _, side in MODELS.values()}
    return sides[type(problem)](problem)


def searched_by(*sides: type[SearchSide]) -> tuple[str, ...]:
    return tuple(name for name, entry in MODELS.items() if entry.side in sides)
