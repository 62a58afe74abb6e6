"""The routing solver for a case whose blocks and stock are sent by a table of cut-offs.

Search methods decide each block's period, and leave all other decisions to a routing solver. Here
those are the table, from which the destinations and the streams' shares follow. The search's moves
are made on a surrogate with free routing. Each schedule that comes from there takes over the table
of the plan that it began from, and the table is then improved for it. So the schedule and the table
are optimised in turn, and a plan is only ever valued by following its table.
"""

from dataclasses import replace

from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.core.routing_solver import ExplorationSettings, RoutingSolver
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.cutoffs.fitting import StockValue, improve_table, with_stock_values
from pitwise.heuristics.cutoffs.following import follow
from pitwise.heuristics.cutoffs.surrogate import surrogate_around
from pitwise.heuristics.stockpiling.routing_solver import FREE_ROUTING_SOLVERS
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.cutoffs.problem import CutoffProblem
from pitwise.models.cutoffs.table import FollowedTable, table_of
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver.deadline import Deadline

FIRST_STEPS = (0.7, 0.5, 0.5)
"""The steps of policy iteration that follow a first guess at the table."""
STEPS_FOR_A_NEW_SCHEDULE = (0.5,)
"""The steps that follow the table of a similar schedule."""
THOROUGH_STEPS = (0.5, 0.5, 0.3, 0.3, 0.3)
"""The steps that finish a table."""


class CutoffRoutingSolver(RoutingSolver):
    """Chooses a table of cut-offs for a schedule, and follows it."""

    problem: CutoffProblem

    def __init__(self, problem: CutoffProblem) -> None:
        super().__init__(problem)
        ledger = problem.site.ledger
        if ledger.stock or not ledger.is_linear:
            self.exploration = ExplorationSettings(
                unchanged_routing_wait=5, matches_relaxation=False
            )
            import os

            self.exploration = self.exploration.model_copy(
                update=eval(os.environ.get("EXPL", "{}"))
            )

    def surrogate(self, plan: Plan) -> RoutedProblem:
        """Return the problem of free routing that is linearised around a plan."""
        return surrogate_around(self.problem, self._with_dual_prices(plan))

    def lift_from_surrogate(self, plan: Plan, start: Plan) -> Plan:
        """Give a surrogate's schedule the table of `start`, and improve that table."""
        return self.fill_routing(Plan(plan.period_of), like=start)

    def under_rule(self, plan: Plan) -> Plan:
        return replace(self.fill_routing(Plan(plan.period_of)), strategy=plan.strategy)

    def full_model(self) -> None:
        """Return None, because no MIP states the rule."""

    def search_full_model(self, search: Search, plan: Plan, passes: int) -> bool:
        """Search a small mine by the MIPs of free routing, and fit a table to their schedules."""
        linear = self.problem.linear
        free_search = replace(
            search,
            problem=linear,
            offer_to_original=lambda free: search.offer(self.lift_from_surrogate(free, plan)),
        )
        solver = FREE_ROUTING_SOLVERS[linear.routing](linear)
        return solver.search_full_model(free_search, plan, passes)

    @property
    def scheduling_problem(self) -> Problem:
        """The problem of periods alone, in which each block goes to its best place."""
        return self.problem.linear.without_destination_limits

    def fill_routing(self, plan: Plan, like: Plan | None = None) -> Plan:
        """Follow the plan's own table as it stands, or fit a table if the plan has none.

        A table is always followed afresh, since the plan may have been made for another case.
        """
        problem, period_of = self.problem, plan.period_of
        if table := table_of(plan):
            return plan.routed_by(follow(problem, period_of, table).routing)
        similar = like and table_of(like)
        value = StockValue.of(similar) if similar else StockValue.first_guess(problem)
        steps = STEPS_FOR_A_NEW_SCHEDULE if similar else FIRST_STEPS
        first = with_stock_values(problem, period_of, value)
        return plan.routed_by(improve_table(problem, first, steps, Deadline()).routing)

    def at_best_destinations(self, plan: Plan) -> Plan:
        """Follow the first guess at a table, which is quick."""
        return with_stock_values(self.problem, plan.period_of, StockValue.first_guess(self.problem))

    def reoptimise_routing(self, plan: Plan, thorough_deadline: Deadline | None = None) -> Plan:
        """Return the schedule with a table that is no worse. A deadline allows more rounds."""
        steps = THOROUGH_STEPS if thorough_deadline else STEPS_FOR_A_NEW_SCHEDULE
        followed, deadline = self._with_dual_prices(plan), thorough_deadline or Deadline()
        return plan.routed_by(improve_table(self.problem, followed, steps, deadline).routing)

    def route_schedule(self, period_of: Ints, thorough_deadline: Deadline | None = None) -> Plan:
        """Fit a table to a schedule from the first guess, for as long as the deadline allows."""
        steps = FIRST_STEPS + THOROUGH_STEPS if thorough_deadline else FIRST_STEPS
        first = self.at_best_destinations(Plan(period_of))
        return improve_table(self.problem, first, steps, thorough_deadline or Deadline())

    def route_unseen_realisations(self, plan: Plan, deadline: Deadline) -> Plan:
        """Follow the plan's table, unchanged, in this problem's realisations."""
        return self.fill_routing(plan)

    def _with_dual_prices(self, plan: Plan) -> Plan:
        """The plan as it is if it has dual prices, or else followed afresh to get them."""
        routing = plan.routing
        has_them = isinstance(routing, FollowedTable) and routing.dual_prices is not None
        return plan if has_them else self.fill_routing(plan)
