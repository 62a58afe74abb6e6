"""The routing solver for a case whose blocks and stock are sent by a table of cut-offs.

Search methods decide each block's period, and leave all other decisions to a routing solver. Here
those are the table, from which the destinations and the streams' shares follow. The search's moves
are made on a surrogate that is built around a followed plan. Each schedule that comes from there
gets a table of its own, which values stock as free routing would, on average over the realisations.
So the schedule and the table are optimised in turn, and a plan is only ever valued by following its
table.
"""

from dataclasses import replace

from pitwise.heuristics.core.routing_solver import RoutingSolver
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.cutoffs.fitting import (
    StockValue,
    improve_table,
    with_hindsight,
    with_stock_values,
)
from pitwise.heuristics.cutoffs.following import follow
from pitwise.heuristics.cutoffs.free_routing import as_followed, as_free
from pitwise.heuristics.cutoffs.surrogate import surrogate_around
from pitwise.heuristics.destinations.routing_solver import FreeRoutingSolver
from pitwise.heuristics.stockpiling.routing_solver import (
    StockpileRoutingSolver,
    exploration_with_stock,
)
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.table import FollowedTable, table_of
from pitwise.models.destinations.decisions import DestinationsAndReclaiming
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver.deadline import Deadline
from pitwise.models.stockpiling.problem import MixedStockpilesProblem

STEPS = (0.5, 0.5, 0.3, 0.3)
"""The steps of policy iteration by which a table is improved. Without a deadline for thorough work,
only the first is taken."""


class CutoffRoutingSolver(RoutingSolver):
    """Chooses a table of cut-offs for a schedule, and follows it."""

    problem: CutoffProblem

    def __init__(self, problem: CutoffProblem) -> None:
        super().__init__(problem)
        self._links_periods = bool(problem.site.ledger.stock or problem.site.linked_limits)
        """Whether a period's routing affects later periods, through a stock or through a limit."""
        if self._links_periods or not problem.site.ledger.is_linear:
            self.exploration = exploration_with_stock(problem)

    def surrogate(self, plan: Plan) -> RoutedProblem:
        """Return the problem of free routing that is linearised around a plan."""
        return surrogate_around(self.problem, self._with_dual_prices(plan))

    def lift_from_surrogate(self, plan: Plan, start: Plan) -> Plan:
        """Fit a table to a surrogate's schedule. The routing of `start` is a warm start."""
        if self._links_periods:
            free_start = as_free(self.problem, self._with_dual_prices(start))
            plan = self._free_solver.lift_from_surrogate(plan, free_start)
        return self._with_new_table(plan)

    def under_rule(self, plan: Plan) -> Plan:
        return plan.routed_by(self.at_best_destinations(plan).routing)

    def full_model(self) -> None:
        """Return None, because no MIP states the rule."""

    def search_full_model(self, search: Search, plan: Plan, passes: int) -> bool:
        """Search a small mine by the MIPs of free routing, and fit a table to their schedules."""
        free_search = replace(
            search,
            problem=self.problem.linear,
            offer_to_original=lambda free_plan: search.offer(self._with_new_table(free_plan)),
        )
        return self._free_solver.search_full_model(free_search, plan, passes)

    @property
    def scheduling_problem(self) -> Problem:
        """The problem of periods alone, in which each block goes to its best place."""
        return self.problem.linear.without_destination_limits

    def fill_routing(self, plan: Plan, like: Plan | None = None) -> Plan:
        """Follow the plan's own table as it stands, or fit a table if the plan has none.

        A table is always followed afresh, since the plan may have been made for another case.
        """
        table = table_of(plan)
        routed = (
            follow(self.problem, plan.period_of, table) if table else self._with_new_table(plan)
        )
        return plan.routed_by(routed.routing)

    def at_best_destinations(self, plan: Plan) -> Plan:
        """Follow a first guess at the table, which is quick."""
        return with_stock_values(self.problem, plan.period_of, StockValue.first_guess(self.problem))

    def reoptimise_routing(self, plan: Plan, thorough_deadline: Deadline | None = None) -> Plan:
        """Return the schedule with a table that is no worse."""
        steps, deadline = (
            (STEPS, thorough_deadline) if thorough_deadline else (STEPS[:1], Deadline())
        )
        improved = improve_table(self.problem, self._with_dual_prices(plan), steps, deadline)
        return plan.routed_by(improved.routing)

    def route_unseen_realisations(self, plan: Plan, deadline: Deadline) -> Plan:
        """Follow the plan's table, unchanged, in this problem's realisations."""
        return self.fill_routing(plan)

    def _with_new_table(self, plan: Plan) -> Plan:
        """Follow the table that values stock as the free routing of the plan's schedule does.

        That routing is the plan's own, if it has one with dual prices.
        """
        if not self._links_periods:
            return self.at_best_destinations(plan)
        routing = plan.routing
        if not (isinstance(routing, DestinationsAndReclaiming) and routing.dual_prices is not None):
            plan = self._free_solver.fill_routing(Plan(plan.period_of))
        value = with_hindsight(self.problem, as_followed(self.problem, plan))
        return with_stock_values(self.problem, plan.period_of, value)

    def _with_dual_prices(self, plan: Plan) -> Plan:
        """The plan as it is if it has followed a table with dual prices, or else routed afresh."""
        routing = plan.routing
        has_them = isinstance(routing, FollowedTable) and routing.dual_prices is not None
        return plan if has_them else self.fill_routing(plan)

    @property
    def _free_solver(self) -> FreeRoutingSolver:
        """The routing solver of the linear relaxation."""
        if self._links_periods:
            return StockpileRoutingSolver(MixedStockpilesProblem.of(self.problem.linear))
        return FreeRoutingSolver(self.problem.linear)
