"""What a plan produces, by period and realisation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pitwise.data import economics
from pitwise.data.arrays import Floats, Ints
from pitwise.data.case import Case
from pitwise.data.minelib.instance import MineLibInstance
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.problem import Plan, Problem, Score
from pitwise.models.resources import Limit, mining_limit
from pitwise.models.routing.problem import RoutedProblem
from pitwise.reports.network import node_profiles
from pitwise.reports.profile import CASH_FLOW, CUMULATIVE_NPV, MINE, Profile, cut_off, tonnage


class Deliveries(NamedTuple):
    sent_to: Ints
    """[N, S] Indices into `names`. Where there is no choice, the last name is that of waste."""
    names: tuple[str, ...]


def deliveries(source: Case | MineLibInstance, problem: Problem, plan: Plan) -> Deliveries | None:
    if isinstance(problem, ComplexProblem):
        return Deliveries(problem.destination_of(plan), problem.nodes)
    if isinstance(problem, RoutedProblem):
        assert plan.destination_of is not None
        return Deliveries(plan.destination_of, problem.destinations)
    if isinstance(source, Case):
        return Deliveries(economics.best_destination(source), (*source.spec.destinations, "waste"))
    return None


def profiles(
    source: Case | MineLibInstance, problem: Problem, plan: Plan, score: Score
) -> Iterator[Profile]:
    _, loads = problem.flows(plan)
    if isinstance(source, Case):
        limits = {limit.name: limit for limit, _ in loads}
        for i, name in enumerate(source.spec.pits):
            mined = _delivered(problem, plan, source.pit_of[:, None], i, source.blocks.tonnes)
            yield tonnage(
                source, MINE, f"{name} tonnes".strip(), mined, limits.get(mining_limit(name))
            )
        if isinstance(problem, ComplexProblem):
            yield from node_profiles(source, problem, plan, limits)
        else:
            yield from _production(source, problem, plan, limits)
    else:
        yield Profile(
            MINE, "blocks", "", problem.by_period(np.ones_like(problem.cash), plan.period_of)
        )
        yield from (Profile(MINE, limit.name, "", load, limit) for limit, load in loads)
    if problem.layout:
        pieces = problem.layout.pieces(plan.period_of, problem.periods)
        yield Profile(MINE, "pieces", "", pieces[:, None].astype(float))
    yield Profile(MINE, CASH_FLOW, "$", score.cash)
    yield Profile(MINE, CUMULATIVE_NPV, "$", np.cumsum(problem.discount[:, None] * score.cash, 0))


def npv_at_true_grades(case: Case, problem: Problem, plan: Plan, score: Score) -> float:
    """The NPV if each stockpile is worth what was put on it, and not the deposit's mean."""
    cash, sent_to = score.cash.copy(), economics.best_destination(case)
    limits = {resource.limit.name: resource.limit for resource in problem.resources}
    for d, name in enumerate(case.spec.destinations):
        limit = limits.get(f"{name} tonnes")
        if limit and (pile := limit.stockpile):
            mined = _delivered(problem, plan, sent_to, d, case.blocks.tonnes)
            value = _delivered(problem, plan, sent_to, d, economics.block_value(case, name))
            sent, reclaimed = pile.flows(mined - limit.upper[:, None])
            cash += _processed(limit, mined, value) - value - (reclaimed - sent) * pile.value
    return float(problem.discount @ cash @ problem.probability)


def _production(
    case: Case, problem: Problem, plan: Plan, limits: dict[str, Limit]
) -> Iterator[Profile]:
    tonnes, chosen = case.blocks.tonnes, plan.destination_of
    sent_to = economics.best_destination(case) if chosen is None else chosen
    if chosen is None:
        yield tonnage(
            case, MINE, "waste", _delivered(problem, plan, sent_to, economics.WASTE, tonnes)
        )
    contained = {metal: economics.contained_metal(case, metal) for metal in case.spec.metals}
    for d, (name, destination) in enumerate(case.spec.destinations.items()):
        limit = limits.get(f"{name} tonnes")
        delivered = _delivered(problem, plan, sent_to, d, tonnes)
        feed = _processed(limit, delivered, delivered)
        yield tonnage(case, name, "tonnes", feed, limit)
        if limit and limit.stockpile:
            yield tonnage(case, name, "stock", np.cumsum(delivered - feed, axis=0).round(3))
        for metal, spec in case.spec.metals.items():
            recovery, target = destination.best_recovery(metal), limits.get(f"{name} {metal}")
            if not recovery and not target:
                continue
            sent = _delivered(problem, plan, sent_to, d, contained[metal])
            fed = _processed(limit, delivered, sent)
            grade = ratio(fed, feed) / economics.metal_in_a_tonne(case, metal)
            yield Profile(name, f"{metal} grade", spec.unit, grade)
            yield cut_off(case, plan, name, metal, sent_to == d)
            # A limit counts metal when it is mined, which a stockpile parts from its processing.
            is_stocked = destination.stockpile is not None
            yield Profile(name, metal, spec.per, fed * recovery, None if is_stocked else target)
            if target and is_stocked:
                yield Profile(name, f"{metal} as mined", spec.per, sent * recovery, target)


def _delivered(problem: Problem, plan: Plan, sent_to: Ints, d: int, amount: Floats) -> Floats:
    return problem.by_period(np.where(sent_to == d, amount, 0), plan.period_of)


def _processed(limit: Limit | None, tonnes: Floats, content: Floats) -> Floats:
    """The part of a content [T, S] that reaches the processor in each period.

    A stockpile takes a pro-rata share of what is delivered, and mixes it exactly.
    """
    if limit is None or limit.stockpile is None:
        return content
    sent, reclaimed = limit.stockpile.flows(tonnes - limit.upper[:, None])
    stock = np.cumsum(sent - reclaimed, axis=0)
    stocked = content * np.nan_to_num(ratio(sent, tonnes))
    share_taken = np.nan_to_num(ratio(reclaimed, stock + reclaimed))
    held, taken = np.zeros(content.shape[1]), np.zeros_like(content)
    for t in range(len(content)):
        taken[t] = held * share_taken[t]
        held += stocked[t] - taken[t]
    return content - stocked + taken


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing below the line."""
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 1e-6)
