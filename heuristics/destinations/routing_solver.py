"""The routing solver for free routing, as in the `destinations` model and MineLib's PCPSP.

Search methods decide each block's period, and leave all other decisions to a routing solver. Under
free routing, a mined block may go to any destination that accepts it, and the choice may differ
between geological realisations. `RoutingSolver` says what each method is for, and the docstrings
here say how free routing does it.

A search state has a column of period totals for each limit in each realisation. The limits on
mining come first, and the limits on destinations follow. T is the number of periods.
"""

from functools import partial

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.core.routing_solver import RoutingSolver, Step
from pitwise.heuristics.core.state import State, new_state, with_unmined
from pitwise.heuristics.core.totals import refresh_all_costs
from pitwise.heuristics.destinations.rerouting import optimise_destinations, reroute, send
from pitwise.heuristics.destinations.routes import RoutedFlow, count_all
from pitwise.models.base.full_model import FullModel
from pitwise.models.core.limit_table import LimitTable
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.decisions import Destinations, SplitBlocks
from pitwise.models.destinations.full_model import RoutedFullModel
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver.deadline import Deadline


def has_whole_blocks(plan: Plan) -> bool:
    """Whether the plan gives each block one destination in each realisation."""
    return isinstance(plan.routing, Destinations) and not isinstance(plan.routing, SplitBlocks)


class FreeRoutingSolver(RoutingSolver):
    """Chooses a destination for each mined block in each realisation."""

    problem: RoutedProblem

    def plan_of(self, state: State) -> Plan:
        return Plan(state.committed.copy(), Destinations(state.flow.committed.copy()))

    def mutable_arrays(self, state: State) -> tuple[np.ndarray, ...]:
        return *super().mutable_arrays(state), state.flow.destination_of, state.flow.committed

    def _new_state(self) -> State:
        """Return a search state that tracks destinations, and has no schedule yet.

        Hard limits on destinations get a high cost, so that blocks are routed around them.
        """
        problem = self.problem
        destination_of, committed = np.zeros((2, *problem.cash.shape), np.int8)
        scratch = np.empty((2, len(problem.probability)))
        varies = np.abs(problem.choices.value_change).max(axis=(0, 3)) > 0
        routes = RoutedFlow(
            problem.choices,
            varies,
            problem.probability,
            np.append(problem.discount, 0.0),
            with_unmined(problem.undiscounted_weight),
            destination_of,
            committed,
            scratch,
            problem.routed_period_weights,
        )
        state = new_state(problem, routes)
        destination_columns = slice(problem.amounts.shape[1], None)
        state.totals.lagrangian.max_shortage_cost[:, destination_columns] = (
            problem.elastic_limits.shortage_cost
        )
        state.totals.lagrangian.max_surplus_cost[:, destination_columns] = (
            problem.elastic_limits.surplus_cost
        )
        return state

    def _restore_flow(self, state: State, plan: Plan) -> None:
        """Copy the plan's destinations into the state, and add their loads to the period totals."""
        routes = state.flow
        unmined = plan.period_of == self.problem.periods
        routes.committed[:] = Destinations.of(plan).sent_to
        # An unmined block needs some destination that accepts it, so that its value is finite.
        routes.committed[unmined] = routes.choices.value[unmined].argmax(axis=1)
        routes.destination_of[:] = routes.committed
        count_all(routes, state.totals.committed, plan.period_of)

    def full_model(self) -> FullModel | None:
        return RoutedFullModel(self.problem)

    @property
    def scheduling_problem(self) -> Problem:
        """The problem with no limits on destinations, in which each block goes to its best."""
        return self.problem.without_destination_limits

    def fill_routing(self, plan: Plan, like: Plan | None = None) -> Plan:
        """Keep the plan's destinations if it has them for whole blocks, or else optimise them."""
        return plan if has_whole_blocks(plan) else optimise_destinations(self.problem, plan)

    def at_best_destinations(self, plan: Plan) -> Plan:
        return plan.routed_by(Destinations(self.problem.choices.value.argmax(1).astype(np.int8)))

    def has_valid_routing(self, plan: Plan) -> bool:
        """Whether every mined block goes whole, in each realisation, where it is accepted."""
        if not has_whole_blocks(plan):
            return False
        sent_to = Destinations.of(plan).sent_to
        value = self.problem.choices.value
        if sent_to.shape != self.problem.cash.shape:
            return False
        accepted = np.isfinite(np.take_along_axis(value, sent_to[:, None], axis=1))
        return bool(accepted[plan.period_of < self.problem.periods].all())

    def reoptimise_routing(self, plan: Plan, thorough_deadline: Deadline | None = None) -> Plan:
        """Improve the destinations by LP rounding and local search, and by MIPs if given time."""
        return optimise_destinations(self.problem, plan, thorough_deadline)

    def prepare_for_annealing(
        self, state: State, dual_prices: Floats, rng: np.random.Generator
    ) -> bool:
        """Return True, since annealing should revise destinations. The state is ready as it is."""
        return True

    def with_relaxed_capacities(self, state: State, rng: np.random.Generator) -> State:
        """Return the state with its hard limits on destinations made soft, at a high cost.

        A move may then overfill a destination, until its period is rerouted.
        """
        problem = self.problem
        totals = state.totals
        costs = LimitTable.join([problem.block_limits, problem.elastic_limits], problem.periods)
        limits = costs._replace(lower=totals.limits.lower, upper=totals.limits.upper)
        return state._replace(totals=totals._replace(limits=limits))

    def reroute_period(self, state: State, t: int, rho: Floats) -> None:
        """Choose period t's destinations afresh, and update the cost of their limits.

        That cost is an augmented Lagrangian. Its dual prices become those of the period's LP, and
        the weight of its quadratic term becomes `rho` [T], which is stated for a typical block's
        amount.
        """
        problem = self.problem
        lagrangian = state.totals.lagrangian
        destination_columns = slice(problem.amounts.shape[1], None)
        reroute(problem, state, t, lagrangian.dual_price[t, destination_columns])
        rho_unit = (problem.column_probabilities / problem.typical_amount**2)[destination_columns]
        lagrangian.rho[t, destination_columns] = rho[t] * rho_unit
        lagrangian.inverse_rho[t] = 1 / lagrangian.rho[t]
        refresh_all_costs(state.totals)

    def low_level_heuristics(self) -> dict[str, Step]:
        """Return the two rerouting moves that the hyper-heuristics use beside their own moves."""
        dual_prices = np.zeros_like(self.problem.routed_limits.lower)
        return {
            "r1": partial(self._reroute_random_period, dual_prices),
            "r2": self._reroute_random_block,
        }

    def _reroute_random_period(
        self, dual_prices: Floats, state: State, rng: np.random.Generator
    ) -> float:
        """The move r1: choose a random period's destinations afresh, and return the gain.

        `dual_prices` keeps each period's last dual prices, as a warm start for the next call.
        """
        t = int(rng.integers(self.problem.periods))
        return reroute(self.problem, state, t, dual_prices[t])

    def _reroute_random_block(self, state: State, rng: np.random.Generator) -> float:
        """The move r2: reroute a random mined block in one realisation, and return the gain.

        The new destination is drawn at random among those that accept the block.
        """
        mined = np.flatnonzero(state.committed < self.problem.periods)
        blocks = rng.choice(mined, min(len(mined), 1))
        destinations = state.flow.committed[blocks]
        s = rng.integers(len(self.problem.probability))
        for row, block in enumerate(blocks):
            destinations[row, s] = rng.choice(
                np.flatnonzero(self.problem.choices.value[block, :, s] > -np.inf)
            )
        return send(state, blocks, destinations)
