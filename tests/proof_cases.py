"""Small problems with every kind of rule and limit, and the ways in which a proof could lie."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pitwise.data.order.phases import with_phases
from pitwise.data.order.precedence import NEVER, NONE
from pitwise.data.schema.ground import PhaseKeys
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.limits import HARD, Resource
from pitwise.models.core.plan import Plan
from pitwise.models.core.stockpiles import Stockpile
from pitwise.models.proof.proof import Proof
from pitwise.models.solver.deadline import Deadline
from support import (
    all_schedules,
    decomposed,
    full_model,
    limit,
    master_for,
    problem_of,
    routed_problem,
    section,
)

STEPS = 60


class ProofCase:
    """Ore lies deep and the limits are tight, so that the LP has a gap."""

    def __init__(self, seed, width=3, depth=3, routed=False):
        self.rng = rng = np.random.default_rng([seed, width, depth])
        self.width, self.n, self.periods = width, width * depth, int(rng.integers(2, 4))
        self.bench = np.arange(self.n) // width
        if routed:
            kinds = {"hard": rng.random() < 0.4, "metal": rng.random() < 0.4}
            problem = routed_problem(seed, width, depth, self.periods, **kinds)
        else:
            problem = self._problem(depth)
        self.problem = replace(problem, precedence=self._with_rules(problem.precedence))

    def _problem(self, depth):
        rng, realisations = self.rng, self.rng.integers(1, 4)
        tonnes = rng.uniform(50, 150, (self.n, 1))
        worth = rng.normal(4 * self.bench[:, None] / depth, 3, (self.n, 1))
        worth = worth + rng.normal(0, 1, (self.n, realisations))
        ore = tonnes * (worth > 0)
        resources = [self._resource("mining", tonnes, 0.9), self._resource("plant", ore, 0.7)]
        if rng.random() < 0.25:
            excess = ore * rng.normal(0, 1, ore.shape)
            blend = limit("blend", self.periods, upper=0, surplus_cost=rng.choice([HARD, 1.0]))
            resources.append(Resource(blend, excess))
        cash = ore * 2 * worth - tonnes
        return problem_of(section(self.width, depth), cash, resources, self.periods, rate=0.3)

    def _resource(self, name, amount, share):
        rng = self.rng
        most = (
            share * amount.sum(axis=0).mean() / self.periods * rng.uniform(0.5, 1.3, self.periods)
        )
        costs = {side: rng.choice([HARD, 0.5, 5, 50]) for side in ("shortage_cost", "surplus_cost")}
        least = 0.5 * most if rng.random() < 0.3 else np.full(self.periods, -np.inf)
        if name == "plant" and rng.random() < 0.35:
            pile = Stockpile(rng.uniform(0.2, 8, amount.shape[1]), 0.4, 0.6)
            costs, least = {"surplus_cost": 0, "stockpile": pile}, np.full(self.periods, -np.inf)
        own = replace(limit(name, self.periods, **costs), lower=least, upper=most)
        return Resource(own, amount)

    def _with_rules(self, rules):
        rng, n = self.rng, self.n
        if rng.random() < 0.25:  # At most two benches a period.
            rules = rules.with_waits(np.where(self.bench > 1, np.arange(n) - 2 * self.width, NONE))
        if rng.random() < 0.3:
            earliest = np.where((rng.random(n) < 0.2) & (self.bench > 0), 1, 0)
            latest = np.where((rng.random(n) < 0.3) & (self.bench == 0), self.periods - 1, NEVER)
            rules = rules.within(earliest, latest)
        if rng.random() < 0.2:
            phase = 1 + (np.arange(n) % self.width + self.bench > self.width - 1)
            keys = PhaseKeys(min_lead=rng.choice([None, 0, 1]))
            rules = with_phases(rules, phase, self.bench.max() - self.bench, 0 * phase, keys)
        return rules

    @cached_property
    def feasible(self):
        """Every feasible schedule [M, N], and its objective [M]."""
        schedules = all_schedules(self.problem)
        scores = [self.problem.score(Plan(each)) for each in schedules]
        is_feasible = np.array([score.feasible for score in scores])
        return schedules[is_feasible], np.array([own.objective for own in scores])[is_feasible]

    def by_enumeration(self):
        """The optimum, and a schedule below it with its objective. None if it is infeasible."""
        schedules, objectives = self.feasible
        if not len(schedules):
            return None
        known = self.rng.choice(np.argsort(objectives)[-8:])
        return objectives.max(), schedules[known], objectives[known]

    def by_highs(self):
        """The same, for a case that is too large to enumerate."""
        plans = []
        try:
            best = full_model(self.problem).solve(Deadline(), plans.append)
        except Infeasible:
            return None
        return self.problem.score(plans[-1]).objective, plans[0].period_of, best - 0.02 * abs(best)

    def proof(self, period_of, objective):
        """After it has run its course. Half of them are told of the known schedule, and a
        quarter begin before the LP is solved."""
        problem = self.problem
        for_the_lp = Deadline(seconds=0) if self.rng.random() < 0.25 else Deadline()
        proof = Proof(problem, decomposed(problem, for_the_lp), master_for(problem))
        if self.rng.random() < 0.5:
            proof.know_of(period_of, objective)
        for _ in range(STEPS):
            if not proof.is_finished:
                proof.step(Deadline())
        return proof


def is_false(bound, optimum):
    return bound < optimum - 1e-7 * abs(optimum) - 1e-6
