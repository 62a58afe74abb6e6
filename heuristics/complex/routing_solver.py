"""The routing solver of a mining complex, through which the search methods handle its routing.

The methods themselves move blocks between periods, and leave all other decisions to a routing
solver. In a complex, those decisions are a `Policy`. It sends each cluster of similar blocks to one
node (a stockpile or a processor) in each period. It also gives the share of a node's output that
each stream carries on, in each period and geological realisation. During a search they are held in
`state.flow`, whose class is `ComplexFlow`.

Several steps borrow from `problem.linear`, the linear relaxation in which each block chooses its
own destination in each realisation. A stockpile "tops up" when it sends on as much as the nodes
that it feeds have capacity for, in place of a fixed share. While annealing, the limits at the nodes
are charged by an augmented Lagrangian, which has a dual price and a quadratic weight rho for each.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.complex.evolution import evolutionary_search, is_small
from pitwise.heuristics.complex.flow import ComplexFlow, new_complex_flow, sum_by_cluster
from pitwise.heuristics.complex.reclustering import marginal_rates, recluster
from pitwise.heuristics.complex.tuning import policy_by_majority, tune_policy, tune_streams
from pitwise.heuristics.core.full_model_search import branch_and_bound
from pitwise.heuristics.core.lagrangian import update_dual_prices
from pitwise.heuristics.core.rng import new_random_state
from pitwise.heuristics.core.routing_solver import ExplorationSettings, RoutingSolver, Step
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.core.state import State, new_state
from pitwise.heuristics.core.totals import keeps_hard_limits
from pitwise.heuristics.destinations.routing_solver import FreeRoutingSolver
from pitwise.heuristics.stockpiling.routing_solver import free_routing_solver_for
from pitwise.models.catalogue import linear_model_of
from pitwise.models.complex.policy import Policy
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline

MAX_TUNING_ROUNDS = 10
"""Local improvement of a routing goes over all the periods at most this many times."""
DUAL_STEP = 0.5
"""When a period is rerouted, its dual prices go this share of the way to its marginal costs."""
NEGLIGIBLE_RHO = 1e-9
"""A rho, in typical blocks' worth, so small that capacity costs its dual price at any load."""


class ClusterRoutingSolver(RoutingSolver):
    """The routing solver for plans that route blocks by cluster."""

    problem: ComplexProblem
    exploration = ExplorationSettings(
        share=0.75,
        min_passes=400,
        restart_probability=0.1,
        reroute_probability=0.6,
        incumbent_rho_factor=20,
        unchanged_routing_wait=5,
        matches_relaxation=False,
    )
    """The default method makes many short annealing runs here. A run's policy is settled early, and
    matters more than the run's length."""

    def plan_of(self, state: State) -> Plan:
        """Return the state's plan, with any dual prices as a warm start for a later search."""
        flow: ComplexFlow = state.flow
        flows = flow.committed
        policy = Policy(self.problem.clusters, flows.node.copy(), flows.shares.copy())
        dual_prices = flow.compiled.place_limits.lagrangian.dual_price.copy()
        return Plan(
            state.committed.copy(),
            replace(policy, dual_prices=dual_prices if dual_prices.any() else None),
        )

    def is_feasible(self, state: State) -> bool:
        """Whether the state keeps the hard limits, both on mining and at the nodes."""
        flow: ComplexFlow = state.flow
        return super().is_feasible(state) and keeps_hard_limits(
            flow.compiled.place_limits.limits, flow.committed.loads
        )

    def penalties(self, state: State) -> Floats:
        """[T] What each period pays for shortage and surplus, both in mining and at the nodes."""
        flow: ComplexFlow = state.flow
        loads = flow.committed.loads
        limits, lagrangian = (
            flow.compiled.place_limits.limits,
            flow.compiled.place_limits.lagrangian,
        )
        shortage, surplus = np.maximum([limits.lower - loads, loads - limits.upper], 0)
        at_nodes = (
            lagrangian.max_shortage_cost * shortage + lagrangian.max_surplus_cost * surplus
        ).sum(axis=1)
        return super().penalties(state) + at_nodes

    def mutable_arrays(self, state: State) -> tuple[np.ndarray, ...]:
        """Return the arrays that moves write to, which a snapshot of the state must copy."""
        flow: ComplexFlow = state.flow
        return (
            *super().mutable_arrays(state),
            *flow.trial,
            *flow.committed,
            flow.by_cluster,
        )

    def _new_state(self) -> State:
        return new_state(self.problem, new_complex_flow(self.problem))

    def _restore_flow(self, state: State, plan: Plan) -> None:
        """Give the state a plan's routing and dual prices, and work out all its flows afresh."""
        flow: ComplexFlow = state.flow
        policy = Policy.of(plan)
        if policy.dual_prices is not None:
            flow.compiled.place_limits.lagrangian.dual_price[:] = policy.dual_prices
        flow.by_cluster[:] = 0
        sum_by_cluster(flow, plan.period_of)
        flow.set_routing(policy.node, policy.shares)

    def full_model(self) -> None:
        """Return None, since a complex's full model is not linear, and HiGHS cannot solve it."""

    def search_full_model(self, search: Search, plan: Plan, passes: int) -> bool:
        """Search a complex of a few blocks thoroughly, and do nothing for a larger complex.

        An evolutionary search starts from the best plan so far, and then from the empty plan. The
        result is always True, which tells the caller that another call would be of no use.
        """
        if is_small(problem := self.problem):
            self._offer_policy_from_relaxation(search)
            for start in (search.findings.incumbent or plan, problem.empty_plan()):
                search.offer(
                    evolutionary_search(self.surrogate(start), start, search.rng, search.deadline)
                )
                if search.is_done:
                    break
        return True

    def _offer_policy_from_relaxation(self, search: Search) -> None:
        """Solve the linear relaxation as a MIP, and offer its schedule with a policy to match.

        Where a limit leaves a narrow range, a better schedule needs new destinations in every
        realisation at once. Mutating the best plan so far seldom comes upon those.
        """
        model = linear_model_of(self.problem.linear)
        solutions: list[Plan] = []
        with suppress(Infeasible):  # Whether the case is infeasible is for the bound to say.
            branch_and_bound(model, search, 0, solutions.append, start=None)
        if solutions:
            plan = policy_by_majority(
                self.problem, self._relaxation_solver.fill_routing(solutions[-1])
            )
            search.offer(self._tune_routing(plan))

    def route_unseen_realisations(self, plan: Plan, deadline: Deadline) -> Plan:
        """Keep the policy of a plan that was made for other realisations, and choose new shares.

        The shares start from those of stockpiles that top up, and are then improved locally.
        """
        policy = Policy.of(plan)
        default_shares = Policy.of(self.problem.empty_plan()).shares
        solver = self._solver_for(plan)
        state = solver.state_at(
            plan.routed_by(Policy(policy.clusters, policy.node, default_shares))
        )
        state.flow.top_up(True)
        state.flow.top_up(False)
        for t in range(self.problem.periods):
            tune_streams(state.flow, t)
        return solver.plan_of(state)

    def _tune_routing(self, plan: Plan, top_up: bool = False) -> Plan:
        """Return the plan with its policy and shares improved by local search.

        If `top_up`, the stockpiles top up, and only the policy is searched.
        """
        solver = self._solver_for(plan)
        state = solver.state_at(plan)
        periods = range(self.problem.periods)
        state.flow.top_up(top_up)
        for _ in range(MAX_TUNING_ROUNDS):
            gains = [tune_policy(state.flow, t) for t in periods]
            gains += [tune_streams(state.flow, t) for t in periods if not top_up]
            if sum(gains) <= 1e-6 * np.abs(state.flow.committed.value).sum():
                break
        return solver.plan_of(state)

    @property
    def scheduling_problem(self) -> Problem:
        """The problem of periods alone, in which each block goes to its best node without limit."""
        return self.problem.linear.without_destination_limits

    def fill_routing(self, plan: Plan, like: Plan | None = None) -> Plan:
        """Return the plan with a routing, which is made here if the plan has none.

        The policy starts from that of `like`, if given. Otherwise each cluster starts where the
        linear relaxation sends most of its tonnes in each period. Local search then improves it.
        """
        if plan.routing is not None:
            return plan
        if like is not None:
            return self._tune_routing(plan.routed_by(like.routing), top_up=True)
        routed = self._relaxation_solver.fill_routing(Plan(plan.period_of))
        return self._tune_routing(policy_by_majority(self.problem, routed), top_up=True)

    def initial_routing(self, plan: Plan, dual_prices: Floats, rng: np.random.Generator) -> Plan:
        """Return the same schedule with new clusters, drawn by what blocks earn at each node.

        Capacity is charged at the plan's own dual prices, or at the bound's `dual_prices` if the
        plan has none.
        """
        solver = self._solver_for(plan)
        state = solver.state_at(plan)
        periods = self.problem.periods
        solver.prepare_for_annealing(state, dual_prices, rng)
        rho = np.full(periods, NEGLIGIBLE_RHO * self.problem.typical_worth)
        solver.update_lagrangian(state, rho, np.zeros(periods))
        return recluster(self.problem, plan, marginal_rates(self.problem, state.flow), rng)

    @property
    def _relaxation_solver(self) -> FreeRoutingSolver:
        """The routing solver of the linear relaxation."""
        return free_routing_solver_for(self.problem.linear)

    def surrogate(self, plan: Plan) -> ComplexProblem:
        """Return the problem to search from a plan, which is this one with the plan's clusters."""
        if (
            not isinstance(policy := plan.routing, Policy)
            or policy.clusters == self.problem.clusters
        ):
            return self.problem
        return self.problem.with_clusters(policy.clusters)

    def _solver_for(self, plan: Plan) -> "ClusterRoutingSolver":
        """Return a routing solver that uses the plan's clusters."""
        return ClusterRoutingSolver(self.surrogate(plan))

    def at_best_destinations(self, plan: Plan) -> Plan:
        """Send each cluster where most of its tonnes are worth most, without regard to limits."""
        routed = FreeRoutingSolver(self.problem.linear).at_best_destinations(plan)
        return policy_by_majority(self.problem, routed)

    def empty_start(self) -> Plan:
        """Return the empty plan, with each cluster sent where most of its tonnes are worth most."""
        all_mined = Plan(np.zeros(self.problem.n_blocks, np.int32))
        return self.problem.empty_plan().routed_by(self.at_best_destinations(all_mined).routing)

    def has_valid_routing(self, plan: Plan) -> bool:
        """Whether the plan has a policy that fits this problem.

        It must have shares for each realisation and clusters for each kind of block, and must send
        each cluster to a node that accepts it.
        """
        policy, problem = plan.routing, self.problem
        if not isinstance(policy, Policy) or policy.shares.shape[2] != len(problem.probability):
            return False
        has_every_kind = np.isin(problem.kind, policy.clusters.kind).all()
        return bool(has_every_kind and problem.accepts[policy.clusters.kind, policy.node].all())

    def reoptimise_routing(self, plan: Plan, thorough_deadline: Deadline | None = None) -> Plan:
        """Return the same schedule, with its routing improved by local search.

        Given a deadline, a small complex also gets an evolutionary search of its routing.
        """
        plan = self._tune_routing(plan)
        if thorough_deadline and is_small(self.problem):
            rng = np.random.default_rng(0)
            return evolutionary_search(
                self.surrogate(plan), plan, rng, thorough_deadline, keep_periods=True
            )
        return plan

    def prepare_for_annealing(
        self, state: State, dual_prices: Floats, rng: np.random.Generator
    ) -> bool:
        """Ready a state for annealing, and return True so that annealing revises the routing too.

        Fixed shares would go stale with every move, so the stockpiles top up. A state that has no
        dual prices takes the bound's `dual_prices`.
        """
        flow: ComplexFlow = state.flow
        flow.random[:] = new_random_state(rng)
        flow.top_up(True)
        lagrangian = flow.compiled.place_limits.lagrangian
        if not lagrangian.dual_price.any():
            from_bound = self.problem.place_limit_dual_prices(dual_prices)
            lagrangian.dual_price[:] = from_bound.reshape(lagrangian.dual_price.shape)
        return True

    def update_lagrangian(self, state: State, rho: Floats, dual_step: Floats) -> None:
        """Set rho for the limits at the nodes, move their dual prices, and value the plan again.

        Both arguments have an entry for each period. `rho` is for loads measured in typical blocks.
        The dual prices go the share `dual_step` of the way to the present marginal costs.
        """
        flow: ComplexFlow = state.flow
        flows = flow.committed
        node_limits = flow.compiled.place_limits
        lagrangian = node_limits.lagrangian
        weight = np.outer(node_limits.size**-2, self.problem.probability)
        lagrangian.rho[:] = np.outer(rho, weight)
        lagrangian.inverse_rho[:] = 1 / lagrangian.rho
        update_dual_prices(lagrangian, node_limits.limits, flows.loads, dual_step)
        flow.set_routing(flows.node, flows.shares)

    def with_relaxed_capacities(self, state: State, rng: np.random.Generator) -> State:
        """Let the stockpiles top up. Moves may overfill a node already, so nothing else changes."""
        state.flow.random[:] = new_random_state(rng)
        state.flow.top_up(True)
        return state

    def reroute_period(self, state: State, t: int, rho: Floats) -> None:
        """Set every period's rho, move the dual prices of period t, and improve its policy."""
        self.update_lagrangian(state, rho, DUAL_STEP * (np.arange(len(rho)) == t))
        tune_policy(state.flow, t)

    def low_level_heuristics(self) -> dict[str, Step]:
        """Return the two steps that the hyper-heuristics get for a complex's routing.

        r1 improves the policy of a random period, and r2 the stream shares of a random period.
        """
        return {
            "r1": partial(self._tune_random_period, tune_policy),
            "r2": partial(self._tune_random_period, tune_streams),
        }

    def _tune_random_period(
        self, tune: Callable[..., float], state: State, rng: np.random.Generator
    ) -> float:
        """Apply `tune` to a random period, count the work, and return the gain."""
        state.flow.random[:] = new_random_state(rng)
        state.trial.work += state.flow.accepts.size
        return tune(state.flow, int(rng.integers(self.problem.periods)))
