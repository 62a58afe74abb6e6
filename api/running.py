"""One run of one method: bound, start, search and result."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from pitwise.checkpoints import Checkpoints
from pitwise.data.arrays import Ints
from pitwise.data.errors import InputError
from pitwise.evaluation import Schedule, read_plan
from pitwise.heuristics.auto.anneal import steering
from pitwise.heuristics.downstream import downstream_of
from pitwise.heuristics.search import Findings, Search
from pitwise.heuristics.starts.repair import repaired
from pitwise.heuristics.starts.table import start_named
from pitwise.methods import is_start, method_for, parameters_for
from pitwise.mine import Mine
from pitwise.models.bounds.relax import relax
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.deadline import Deadline
from pitwise.models.errors import NotFound
from pitwise.models.problem import Plan
from pitwise.result import Result
from pitwise.supervision import Progress, supervise

BOUND_SHARE = 0.35
"""The most of the time limit that the bound may take."""
BOUND_TOLERANCE = 1e-5


def relaxation_of(
    mine: Mine, deadline: Deadline, on_bound: Callable[[float], None] = lambda bound: None
) -> Relaxation:
    return relax(mine._problem, mine._candidates, deadline, BOUND_TOLERANCE, on_bound)


class Run:
    """A method and its settings, checked against a mine."""

    def __init__(
        self,
        mine: Mine,
        method: str,
        init: Schedule | None,
        parameters: Mapping[str, object],
        iterations: int | None,
        seed: int,
    ) -> None:
        if seed < 0 or (iterations is not None and iterations < 0):
            raise InputError("the seed and the iterations cannot be negative")
        self.mine, self.name, self.iterations, self.seed = mine, method, iterations, seed
        self._relaxation: Relaxation | None = None
        self.method = method_for(method, mine.model)
        self.parameters = parameters_for(method, parameters)
        init = self.method.init if init is None else init
        named = is_start(init, mine.model)
        self.init = str(init) if named else "schedule"
        self.starter = None if named else self._read_starter(init)
        if method == "exact":
            from pitwise.models.extensive import MOST_TO_SOLVE, refuse_if_large

            alternative = "--method auto gives a schedule and a proven gap."
            refuse_if_large(mine._problem, MOST_TO_SOLVE, alternative)

    def start_from(self, plan: Plan) -> None:
        self.init, self.starter = "checkpoint", plan

    def solve(
        self,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None = None,
        relaxation: Relaxation | None = None,
        checkpoints: Checkpoints | None = None,
    ) -> Result:
        """Run it. A `relaxation` that is already known is not computed again."""
        findings, blocks = Findings("bounding"), self._blocks()
        problem, saved = self.mine._problem, None

        def keep_best(now: bool) -> None:
            nonlocal saved
            best = findings.plan
            if (
                checkpoints
                and self._relaxation
                and best
                and best is not saved
                and (now or checkpoints.due)
            ):
                checkpoints.save(problem.widen(saved := best, blocks), self._relaxation)

        def tick(progress: Progress) -> None:
            keep_best(now=False)
            if on_progress:
                on_progress(progress)

        supervise(
            lambda: self._search(blocks, deadline, findings, relaxation), findings, deadline, tick
        )
        keep_best(now=True)
        plan = problem.widen(findings.plan, blocks) if findings.plan else problem.empty_plan()
        run = {
            "method": self.name,
            "bound_kind": "branch and bound" if self.name == "exact" else self.mine._bound_kind,
            "init": self.init,
            "parameters": self.parameters.model_dump(),
            "seed": self.seed,
            "initial_objective": findings.initial_objective,
            "iterations": findings.iterations,
            **({"global_iterations": findings.rounds} if findings.rounds else {}),
            "interrupted": deadline.interrupt.is_set(),
        }
        result = Result(self.mine, plan, findings, deadline, run)
        if not result.feasible:
            raise NotFound
        return result

    def _search(
        self, blocks: Ints, deadline: Deadline, findings: Findings, relaxation: Relaxation | None
    ) -> None:
        def record_bound(bound: float) -> None:
            findings.record_bound(bound, deadline.elapsed)

        problem = self.mine._problem.among(blocks)
        relaxation = relaxation or relaxation_of(
            self.mine, deadline.share(BOUND_SHARE), record_bound
        )
        record_bound(relaxation.bound)
        self._relaxation = relaxation

        findings.stage = "starting"
        rng = np.random.default_rng(self.seed)
        search = Search(problem, relaxation.among(blocks), deadline, self.iterations, rng, findings)
        if self.name == "auto":
            search = replace(search, steering=steering(problem))
        if self.starter:
            start = downstream_of(problem).completed(self.starter.among(blocks))
        else:
            start = start_named(self.init, search)
        if self.method.published:
            start = repaired(search, start)
        if (score := search.offer(start)).feasible:
            findings.initial_objective = score.objective
        findings.stage = "searching"
        self.method.run(search, start, self.parameters)

    def _blocks(self) -> Ints:
        """The blocks that the method searches over."""
        if self.method.published:
            return np.arange(self.mine.n_blocks)
        if self.starter is None:
            return self.mine._candidates
        mined = np.flatnonzero(self.starter.period_of < self.mine.periods)
        return np.union1d(self.mine._candidates, mined)

    def _read_starter(self, schedule: Schedule) -> Plan:
        plan = read_plan(self.mine, schedule)
        if broken := self.mine._problem.broken_rules(plan):
            raise InputError(f"the starter schedule cannot be used: {broken[0]}")
        return plan
