"""The course of the default search."""

from pitwise.heuristics.auto.anneal import Chain, Cooling
from pitwise.heuristics.auto.polish import polish, repair
from pitwise.heuristics.downstream import downstream_of
from pitwise.heuristics.parameters import Parameters
from pitwise.heuristics.search import Search
from pitwise.models.parallel import WORKERS, in_parallel
from pitwise.models.problem import Plan

STAGES = (0.005, 0.045, 0.9)
"""Each annealing's share of the budget. The short ones give a good schedule early."""
UNTIMED_SWEEPS = 50_000
CLOSED_GAP = 1e-9


def auto(search: Search, plan: Plan, _: Parameters) -> None:
    """An iteration is one sweep of each chain over the faces."""
    findings, bound = search.findings, search.relaxation.bound
    search.offer(search.problem.empty_plan())
    findings.stage = "annealing"
    for share in STAGES:
        closed = bound - findings.objective <= CLOSED_GAP * abs(bound)
        if closed or (search.deadline.expired and findings.plan):
            return
        plan = _anneal(search, plan, share)
    if findings.plan is None:
        findings.stage = "repairing"
        repair(search, plan)
    if findings.plan is not None:
        findings.stage = "polishing"
        search.offer(
            downstream_of(search.problem).improved(findings.plan, search.deadline.share(0.7))
        )
        polish(search, passes=float("inf") if search.deadline.timed else 1)


def _anneal(search: Search, plan: Plan, share: float) -> Plan:
    sweeps, deadline = max(int(share * _sweeps(search)), 1), search.deadline.share(share)
    chains = [
        Chain(search.problem, plan, search.relaxation.prices, rng)
        for rng in search.rng.spawn(WORKERS)
    ]
    plans = in_parallel(lambda chain: chain.anneal(Cooling(), sweeps, deadline), chains)
    scores = [search.offer(plan) for plan in plans]
    return plans[max(range(WORKERS), key=lambda i: (scores[i].feasible, scores[i].objective))]


def _sweeps(search: Search) -> int:
    """Given time, the search uses as much of it as a problem of this size can profit from."""
    if search.iterations is not None:
        return search.iterations
    useful = 10_000 + search.problem.n_blocks**2 // 40
    return useful if search.deadline.timed else min(useful, UNTIMED_SWEEPS)
