"""Choosing a study's strategy, which is the mine's life and its purchases.

A study is a case with a tax, or with a life or purchases to choose. `models/study/tree.py` bounds
all its strategies, and proposes the most promising as candidates. This file builds that tree for a
case, and turns a candidate into a branch, which is the case with that strategy built in. Here
`mine` is a `BuiltCase`, which holds the case and its optimisation problem. Shapes use N blocks.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Ints
from pitwise.data.order.precedence import NEVER
from pitwise.data.schedules.strategy import Strategy
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline
from pitwise.models.study.order_ranges import OrderRanges
from pitwise.models.study.settings import StrategySettings
from pitwise.models.study.tree import Node, StrategyTree
from pitwise.running.built_case import Branch, BuiltCase

RENEWALS = 3
"""A schedule is rerouted at most this many times, at cash weights from its own tax."""


def strategy_tree(
    mine: BuiltCase,
    settings: StrategySettings | None = None,
    on_bound: Callable[[float], None] = lambda bound: None,
) -> StrategyTree:
    """The branch and bound on the lives and purchases of an open study, before any work.

    The blocks that the longest life may need include those of every shorter life, since more
    periods can only raise the most that a block could add.
    """
    leaves = (
        Node(purchases, OrderRanges(purchases.fewest_by_period, purchases.most_by_period))
        for purchases in map(mine.purchases_with_life, mine.lives)
    )
    return StrategyTree(
        leaves,
        lambda life: mine.problem_with_life(life).linear.subset(mine.candidates),
        settings or StrategySettings(),
        (lambda bound: None) if mine.model.why_no_bound() else on_bound,
    )


def branch_of(mine: BuiltCase, candidate: Node) -> tuple[BuiltCase, Relaxation]:
    """The case with a candidate's strategy and cash weights, and the candidate's solved LP."""
    assert candidate.guide is not None
    mined_by, _, (dual_prices, tax_factors), _, discount = candidate.guide
    tax = mine.problem.tax
    cash_weight = tax.cash_weight(tax_factors, discount) if tax else None
    branch = mine.in_branch(Branch(candidate.strategy, cash_weight))
    bound = np.inf if mine.model.why_no_bound() else candidate.bound
    relaxation = Relaxation(bound, mined_by, dual_prices, candidate.is_solved, candidate.attained)
    return branch, relaxation.on_all_blocks(mine.candidates, mine.problem.n_blocks)


def with_best_strategy(mine: BuiltCase, period_of: Ints) -> Plan:
    """The plan of a bare schedule [N], with the life and purchases at which its LP is worth most.

    If no strategy makes the schedule feasible, it gets the shortest life that holds it, and buys
    all that it can as early as it can. Its violations then say what capacity it still lacks.
    """
    case, is_mined = cast(Case, mine.stated), period_of < mine.periods
    life = max(int(period_of[is_mined].max(initial=0)) + 1, mine.lives[0])
    strategy = most_generous_strategy(mine, life)
    if not mine.problem.broken_rules(Plan(period_of)):
        fixed = case.precedence.with_windows(period_of, np.where(is_mined, period_of, NEVER))
        settings = StrategySettings()
        tree = strategy_tree(mine.with_source(replace(case, precedence=fixed)), settings)
        if candidate := tree.next_candidate(Deadline(), max_lps=settings.base_lps):
            strategy = candidate.strategy
    return Plan(np.minimum(period_of, strategy.life), strategy=strategy)


def most_generous_strategy(mine: BuiltCase, life: int) -> Strategy:
    """The strategy with this life that buys every unit as early as the case allows."""
    purchases = mine.purchases_with_life(life)
    return purchases.strategy_of(np.diff(purchases.most_by_period, axis=1, prepend=0))


def rerouted_for_tax(problem: Problem, plan: Plan, deadline: Deadline) -> Plan:
    """The plan with the best routing found at cash weights that follow from its own tax.

    A routing sees the tax only through the cash weights. Stock may then be reclaimed in a period in
    which the plan's own losses shelter it. Each round moves the weights to those of the last plan,
    by a shrinking share of the way. A plan without a tax is returned as it is.
    """
    if (tax := problem.tax) is None:
        return plan
    best, best_score, weight = plan, problem.score(plan), problem.cash_weight
    for rounds in range(1, RENEWALS + 1):
        cash = problem.ledger(plan).cash_before_tax + np.zeros(len(problem.probability))
        own_weight = tax.cash_weight(tax.marginal_factors(cash, problem.discount), problem.discount)
        if deadline.expired or np.allclose(own_weight, weight):
            break
        weight = weight + (own_weight - weight) / rounds
        plan = routing_solver_for(replace(problem, cash_weight=weight)).reoptimise_routing(best)
        score = problem.score(plan)
        if (score.feasible, score.objective) > (best_score.feasible, best_score.objective):
            best, best_score = plan, score
    return best


def routed_schedule(mine: BuiltCase, plan: Plan, deadline: Deadline) -> Plan:
    """A plan's periods and strategy, with a routing that is chosen afresh for this case."""
    problem = mine.for_plan(plan).problem
    routed = routing_solver_for(problem).route_schedule(plan.period_of, deadline)
    return replace(rerouted_for_tax(problem, routed, deadline), strategy=plan.strategy)
