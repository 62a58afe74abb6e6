"""One run among many, as plain data that another process or machine can carry out."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from pitwise.data.errors import InputError
from pitwise.heuristics.starts.head_start import HeadStart
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible, NotFound, Stopped
from pitwise.result import Result, files_of
from pitwise.running.attempt import attempted
from pitwise.running.posed import PosedMine
from pitwise.running.run import Run
from pitwise.running.supervision import start_clock
from pitwise.saving.checkpoints import packed
from pitwise.saving.run_folder import CHECKPOINT

Reply = dict[str, bytes] | str
"""The files of a run folder, or the reason that there are none."""
INTERRUPTED = "interrupted"


class NoSchedule(str):
    """A reason that is no fault: the run ended without a feasible schedule."""


class ProvenInfeasible(NoSchedule):
    """There is none."""


def without_a_schedule(error: Infeasible) -> NoSchedule:
    return NoSchedule(error) if isinstance(error, NotFound) else ProvenInfeasible(error)


@dataclass(frozen=True)
class Job:
    case: str
    """Its fingerprint, so that an edited case is run again."""
    method: str
    init: str | None
    seed: int
    time_limit: float | None = None
    iterations: int | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    gap: float | None = None

    @property
    def label(self) -> str:
        return ":".join([self.method, *(f"{k}={v}" for k, v in self.parameters.items())])

    def as_run(self, mine: PosedMine) -> Run:
        return Run(
            mine, self.method, self.init, self.parameters, self.iterations, self.seed, self.gap
        )

    def to_json(self) -> str:
        """Without a gap that is not set, as in the folders of every release."""
        fields = {name: own for name, own in asdict(self).items() if (name, own) != ("gap", None)}
        return json.dumps(fields, indent=2)


class Task(NamedTuple):
    """A job with all that it needs, so that a worker reads no file."""

    job: Job
    mine: PosedMine
    relaxation: Relaxation | None = None
    head_start: HeadStart | None = None
    """A scenario of a sweep has one. Its folder then gets a report and a checkpoint too."""


def carry_out(task: Task) -> Reply:
    job, mine, relaxation, head_start = task
    try:
        run = job.as_run(mine)
        run.take(head_start or HeadStart())
        outcome = attempted(run, start_clock(job.time_limit, None), relaxation=relaxation)
    except Infeasible as error:
        return INTERRUPTED if isinstance(error, Stopped) else without_a_schedule(error)
    except InputError as error:
        return str(error)
    if outcome.facts["interrupted"]:
        return INTERRUPTED
    files = files_of(Result(outcome), report=head_start is not None)[0]
    if head_start and outcome.relaxation:
        return {CHECKPOINT: packed(mine, outcome.plan, outcome.relaxation)} | files
    return files
