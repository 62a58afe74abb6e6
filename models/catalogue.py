"""The tables that choose a model, and the solvers of its upper bound, for each routing.

A routing is the way in which mined blocks are sent to their destinations, and what that choice may
know. A `Model` compiles its source, a case file or a MineLib instance, into a `Problem` of arrays.
The upper bound is the problem's LP relaxation, which is solved by the decomposition of Bienstock
and Zuckerberg.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Ints
from pitwise.data.schema.presets import Routing
from pitwise.models.base.case_model import CaseModel, NetworkChange
from pitwise.models.base.full_model import FullModel
from pitwise.models.base.minelib_model import MineLibModel
from pitwise.models.base.model import Model, Source
from pitwise.models.bounds import stages
from pitwise.models.bounds.master import Master
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.complex.model import ComplexModel
from pitwise.models.core.problem import Problem
from pitwise.models.cutoffs.model import CutoffModel
from pitwise.models.destinations.cut_master import CutMaster
from pitwise.models.destinations.full_model import RoutedFullModel
from pitwise.models.destinations.model import DestinationsModel, PcpspModel
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver.deadline import Deadline
from pitwise.models.stockpiling.master import StockpileMaster
from pitwise.models.stockpiling.model import MixedStockpilesModel, UnmixedFullModel
from pitwise.models.stockpiling.problem import MixedStockpilesProblem
from pitwise.models.targets.model import BestValueModel
from pitwise.models.targets.overflow import OverflowModel

CASE_MODELS: dict[Routing, type[CaseModel]] = {
    Routing.BEST_VALUE: BestValueModel,
    Routing.OVERFLOW: OverflowModel,
    Routing.FREE: DestinationsModel,
    Routing.FREE_WITH_STOCKPILES: MixedStockpilesModel,
    Routing.BY_CLUSTER: ComplexModel,
}
"""The model of a case file, for each routing."""
MINELIB_MODELS: dict[Routing, type[Model]] = {
    Routing.BEST_VALUE: MineLibModel,
    Routing.FREE: PcpspModel,
}
"""The model of a MineLib instance: UPIT and CPIT have fixed destinations, and PCPSP has free
ones."""


class LinearSolvers(NamedTuple):
    """The two ways to solve a linear problem's LP relaxation. Each is built from the problem."""

    master: Callable[[Any], Master]
    """The restricted master problem of the decomposition."""
    full_model: type[FullModel]
    """The same relaxation as one Pyomo model."""


LINEAR_SOLVERS = {
    Routing.BEST_VALUE: LinearSolvers(Master, FullModel),
    Routing.OVERFLOW: LinearSolvers(Master, FullModel),
    Routing.FREE: LinearSolvers(CutMaster, RoutedFullModel),
    Routing.FREE_WITH_STOCKPILES: LinearSolvers(StockpileMaster, UnmixedFullModel),
}
"""A mining complex (`BY_CLUSTER`) and a cut-off rule are not linear, and have no row here. Each is
bounded through its linear relaxation, `Problem.linear`, whose routing does have a row."""


def model_of(source: Source, change: NetworkChange | None = None) -> Model:
    """Build the model of a case or a MineLib instance. `change` first edits a case's network."""
    if isinstance(source, Case):
        model = CASE_MODELS[source.routing].of(source, change)
        return CutoffModel.over(model) if source.spec.routing else model
    if change:
        raise ValueError("a MineLib problem has no network of its own to change")
    return MINELIB_MODELS[source.routing].of(source)


def master_of(linear: Problem) -> Master:
    """Build the restricted master problem that suits a linear problem's routing."""
    if isinstance(linear, RoutedProblem) and linear.links_routed_periods:
        return StockpileMaster(MixedStockpilesProblem.of(linear))  # Its cuts span all periods.
    return LINEAR_SOLVERS[linear.routing].master(linear)


def linear_model_of(linear: Problem, lives: Sequence[Problem] = ()) -> FullModel:
    """The full model of a linear problem, which is its extensive form in Pyomo.

    `lives` is as in `FullModel`.
    """
    return LINEAR_SOLVERS[linear.routing].full_model(linear, lives=lives)


def relax(
    problem: Problem,
    candidates: Ints,
    deadline: Deadline,
    tolerance: float,
    on_bound: Callable[[float], None] = lambda bound: None,
    warm_start: Relaxation | None = None,
) -> Relaxation:
    """Solve the LP relaxation of any problem, for an upper bound and its dual prices.

    Only the `candidates` are considered, which are the blocks that an optimal plan may need. The
    decomposition stops at the deadline, or within the relative `tolerance` of the LP's optimum.
    `on_bound` is called with the bound as that improves. `warm_start` is the relaxation of a
    similar problem, and serves as a warm start.
    """
    return stages.relax(
        problem.linear, candidates, deadline, tolerance, on_bound, master_of, warm_start
    )
