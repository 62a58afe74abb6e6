"""`RoutingSolver`: the interface between the search methods and all decisions other than periods.

A plan gives each block a period, and may also hold a routing decision: the blocks' destinations,
the reclaiming of stockpiles, or a mining complex's policy. The methods move blocks between periods,
and leave that decision to a routing solver. So one method serves every kind of problem.

A routing solver converts between plans and the compiled search `State`, routes a given schedule,
and can supply a surrogate, which is a simpler problem on which moves are quick to evaluate.

Shapes use T periods. Rho is the quadratic weight of the augmented Lagrangian, by which a search
charges for the loads on limits (see `lagrangian.py`).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import Field

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.schema.validation import Section
from pitwise.heuristics.core.flow import NoFlow
from pitwise.heuristics.core.full_model_search import branch_and_bound
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.core.state import State, new_state
from pitwise.heuristics.core.totals import keeps_hard_limits, refresh_all_costs
from pitwise.models.base.full_model import FullModel
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.network.totals import sum_by
from pitwise.models.solver.deadline import Deadline

Step = Callable[[State, np.random.Generator], float]
"""A move that changes a search state in place, and returns its gain in the objective."""


class ExplorationSettings(Section):
    """The settings of the default search's exploring runs that differ from routing to routing.

    An exploring run is a short annealing run. Its length is counted in passes over all the moves.
    """

    share: float = Field(default=0.35, gt=0, le=1)
    """Exploring runs take this share of a turn's passes, and one long refining run the rest."""
    min_passes: int = Field(default=2500, ge=1)
    """An exploring run has at least this many passes."""
    restart_probability: float = Field(default=0.5, ge=0, le=1)
    """A run starts from a new schedule with this probability, and otherwise from the best plan."""
    reroute_probability: float = Field(default=0.0, ge=0, le=1)
    """A run's starting plan gets a new `initial_routing` with this probability."""
    incumbent_rho_factor: float = Field(default=1.0, gt=0)
    """A run from the best plan holds its limits this many times more stiffly, which keeps that
    plan's routing from dissolving. Rho is the quadratic weight of the augmented Lagrangian."""
    unchanged_routing_wait: int = Field(default=30, ge=0)
    """A rerouting move that changed nothing waits this many passes before it is tried again."""
    soft_rho_factor: float | None = Field(default=None, gt=0)
    """If this is given, the destinations' limits are never hardened, and keep this multiple of the
    run's first rho. The routing that follows the run then makes them hold."""
    matches_relaxation: bool = True
    """Whether moves are valued as the LP relaxation values them. If they are not, quick runs from
    the LP's dual prices do badly, and the proof leaves most of the gap untouched."""


class RoutingSolver:
    """The base class, which serves the problems whose routing follows from the periods.

    Such a problem has no routing to decide, so many methods here do nothing. Their docstrings say
    what a subclass does.
    """

    exploration = ExplorationSettings()

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def decides_periods_only(self) -> bool:
        """Whether a plan of this problem is a schedule alone, with no routing decision."""
        return self.problem.routing.is_fixed

    def state_at(self, plan: Plan) -> State:
        """Build a new search state that holds this plan."""
        self.restore(state := self._new_state(), plan)
        return state

    def restore(self, state: State, plan: Plan) -> None:
        """Put an existing state at this plan, and sum its loads and their costs afresh."""
        state.period_of[:] = state.committed[:] = plan.period_of
        sums = sum_by(state.committed, state.amounts, len(state.weight))
        sums[:-1] = self.problem.loads_of(sums[:-1])
        state.totals.committed[:] = 0
        state.totals.committed[:, : sums.shape[1]] = sums
        self._restore_flow(state, plan)
        state.totals.trial[:] = state.totals.committed
        refresh_all_costs(state.totals)

    def plan_of(self, state: State) -> Plan:
        """A copy of the state's committed plan."""
        return Plan(state.committed.copy())

    def is_feasible(self, state: State) -> bool:
        """Whether the state's committed plan meets the hard limits."""
        return keeps_hard_limits(state.totals.limits, state.totals.committed)

    def penalties(self, state: State) -> Floats:
        """[T] What the state is charged for its limits and its stock in each period."""
        totals = state.totals
        holding = totals.limits.holding_cost[:, : totals.stock.shape[1]] * totals.stock[1:]
        return totals.cost + holding.sum(axis=1)

    def mutable_arrays(self, state: State) -> tuple[np.ndarray, ...]:
        """The state's arrays that moves write to. Copies of them can restore the state."""
        totals = state.totals
        return (
            state.committed,
            state.period_of,
            totals.committed,
            totals.trial,
            totals.cost,
            totals.stock,
        )

    def _new_state(self) -> State:
        """Build a state that has this routing's flow, and no plan yet."""
        return new_state(self.problem, NoFlow())

    def _restore_flow(self, state: State, plan: Plan) -> None:
        """Give the state's flow the plan's routing decision, and add the loads that follow."""

    def full_model(self) -> FullModel | None:
        """The problem's extensive-form MIP, or None if it is not linear, as HiGHS requires."""
        return FullModel(self.problem)

    def search_full_model(self, search: Search, plan: Plan, passes: int) -> bool:
        """Search all of a small problem, whose few coarse moves can leave annealing stuck.

        `plan` is the best plan so far, feasible or not, from which a subclass may start. The effort
        matches this many passes of annealing. Returns True if a later call would be of no use.
        Raises `Infeasible` if the search shows that there is no feasible plan.
        """
        model, best = self.full_model(), search.findings.incumbent
        return model is None or branch_and_bound(model, search, passes, search.offer, best)

    @property
    def scheduling_problem(self) -> Problem:
        """An approximation of the problem that decides periods alone.

        A subclass sends each block to its best destination, and drops the limits at the
        destinations.
        """
        return self.problem

    def surrogate(self, plan: Plan) -> Problem:
        """The problem on which to evaluate moves near this plan. It may be the problem itself."""
        return self.problem

    def lift_from_surrogate(self, plan: Plan, start: Plan) -> Plan:
        """Turn a plan of `surrogate(start)` into this problem's, and reoptimise its routing."""
        return self.reoptimise_routing(plan)

    def search_on_surrogate(self, search: Search, plan: Plan) -> Search:
        """A search on `surrogate(plan)`, which lifts each plan and offers it to `search`."""
        problem = self.surrogate(plan)
        if problem is self.problem:
            return search
        return replace(
            search,
            problem=problem,
            offer_to_original=lambda candidate: search.offer(
                self.lift_from_surrogate(candidate, plan)
            ),
        )

    def fill_routing(self, plan: Plan, like: Plan | None = None) -> Plan:
        """Give the plan a good routing if it lacks one. The routing of `like` may be a guide."""
        return plan

    def initial_routing(self, plan: Plan, dual_prices: Floats, rng: np.random.Generator) -> Plan:
        """The plan's periods, with the routing from which annealing does best.

        `dual_prices` are those of the LP relaxation.
        """
        return plan

    def at_best_destinations(self, plan: Plan) -> Plan:
        """The plan's periods, with a quick routing by value that ignores the limits."""
        return plan

    def under_rule(self, plan: Plan) -> Plan:
        """Turn a plan of `Problem.without_rule` into one of this problem, with the same periods.

        Without a cut-off rule, that is the plan itself.
        """
        return plan

    def empty_start(self) -> Plan:
        """A starting plan that mines only what must be mined."""
        return self.problem.empty_plan()

    def has_valid_routing(self, plan: Plan) -> bool:
        """Whether the plan holds a complete routing decision that fits this problem.

        It is False here, since this base class has no such decision.
        """
        return False

    def reoptimise_routing(self, plan: Plan, thorough_deadline: Deadline | None = None) -> Plan:
        """The plan's periods, with a routing that is at least as good as the plan's own.

        If the deadline `thorough_deadline` is given, slower and more thorough methods may run until
        then.
        """
        return plan

    def route_unseen_realisations(self, plan: Plan, deadline: Deadline) -> Plan:
        """Apply a plan that was made for other realisations to this problem's realisations.

        The decisions that all realisations share are kept, and each realisation's own are made
        anew.
        """
        return self.route_schedule(plan.period_of, deadline)

    def route_schedule(self, period_of: Ints, thorough_deadline: Deadline | None = None) -> Plan:
        """Make a whole plan from a schedule, by choosing a routing and then reoptimising it."""
        return self.reoptimise_routing(self.fill_routing(Plan(period_of)), thorough_deadline)

    def prepare_for_annealing(
        self, state: State, dual_prices: Floats, rng: np.random.Generator
    ) -> bool:
        """Ready a state for annealing, given the dual prices of the LP relaxation.

        Returns whether the annealing should also try moves that revise the routing.
        """
        return False

    def update_lagrangian(self, state: State, rho: Floats, dual_step: Floats) -> None:
        """Update the augmented Lagrangian of any limits that the state's flow keeps for itself.

        `rho` [T] is the new curvature, for a miss of one typical block's amount. The dual prices
        move the share `dual_step` [T] of the way to the marginal costs of the present loads.
        """

    def with_relaxed_capacities(self, state: State, rng: np.random.Generator) -> State:
        """A view of the state in which a move may overfill a destination, at a cost.

        The excess lasts until `reroute_period` revises that period's routing.
        """
        return state

    def reroute_period(self, state: State, t: int, rho: Floats) -> None:
        """Revise the routing of period t, and the dual prices of its destinations' limits.

        Those limits are then charged with the curvature rho[t], for a miss of one typical block's
        amount.
        """

    def low_level_heuristics(self) -> dict[str, Step]:
        """The routing moves, by name, that hyper-heuristics add to their 24 scheduling moves."""
        return {}
