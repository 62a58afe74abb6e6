"""The best of several runs that differ only in their random seeds, for `solve(runs=N)`.

The LP relaxation is solved once, and all the runs share it. Each run then has a process of its own,
and sends back the files of its results, or the reason that it has none. The best run's files are
read back as an `Outcome`. Here `mine` is a `BuiltCase`, which holds the case and its problem.
"""

import json
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pitwise.comparing.jobs import ClusterLost, NoSchedule, Task
from pitwise.comparing.processes import run_all
from pitwise.data.errors import InputError
from pitwise.data.files.atomic import write_files
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.search import Findings
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible, NotFound, Stopped
from pitwise.models.solver.deadline import Deadline
from pitwise.running.built_case import BuiltCase
from pitwise.running.execution import relaxation_of
from pitwise.running.facts import RunFacts
from pitwise.running.methods import parameters_for
from pitwise.running.outcome import Outcome, saved_findings
from pitwise.running.supervised_run import execute
from pitwise.running.supervision import OnProgress, Progress, finite_or_none, supervise
from pitwise.saving.checkpoints import CheckpointFile, Checkpoints
from pitwise.saving.plan_reading import read_plan
from pitwise.saving.run_folder import HISTORY, OPERATORS, SUMMARY


def best_of_seeds(
    first_task: Task,
    runs: int,
    cluster: str | None,
    clock: Deadline,
    on_progress: OnProgress,
    file: CheckpointFile | None,
) -> Outcome:
    """Run a task with `runs` seeds, counting up from its own, and return the best outcome.

    Of equal objectives, the lowest seed wins, so the order in which runs end does not matter. After
    an interrupt, the best of the runs that have ended is returned. A seed that fails adds a
    warning. If all fail, the last failure is raised.

    `cluster` is the address of a Dask scheduler, or None for local processes. `clock` limits the
    time of the LP and carries the interrupt, while each run has the job's own time limit. The
    checkpoint `file` gets the best plan of any seed, as the runs go.
    """
    job = first_task.job
    mine = first_task.mine

    def relax() -> Relaxation:
        stages = parameters_for(job.method, job.parameters).stage_settings
        return relaxation_of(mine, clock.share(stages.bound_share), settings=stages)

    try:
        relaxation = first_task.relaxation or supervise(
            relax, Findings("bounding"), clock, on_progress
        )
    except Infeasible:  # A single run then explains why, and finds the least infeasible plan.
        checkpoints = Checkpoints(mine, file.update) if file else None
        return execute(job.as_run(mine), clock, on_progress, None, checkpoints)
    if relaxation is None:
        if clock.interrupt.is_set():
            raise Stopped
        raise NotFound("the time limit ended while the bound was being computed")
    jobs = (replace(job, seed=job.seed + offset) for offset in range(runs))
    tasks = [first_task._replace(job=seeded_job, relaxation=relaxation) for seeded_job in jobs]
    objectives: dict[int, float] = {}
    best_files: dict[str, bytes] = {}
    failures: dict[int, str] = {}
    # A run of `auto` uses several cores by itself.
    workers = 1 if job.method == "auto" else first_task.cores
    on_checkpoint = file.offer if file else None
    with closing(run_all(tasks, workers, cluster, clock.interrupt, on_checkpoint)) as replies:
        for offset, reply in replies:
            seed = job.seed + offset
            if isinstance(reply, str):
                failures[seed] = reply
                continue
            objectives[seed] = json.loads(reply[SUMMARY])["objective"]
            highest = max(objectives.values())
            if seed == min(other for other, value in objectives.items() if value == highest):
                best_files = reply
            if on_progress:
                stage = f"{len(objectives)} of {runs} seeds"
                on_progress(
                    Progress(stage, clock.elapsed, highest, finite_or_none(relaxation.bound))
                )
    if not best_files and clock.interrupt.is_set():
        raise Stopped("stopped before any run had ended")
    if not best_files:
        raise _as_error([*failures.values()][-1])
    outcome = _as_outcome(mine, best_files, objectives, clock.interrupt.is_set())
    outcome.warnings += _warnings_of(failures)
    return outcome


def _as_error(reason: str) -> Exception:
    """The exception for a failed run: for a lost cluster, for no feasible plan, or for a crash."""
    if isinstance(reason, ClusterLost):
        return InputError(reason)
    return NotFound(reason) if isinstance(reason, NoSchedule) else RuntimeError(reason)


def _warnings_of(failures: dict[int, str]) -> Iterator[str]:
    """One sentence for each reason for failure, with the seeds that failed for that reason."""
    seeds_by_reason = defaultdict(list)
    for seed, reason in sorted(failures.items()):
        seeds_by_reason[reason.partition("\n")[0]].append(str(seed))
    for reason, seeds in seeds_by_reason.items():
        yield f"Seed(s) {', '.join(seeds)} gave no schedule: {reason}"


def _as_outcome(
    mine: BuiltCase, files: dict[str, bytes], objectives: dict[int, float], interrupted: bool
) -> Outcome:
    """Rebuild the best run's outcome from its files. `objectives` holds every seed's objective."""
    summary = json.loads(files[SUMMARY])
    facts = RunFacts.from_summary(summary)
    facts.seeds, facts.interrupted = dict(sorted(objectives.items())), interrupted
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder, files)
        plan = read_plan(mine, folder)
        plan = routing_solver_for(mine.for_plan(plan).problem).fill_routing(plan)
        operators = pd.read_csv(folder / OPERATORS) if OPERATORS in files else pd.DataFrame()
        findings = saved_findings(summary["bound"], pd.read_csv(folder / HISTORY), operators)
    warnings = [text for text in summary.get("warnings", ()) if text not in mine.warnings]
    return Outcome(mine, plan, facts, findings, summary["seconds"], warnings=warnings)
