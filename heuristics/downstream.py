"""What every method needs to know about the decisions that a model makes besides periods."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pitwise.data.arrays import Floats
from pitwise.heuristics.complex.evolution import evolved, is_small
from pitwise.heuristics.complex.tuning import (
    by_majority,
    first_policy,
    tune_policy,
    tune_streams,
    tuned,
)
from pitwise.heuristics.rng import new_stream
from pitwise.heuristics.routing.rerouting import optimised, reroute, send
from pitwise.heuristics.state import WORK, State
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.models.problem import Plan, Problem
from pitwise.models.routing.problem import RoutedProblem

Step = Callable[[State, np.random.Generator], float]
"""Changes a search state, and returns the gain."""


class Downstream:
    """This base serves the models that decide periods alone."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def periods_only(self) -> Problem:
        """The nearest problem that decides periods alone."""
        return self.problem

    def completed(self, plan: Plan) -> Plan:
        """The plan, with any decisions that it lacks made well."""
        return plan

    def at_best_destinations(self, plan: Plan) -> Plan:
        """The plan's periods, with the other decisions made at once, heedless of limits."""
        return plan

    def can_take(self, plan: Plan) -> bool:
        """Whether the plan has all the other decisions, and they fit this problem."""
        return False

    def improved(self, plan: Plan, thoroughly_by: Deadline | None = None) -> Plan:
        """The same periods, with the other decisions no worse."""
        return plan

    def prepare(self, state: State, rng: np.random.Generator) -> bool:
        """Ready a state for annealing. Returns whether sweeps should revise these decisions."""
        return False

    def heuristics(self) -> dict[str, Step]:
        """The moves that join the hyper-heuristics' h1 to h24."""
        return {}


class Destinations(Downstream):
    problem: RoutedProblem

    @property
    def periods_only(self) -> Problem:
        return self.problem.unlimited

    def completed(self, plan: Plan) -> Plan:
        whole = plan.destination_of is not None and plan.split is None
        return plan if whole else optimised(self.problem, plan)

    def at_best_destinations(self, plan: Plan) -> Plan:
        return replace(plan, destination_of=self.problem.routing.value.argmax(1).astype(np.int8))

    def can_take(self, plan: Plan) -> bool:
        sent_to, value = plan.destination_of, self.problem.routing.value
        if sent_to is None or sent_to.shape != self.problem.cash.shape or plan.split is not None:
            return False
        accepted = np.isfinite(np.take_along_axis(value, sent_to[:, None], axis=1))
        return bool(accepted[plan.period_of < self.problem.periods].all())

    def improved(self, plan: Plan, thoroughly_by: Deadline | None = None) -> Plan:
        return optimised(self.problem, plan, thoroughly_by)

    def prepare(self, state: State, rng: np.random.Generator) -> bool:
        return True

    def heuristics(self) -> dict[str, Step]:
        prices = np.zeros_like(self.problem.route_tariff.lower)
        return {"r1": partial(self._reroute_period, prices), "r2": self._reroute_block}

    def _reroute_period(self, prices: Floats, state: State, rng: np.random.Generator) -> float:
        """r1: solve a random period's destination problems afresh."""
        t = int(rng.integers(self.problem.periods))
        return reroute(self.problem, state, t, prices[t])

    def _reroute_block(self, state: State, rng: np.random.Generator) -> float:
        """r2: send a random block to any admissible destination in one realisation."""
        mined = np.flatnonzero(state.committed < self.problem.periods)
        blocks = rng.choice(mined, min(len(mined), 1))
        destinations, s = state.flow.committed[blocks], rng.integers(len(self.problem.probability))
        for row, block in enumerate(blocks):
            destinations[row, s] = rng.choice(
                np.flatnonzero(self.problem.routing.value[block, :, s] > -np.inf)
            )
        return send(state, blocks, destinations)


class Complex(Downstream):
    problem: ComplexProblem

    @property
    def periods_only(self) -> Problem:
        return self.problem.linear.unlimited

    def completed(self, plan: Plan) -> Plan:
        own = plan.policy is not None and plan.policy.clusters == self.problem.clusters
        return plan if own else first_policy(self.problem, plan)

    def at_best_destinations(self, plan: Plan) -> Plan:
        routed = Destinations(self.problem.linear).at_best_destinations(plan)
        return by_majority(self.problem, routed)

    def can_take(self, plan: Plan) -> bool:
        policy, problem = plan.policy, self.problem
        if policy is None or policy.shares.shape[2] != len(problem.probability):
            return False
        known = np.isin(problem.kind, policy.clusters.kind).all()
        return bool(known and problem.accepts[policy.clusters.kind, policy.node].all())

    def improved(self, plan: Plan, thoroughly_by: Deadline | None = None) -> Plan:
        plan = tuned(self.problem, plan)
        if thoroughly_by and is_small(self.problem):
            rng = np.random.default_rng(0)
            return evolved(self.problem, plan, rng, thoroughly_by, keep_periods=True)
        return plan

    def prepare(self, state: State, rng: np.random.Generator) -> bool:
        """Fixed shares would go stale with every move, so stockpiles top up their processors."""
        state.flow.stream[:] = new_stream(rng)
        state.flow.top_up(True)
        return True

    def heuristics(self) -> dict[str, Step]:
        """r1 improves a random period's policy, and r2 its stream shares."""
        return {"r1": partial(self._tune, tune_policy), "r2": partial(self._tune, tune_streams)}

    def _tune(self, tune: Callable[..., float], state: State, rng: np.random.Generator) -> float:
        state.flow.stream[:] = new_stream(rng)
        state.trial[WORK] += state.flow.accepts.size
        return tune(state.flow, int(rng.integers(self.problem.periods)))


def downstream_of(problem: Problem) -> Downstream:
    if isinstance(problem, RoutedProblem):
        return Destinations(problem)
    return Complex(problem) if isinstance(problem, ComplexProblem) else Downstream(problem)
