"""Remaking the results of a finished run, with another scenario's plan in place of its own.

A sweep solves several scenarios, each of which is one case with some assumptions changed. A
scenario adopts another's plan if that plan serves it better. The run keeps its own upper bound,
which holds for every feasible plan of the scenario, and also its settings and its search history.
"""

from pathlib import Path

from pitwise.models.core.plan import Plan
from pitwise.models.solver.deadline import Deadline
from pitwise.result import Result, files_of
from pitwise.running.bound_check import check_bound
from pitwise.running.built_case import BuiltCase
from pitwise.running.facts import RunFacts
from pitwise.running.final_messages import run_warnings
from pitwise.running.foresight import add_followed_value
from pitwise.running.outcome import Outcome, saved_findings
from pitwise.saving.checkpoints import pack_checkpoint, relaxation_in
from pitwise.saving.records import read_run_tables
from pitwise.saving.run_folder import CHECKPOINT


def files_with_plan(mine: BuiltCase, folder: Path, plan: Plan, plan_from: str) -> dict[str, bytes]:
    """Return the files, by name, that the run in `folder` would have with this feasible plan.

    `mine` is the scenario's case with its optimisation problem. `plan_from` is the label of the
    scenario that found the plan. If the run has a checkpoint to resume from, the files include a
    new checkpoint with the adopted plan. Nothing is written to the disk.
    """
    run = read_run_tables(folder)
    relaxation = relaxation_in(folder / CHECKPOINT)
    facts = RunFacts.from_summary(run.summary)
    seconds = run.summary["seconds"]
    facts.plan_from = plan_from
    facts.searched = True  # The result is no longer this run's first, rough plan.
    findings = saved_findings(run.summary["bound"], run.history, run.operators)
    outcome = Outcome(mine, plan, facts, findings, seconds, relaxation)
    check_bound(outcome, facts)  # This withdraws the bound if the adopted plan disproves it.
    findings.history.append((seconds, outcome.score.objective, findings.bound))
    if facts.bound_without_phases is not None:
        facts.cost_of_phases = facts.bound_without_phases - outcome.score.objective
    outcome.warnings = run_warnings(outcome, facts, explains_gap=True)
    add_followed_value(outcome, Deadline())
    files = files_of(Result(outcome))[0]
    return {CHECKPOINT: pack_checkpoint(mine, plan, relaxation)} | files if relaxation else files
