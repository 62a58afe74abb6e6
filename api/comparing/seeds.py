"""The best of several seeds."""

import json
import math
import tempfile
from collections.abc import Callable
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
from pitwise.running.supervision import Progress, supervise
from pitwise.saving.run_folder import HISTORY, OPERATORS, SUMMARY


def best_of_seeds(
    mine: PosedMine,
    job: Job,
    runs: int,
    cluster: str | None,
    clock: Deadline,
    on_progress: Callable[[Progress], object] | None,
) -> Outcome:
    """Run the job from its seed and the next ones. An interrupt keeps the runs that have ended."""
    job.as_run(mine)
    bounds: list[Relaxation] = []
    try:
        bounding = Findings("bounding")
        supervise(
            lambda: bounds.append(relaxation_of(mine, clock.share(BOUND_SHARE))),
            bounding,
            clock,
            on_progress,
        )
    except Infeasible:  # One run says why, and what comes nearest.
        return attempted(job.as_run(mine), clock, on_progress)
    if not bounds:
        raise Stopped if clock.interrupt.is_set() else NotFound("the time limit ended in the bound")
    (relaxation,) = bounds
    tasks = [Task(replace(job, seed=job.seed + i), mine, relaxation) for i in range(runs)]
    objectives: dict[int, float] = {}
    best: dict[str, bytes] = {}
    failure: Exception = NotFound()
    with closing(
        run_all(tasks, 1 if job.method == "auto" else None, cluster, clock.interrupt)
    ) as endings:
        for i, reply in endings:
            if isinstance(reply, str):
                failure = (NotFound if isinstance(reply, NoSchedule) else RuntimeError)(reply)
                continue
            objectives[job.seed + i] = json.loads(reply[SUMMARY])["objective"]
            if max(sorted(objectives), key=objectives.__getitem__) == job.seed + i:
                best = reply
            if on_progress:
                stage = f"{len(objectives)} of {runs} seeds"
                on_progress(
                    Progress(stage, clock.elapsed, max(objectives.values()), relaxation.bound)
                )
    if not best:
        raise Stopped("stopped before any run had ended") if clock.interrupt.is_set() else failure
    return _as_outcome(
        mine,
        best,
        clock,
        {"seeds": dict(sorted(objectives.items())), "interrupted": clock.interrupt.is_set()},
    )


def _as_outcome(
    mine: PosedMine, files: dict[str, bytes], clock: Deadline, more: dict[str, object]
) -> Outcome:
    summary = json.loads(files[SUMMARY])
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name), files)
        plan, findings = (
            read_plan(mine, folder),
            Findings(bound=math.inf if summary["bound"] is None else summary["bound"]),
        )
        findings.history = list(pd.read_csv(folder / HISTORY).itertuples(index=False, name=None))
        if OPERATORS in files:
            findings.operators = [
                Tally(**row) for row in pd.read_csv(folder / OPERATORS).to_dict("records")
            ]
    scored = Result(Outcome(mine, plan, findings=findings)).summary
    run = {key: value for key, value in summary.items() if key not in scored}
    if own := [text for text in summary.get("warnings", ()) if text not in mine.warnings]:
        run["warnings"] = own
    return Outcome(mine, plan, run | more, findings, clock.elapsed)
