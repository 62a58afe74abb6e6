"""Differential evolution (DE) and particle swarm optimisation (PSO) of a mining complex's routing.

Either may follow each annealing run of the methods `sa` and `ans`. The schedule stays fixed, and
only the downstream decisions change. These are the policy, which sends each cluster of similar
blocks to a node (a stockpile or processor) in each period, and the share of a node's output that
each of its streams carries.

The methods are those of Goodfellow and Dimitrakopoulos (2016), as given in Algorithms 16 to 18 of a
thesis on adaptive neighbourhood choice in simulated annealing for their model. As a departure, the
members start near the given plan, since wholly random members are slow to catch up with it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import Field

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.heuristics.complex.flow import ComplexFlow
from pitwise.heuristics.complex.routing_solver import ClusterRoutingSolver
from pitwise.heuristics.core.parameters import Parameters
from pitwise.models.complex.policy import Policy
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.core.plan import Plan
from pitwise.models.solver.deadline import Deadline

SHARE_SPREAD = 0.1
"""The members' shares start up to this far from those of the given plan."""
CONVERGED_GENERATIONS = 50
"""The members must agree for this many generations in a row before the search stops. One generation
says little, since members that begin with the same policy may also begin with equal objectives."""
FIRST_SPEED = 0.1
"""A particle's first velocity is at most this share of the range from which it was drawn."""


class PopulationParameters(Parameters):
    """The parameters of DE and PSO. The steps of `Population` define the symbols."""

    population: int = Field(20, ge=4, description="DE or PSO has this many members.")
    scatter: float = Field(
        0.0,
        ge=0,
        le=1,
        description="This share of each member's decisions is random at the start. The published "
        "method has 1.",
    )
    generations: int = Field(
        2000, ge=1, description="DE or PSO stops after at most this many generations."
    )
    convergence: float = Field(
        1e-7,
        ge=0,
        description="DE or PSO stops once its best member stays within this share of the members' "
        "mean objective.",
    )
    crossover: float = Field(
        0.01, gt=0, le=1, description="DE changes each decision with this probability (CR)."
    )
    differential: float = Field(
        0.6,
        gt=0,
        le=2,
        description="DE multiplies the difference between two members by this weight (F).",
    )
    neighbours: int = Field(
        3, ge=1, description="A PSO particle has this many neighbours on each side, in a ring."
    )
    inertia: float = Field(
        0.72, ge=0, description="A PSO particle keeps this share of its velocity (c1)."
    )
    own_pull: float = Field(
        1.49, ge=0, description="A PSO particle's own best point pulls it with this weight (c2)."
    )
    social_pull: float = Field(
        1.49,
        ge=0,
        description="The best point of a PSO particle's neighbourhood pulls it with this weight "
        "(c3).",
    )


class Encoding:
    """The downstream decisions as a point in the unit cube.

    The point begins with a coordinate for each period and cluster. Its range from 0 to 1 is cut
    into equal intervals, one for each node that accepts the cluster. The stream shares follow.
    """

    def __init__(self, problem: ComplexProblem, policy: Policy) -> None:
        self.problem = problem
        self._policy = policy
        accepts = problem.accepts[problem.clusters.kind]
        self._options = np.argsort(~accepts, axis=1, kind="stable")
        """[clusters, nodes] All the nodes, with those that accept the cluster first."""
        self._option_counts = accepts.sum(axis=1)
        """[clusters] The number of nodes that accept each cluster."""
        self._clusters = np.arange(len(accepts))
        midpoint = (np.cumsum(accepts, axis=1) - 0.5)[self._clusters, policy.node]
        self.start: Floats = np.append(midpoint / self._option_counts, policy.shares)
        """The point that encodes the given policy and its shares."""
        half_interval = np.broadcast_to(0.5 / self._option_counts, policy.node.shape)
        self.spread: Floats = np.append(half_interval, np.full(policy.shares.size, SHARE_SPREAD))
        """How far each coordinate may lie from `start` in a point with nearly the same plan."""
        self.is_share: Bools = np.arange(len(self.start)) >= policy.node.size
        """Whether each coordinate is a stream's share, and not a part of the policy."""

    def decode(self, point: Floats) -> tuple[Ints, Floats]:
        """Return the node of each period and cluster at this point, and the normalised shares."""
        node, shares = self._policy.node, self._policy.shares
        coordinates = point[: node.size].reshape(node.shape)
        option = np.minimum(coordinates * self._option_counts, self._option_counts - 1)
        shares = self.problem.flowsheet.normalise_shares(point[node.size :].reshape(shares.shape))
        return self._options[self._clusters, option.astype(int)], shares


class Population:
    """Members that maximise an objective over the unit cube, each with a position and a best point.

    Each member has the share `scatter` of its coordinates drawn from the whole cube. Its others are
    drawn within `spread` of `start`. So the members differ in every coordinate, which is necessary
    because DE and PSO move only along the members' differences. The last member begins at `start`
    exactly, so the result is never worse than that point.
    """

    def __init__(
        self,
        encoding: Encoding,
        objective: Callable[[Floats], float],
        parameters: PopulationParameters,
        rng: np.random.Generator,
    ):
        self.objective = objective
        self.parameters = parameters
        self.rng = rng
        shape = parameters.population, len(encoding.start)
        nearby = np.clip(encoding.start + encoding.spread * rng.uniform(-1, 1, shape), 0, 1)
        is_scattered = rng.random(shape) < parameters.scatter
        self.position = np.where(is_scattered, rng.random(shape), nearby)
        self.position[-1] = encoding.start
        top_speed = FIRST_SPEED * np.where(is_scattered, 1, encoding.spread)
        self.velocity = top_speed * rng.uniform(-1, 1, shape)
        self._is_share = encoding.is_share
        self.best = self.position.copy()
        """[members, coordinates] The best point that each member has visited."""
        self.best_objective = np.array([objective(point) for point in self.position])

    def de_step(self, member: int) -> Floats:
        """Return a member's next point under DE, which is Algorithm 18.

        With probability CR, each coordinate of its best point is replaced by that of a + F (b - c),
        where a, b and c are the best points of three other members, drawn at random.
        """
        others = np.delete(np.arange(len(self.best)), member)
        a, b, c = self.best[self.rng.choice(others, 3, replace=False)]
        is_crossed = self.rng.random(len(a)) <= self.parameters.crossover
        return np.where(is_crossed, a + self.parameters.differential * (b - c), self.best[member])

    def pso_step(self, member: int) -> Floats:
        """Update a member's velocity under PSO, which is Algorithm 17, and return its next point.

            velocity = c1 velocity + c2 r1 (own best - position) + c3 r2 (leader - position)

        The leader is the best point of the member and its neighbours in a ring of all the members.
        The numbers r1 and r2 are uniform between 0 and 1. One pair is drawn for the policy, and
        another pair for the shares.
        """
        parameters = self.parameters
        position = self.position[member]
        reach = parameters.neighbours
        ring = np.arange(member - reach, member + reach + 1) % len(self.best)
        leader = self.best[ring[self.best_objective[ring].argmax()]]
        for_policy, for_shares = self.rng.random((2, 2, 1))
        r1, r2 = np.where(self._is_share, for_shares, for_policy)
        to_own_best = parameters.own_pull * r1 * (self.best[member] - position)
        to_leader = parameters.social_pull * r2 * (leader - position)
        pull = to_own_best + to_leader
        self.velocity[member] = parameters.inertia * self.velocity[member] + pull
        return position + self.velocity[member]

    def run(self, step: Callable[[int], Floats], deadline: Deadline) -> Floats:
        """Move each member by `step` in each generation, and return the best point found."""
        converged_for = 0
        for _ in range(self.parameters.generations):
            for member in range(len(self.best)):
                self.position[member] = np.clip(step(member), 0, 1)
                objective = self.objective(self.position[member])
                if objective >= self.best_objective[member]:
                    self.best[member] = self.position[member]
                    self.best_objective[member] = objective
            mean = self.best_objective.mean()
            lead = self.best_objective.max() - mean
            is_converged = lead < self.parameters.convergence * abs(mean)
            converged_for = converged_for + 1 if is_converged else 0
            if deadline.expired or converged_for == CONVERGED_GENERATIONS:
                break
        return self.best[self.best_objective.argmax()]


def optimise_downstream(
    problem: ComplexProblem,
    plan: Plan,
    method: str,
    parameters: PopulationParameters,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Plan:
    """Return the same schedule, with the best policy and shares that "de" or "pso" finds."""
    policy = Policy.of(plan)
    encoding = Encoding(problem, policy)
    flow: ComplexFlow = ClusterRoutingSolver(problem).state_at(plan).flow
    population = Population(
        encoding, lambda point: flow.set_routing(*encoding.decode(point)), parameters, rng
    )
    step = population.de_step if method == "de" else population.pso_step
    node, shares = encoding.decode(population.run(step, deadline))
    return plan.routed_by(replace(policy, clusters=problem.clusters, node=node, shares=shares))
