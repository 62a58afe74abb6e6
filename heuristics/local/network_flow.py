"""NF, which alternates forward and backward passes, and DLS, which alternates NF with VND."""

from pydantic import Field

from pitwise.heuristics.local.descent import descend
from pitwise.heuristics.local.longest_path import longest_path
from pitwise.heuristics.parameters import Parameters
from pitwise.heuristics.search import Search
from pitwise.heuristics.walk import Record, Walk
from pitwise.models.problem import Plan


class FlowParameters(Parameters):
    patience: int | None = Field(None, ge=1, description="Paths without improvement (2T)")


class DiversifiedParameters(Parameters):
    patience: int | None = Field(None, ge=1, description="Rounds without improvement (T)")


def network_flow(search: Search, start: Plan, parameters: FlowParameters) -> None:
    """An iteration is one longest path."""
    patience = parameters.patience or 2 * search.problem.periods
    with Record(search, Walk(search.problem, start)) as record:
        forward, idle_passes, stalled = True, 0, 0
        while idle_passes < 2 and stalled < patience and not search.spent:
            if move := longest_path(record.walk, forward):
                record.walk.make(move)
                idle_passes, stalled = 0, 0 if record.step() else stalled + 1
            else:
                forward, idle_passes = not forward, idle_passes + 1


def diversified_local_search(
    search: Search, start: Plan, parameters: DiversifiedParameters
) -> None:
    """A round is a forward and a backward pass, then VND.

    An iteration is one path or move.
    """
    patience = parameters.patience or search.problem.periods
    with Record(search, Walk(search.problem, start)) as record:
        stalled = 0
        while stalled < patience and not search.spent:
            best = record.objective
            for forward in (True, False):
                while not search.spent and (move := longest_path(record.walk, forward)):
                    record.walk.make(move)
                    record.step()
            descend(record)
            stalled = 0 if record.objective > best else stalled + 1
