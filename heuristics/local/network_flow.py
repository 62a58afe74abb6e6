"""The network-flow heuristic (NF) and the diversified local search (DLS), or `nf` and `dls`.

Both are from Lamghari and Dimitrakopoulos, "Network-flow based algorithms for scheduling production
in multi-processor open-pit mines accounting for metal uncertainty".

A move of NF takes at most one cone out of each period, where a cone is a block with the blocks that
precedence makes it take along. A forward move delays each cone by one period, and a backward move
advances each. The best move is found as a longest path. A pass makes such moves in one direction,
until no path has a positive length. The paper's lengths give no credit for reclaiming from
stockpiles, so its NF avoids stock even where stock pays, and a move can lower the true objective.
The `Incumbent` keeps the best schedule seen. As a departure, `nf` gives that credit by default.

DLS alternates the paper's passes with variable neighbourhood descent (VND), which makes improving
moves between two adjacent periods.
"""

import math

from pydantic import Field

from pitwise.heuristics.core.parameters import Parameters
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.incumbent import Incumbent
from pitwise.heuristics.local.descent import descend
from pitwise.heuristics.local.longest_path import longest_path
from pitwise.heuristics.walk import Walk
from pitwise.models.core.plan import Plan


class FlowParameters(Parameters):
    """The parameters of NF."""

    patience: int | None = Field(
        None,
        ge=1,
        description="The search stops after this many paths without a new best schedule. By "
        "default there is no such limit.",
    )
    reclaiming: bool = Field(
        True,
        description="If true, a path's length credits the ore that is reclaimed from stockpiles. "
        "The published method has false.",
    )


class DiversifiedParameters(Parameters):
    """The parameters of DLS."""

    patience: int | None = Field(
        None,
        ge=1,
        description="The search stops after this many rounds without a new best schedule. The "
        "default is the number of periods.",
    )


def network_flow(search: Search, start: Plan, parameters: FlowParameters) -> None:
    """Alternate forward and backward passes, until neither direction has a move to make.

    One iteration is one path that is taken.
    """
    patience = parameters.patience or math.inf
    with Incumbent(search, Walk(search.problem, start)) as incumbent:
        forward = True
        failed_directions = 0
        stalled = 0  # This counts the paths since the last new best schedule.
        while failed_directions < 2 and stalled < patience and not search.should_stop:
            if _take_path(incumbent.walk, forward, parameters.reclaiming):
                failed_directions = 0
                is_new_best = incumbent.step()
                stalled = 0 if is_new_best else stalled + 1
            else:
                forward = not forward
                failed_directions += 1


def _take_path(walk: Walk, forward: bool, reclaiming: bool) -> bool:
    """Make the move of the longest path in one direction, and return whether there was one.

    A length that credits reclaiming can overstate the gain, since it ignores what the path's other
    arcs do to the stock. To keep the search from cycling, such a move is undone unless it gains.
    """
    if not (move := longest_path(walk, forward, reclaiming)):
        return False
    saved = walk.snapshot()
    if walk.make(move) <= walk.gain_tolerance and reclaiming:
        walk.go_back(saved)
        return False
    return True


def diversified_local_search(
    search: Search, start: Plan, parameters: DiversifiedParameters
) -> None:
    """Run VND, and then repeat rounds of a forward pass, a backward pass and VND again.

    One iteration is one longest path or one move of VND.
    """
    patience = parameters.patience or search.problem.periods
    with Incumbent(search, Walk(search.problem, start)) as incumbent:
        descend(incumbent)
        stalled = 0  # This counts the rounds since the last new best schedule.
        while stalled < patience and not search.should_stop:
            best_before = incumbent.objective
            for forward in (True, False):
                while not search.should_stop and (move := longest_path(incumbent.walk, forward)):
                    incumbent.walk.make(move)
                    incumbent.step()
            descend(incumbent)
            stalled = 0 if incumbent.objective > best_before else stalled + 1
