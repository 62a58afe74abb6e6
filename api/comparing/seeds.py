"""The best of several seeds."""

import json
import math
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pitwise.commands.evaluation import read_plan
from pitwise.comparing.jobs import Job, NoSchedule, Task
from pitwise.comparing.processes import run_all
from pitwise.data.files.atomic import write_files
from pitwise.heuristics.core.search import Findings, Tally
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible, NotFound, Stopped
from pitwise.models.solver.deadline import Deadline
from pitwise.result import Result
from pitwise.running.attempt import BOUND_SHARE, attempted, relaxation_of
from pitwise.running.outcome import Outcome
from pitwise.running.posed import PosedMine
from pitwise.running.supervision import OnProgress, Progress, supervise
from pitwise.saving.run_folder import HISTORY, OPERATORS, SUMMARY


def best_of_seeds(
    mine: PosedMine,
    job: Job,
    runs: int,
    cluster: str | None,
    clock: Deadline,
    on_progress: OnProgress,
) -> Outcome:
    """Run the job from its seed and the next ones. An interrupt keeps the runs that have ended."""
    run = job.as_run(mine)

    def relax() -> Relaxation:
        return relaxation_of(mine, clock.share(BOUND_SHARE))

    try:
        relaxation = supervise(relax, Findings("bounding"), clock, on_progress)
    except Infeasible:  # One run says why, and what comes nearest.
        return attempted(run, clock, on_progress)
    if relaxation is None:
        raise Stopped if clock.interrupt.is_set() else NotFound("the time limit ended in the bound")
    tasks = [Task(replace(job, seed=job.seed + i), mine, relaxation) for i in range(runs)]
    objectives: dict[int, float] = {}
    best: dict[str, bytes] = {}
    failure: Exception = NotFound()
    workers = 1 if job.method == "auto" else None
    with closing(run_all(tasks, workers, cluster, clock.interrupt)) as endings:
        for i, reply in endings:
            if isinstance(reply, str):
                failure = NotFound(reply) if isinstance(reply, NoSchedule) else RuntimeError(reply)
                continue
            seed = job.seed + i
            objectives[seed] = json.loads(reply[SUMMARY])["objective"]
            highest = max(objectives.values())
            if seed == min(other for other, value in objectives.items() if value == highest):
                best = reply
            if on_progress:
                stage = f"{len(objectives)} of {runs} seeds"
                on_progress(Progress(stage, clock.elapsed, highest, relaxation.bound))
    if not best:
        raise Stopped("stopped before any run had ended") if clock.interrupt.is_set() else failure
    outcome = _as_outcome(mine, best)
    outcome.facts["seeds"] = dict(sorted(objectives.items()))
    outcome.facts["interrupted"] = clock.interrupt.is_set()
    return outcome


def _as_outcome(mine: PosedMine, files: dict[str, bytes]) -> Outcome:
    """A run, from the files that its process sent back."""
    summary = json.loads(files[SUMMARY])
    findings = Findings(bound=math.inf if summary["bound"] is None else summary["bound"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder, files)
        plan = read_plan(mine, folder)
        findings.history = list(pd.read_csv(folder / HISTORY).itertuples(index=False, name=None))
        if OPERATORS in files:
            rows = pd.read_csv(folder / OPERATORS).to_dict("records")
            findings.operators = [Tally(**row) for row in rows]
    scored = Result(Outcome(mine, plan, findings=findings)).summary
    facts = {key: value for key, value in summary.items() if key not in scored}
    if own := [text for text in summary.get("warnings", ()) if text not in mine.warnings]:
        facts["warnings"] = own
    return Outcome(mine, plan, facts, findings, summary["seconds"])
