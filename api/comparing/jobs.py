"""One run among many, as plain data that another process or machine can carry out."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from pitwise.data.errors import InputError
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible
from pitwise.result import Result, files_of
from pitwise.running.attempt import attempted
from pitwise.running.posed import PosedMine
from pitwise.running.run import Run
from pitwise.running.supervision import start_clock

Reply = dict[str, bytes] | str
"""The files of a run folder without its report, or the reason that there are none."""


class NoSchedule(str):
    """A reason that is no fault: the run ended without a feasible schedule."""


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

    @property
    def label(self) -> str:
        return ":".join([self.method, *(f"{k}={v}" for k, v in self.parameters.items())])

    def as_run(self, mine: PosedMine) -> Run:
        return Run(mine, self.method, self.init, self.parameters, self.iterations, self.seed)

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2)


class Task(NamedTuple):
    """A job with all that it needs, so that a worker reads no file."""

    job: Job
    mine: PosedMine
    relaxation: Relaxation


def carry_out(task: Task) -> Reply:
    job, mine, relaxation = task
    try:
        run = job.as_run(mine)
        outcome = attempted(run, start_clock(job.time_limit, None), relaxation=relaxation)
    except Infeasible as error:
        return NoSchedule(error)
    except InputError as error:
        return str(error)
    if outcome.facts["interrupted"]:
        return "interrupted"
    return files_of(Result(outcome), report=False)[0]
