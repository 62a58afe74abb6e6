"""The one table of models: what builds and reports each, and what searches it."""

from typing import NamedTuple, cast

from pitwise.data.case import Case
from pitwise.heuristics.complex.side import ComplexSide
from pitwise.heuristics.core.side import SearchSide
from pitwise.heuristics.destinations.side import DestinationsSide
from pitwise.heuristics.stockpiling.side import StockpilingSide
from pitwise.models.base.minelib_model import MineLibModel
from pitwise.models.base.model import Model, Source
from pitwise.models.complex.model import ComplexModel
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.model import DestinationsModel, PcpspModel
from pitwise.models.stockpiling.model import StockpilingModel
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
WITH_STOCKPILES = {"destinations": Entry(StockpilingModel, StockpilingSide)}
"""What takes a model's place in a case that has `[stockpiles]`."""


def model_of(source: Source) -> type[Model]:
    has_stockpiles = source.model in WITH_STOCKPILES and cast(Case, source).spec.stockpiles
    return (WITH_STOCKPILES if has_stockpiles else MODELS)[source.model].model


def side_of(problem: Problem) -> SearchSide:
    """By the problem's type, as methods derive problems of one type from those of another."""
    sides = {side.problem_type: side for _, side in (*MODELS.values(), *WITH_STOCKPILES.values())}
    return sides[type(problem)](problem)


def searched_by(*sides: type[SearchSide]) -> tuple[str, ...]:
    return tuple(name for name, entry in MODELS.items() if entry.side in sides)
