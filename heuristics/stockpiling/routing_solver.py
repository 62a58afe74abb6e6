"""The routing solver for free routing with stockpiles that mix their contents.

Search methods decide each block's period, and leave all other decisions to a routing solver. Here
those are each block's destination, and the share of each stockpile that is reclaimed in each
period. Both may differ between geological realisations.

Mixing is nonlinear and ties the periods together, so a single move is slow to evaluate exactly.
Moves are therefore made on a surrogate, which is a linear problem built around one plan. Each
schedule that comes from the surrogate then gets destinations and shares for exact mixing.

Shapes use T periods, R limits on destinations, and S realisations.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.core.full_model_search import branch_and_bound
from pitwise.heuristics.core.routing_solver import ExplorationSettings
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.destinations.routing_solver import FreeRoutingSolver, has_whole_blocks
from pitwise.heuristics.stockpiling.mixing import MixingOptimiser, RealisationRouting
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.decisions import Destinations, DestinationsAndReclaiming
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import in_parallel
from pitwise.models.stockpiling.lots import Effects, Lots
from pitwise.models.stockpiling.model import UnmixedFullModel
from pitwise.models.stockpiling.problem import MixedStockpilesProblem

UNMIXED_PLANS = 3
"""Of the plans that the MIP without mixing finds, this many of the latest are routed exactly."""
EXPLORATION_AFTER_TAX = {
    "share": 1.0,
    "min_passes": 2000,
    "restart_probability": 0.0,
    "soft_rho_factor": 0.2,
}
"""A tax makes it pay to move feed between periods through the stockpiles, while the surrogate holds
the reclaimed ore fixed. So the search makes many short runs, each on a new surrogate, and lets the
plants' loads stray from their limits."""


def exploration_with_stock(problem: Problem) -> ExplorationSettings:
    """The settings of annealing on a surrogate that holds the reclaimed ore fixed."""
    settings = ExplorationSettings(unchanged_routing_wait=5, matches_relaxation=False)
    return settings.model_copy(update=EXPLORATION_AFTER_TAX) if problem.tax else settings


class StockpileRoutingSolver(FreeRoutingSolver):
    """Chooses destinations and reclaim shares, one realisation at a time."""

    problem: MixedStockpilesProblem

    def __init__(self, problem: MixedStockpilesProblem) -> None:
        super().__init__(problem)
        self.exploration = exploration_with_stock(problem)

    def surrogate(self, plan: Plan) -> RoutedProblem:
        """Return a problem in which each stockpile is an ordinary destination, built around a plan.

        A stocked block earns what it would bring when it is reclaimed at the plan's shares, less
        the plan's dual prices for the capacity that it would use. The ore that the plan reclaims
        stays as a fixed load on the plants. A plan without dual prices is first rerouted to get
        them.
        """
        problem = self.problem
        stocks = problem.stocks
        plan = self.reoptimise_routing(plan) if _dual_prices(plan) is None else plan
        dual_prices = _dual_prices(plan)
        assert dual_prices is not None
        value_of_stock = stocks.value_to_go(
            problem.shares_of(plan), *problem.reduced_stock_rates(dual_prices)
        )
        old_value_change = problem.choices.value_change
        value_change = np.zeros((*old_value_change.shape[:2], *stocks.opening.shape[1:]))
        value_change[:, :, : old_value_change.shape[2]] = old_value_change
        # The value of stock is discounted and weighted already, and a block's value must not be.
        value_change[:, stocks.piles] += value_of_stock[1:] / problem.weight[:, None, None]
        choices = problem.choices._replace(value_change=value_change)
        carried = problem.loads_from_stock(plan)
        # Those values are not a period's cash, so the cash weights alone stand for any tax.
        return RoutedProblem(**problem.routed_fields(choices=choices, carried=carried, tax=None))

    def lift_from_surrogate(self, plan: Plan, start: Plan) -> Plan:
        """Route a surrogate's plan exactly, from its destinations and the shares of `start`."""
        sent_to = Destinations.of(plan).sent_to
        shares = self.problem.shares_of(start)
        routing = DestinationsAndReclaiming(sent_to, shares, _dual_prices(start))
        # A run with soft limits may end far from those shares, so it is routed from scratch too.
        thorough_deadline = Deadline() if self.exploration.soft_rho_factor else None
        return self.reoptimise_routing(plan.routed_by(routing), thorough_deadline)

    def full_model(self) -> None:
        """Return None, because no linear MIP can state exact mixing."""

    def search_full_model(self, search: Search, plan: Plan, passes: int) -> bool:
        """Search a small mine by two MIPs that approximate it, with the effort of these passes.

        In the first MIP, stockpiles do not mix. If it gives any plan, the second MIP is the
        surrogate around the best plan so far. Their plans are routed exactly and offered to the
        search. Returns True if a later call would be of no use.
        """
        model = UnmixedFullModel(self.problem)
        unmixed_plans = list[Plan]()
        is_exhausted = branch_and_bound(model, search, passes, unmixed_plans.append, start=None)
        if not unmixed_plans:
            return is_exhausted
        for unmixed in unmixed_plans[-UNMIXED_PLANS:]:
            search.offer(self.reoptimise_routing(self.fill_routing(unmixed)))
        on_surrogate = self.search_on_surrogate(search, search.findings.incumbent or plan)
        with suppress(Infeasible):  # The problem may be feasible even if its surrogate is not.
            FreeRoutingSolver(on_surrogate.problem).search_full_model(on_surrogate, plan, passes)
        return is_exhausted

    def fill_routing(self, plan: Plan, like: Plan | None = None) -> Plan:
        """Return the plan with destinations and reclaim shares, choosing whichever it lacks.

        If it lacks both, the dual prices of the plan `like` are a warm start.
        """
        if isinstance(plan.routing, DestinationsAndReclaiming):
            return plan
        if plan.routing is not None:
            return plan.routed_by(
                replace(
                    self._route_each_realisation(plan, None, MixingOptimiser.fit_shares),
                    dual_prices=None,
                )
            )
        guess = _dual_prices(like) if like else None
        return plan.routed_by(
            self._route_each_realisation(
                plan, guess, lambda mixer, current: mixer.solve_from_scratch(current.dual_prices)
            )
        )

    def reoptimise_routing(self, plan: Plan, thorough_deadline: Deadline | None = None) -> Plan:
        """Return the plan with a routing that is no worse in any realisation.

        A plan with dual prices is improved from its current routing. A routing from scratch is
        tried if the plan has no dual prices, or if `thorough_deadline` is given and has not passed.
        """
        dual_prices = _dual_prices(plan)

        def improve(mixer: MixingOptimiser, current: RealisationRouting) -> RealisationRouting:
            candidates = [current] if dual_prices is None else [mixer.improve(current), current]
            if dual_prices is None or (thorough_deadline and not thorough_deadline.expired):
                candidates.insert(0, mixer.solve_from_scratch(current.dual_prices))
            best = max(candidates, key=mixer.objective)
            # A routing that stays as it was still takes the new dual prices.
            return best._replace(dual_prices=candidates[0].dual_prices) if best is current else best

        return plan.routed_by(self._route_each_realisation(plan, dual_prices, improve))

    def _route_each_realisation(
        self,
        plan: Plan,
        guess: Floats | None,
        decide: Callable[[MixingOptimiser, RealisationRouting], RealisationRouting],
    ) -> DestinationsAndReclaiming:
        """Return the routing that `decide` gives in each realisation, with these in parallel.

        `decide` gets the plan's current routing, with `guess` [T, R, S] or zeros as dual prices. It
        routes lots, which are the stockpiles' opening stocks and then the mined blocks by period.
        """
        problem = self.problem
        piles = problem.stocks.piles
        mined = np.flatnonzero(plan.period_of < problem.periods)
        mined = mined[np.argsort(plan.period_of[mined], kind="stable")]
        sent_to = Destinations.of(plan if plan.routing else problem.empty_plan()).sent_to
        shares = problem.shares_of(plan)
        dual_prices = np.zeros(problem.carried_loads.shape) if guess is None else guess

        def solve(s: int) -> RealisationRouting:
            amount = problem.choices.amount[mined, :, s]
            value = problem.choices.value[mined, :, s]
            lots = Lots.of(problem, s, plan.period_of[mined], amount, value)
            current = RealisationRouting(
                np.append(piles, sent_to[mined, s]), shares[..., s], dual_prices[..., s].ravel()
            )
            return decide(MixingOptimiser(Effects(problem, s), lots), current)

        routings = in_parallel(solve, range(len(problem.probability)))
        lot_destinations, reclaimed, new_dual_prices = (
            np.stack(part, axis=-1) for part in zip(*routings, strict=True)
        )
        destination_of = sent_to.copy()
        destination_of[mined] = lot_destinations[len(piles) :]
        return DestinationsAndReclaiming(
            destination_of, reclaimed, new_dual_prices.reshape(dual_prices.shape)
        )


class LinkedRoutingSolver(FreeRoutingSolver):
    """Chooses destinations where a limit links the periods, although there is no stockpile.

    The periods cannot be routed one by one, so each realisation's whole life is routed at once.
    """

    def fill_routing(self, plan: Plan, like: Plan | None = None) -> Plan:
        return plan if has_whole_blocks(plan) else self.reoptimise_routing(plan.routed_by(None))

    def reoptimise_routing(self, plan: Plan, thorough_deadline: Deadline | None = None) -> Plan:
        solver = StockpileRoutingSolver(MixedStockpilesProblem.of(self.problem))
        routed = solver.reoptimise_routing(plan, thorough_deadline)
        return plan.routed_by(Destinations(Destinations.of(routed).sent_to))


def _dual_prices(plan: Plan) -> Floats | None:
    """Return the dual prices [T, R, S] that are stored with a plan's routing, or None."""
    routing = plan.routing
    return routing.dual_prices if isinstance(routing, DestinationsAndReclaiming) else None


def free_routing_solver_for(problem: RoutedProblem) -> FreeRoutingSolver:
    """Build the routing solver for a problem in which destinations are chosen freely."""
    if isinstance(problem, MixedStockpilesProblem):
        return StockpileRoutingSolver(problem)
    return (LinkedRoutingSolver if problem.links_routed_periods else FreeRoutingSolver)(problem)
