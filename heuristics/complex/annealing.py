"""Simulated annealing of a mining complex, which is the methods `sa` and `ans`.

SA is the method of Goodfellow and Dimitrakopoulos (2016). ANS (adaptive neighbourhood search) is
from a thesis on adaptive neighbourhood choice in simulated annealing for their model, and the
algorithm and equation numbers here are that thesis's. SA is its Algorithm 4, and ANS Algorithm 5.

Each iteration tries one random perturbation, from one of three neighbourhoods:

- sequence: a block goes to another period, with the blocks that precedence makes it take along;
- policy: a cluster of similar blocks goes to another stockpile or processor, in one period;
- stream: the share of a stockpile's or processor's output that one stream carries is changed.

SA draws the neighbourhood with fixed probabilities, and ANS adapts them to recent success. Each
neighbourhood has its own temperature, which follows from the losses seen in it and from rho, the
target probability of accepting a loss. Cooling lowers rho.

This file holds the outer loop. It repeats annealing runs, or "global iterations", each from the
best plan so far, until a run finds nothing better. As a departure, a search with a time limit then
goes on with cooler runs. Differential evolution (DE) or particle swarm optimisation (PSO) may
follow each run, to improve the policy and the streams alone.
"""

from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.validation import BadKeyError
from pitwise.heuristics.adaptive import new_scores
from pitwise.heuristics.complex import perturbation
from pitwise.heuristics.complex.populations import PopulationParameters, optimise_downstream
from pitwise.heuristics.complex.routing_solver import ClusterRoutingSolver
from pitwise.heuristics.core.rng import new_random_state
from pitwise.heuristics.core.search import OperatorStatistics, Search
from pitwise.models.complex.policy import Policy
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.core.plan import Plan

ITERATIONS_AT_A_TIME = 5000
"""Compiled code tries at most this many perturbations between checks of the deadline."""
TIMED_PATIENCE = 4
"""With a time limit, the search by default ends after this many runs in a row without a gain."""
RHO_FACTOR_AFTER_FAILURE = 0.3
"""A run that gains nothing has heated the plan more than it could cool it again. So all later runs
start at this multiple of its rho."""


class AnnealingParameters(PopulationParameters):
    """The parameters that SA and ANS share."""

    downstream: Literal["none", "de", "pso"] = Field(
        "none",
        description="After each run, the policy and streams are improved by differential evolution "
        "(de), by particle swarm optimisation (pso), or not at all (none).",
    )
    temperature: Literal["quantile", "mean"] = Field(
        "quantile",
        description="A neighbourhood's temperature is the rho-quantile of its losses (quantile), "
        "or its mean recent loss over -ln(rho) (mean).",
    )
    first_acceptance: float = Field(
        0.4,
        gt=0,
        lt=1,
        description="The first run starts with this rho, the target probability of accepting a "
        "loss.",
    )
    acceptance: float = Field(0.3, gt=0, lt=1, description="Later runs start with this rho.")
    cooling: float = Field(
        0.99, gt=0, lt=1, description="Each cooling multiplies rho by this factor."
    )
    cool_every: int = Field(
        600, ge=1, description="There are this many perturbations from one cooling to the next."
    )
    new_bests: int = Field(
        2000, ge=1, description="A run ends once it has found this many new best plans."
    )
    run_length: int = Field(
        500_000, ge=1, description="A run ends after at most this many perturbations."
    )
    patience: int | None = Field(
        None,
        ge=1,
        description="The search ends after this many runs in a row without a gain. The default is "
        "4 with a time limit, and otherwise 1, as in the published method.",
    )
    max_cone: int = Field(
        100,
        ge=0,
        description="A sequence move of more blocks than this is drawn again. Zero sets no limit.",
    )


class SaParameters(AnnealingParameters):
    """The parameters of SA. Stream moves get the probability that the other two kinds leave."""

    first_sequence: float = Field(
        0.3, ge=0, le=1, description="The first run draws a sequence move with this probability."
    )
    first_policy: float = Field(
        0.6, ge=0, le=1, description="The first run draws a policy move with this probability."
    )
    sequence: float = Field(
        0.5, ge=0, le=1, description="Later runs draw a sequence move with this probability."
    )
    policy: float = Field(
        0.4, ge=0, le=1, description="Later runs draw a policy move with this probability."
    )

    @model_validator(mode="after")
    def _check_probabilities(self) -> "SaParameters":
        totals = {
            "first_policy": self.first_sequence + self.first_policy,
            "policy": self.sequence + self.policy,
        }
        for key, total in totals.items():
            if total > 1 + 1e-12:
                raise BadKeyError(
                    key, "a run's chances of a sequence and a policy move add up to more than 1"
                )
        return self


class AnsParameters(AnnealingParameters):
    """The parameters of ANS, which draws each neighbourhood in proportion to its score."""

    interval: int = Field(
        333,
        ge=1,
        description="The neighbourhoods' scores are updated after each interval of this many "
        "perturbations.",
    )
    alpha: float = Field(
        0.7,
        ge=0,
        le=1,
        description="The latest interval has this weight in a neighbourhood's score.",
    )
    beta: float = Field(
        0.5, ge=0, le=1, description="Success has this weight against failure when a run starts."
    )
    random_start: bool = Field(
        False,
        description="If true, each run starts with random probabilities for the neighbourhoods, "
        "in place of equal ones.",
    )


def annealing(
    search: Search[ComplexProblem], start: Plan, parameters: SaParameters | AnsParameters
) -> None:
    """Run SA or ANS, according to the type of the parameters. One iteration is one perturbation."""
    problem, findings = search.problem, search.findings
    findings.operators = [OperatorStatistics(name) for name in perturbation.NEIGHBOURHOODS]
    patience = parameters.patience or (TIMED_PATIENCE if search.deadline.timed else 1)
    best = start
    failures = 0  # This counts the runs since the last one that found a better plan.
    rho_factor = 1.0
    while failures < patience and not search.should_stop:
        objective_before = findings.objective
        search.offer(_anneal_once(search, problem, best, parameters, rho_factor))
        best = findings.incumbent or best
        if parameters.downstream != "none" and not search.deadline.expired:
            rerouted = optimise_downstream(
                problem, best, parameters.downstream, parameters, search.rng, search.deadline
            )
            search.offer(rerouted)
            best = findings.incumbent or best
        findings.global_iterations += 1
        if findings.objective > objective_before + 1e-12 * abs(objective_before):
            failures = 0
        else:
            failures += 1
            rho_factor *= RHO_FACTOR_AFTER_FAILURE


def _anneal_once(
    search: Search,
    problem: ComplexProblem,
    plan: Plan,
    parameters: SaParameters | AnsParameters,
    rho_factor: float,
) -> Plan:
    """Make one annealing run from a plan, record its statistics, and return its best plan.

    The run starts at `rho_factor` times the rho that the parameters give it.
    """
    findings = search.findings
    state = ClusterRoutingSolver(problem).state_at(plan)
    objective = problem.score(plan).objective
    state.flow.random[:] = new_random_state(search.rng)
    is_first_run = findings.global_iterations == 0
    acceptance = parameters.first_acceptance if is_first_run else parameters.acceptance
    acceptance *= rho_factor
    if isinstance(parameters, AnsParameters):
        beta, interval, alpha = parameters.beta, parameters.interval, parameters.alpha
    else:
        beta, interval, alpha = 0.0, 0, 0.0  # An interval of 0 keeps the scores fixed.
    settings = perturbation.RunSettings(
        parameters.temperature == "quantile",
        parameters.cooling,
        parameters.cool_every,
        parameters.new_bests,
        parameters.max_cone or problem.n_blocks,
        interval,
        alpha,
    )
    run = perturbation.AnnealingRun(
        new_scores(3, beta),
        perturbation.new_outcomes(),
        perturbation.RunCounters.new(acceptance=acceptance, objective=objective, best=objective),
        best_period_of=state.committed.copy(),
        best_node=state.flow.committed.node.copy(),
        best_shares=Policy.of(plan).shares.copy(),
    )
    run.scores.score[:] = _initial_scores(parameters, is_first_run, search.rng)

    earlier_iterations = findings.iterations
    length = parameters.run_length
    if search.iterations is not None:
        length = min(length, search.iterations - earlier_iterations)
    iteration = 0
    while (
        iteration < length
        and run.counters.new_bests < parameters.new_bests
        and not search.deadline.expired
    ):
        last_iteration = min(iteration + ITERATIONS_AT_A_TIME, length)
        perturbation.perturb(state, state.flow, run, settings, last_iteration)
        iteration = int(run.counters.iteration)
        findings.iterations = earlier_iterations + iteration
    for kind, operator in enumerate(findings.operators):
        operator.calls += int(run.outcomes.calls[kind])
        operator.improvements += int(run.outcomes.improvements[kind])
        operator.gain += float(run.outcomes.gain[kind])
        operator.work = operator.calls
        operator.score = float(run.scores.score[kind] / (run.scores.score.sum() or 1))
    return Plan(run.best_period_of, Policy(problem.clusters, run.best_node, run.best_shares))


def _initial_scores(
    parameters: SaParameters | AnsParameters, is_first_run: bool, rng: np.random.Generator
) -> Floats:
    """Return the weights with which a run first draws sequence, policy and stream moves."""
    if isinstance(parameters, AnsParameters):
        return 3 * rng.dirichlet(np.ones(3)) if parameters.random_start else np.ones(3)
    if is_first_run:
        sequence, policy = parameters.first_sequence, parameters.first_policy
    else:
        sequence, policy = parameters.sequence, parameters.policy
    return np.array([sequence, policy, max(1 - sequence - policy, 0)])
