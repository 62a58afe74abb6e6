"""A run of `solve` that designs its phases (pushbacks) together with their schedule.

`phase_design.py` has the stages. This file keeps the best design so far as the run's incumbent, so
that a run which is stopped or resumed loses nothing. Designs are ranked by feasibility, then by
their shapes, and then by merit, which is the objective less any penalty for narrow workings.

The upper bound is that of the case without phases, since that holds for every design.
"""

import threading
from typing import cast

import numpy as np

from pitwise.data.case import Case
from pitwise.heuristics.phases.designer import Design
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.plan import Plan
from pitwise.models.solver.deadline import Deadline
from pitwise.reports.pits.designs import phase_table, shape_warnings
from pitwise.running.execution import Execution
from pitwise.running.facts import RunFacts
from pitwise.running.outcome import Outcome
from pitwise.running.phase_design import PhaseDesignRun
from pitwise.running.run import Run
from pitwise.running.supervision import finite_or_none

FINAL_SHARE = 0.93
"""The best design's final search takes at most this share of the time that is left."""


class PhaseSearch(Execution):
    """A run on a case with `phases.count`. Its plans hold all the blocks, with their phases."""

    def __init__(self, run: Run, deadline: Deadline, relaxation: Relaxation | None) -> None:
        super().__init__(run, deadline, relaxation)
        self._designing = PhaseDesignRun(run, deadline, self.findings, self._keep_if_best)
        self._best: Design | None = None
        self._lock = threading.Lock()

    def on_all_blocks(self, plan: Plan) -> Plan:
        return plan

    def work(self) -> None:
        """Carry out every stage up to the end of the best design's final search."""
        designing, start = self._designing, self.run.initial_plan
        if start and start.phase_of is not None:
            self._offer_rough(start)
        try:
            designing.prepare(self.relaxation)
        except Infeasible as failure:
            self._failure = failure
            return
        self.relaxation = designing.relaxation
        if start and start.phase_of is not None and start.strategy == designing.mine.strategy:
            designing.from_earlier_plan(start)
        else:
            designing.from_shells()
            designing.from_schedule()
        self.has_searched = True
        if self._best and not self.deadline.expired:
            self.findings.stage = "scheduling the phases"
            self._keep_if_best(designing.finish(self._best, self.deadline.share(FINAL_SHARE)))

    def outcome(self) -> Outcome:
        """The best design so far with its plan, and with a warning of any badly shaped phase."""
        outcome = super().outcome()
        if (phase_of := outcome.plan.phase_of) is not None and phase_of.any():
            table = phase_table(outcome.mine.model, phase_of, outcome.plan)
            case = cast(Case, outcome.mine.source)
            outcome.warnings += shape_warnings(table, case.spec, case.phases_to_design or 0)
        return outcome

    def _keep_if_best(self, design: Design) -> None:
        """Make a design the incumbent, or the least infeasible plan, if it is the best so far."""
        findings = self.findings
        with self._lock:
            if self._best and design.rank <= self._best.rank:
                return
            self._best, plan = design, self._designing.on_all_blocks(design)
            if design.infeasibility == 0:
                findings.merit = -np.inf  # A design of a better shape wins even with less merit.
                findings.keep_if_best(plan, design.objective, design.merit, self.deadline.elapsed)
            elif design.infeasibility < np.inf:
                findings.least_infeasible, findings.infeasibility = plan, design.infeasibility

    def _add_facts_of_the_bound(self, facts: RunFacts, objective: float, bound: float) -> None:
        if finite_or_none(bound) is not None:
            facts.lp_bound = facts.bound_without_phases = bound
            facts.cost_of_phases = bound - objective
