"""One run among many, as plain data that another process or machine can carry out."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from pitwise.data.errors import InputError
from pitwise.mine import Mine
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.errors import Infeasible
from pitwise.running import Run
from pitwise.saving.rendering import rendered
from pitwise.supervision import start_clock

Outcome = dict[str, bytes] | str
"""The files of a run folder, or the reason that there are none."""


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

    def as_run(self, mine: Mine) -> Run:
        return Run(mine, self.method, self.init, self.parameters, self.iterations, self.seed)

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2)


class Task(NamedTuple):
    """A job with all that it needs, so that a worker reads no file."""

    job: Job
    mine: Mine
    relaxation: Relaxation


def carry_out(task: Task) -> Outcome:
    job, mine, relaxation = task
    try:
        result = job.as_run(mine).solve(start_clock(job.time_limit, None), relaxation=relaxation)
    except Infeasible as error:
        return NoSchedule(error)
    except InputError as error:
        return str(error)
    return "interrupted" if result.summary["interrupted"] else rendered(result)[0]
