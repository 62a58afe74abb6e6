"""The public function `bound`, which proves an upper bound without a full search for a plan.

The bound is that of the LP relaxation, in which a block may be mined in fractions over several
periods. Every whole-block plan is a solution of that LP, so none is worth more than its optimum.
The optional "proof" tightens the LP bound by cuts and by branch and bound.

Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem. Its `candidates`
are the blocks that an optimal solution may need, and the rest are left out of the decomposition.
"""

import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitwise.data.errors import InputError, warn
from pitwise.heuristics.core.search import Findings
from pitwise.mine import CaseArg, build_case
from pitwise.models.base.full_model import MAX_COEFFICIENTS_TO_SOLVE
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.catalogue import linear_model_of, master_of
from pitwise.models.core.errors import Infeasible, NotFound
from pitwise.models.proof.proof import Proof
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import honours_workers
from pitwise.models.study.settings import StrategySettings
from pitwise.models.study.tree import NO_FEASIBLE_STRATEGY
from pitwise.running.bound_check import false_bound_warning
from pitwise.running.built_case import BuiltCase
from pitwise.running.outcome import Outcome
from pitwise.running.run import Run
from pitwise.running.strategies import strategy_tree
from pitwise.running.supervised_run import execute
from pitwise.running.supervision import (
    OnProgress,
    finite_or_none,
    read_in_time,
    start_clock,
    supervise,
)
from pitwise.saving.run_folder import FORMAT

LP_TOLERANCE = 1e-6
"""The LP is solved to within this share of its optimum."""
SMALL_LP_TOLERANCE = 1e-9
"""A small LP is solved to within this share instead, since its last digits cost little."""
SMALL_LP_VARIABLES = 10_000
"""An LP is small if its blocks times its periods are fewer than this."""
UNTIMED_PROOF_STEPS = 2000
"""Without a time limit, the proof takes this many steps. A step works on one period."""
QUICK_PLAN_PASSES = 2000
"""The plan that the proof needs is found in at most this many annealing passes."""
QUICK_PLAN_SHARE = 0.15
"""The search for that plan takes at most this share of the time that is left."""


@dataclass(frozen=True)
class Bound:
    """An upper bound on the objective of a case, as `bound` returns it.

    Attributes:
        bound: No feasible plan has a higher objective than this. It is None if the run stopped
            before it had a bound, or if a warning has said why no bound is claimed.
        converged: Whether the bound is the optimum of the LP relaxation. With `tighten`, it says
            whether the tightening has gained all that it can.
        method: How the LP was solved: "decomposition" or "direct".
        seconds: The wall time, not counting the compiling in a first run.
        bound_kind: The name of the relaxation, and after a semicolon any techniques that tightened
            it.
        lp_bound: The bound of the LP relaxation before any tightening, or None if there is none.
    """

    bound: float | None
    converged: bool
    method: str
    seconds: float
    bound_kind: str
    lp_bound: float | None = None

    @property
    def summary(self) -> dict[str, Any]:
        """The attributes as a dict for JSON, with the version number of its `format`."""
        return {"format": FORMAT} | vars(self)


@honours_workers
def bound(
    case: CaseArg,
    method: str = "decomposition",
    *,
    tighten: bool = False,
    option: str | None = None,
    changes: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    on_progress: OnProgress = None,
    stop: threading.Event | None = None,
) -> Bound:
    """Prove an upper bound on the objective of any plan, from the case's LP relaxation.

    Args:
        case: A `Mine`, or any case that `read` takes.
        method: "decomposition" solves the LP by the algorithm of Bienstock and Zuckerberg (2010).
            It works at real size, and gives a valid bound even if it is stopped early. "direct"
            hands the LP of the full model to the solver HiGHS, which suits only a small case.
        tighten: Whether to lower the LP bound by cuts and by branch and bound. That goes on until
            it gains no more or the time ends. Without a time limit, its number of steps is limited.
            With a tax, a life or purchases, it takes a whole run of the default method.
        option: The name of one of the case's `[options]` to apply, as in `read`.
        changes: New values for the case's dotted keys, as in `read`.
        time_limit: The most seconds for the whole call, or None for no limit.
        workers: The number of cores to use, or None for all. It changes no result, except by the
            work that a time limit allows.
        on_progress: A function that is called with a `Progress` five times a second.
        stop: An event that ends the run when it is set, with the best bound so far.

    Raises:
        InputError: The case or an argument is invalid, `tighten` is combined with "direct", the
            case is too large for the method, or the time ends while the case is being read.
        Infeasible: The hard limits are proven impossible to meet, or the run is stopped while the
            case is being read.
    """
    deadline = start_clock(time_limit, stop)
    findings = Findings("bounding")
    if method not in ("decomposition", "direct"):
        raise InputError(f"unknown bound method {method!r}; use decomposition or direct")
    if tighten and method == "direct":
        raise InputError("tightening goes on from the decomposition, not from the direct method")
    mine = read_in_time(lambda: build_case(case, option, changes), deadline, on_progress)
    for warning in mine.warnings:
        warn(warning)

    # With `tighten`, the working thread leaves its one proof and its one plan in these lists.
    proofs: list[Proof] = []
    plans: list[Outcome] = []

    def record_bound(value: float) -> None:
        findings.record_bound(value, deadline.elapsed)

    def by_decomposition() -> bool:
        """Solve the LP, tighten its bound if asked to, and return whether that converged."""
        mine.refuse_conflict(deadline)
        is_small = len(mine.candidates) * mine.periods < SMALL_LP_VARIABLES
        tolerance = SMALL_LP_TOLERANCE if is_small else LP_TOLERANCE
        lp = mine.relax(deadline, tolerance, record_bound)
        if not tighten or finite_or_none(lp.bound) is None:
            return lp.converged
        findings.stage = "proving"
        linear_problem = mine.problem.linear.subset(mine.candidates)
        proofs.append(proof := Proof(linear_problem, lp.subset(mine.candidates), master_of))
        with suppress(NotFound):
            plans.append(outcome := _quick_plan(mine, lp, deadline))
            proof.set_incumbent(outcome.plan.period_of[mine.candidates], outcome.score.objective)
        for tightened in proof.bounds(deadline, np.inf if deadline.timed else UNTIMED_PROOF_STEPS):
            record_bound(tightened)
        return proof.is_finished

    def over_strategies() -> bool:
        """Bound every life and purchase of a study, and return whether that converged."""
        if tighten:
            run = Run(mine, "auto", init=None, parameters={}, iterations=None, seed=0)
            outcome = execute(
                run, deadline, lambda progress: record_bound(progress.bound or np.inf)
            )
            record_bound(outcome.findings.bound)
            return not deadline.expired
        settings = StrategySettings()
        tree = strategy_tree(mine, settings, record_bound)
        tree.next_candidate(deadline, max_lps=np.inf if deadline.timed else settings.base_lps)
        tree.refuse_if_infeasible()
        return tree.is_settled

    def directly() -> bool:
        """Solve the LP of the full model, and return whether that gave a bound."""
        model = linear_model_of(mine.problem.linear)
        model.refuse_if_large(
            MAX_COEFFICIENTS_TO_SOLVE, "--method decomposition gives the same bound."
        )
        if not mine.is_open_study:
            mine.refuse_conflict(deadline)
        if not mine.model.why_no_bound():
            record_bound(
                _relax_each_life(mine, deadline) if mine.is_open_study else model.relax(deadline)
            )
        return finite_or_none(findings.bound) is not None

    if method == "direct":
        work = directly
    elif mine.is_open_study:
        work = over_strategies
    else:
        work = by_decomposition
    converged = bool(supervise(work, findings, deadline, on_progress))
    kind, lp_bound = mine.model.without_rule.bound_kind, findings.bound
    for proof in proofs:
        kind, lp_bound = proof.describe_bound(kind), proof.lp_bound
    for outcome in plans:
        objective = outcome.score.objective
        if false_bound := false_bound_warning(mine.problem, findings.bound, objective, proofs[0]):
            warn(false_bound)
            return Bound(None, False, method, deadline.elapsed, mine.model.without_rule.bound_kind)
    return Bound(
        finite_or_none(findings.bound),
        converged,
        method,
        deadline.elapsed,
        kind,
        finite_or_none(lp_bound),
    )


def _relax_each_life(mine: BuiltCase, deadline: Deadline) -> float:
    """The highest LP bound of any life of a study. The LPs may buy fractions of units."""
    bounds = []
    for life in mine.lives:
        linear = mine.problem_with_life(life).linear
        with suppress(Infeasible):
            bounds.append(linear_model_of(linear, lives=[linear]).relax(deadline))
    if not bounds:
        raise Infeasible(NO_FEASIBLE_STRATEGY)
    return max(bounds)


def _quick_plan(mine: BuiltCase, lp: Relaxation, deadline: Deadline) -> Outcome:
    """Find a feasible plan by a short search, to serve as the proof's incumbent.

    The proof prunes with the plan's objective and measures its own gains against it. The plan also
    checks the final bound, which must not lie below it.
    """
    run = Run(mine, "auto", init=None, parameters={}, iterations=QUICK_PLAN_PASSES, seed=0)
    run.tightens_bound = False
    return execute(run, deadline.share(QUICK_PLAN_SHARE), relaxation=lp)
